//! The hot loop: misfit and normal equations of any circuit, vectorised across the points.
//!
//! The unknowns are the distortions, and then the circuit's parameters: exponents as they are, all else by its logarithm.
//! Impedances are summed up the tree. The slope of the whole along each node is then handed down it.

mod elements;
#[cfg(test)]
mod tests;

use pulp::{Arch, Simd, WithSimd};
use rocklab_numerics::lanes::{Complex, Map, Real};
use rocklab_numerics::least_squares::statistics::autocorrelation;
use rocklab_numerics::least_squares::{Normal, Objective};

use crate::impedance::circuit::element::Element;
use crate::impedance::circuit::tree::{Circuit, Node};
use crate::impedance::data::Data;
use crate::impedance::elements::Term;
use crate::impedance::packed::PackedPoints;

/// A complex number for each point of a block.
type Pair<S> = [<S as Simd>::f64s; 2];

/// The places in a block. First ln w and w, then the sweep's progress u and u (u - 1).
const OMEGA: usize = 0;
const PROGRESS: usize = 1;
const MEASURED: usize = 2;
/// Two pairs: the weight matrix.
const WEIGHT: usize = 3;
/// The factor of delay and drift.
const DISTORTION: usize = 5;
/// The residuals are the first column, so that the gradient comes with the products of the others.
const RESIDUAL: usize = 6;
const COLUMNS: usize = 7;
/// So many products are summed at once.
const TOGETHER: usize = 4;

/// A node of the tree. Children come before their parent.
struct Junction {
    element: Option<Element>,
    is_parallel: bool,
    /// Where its impedance is kept. Its admittance and the slope of the whole along it follow.
    slot: usize,
    /// The slots of its children.
    children: Vec<usize>,
}

const ADMITTANCE: usize = 1;
const SLOPE: usize = 2;

struct Layout {
    junctions: Vec<Junction>,
    distortions: Vec<Term>,
    /// The slope of each element's impedance along each of its parameters.
    derivatives: usize,
    /// The number of pairs in a block.
    stride: usize,
}

impl Layout {
    fn new(circuit: &Circuit, distortions: &[Term]) -> Self {
        let derivatives = COLUMNS + distortions.len() + circuit.unknowns() + TOGETHER;
        let stride = derivatives + circuit.unknowns();
        let mut layout =
            Self { junctions: Vec::new(), distortions: distortions.to_vec(), derivatives, stride };
        layout.add(&circuit.root);
        layout
    }

    fn add(&mut self, node: &Node) -> usize {
        let children = node.children().iter().map(|child| self.add(child)).collect();
        let element = if let Node::Element(element) = node { Some(*element) } else { None };
        let slot = self.stride;
        self.stride += 3;
        self.junctions.push(Junction {
            element,
            is_parallel: matches!(node, Node::Parallel(_)),
            slot,
            children,
        });
        slot
    }

    fn root(&self) -> usize {
        self.stride - 3
    }
}

pub struct Kernel {
    points: PackedPoints,
    layout: Layout,
    /// For each parameter q, the ln w at which it is given: the unknown is ln(q w^n). Where the element matters, that
    /// and n hardly hang together, so the solver's steps can be long.
    pub pivots: Vec<f64>,
}

impl Kernel {
    /// Uses the best instruction set that the processor has.
    pub fn new(data: &Data, circuit: &Circuit, distortions: &[Term]) -> Self {
        Self::on(Arch::new(), data, circuit, distortions)
    }

    fn on(arch: Arch, data: &Data, circuit: &Circuit, distortions: &[Term]) -> Self {
        let layout = Layout::new(circuit, distortions);
        let undistorted = (1.0, 0.0);
        let points = PackedPoints::new(arch, data, layout.stride, &[undistorted]);
        Self { points, layout, pivots: vec![0.0; circuit.unknowns()] }
    }

    /// Of the model last evaluated: the first of every point, then the second of every point.
    fn residuals(&self) -> Vec<f64> {
        self.points.column(RESIDUAL)
    }

    /// Of each of those with the next.
    pub fn autocorrelation(&self) -> f64 {
        autocorrelation(&self.residuals())
    }
}

impl Objective for Kernel {
    fn cost(&mut self, x: &[f64]) -> f64 {
        let (arch, memory) = (self.points.arch, self.points.blocks());
        arch.dispatch(Cost { layout: &self.layout, memory, x, pivots: &self.pivots })
    }

    fn linearise(&mut self, _: &[f64], normal: &mut Normal) {
        let (arch, memory) = (self.points.arch, self.points.blocks());
        arch.dispatch(Linearise { layout: &self.layout, memory, normal });
    }
}

#[inline(always)]
fn pairs<S: Simd>(memory: &mut [f64]) -> &mut [Pair<S>] {
    S::as_mut_simd_f64s(memory).0.as_chunks_mut::<2>().0
}

#[inline(always)]
fn weight<S: Simd>(simd: S, block: &[Pair<S>]) -> Map<S> {
    Map(Complex::load(simd, block[WEIGHT]), Complex::load(simd, block[WEIGHT + 1]))
}

/// The slope of the distortion's logarithm along one of its terms.
#[inline(always)]
fn distorting<S: Simd>(simd: S, block: &[Pair<S>], term: Term) -> Complex<S> {
    let zero = Real::all(simd, 0.0);
    match term {
        Term::Delay => Complex { re: zero, im: zero - Real(simd, block[OMEGA][1]) },
        Term::Drift => Complex { re: Real(simd, block[PROGRESS][0]), im: zero },
        _ => Complex { re: Real(simd, block[PROGRESS][1]), im: zero },
    }
}

