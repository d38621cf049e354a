//! The least misfit that any layered earth allows (Parker 1980).
//!
//! Every such earth has C = a0 + Σ a / (b + iω) with no negative a or b.

use nalgebra::{DMatrix, DVector};
use num_complex::Complex64;
use rocklab_numerics::least_squares::non_negative;

use super::Datum;

/// The first grid's step in ln b, and how far it reaches past the data.
const STEP: f64 = 0.5;
const MARGIN: f64 = 4.0;
const MAX_POLES: f64 = 120.0;
const REFINEMENTS: i32 = 3;

pub(super) struct Bound {
    pub chi_square: f64,
    /// Roughly how many free parameters reach this misfit.
    pub parameters: usize,
}

/// Begins on a coarse grid of b, and makes it finer around the poles that are in use.
pub(super) fn least_misfit(data: &[Datum]) -> Bound {
    let logs = || data.iter().map(|datum| datum.response.omega().ln());
    let (low, high) =
        (logs().fold(f64::INFINITY, f64::min) - MARGIN, logs().fold(f64::NEG_INFINITY, f64::max) + MARGIN);
    let step = STEP.max((high - low) / MAX_POLES);
    let grid: Vec<_> =
        (0..=((high - low) / step) as u32).map(|index| low + step * f64::from(index)).collect();
    let (mut chi_square, mut used) = fit(data, &grid);
    for refinement in 1..=REFINEMENTS {
        let shift = step / 2.5_f64.powi(refinement);
        let around: Vec<_> = used.iter().flat_map(|pole| [pole - shift, *pole, pole + shift]).collect();
        (chi_square, used) = fit(data, &around);
    }
    used.sort_by(f64::total_cmp);
    let apart = used.windows(2).filter(|pair| pair[1] - pair[0] > step).count();
    Bound { chi_square, parameters: 2 * (apart + 1) }
}

/// The misfit with poles at these ln b, at zero and at infinity, and those of them that it uses.
fn fit(data: &[Datum], poles: &[f64]) -> (f64, Vec<f64>) {
    let rates: Vec<_> = poles.iter().map(|pole| pole.exp()).chain([0.0]).collect();
    let part = |row: usize, value: &dyn Fn(&Datum) -> Complex64| {
        let datum = &data[row / 2];
        let (value, c) = (value(datum), datum.response.c);
        match (datum.phase_error, row.is_multiple_of(2)) {
            (None, true) => value.re / datum.stderr,
            (None, false) => value.im / datum.stderr,
            (Some(_), true) => (value / c).re / datum.relative_error(),
            (Some(phase_error), false) => (value / c).im / phase_error,
        }
    };
    let terms = DMatrix::from_fn(2 * data.len(), rates.len() + 1, |row, column| {
        part(row, &|datum| {
            rates
                .get(column)
                .map_or(Complex64::ONE, |rate| Complex64::new(*rate, datum.response.omega()).inv())
        })
    });
    let measured = DVector::from_fn(2 * data.len(), |row, _| part(row, &|datum| datum.response.c));
    let weights = non_negative(&terms, &measured);
    let used =
        poles.iter().zip(&weights).filter(|(_, weight)| **weight > 0.0).map(|(pole, _)| *pole).collect();
    ((terms * weights - measured).norm_squared(), used)
}

/// The largest misfit that errors alone make likely: two standard deviations above its mean.
pub(crate) fn tolerable(values: usize) -> f64 {
    values as f64 + 2.0 * (2.0 * values as f64).sqrt()
}
