//! Electromagnetic soundings in the field, in SI units. Nothing here knows of files or of the laboratory.
//!
//! This crate is internal to `rocklab`: only what that crate re-exports is a stable interface.
#![warn(missing_docs)]

pub mod daily;
pub mod inverse;
pub mod layered;
pub mod processing;
pub mod profile;
pub mod series;
pub mod settings;
pub mod sources;
pub mod spectra;
pub mod station;
pub mod tensor;

pub use inverse::*;
pub use layered::*;
pub use station::{Covariance, Element, Observation, Position, Station};

const MU0: f64 = 4e-7 * std::f64::consts::PI;
