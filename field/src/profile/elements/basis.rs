//! Lagrange's polynomials on the Gauss-Lobatto nodes, which are also the points of the quadrature.
//!
//! That makes the mass matrix diagonal. A station in a cell far wider than the skin depth then sees the layers under
//! itself, and not a ripple from the next cell.

use std::f64::consts::PI;

/// The most nodes along a cell's side.
pub const MAX_NODES: usize = 8;

type Square = [[f64; MAX_NODES]; MAX_NODES];

/// On the interval from 0 to 1.
#[derive(Clone, Debug)]
pub struct Basis {
    pub order: usize,
    pub nodes: [f64; MAX_NODES],
    pub weights: [f64; MAX_NODES],
    /// At each node, the slope of each polynomial.
    pub slopes: Square,
    /// The integrals of the products of two slopes, weighted by 1 - x and by x.
    pub stiffness: [Square; 2],
}

impl Basis {
    pub fn new(order: usize) -> Self {
        let (mut nodes, mut weights, mut heights) = ([0.0; MAX_NODES], [0.0; MAX_NODES], [0.0; MAX_NODES]);
        let degree = order as f64;
        for i in 0..=order {
            let mut x = -(PI * i as f64 / degree).cos();
            for _ in 0..8 {
                let (before, last) = legendre(order, x);
                x -= (x * last - before) / ((degree + 1.0) * last);
            }
            heights[i] = legendre(order, x).1;
            nodes[i] = 0.5 * (x + 1.0);
            weights[i] = 1.0 / (degree * (degree + 1.0) * heights[i] * heights[i]);
        }
        let mut slopes = Square::default();
        for at in 0..=order {
            for of in (0..=order).filter(|of| *of != at) {
                slopes[at][of] = heights[at] / (heights[of] * (nodes[at] - nodes[of]));
                slopes[at][at] -= slopes[at][of];
            }
        }
        let weighted = |share: &dyn Fn(f64) -> f64| -> Square {
            let entry = |i: usize, j: usize| {
                (0..=order).map(|at| weights[at] * share(nodes[at]) * slopes[at][i] * slopes[at][j]).sum()
            };
            std::array::from_fn(|i| std::array::from_fn(|j| entry(i, j)))
        };
        let stiffness = [weighted(&|x| 1.0 - x), weighted(&|x| x)];
        Self { order, nodes, weights, slopes, stiffness }
    }
}

/// Legendre's polynomials of one degree less, and of this degree.
fn legendre(degree: usize, x: f64) -> (f64, f64) {
    let (mut before, mut last) = (1.0, x);
    for n in 1..degree {
        let n = n as f64;
        (before, last) = (last, ((2.0 * n + 1.0) * x * last - n * before) / (n + 1.0));
    }
    (before, last)
}
