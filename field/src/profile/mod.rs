//! Induction in two dimensions: the responses of an earth that does not change along strike, and their inversion.
//!
//! x runs along strike, y along the profile and z down. The time factor is exp(+iωt).

mod blocks;
mod data;
mod earth;
mod elements;
mod forward;
mod grading;
pub mod line;
mod memory;
mod mesher;
mod misfit;
mod predict;
mod response;
mod section;
mod smooth;
pub mod step;
#[cfg(test)]
mod tests;
mod warnings;

pub use blocks::{Block, BlockModel, BlockPrior, Blocks, Removal, invert_blocks};
pub use data::{Datum, Ending, Options, Profile, Progress, Stage, Station, Watch};
pub use earth::{Body, Earth, Ground, Sheet};
pub use forward::{Forward, ForwardOptions, forward};
pub use misfit::{Fitted, Misfit, StaticShift};
pub use response::{Accuracy, Electrodes, Fields, Mode, Part, Response, Site, Transfer};
pub use section::{Section, section_responses};
pub use smooth::{Smooth, invert_smooth};
pub use warnings::ProfileWarning;
