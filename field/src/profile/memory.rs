//! The refusal of work that would not fit into memory.

use rocklab_numerics::curve::rounded;
use rocklab_numerics::message;
use rocklab_numerics::result::FitError;

/// What may be used unless the caller knows better, in bytes.
pub(super) const DEFAULT_MEMORY: u64 = 4 << 30;

/// How many of so many solutions are under way at once.
pub(super) fn at_once(solutions: usize) -> f64 {
    rayon::current_num_threads().min(solutions).max(1) as f64
}

pub(super) fn check(needed: f64, allowed: u64, cure: &str) -> Result<(), FitError> {
    if needed <= allowed as f64 {
        return Ok(());
    }
    let [needed, allowed] = [needed, allowed as f64].map(|bytes| rounded(bytes / 1e9));
    Err(FitError(
        message!("this needs about {needed} GB of memory, and {allowed} GB can be had").with_cure(cure),
    ))
}
