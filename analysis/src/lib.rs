//! Numbers in, results out, all in SI units. Nothing here knows of files, ports, clocks or terminals.
//!
//! This crate is internal to `rocklab`: only what that crate re-exports is a stable interface.

pub mod compression;
pub mod fluids;
mod freedom;
pub mod impedance;
pub mod load_path;
pub mod permeability;
pub mod petrophysics;
mod plausible;
pub mod settings;
pub mod spectrum;
pub mod wander;
#[cfg(test)]
mod wording;
