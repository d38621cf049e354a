//! From measurements of a rock to its properties, by one path.
//!
//! ```text
//! a run's store --\
//! a file ----------+-> Observation -> FittedObservation -> PointResult -> Properties -> Specimen
//! a sheet's row --/
//! ```
//!
//! `kinds` has a file for each kind of measurement. `series` holds the one rule for series and branches, and `laws`
//! the fits over them. This crate is internal to `rocklab`: only what that crate re-exports is a stable interface.

pub mod accuracy;
pub mod alignment;
pub mod archive;
pub mod batch;
mod brine;
pub mod caveat;
pub mod choices;
pub mod conditions;
pub mod decisions;
pub mod fitted;
pub mod guard;
pub mod kind;
pub mod kinds;
pub mod laws;
pub mod observation;
pub mod point;
pub mod quantity;
mod refit;
pub mod sample;
pub mod series;
pub mod settings;
pub mod sheet;
pub mod specimen;
pub mod stop;
pub mod studies;
pub mod temperatures;
pub mod visits;
pub mod warnings;
