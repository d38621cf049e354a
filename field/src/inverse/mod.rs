//! The one inversion of all kinds of sounding, to few layers and to the smoothest model.

mod allowed;
mod bound;
mod component;
mod controlled;
mod cores;
mod corrections;
mod data;
mod few_layers;
mod input;
mod inversion;
mod misfit;
mod natural;
mod report;
mod resolution;
mod row;
mod smooth;
#[cfg(test)]
mod tests;

pub(crate) use bound::tolerable;
pub use component::Component;
pub(crate) use cores::prior_of_cores;
pub use cores::{Core, layers_of_cores};
pub use few_layers::{MAX_LAYERS, layer_parameter};
pub use input::{Input, Measured, Survey};
pub(crate) use inversion::is_hopeless;
pub use inversion::{Inversion, Options, invert, invert_together};
pub use report::{Explained, ExplainedSurvey};
pub use resolution::{Combination, Limit, Resolution};

use crate::MU0;
use crate::layered::{Datum, Earth, Layer, Polarisation, Response, SoundingWarning};
