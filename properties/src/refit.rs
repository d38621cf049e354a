//! Errors that tie the points of a fit together. They are found by fitting again, with all points moved as such an
//! error would move them.

use rocklab_analysis::wander::CYCLES;
use rocklab_numerics::curve::Fitted;
use rocklab_numerics::result::{Fit, FitError};

use crate::point::PointResult;
use crate::quantity::Quantity;

/// Adds to each total error how far its value has moved.
pub(crate) fn add_shifts(fit: &mut Fit, moved: Result<Fitted, FitError>) {
    let Ok(Fitted { fit: other, .. }) = moved else { return };
    for (name, parameter) in &mut fit.parameters {
        // Where the law is chosen by its fit, another may have won, and only the value at a pressure compares.
        let compares = other.model == fit.model || name.ends_with("_at");
        if let Some(moved) = other.parameters.get(name).filter(|_| compares) {
            parameter.add_common_error(moved.value - parameter.value);
        }
    }
}

/// When this was measured at each point; `None` unless that is known of all.
pub(crate) fn times(points: &[&PointResult], quantity: Quantity) -> Option<Vec<f64>> {
    points.iter().map(|point| point.time_of(quantity)).collect()
}

/// Adds the error from a zero that wanders. `refit` gets where that zero stands at each of the times, in its
/// standard errors.
pub(crate) fn add_wander(fit: &mut Fit, times: &[f64], refit: impl Fn(&[f64]) -> Result<Fitted, FitError>) {
    for cycle in CYCLES {
        add_shifts(fit, refit(&Vec::from_iter(times.iter().map(|time| cycle(*time)))));
    }
}
