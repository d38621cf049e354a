//! A run's measurements as observations, and the files of its folder.
//!
//! All of it is derived from the store, and can be derived again.

mod ahead;
mod analyser;
mod assemble;
mod calibration;
mod channels;
mod course;
mod json;
mod model;
mod publisher;
mod readings;
mod recall;
mod replace;
mod reviewed;
mod stored;
#[cfg(test)]
pub mod synthetic;
mod tables;
#[cfg(test)]
mod tests;
pub mod warnings;

use std::collections::BTreeMap;
use std::path::Path;

use rocklab_numerics::warning::Warning;

pub use ahead::open_current;
pub use channels::write_channels;
pub use json::RunJson;
pub use model::{Analysis, RunMeasurement};
pub use publisher::{Published, Publisher, export};
pub use readings::write_readings;
pub use recall::{Digest, published_fits, recall};
pub use replace::{Readers, keep_the_longer, replace_file, replace_in_folder};
use rocklab_properties::decisions::Decisions;
pub use tables::write_points;

use crate::runfolder::store::{Store, StoreError};

pub const VERSION: &str = env!("CARGO_PKG_VERSION");
/// Changes with any of the code that derives results; see `build.rs`.
const ANALYSIS_BUILD: &str = env!("ROCKLAB_ANALYSIS_BUILD");

/// Fits everything in a run's store, and writes nothing.
pub fn analyse(folder: &Path) -> Result<Analysis, StoreError> {
    analyse_store(&open_current(folder)?, &Decisions::default())
}

/// What went wrong while each file's data were measured, which only the store knows. It fits nothing.
pub fn warnings_of_measuring(folder: &Path) -> Result<BTreeMap<String, Vec<Warning>>, StoreError> {
    let store = open_current(folder)?;
    let mut analyser = analyser::Analyser::new(&store)?;
    analyser.catch_up(&store, true)?;
    Ok(analyser.warnings_of_measuring())
}

fn analyse_store(store: &Store, of_spectra: &Decisions) -> Result<Analysis, StoreError> {
    let mut analyser = analyser::Analyser::new(store)?;
    analyser.review.checked()?;
    analyser.catch_up(store, true)?;
    analyser.review.ask(of_spectra);
    analyser.fit_the_rest(store)?;
    Ok(analyser.analysis())
}
