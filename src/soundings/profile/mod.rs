//! Two-dimensional profiles from files to results: what `profile forward`, `invert` and `step` do.

mod checkerboard;
mod folder;
mod forward;
mod invert;
mod memory;
mod model;
pub mod settings;
mod step;
mod survey;

pub use checkerboard::Checkerboard;
pub use folder::ResultFolder;
pub use forward::{ForwardRequest, Layout, Modelled, Noise, forward};
pub use invert::{BlockRequest, Found, InvertRequest, Inverted, Kind, invert};
pub use model::{ModelFiles, Shape};
pub use step::{StationStep, StepRequest, Steps, step};
pub use survey::{Survey, SurveyRequest};
