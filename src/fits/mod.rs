//! Fits of files, from a request to entries, their rows and their figures. The command line and the library share it.

pub mod batch;
pub mod entry;
mod figures;
mod inverted;
pub mod output;
pub mod soundings;

pub use figures::Drawing;
