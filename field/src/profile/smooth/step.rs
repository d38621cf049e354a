//! The smoothest model that a linearised earth allows, found in the space of the data.
//!
//! With C the smoother, the model is C J' (J C J' + μ)^-1 d. Lanczos's method turns J C J'
//! into a small tridiagonal matrix, with which any smoothing μ can be tried at almost no cost.

use pulp::Arch;

use super::jacobian::Jacobian;
use super::roughness::Smoother;
use super::vectors::{add_multiple, dot};
use crate::profile::data::Watch;
use crate::profile::misfit::Observed;

/// The most vectors that are kept.
pub const MAX_VECTORS: usize = 1500;
/// So much smoothing leaves a uniform earth.
const MAX_SMOOTHING: f64 = 1e6;
/// The solution is good enough once its error moves the data by this share of the misfit.
const TOLERANCE: f64 = 0.03;

pub struct Linearised<'a> {
    pub observed: &'a Observed<'a>,
    pub jacobian: &'a Jacobian,
    pub smoother: &'a Smoother<'a>,
}

/// The matrix in Lanczos's basis, and the length of the data.
struct Tridiagonal {
    length: f64,
    diagonal: Vec<f64>,
    /// Its last entry leads out of the basis.
    beside: Vec<f64>,
}

impl Tridiagonal {
    fn solve(&self, smoothing: f64) -> Vec<f64> {
        let (mut pivots, mut y) = (vec![self.diagonal[0] + smoothing], vec![self.length]);
        for (i, diagonal) in self.diagonal.iter().enumerate().skip(1) {
            let ratio = self.beside[i - 1] / pivots[i - 1];
            pivots.push(diagonal + smoothing - ratio * self.beside[i - 1]);
            y.push(-ratio * y[i - 1]);
        }
        let mut later = 0.0;
        for i in (0..y.len()).rev() {
            y[i] = (y[i] - self.beside[i] * later) / pivots[i];
            later = y[i];
        }
        y
    }

    fn cost(&self, smoothing: f64) -> f64 {
        let y = self.solve(smoothing);
        smoothing * smoothing * dot(&y, &y)
    }

    /// The greatest smoothing, from `least` up, that keeps the cost within the aim.
    fn smoothing_for(&self, aim: f64, least: f64) -> f64 {
        let (mut fits, mut misses) = (least.min(MAX_SMOOTHING), MAX_SMOOTHING);
        while misses > 1.001 * fits {
            let middle = (fits * misses).sqrt();
            *if self.cost(middle) <= aim { &mut fits } else { &mut misses } = middle;
        }
        fits
    }
}

impl Linearised<'_> {
    /// C J' times these weights of the data.
    fn model_of(&self, weights: &[f64]) -> Vec<f64> {
        let mut weights = weights.to_vec();
        self.observed.discount_shifts(&mut weights);
        let pull = self.jacobian.transposed_times(&weights);
        Arch::new().dispatch(
            #[inline(always)]
            || self.smoother.spread(&pull),
        )
    }

    /// The smoothing that brings the cost to `aim`, but at least `least`, and the model's departure from its
    /// reference. `data` is what that departure should explain, in errors. `None` if the caller has stopped the work.
    pub fn smoothest(
        &self,
        mut data: Vec<f64>,
        aim: f64,
        least: f64,
        watch: Watch,
    ) -> Option<(f64, Vec<f64>)> {
        self.observed.discount_shifts(&mut data);
        let length = dot(&data, &data).sqrt();
        if !length.is_normal() {
            return Some((MAX_SMOOTHING, vec![0.0; self.jacobian.cells]));
        }
        let mut matrix = Tridiagonal { length, diagonal: Vec::new(), beside: Vec::new() };
        let mut basis = vec![Vec::from_iter(data.iter().map(|value| value / length))];
        while !watch.is_stopped() {
            let last = &basis[basis.len() - 1];
            let mut next = self.jacobian.times(&self.model_of(last));
            self.observed.discount_shifts(&mut next);
            matrix.diagonal.push(dot(last, &next));
            let beside = orthogonalise(&mut next, &basis);
            matrix.beside.push(beside);
            let is_last =
                basis.len() >= MAX_VECTORS.min(data.len()) || beside.is_nan() || beside <= 1e-9 * least;
            if is_last || basis.len() % 4 == 0 {
                let smoothing = matrix.smoothing_for(aim, least);
                let y = matrix.solve(smoothing);
                if is_last || beside * y[y.len() - 1].abs() <= TOLERANCE * matrix.cost(smoothing).sqrt() {
                    data.fill(0.0);
                    basis.iter().zip(y).for_each(|(vector, y)| add_multiple(&mut data, y, vector));
                    return Some((smoothing, self.model_of(&data)));
                }
            }
            basis.push(next.iter().map(|value| value / beside).collect());
        }
        None
    }
}

/// Takes out all that the basis holds, and gives the length of the rest. The last two vectors hold nearly all of it.
fn orthogonalise(vector: &mut [f64], basis: &[Vec<f64>]) -> f64 {
    Arch::new().dispatch(
        #[inline(always)]
        || {
            for other in basis.iter().rev().take(2).chain(basis) {
                let share = dot(other, vector);
                add_multiple(vector, -share, other);
            }
            dot(vector, vector).sqrt()
        },
    )
}
