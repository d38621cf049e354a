//! The hot loop: misfit and normal equations of a model, vectorised across the points.

mod block;
mod passes;
mod products;
#[cfg(test)]
mod tests;

use pulp::{Arch, Simd, WithSimd};
use rocklab_numerics::least_squares::statistics::autocorrelation;
use rocklab_numerics::least_squares::{Coordinate, Normal, Objective};

pub use passes::{Exponent, Newcomers};

use super::Form;
use super::data::Data;
use super::packed::PackedPoints;
use super::trial::{Shape, Trial};
use block::{Block, PAIRS, RESIDUAL};
use passes::{Circuit, Cost, Linearise, Probe, Resize};

/// A spectrum laid out for evaluating models of any [`Shape`].
pub struct Kernel {
    points: PackedPoints,
    /// The model last evaluated.
    circuit: Circuit,
}

impl Kernel {
    /// Uses the best instruction set that the processor has.
    pub fn new(data: &Data, form: Form) -> Self {
        Self::on(Arch::new(), data, form)
    }

    fn on(arch: Arch, data: &Data, form: Form) -> Self {
        Self { points: PackedPoints::new(arch, data, PAIRS, &[]), circuit: Circuit::new(form) }
    }

    /// Says how the next `x` is to be read.
    pub fn set_shape(&mut self, shape: Shape) {
        self.circuit.shape = shape;
    }

    /// The cost of a trial, which becomes the model that the other methods speak of.
    pub fn evaluate(&mut self, trial: &Trial) -> f64 {
        self.set_shape(trial.shape);
        self.cost(&trial.pack())
    }

    /// The first residual of every point, then the second of every point.
    pub fn residuals(&self) -> Vec<f64> {
        self.points.column(RESIDUAL)
    }

    /// The correlation of each of those residuals with the next.
    pub fn autocorrelation(&self) -> f64 {
        autocorrelation(&self.residuals())
    }

    /// Tries arcs of three exponents at one time against the model last linearised.
    pub fn newcomers(&mut self, ln_tau: f64, exponents: &[Exponent; 3]) -> Newcomers {
        run(&mut self.points, Probe { circuit: &self.circuit, ln_tau, exponents })
    }
}

impl Objective for Kernel {
    fn cost(&mut self, x: &[f64]) -> f64 {
        self.circuit.set(x);
        run(&mut self.points, Cost(&self.circuit))
    }

    fn linearise(&mut self, _: &[f64], normal: &mut Normal) {
        run(&mut self.points, Linearise(&self.circuit, normal));
    }

    /// The arcs' sizes enter linearly, so they are solved for at every step (variable projection). That straightens
    /// the valleys between arcs that overlap.
    fn improve(&mut self, x: &mut [f64], coordinates: &[Coordinate]) -> f64 {
        let cost = self.cost(x);
        if self.circuit.is_plain_sum() && cost.is_finite() {
            run(&mut self.points, Resize { circuit: &mut self.circuit, cost, x, coordinates })
        } else {
            cost
        }
    }
}

/// Work on all blocks, compiled once for each instruction set.
trait Pass {
    type Output;
    fn run<S: Simd>(self, simd: S, blocks: &mut [Block<S>]) -> Self::Output;
}

fn run<P: Pass>(points: &mut PackedPoints, pass: P) -> P::Output {
    points.arch.dispatch(OverBlocks(points.blocks(), pass))
}

struct OverBlocks<'a, P>(&'a mut [f64], P);

impl<P: Pass> WithSimd for OverBlocks<'_, P> {
    type Output = P::Output;
    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> P::Output {
        let pairs = S::as_mut_simd_f64s(self.0).0.as_chunks_mut::<2>().0;
        self.1.run(simd, pairs.as_chunks_mut::<PAIRS>().0)
    }
}
