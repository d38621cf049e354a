//! Least squares, searches and statistics, and the result that every fit reports. Nothing here knows of rocks.
//!
//! This crate is internal to `rocklab`: only what that crate re-exports is a stable interface.
#![warn(missing_docs)]

pub mod brent;
pub mod curve;
pub mod fourier;
#[allow(missing_docs)]
pub mod lanes;
pub mod least_squares;
pub mod message;
pub mod result;
pub mod settings;
pub mod warning;
