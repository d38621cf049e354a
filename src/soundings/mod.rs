//! Field soundings from files to results: what `sounding process`, `spectrum` and `tensor` do, without flags or printing.

pub mod listing;
mod output;
pub mod profile;
mod recordings;
mod tensors;

pub use output::EdiFile;
pub use recordings::{Files, Made, ProcessRequest, daily_variation, process, spectra};
pub use tensors::{Axes, PeriodReading, StationReading, TensorRequest, read_tensors};

pub use crate::refusal::Refusal as SoundingError;
