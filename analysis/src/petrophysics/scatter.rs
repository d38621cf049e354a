//! How far points scatter about a smooth curve. Where a result is the mean slope of a curve that bends, the bend is
//! no error of that result, and only this scatter is.

use nalgebra::{DMatrix, DVector};
use rocklab_numerics::brent;
use rocklab_numerics::curve::extent;
use rocklab_numerics::least_squares::statistics::student_factor;

use super::pair::Pair;

/// The range in which cracks and a jacket shut by 1/e, as shares of the range of the pressures.
const CLOSURES: (f64, f64) = (0.02, 1.0);

#[derive(Clone, Copy, Debug)]
pub(super) struct Scatter {
    /// Of one point.
    pub variance: f64,
    pub freedom: usize,
}

impl Scatter {
    /// `None` where the curve leaves no point to spare, here and below.
    pub fn about_line(pairs: &[Pair]) -> Option<Self> {
        Self::new(misfit(pairs, &[&|x| x]), pairs.len(), 2)
    }

    pub fn about_parabola(pairs: &[Pair]) -> Option<Self> {
        Self::new(misfit(pairs, &[&|x| x, &|x| x * x]), pairs.len(), 3)
    }

    /// Of volumes against pressure: about a parabola for the solid, and an exponential for all that shuts.
    pub fn about_closing_cracks(pairs: &[Pair]) -> Option<Self> {
        let with = |ln_closure: f64| misfit(pairs, &[&|x| x, &|x| x * x, &|x| (-x / ln_closure.exp()).exp()]);
        let best = brent::minimum(with, CLOSURES.0.ln(), CLOSURES.1.ln(), 1e-4)?;
        Self::new(with(best), pairs.len(), 5)
    }

    fn new(misfit: f64, points: usize, parameters: usize) -> Option<Self> {
        let freedom = points.checked_sub(parameters).filter(|freedom| *freedom > 0 && misfit.is_finite())?;
        Some(Self { variance: misfit / freedom as f64, freedom })
    }

    /// A curve with more parameters always comes nearer, so it counts only if it does by more than chance.
    pub fn or_clearly_less(self, other: Option<Self>) -> Self {
        let is_less = |other: &Self| other.variance * student_factor(other.freedom).powi(2) < self.variance;
        other.filter(is_less).unwrap_or(self)
    }
}

/// The sum of squares that a constant and these shapes leave. Their argument runs from 0 to 1.
fn misfit(pairs: &[Pair], shapes: &[&dyn Fn(f64) -> f64]) -> f64 {
    let (low, high) = extent(pairs.iter().map(|pair| pair.x));
    let design = DMatrix::from_fn(pairs.len(), shapes.len() + 1, |row, column| {
        shapes.get(column).map_or(1.0, |shape| shape((pairs[row].x - low) / (high - low)))
    });
    let values = DVector::from_iterator(pairs.len(), pairs.iter().map(|pair| pair.y));
    let Some(normal) = design.tr_mul(&design).cholesky() else { return f64::INFINITY };
    (&design * normal.solve(&design.tr_mul(&values)) - values).norm_squared()
}
