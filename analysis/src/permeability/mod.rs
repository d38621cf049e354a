//! Permeability from pulse decay, steady flow and pore-pressure oscillation, and its laws. Pressures are absolute.

use rocklab_numerics::message;
use rocklab_numerics::result::FitError;

mod apparatus;
pub mod conductivity;
pub mod decay;
pub mod flow;
pub mod oscillation;
pub mod pressure_law;
#[cfg(test)]
pub(crate) mod tests;
mod warnings;

pub use apparatus::{Apparatus, Core, Reservoir, WANDER};
pub use warnings::PermeabilityWarning;

/// A gas at less than this is more likely a gauge pressure, or one in the wrong unit.
const NEAR_VACUUM: f64 = 2e4;

/// One row of a log of the pressures on both sides of a core.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Reading {
    pub time: f64,
    pub upstream: f64,
    pub downstream: f64,
    pub temperature: Option<f64>,
}

impl Reading {
    fn difference(&self) -> f64 {
        self.upstream - self.downstream
    }

    fn mean_pressure(&self) -> f64 {
        0.5 * (self.upstream + self.downstream)
    }
}

/// The finite rows in order of time.
fn tidy(log: &[Reading], least: usize) -> Result<Vec<Reading>, FitError> {
    let finite = |row: &&Reading| [row.time, row.upstream, row.downstream].iter().all(|x| x.abs() < 1e30);
    let mut rows: Vec<Reading> = log.iter().filter(finite).copied().collect();
    rows.sort_by(|a, b| a.time.total_cmp(&b.time));
    let times = rows.chunk_by(|a, b| a.time == b.time).count();
    if times < least {
        return Err(FitError(message!(
            "the log has readings at {times} times, and at least {least} are needed"
        )));
    }
    Ok(rows)
}

/// At most about two thousand rows, evenly picked, for a plot.
fn thinned<T>(rows: &[T]) -> impl Iterator<Item = &T> + Clone {
    rows.iter().step_by(rows.len().div_ceil(2000).max(1))
}
