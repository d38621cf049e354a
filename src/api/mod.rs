//! What the commands compute, for programs. The Python package is built on it.
//!
//! A call takes sources, which are paths or tables in memory, and [`Keywords`]. Those are the command's flags, and are
//! read by the same declarations, so a call and its command give the same numbers. All numbers are in SI units.
//!
//! ```
//! use rocklab::api::{Column, Frame, Keywords, Stop, fit};
//!
//! let pressures = vec![5e6, 10e6, 20e6, 40e6];
//! let permeabilities = pressures.iter().map(|p: &f64| 1e-17 / (1.0 + p / 30e6).powi(3)).collect();
//! let table = Frame::default()
//!     .with("effective_pa", Column::Numbers(pressures))
//!     .with("permeability_m2", Column::Numbers(permeabilities));
//!
//! let keywords = Keywords::default().with("law", "aamodt").with("at", "300 bar");
//! let batch = fit("pressure-law", &[table.into()], &keywords, &Stop::default())?;
//!
//! let (_, in_situ) = batch.fits[0].parameters().find(|(name, _)| *name == "k_at").unwrap();
//! assert!((in_situ.value / 1.25e-18 - 1.0).abs() < 1e-6);
//! # Ok::<(), rocklab::api::Error>(())
//! ```
#![warn(missing_docs)]

mod call;
mod curve;
mod error;
mod figure;
mod fit;
mod fitting;
mod frame;
mod keywords;
mod reading;
mod run;
mod soundings;
mod spelling;
mod stop;
mod tables;
#[cfg(test)]
mod tests;

use std::ffi::OsString;

pub use call::{Keyword, keywords_of};
pub use curve::{Curve, CurvePoint};
pub use error::Error;
pub use figure::Figure;
pub use fit::Fit;
pub use fitting::{Batch, SpectrumFitter, fit, fit_sweep, invert};
pub use frame::{Column, Frame};
pub use keywords::{Keywords, Value};
pub use reading::{FileSweep, read_sweeps, read_tables};
pub use run::{Run, RunResults, RunState};
pub use soundings::{Sounding, profile, sounding};
pub use stop::Stop;
pub use tables::{Properties, table};

pub use crate::fits::output::table::Shown;

/// The version of rocklab.
pub const VERSION: &str = crate::runfolder::results::VERSION;

/// Runs the whole `rocklab` command in this process, and gives its exit code.
///
/// It takes over the process's signals, standard streams and log, and may exit by itself, so it must be all that the
/// process does. `arguments` follow the program's name. `itself` is the program, with any first arguments, that starts
/// the command anew: a run leaves a second process behind to say if it is killed.
pub fn command(arguments: Vec<OsString>, itself: Vec<OsString>) -> u8 {
    crate::cli::hosted(arguments, itself)
}
