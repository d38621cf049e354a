//! The vessel, its sources and the core, as equations. Nothing here knows an instrument.

mod circuit;
mod cracks;
mod diffusion;
mod fluid;
mod load;
mod oven;
mod pore_water;
mod pump;
mod rock;
mod servo;
mod swelling;
mod valve;

pub use circuit::{Circuit, CircuitDesign, Surroundings};
pub use cracks::{CrackDesign, Cracks};
pub use fluid::PoreFluid;
pub use load::{Load, LoadDesign};
pub use oven::Oven;
pub use pore_water::PoreWater;
pub use rock::Rock;
pub use servo::Servo;
pub use swelling::Swelling;
pub use valve::Valve;