struct Cost<'a> {
    layout: &'a Layout,
    memory: &'a mut [f64],
    x: &'a [f64],
    pivots: &'a [f64],
}

impl WithSimd for Cost<'_> {
    type Output = f64;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> f64 {
        let (layout, pairs) = (self.layout, pairs::<S>(self.memory));
        let (distortions, x) = self.x.split_at(layout.distortions.len());
        for junction in &layout.junctions {
            let blocks = pairs.chunks_exact_mut(layout.stride);
            match junction.element {
                Some(element) => {
                    let slots =
                        elements::Slots { z: junction.slot, derivatives: layout.derivatives + element.first };
                    elements::evaluate(
                        simd,
                        blocks,
                        slots,
                        element.kind,
                        &x[element.places()],
                        &self.pivots[element.places()],
                    );
                }
                None => {
                    for block in blocks {
                        join(simd, block, junction);
                    }
                }
            }
        }
        let mut cost = Real::all(simd, 0.0);
        for block in pairs.chunks_exact_mut(layout.stride) {
            let mut z = Complex::load(simd, block[layout.root()]);
            if !distortions.is_empty() {
                let mut exponent = Complex::all(simd, 0.0, 0.0);
                for (term, value) in layout.distortions.iter().zip(distortions) {
                    exponent = exponent.plus_times(distorting(simd, block, *term), *value);
                }
                let factor = exponent.exp();
                block[DISTORTION] = factor.parts();
                z = z * factor;
            }
            let residual = weight(simd, block).apply(z - Complex::load(simd, block[MEASURED]));
            block[RESIDUAL] = residual.parts();
            cost = cost + residual.norm_sqr();
        }
        cost.sum()
    }
}

#[inline(always)]
fn join<S: Simd>(simd: S, block: &mut [Pair<S>], junction: &Junction) {
    let mut sum = Complex::all(simd, 0.0, 0.0);
    for child in &junction.children {
        let mut term = Complex::load(simd, block[*child]);
        if junction.is_parallel {
            term = term.inverse();
            block[child + ADMITTANCE] = term.parts();
        }
        sum = sum + term;
    }
    block[junction.slot] = if junction.is_parallel { sum.inverse() } else { sum }.parts();
}

struct Linearise<'a> {
    layout: &'a Layout,
    memory: &'a mut [f64],
    normal: &'a mut Normal,
}

impl WithSimd for Linearise<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let (layout, pairs) = (self.layout, pairs::<S>(self.memory));
        for block in pairs.chunks_exact_mut(layout.stride) {
            fill_columns(simd, block, layout);
        }
        let size = self.normal.gradient.len();
        for row in 0..size {
            // The residuals and the columns up to the row's own.
            for first in (0..row + 2).step_by(TOGETHER) {
                let products = products(simd, pairs, layout.stride, COLUMNS + row, RESIDUAL + first);
                for (other, product) in (first..row + 2).zip(products) {
                    match other {
                        0 => self.normal.gradient[row] = product.sum(),
                        _ => self.normal.curvature[row * size + other - 1] = product.sum(),
                    }
                }
            }
        }
    }
}

#[inline(always)]
fn fill_columns<S: Simd>(simd: S, block: &mut [Pair<S>], layout: &Layout) {
    let weight = weight(simd, block).after(Complex::load(simd, block[DISTORTION]));
    let whole = Complex::load(simd, block[layout.root()]);
    for (place, term) in layout.distortions.iter().enumerate() {
        block[COLUMNS + place] = weight.apply(whole * distorting(simd, block, *term)).parts();
    }
    let columns = COLUMNS + layout.distortions.len();
    block[layout.root() + SLOPE] = Complex::all(simd, 1.0, 0.0).parts();
    for junction in layout.junctions.iter().rev() {
        let slope = Complex::load(simd, block[junction.slot + SLOPE]);
        for child in &junction.children {
            let mut own = slope;
            if junction.is_parallel {
                // The square of the share of the current that goes through this branch.
                let share = Complex::load(simd, block[junction.slot])
                    * Complex::load(simd, block[child + ADMITTANCE]);
                own = own * share * share;
            }
            block[child + SLOPE] = own.parts();
        }
        if let Some(element) = junction.element {
            let through = weight.after(slope);
            for place in element.places() {
                block[columns + place] =
                    through.apply(Complex::load(simd, block[layout.derivatives + place])).parts();
            }
        }
    }
}

/// Of one column with several that lie side by side.
#[inline(always)]
fn products<S: Simd>(
    simd: S,
    pairs: &[Pair<S>],
    stride: usize,
    one: usize,
    first: usize,
) -> [Real<S>; TOGETHER] {
    let mut sums = [[Real::all(simd, 0.0); 2]; TOGETHER];
    for block in pairs.chunks_exact(stride) {
        let (own, others) = (block[one], &block[first..first + TOGETHER]);
        for k in 0..TOGETHER {
            for part in [0, 1] {
                sums[k][part] = Real(simd, own[part]).mul_add(Real(simd, others[k][part]), sums[k][part]);
            }
        }
    }
    [sums[0][0] + sums[0][1], sums[1][0] + sums[1][1], sums[2][0] + sums[2][1], sums[3][0] + sums[3][1]]
}
