//! Strain against time under a constant load.

use rocklab_numerics::curve::{Fitted, derived, extent, given};
use rocklab_numerics::result::{Fit, FitError};

use super::line::Line;
use super::pair::Pair;

const FEWEST: usize = 3;

/// Gives `creep_rate`, the slope over the second half of the hold. No law of creep is assumed, since whatever the
/// core went through before the hold is still creeping too.
pub fn fit(strains: &[Pair]) -> Result<Fitted, FitError> {
    let (first, last) = extent(strains.iter().map(|pair| pair.x));
    let mut strains = Vec::from_iter(strains.iter().map(|pair| Pair { x: pair.x - first, ..*pair }));
    strains.sort_by(|a, b| a.x.total_cmp(&b.x));
    // The middle one of evenly spaced points may be a moment early.
    let middle = strains.partition_point(|pair| pair.x < 0.49 * (last - first));
    let later = &strains[middle.min(strains.len().saturating_sub(FEWEST))..];
    let line = Line::through(later)?;
    let mut fit = Fit { model: "line through the second half".into(), ..Fit::default() };
    let rate = line.mean_slope(None);
    fit.parameters.insert("creep_rate".into(), derived((rate.value, rate.stderr), "1/s"));
    fit.parameters.insert("duration".into(), given(last - first, "s"));
    Ok(line.fitted(fit, &strains))
}
