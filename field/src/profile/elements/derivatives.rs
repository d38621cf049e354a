//! The derivatives of a solution's quantities by the log resistivity of every material.
//!
//! With A u = f and A v = dq/du, they are -v' (dA / d ln ρ) u. The matrix is symmetric, so v takes the same factors.

use num_complex::Complex64;
use pulp::{Arch, Simd, WithSimd};

use super::dissection::{Cells, Part};
use super::factors::{Factors, padded};
use super::front::{LANES, Piece, parts};
use super::system::System;
use crate::profile::response::Mode;

/// So many quantities share one pass over the factors.
const AT_ONCE: usize = 6 * LANES;

/// How a quantity depends on a solution.
#[derive(Clone, Debug, Default)]
pub struct Adjoint {
    pub by_nodes: Vec<(u32, Complex64)>,
    /// A held node, and the derivative by the residual of its equation.
    pub by_flux: Option<(u32, Complex64)>,
}

/// Gives `take` each quantity's place in the list, and its derivatives. The factors must be whole.
pub fn derivatives(
    system: &System,
    factors: &Factors,
    field: &[Complex64],
    quantities: &[Adjoint],
    mut take: impl FnMut(usize, &mut [Complex64]),
) {
    let materials = system.mesh.resistivity.len();
    let mut slopes = vec![Complex64::ZERO; materials];
    for (pass, quantities) in quantities.chunks(AT_ONCE).enumerate() {
        let mut products = Products {
            system,
            field,
            places: vec![0; system.nodes()],
            changes: vec![Complex64::ZERO; system.nodes()],
            terms: Vec::new(),
            held: Vec::new(),
            sums: vec![Piece::ZERO; quantities.len().div_ceil(LANES) * materials],
        };
        let sources = Vec::from_iter(quantities.iter().map(|quantity| &quantity.by_nodes[..]));
        factors.solve(&sources, |leaf, x| products.add(leaf, x));
        for (number, quantity) in quantities.iter().enumerate() {
            let sums = &products.sums[number / LANES * materials..];
            slopes.iter_mut().zip(sums).for_each(|(slope, sum)| *slope = sum.lane(number));
            if let Some((node, share)) = quantity.by_flux {
                for (_, material, change) in products.held.iter().filter(|(own, ..)| *own == node) {
                    slopes[*material] += share * change;
                }
            }
            take(pass * AT_ONCE + number, &mut slopes);
        }
    }
}

struct Products<'a> {
    system: &'a System<'a>,
    field: &'a [Complex64],
    /// Of each node among the unknowns of the leaf in hand.
    places: Vec<u32>,
    /// (dA / d ln ρ) u of the cell in hand at each node, and the same by the unknowns' places.
    changes: Vec<Complex64>,
    terms: Vec<(u32, Complex64)>,
    /// The same at the held nodes of all cells, with their material.
    held: Vec<(u32, usize, Complex64)>,
    /// For each eight quantities, a piece for every material.
    sums: Vec<Piece>,
}

impl Products<'_> {
    fn add(&mut self, leaf: &Part, x: &[Piece]) {
        let Self { system, field, places, changes, terms, held, sums } = self;
        (0..)
            .zip(&leaf.unknowns[..leaf.unknowns.len() - 1])
            .for_each(|(place, node)| places[*node as usize] = place);
        for (column, row) in leaf.cells() {
            let (Some(material), Some(cell)) = (system.mesh.material(column, row), system.cell(column, row))
            else {
                continue;
            };
            match system.mode {
                Mode::Te => system.areas(column, row, &cell, |node, area| {
                    changes[node as usize] -= cell.mass * area * field[node as usize];
                }),
                Mode::Tm => system.gradients(column, row, &cell, |first, second, term| {
                    changes[first as usize] += cell.stiffness * term * field[second as usize];
                }),
            }
            terms.clear();
            system.each_node(column, row, |_, _, node| {
                let change = std::mem::take(&mut changes[node as usize]);
                if system.is_held[node as usize] {
                    held.push((node, material, change));
                } else {
                    terms.push((places[node as usize], change));
                }
            });
            let strides = [padded(leaf), system.mesh.resistivity.len()];
            Arch::new().dispatch(Product { terms, x, sums: &mut sums[material..], strides });
        }
    }
}

/// What one cell adds to its material's sums.
struct Product<'a> {
    terms: &'a [(u32, Complex64)],
    x: &'a [Piece],
    sums: &'a mut [Piece],
    /// From one eight quantities to the next, in `x` and in `sums`.
    strides: [usize; 2],
}

impl WithSimd for Product<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        for batch in 0..self.x.len() / self.strides[0] {
            let (x, total) = (&self.x[batch * self.strides[0]..], &mut self.sums[batch * self.strides[1]]);
            for part in parts::<S>() {
                let mut sum = total.load(simd, part);
                for (place, change) in self.terms {
                    sum = sum.less(x[*place as usize].load(simd, part), *change);
                }
                total.store(part, sum);
            }
        }
    }
}
