//! Autoclave experiments, fits and property tables for rock physics.
//!
//! Most of rocklab is its command line. The library has two parts. [`api`] gives programs what the commands compute:
//! fits of every kind, runs, property tables and soundings. [`impedance`] reads and fits spectra through typed options.

pub mod api;
mod cli;
mod fits;
pub mod impedance;
mod input;
mod present;
mod refusal;
mod review;
mod run;
mod runfolder;
mod settings;
mod simulation;
mod soundings;
#[cfg(test)]
mod tests;

#[doc(hidden)]
pub use cli::main;
