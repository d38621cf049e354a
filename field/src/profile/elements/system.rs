//! The equations of one polarisation at one period.
//!
//! In TE the unknown is Ex, with Hy = 1 at the top of the air. In TM it is Hx - 1, which is zero on the ground: at
//! long periods Hx itself is so near to 1 that its slope would be lost in rounding. No flux crosses the other edges.

use std::f64::consts::TAU;
use std::ops::Range;

use num_complex::Complex64;

use super::basis::{Basis, MAX_NODES};
use super::dissection::Cells;
use super::mesh::Mesh;
use crate::MU0;
use crate::profile::response::Mode;

/// Where a solution is wanted.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Wanted {
    OnGround,
    Everywhere,
}

/// About the most memory that one solution takes.
pub fn bytes_needed(columns: usize, rows: usize, order: usize, wanted: Wanted) -> f64 {
    let (long, short) = ((columns.max(rows) * order) as f64, (columns.min(rows) * order) as f64);
    let entries_per_node = if wanted == Wanted::OnGround { 16.0 } else { 8.0 * short.max(8.0).log2() };
    let (factors, vectors, fronts) = (16.0 * entries_per_node, 160.0, 250.0 * short * short);
    long * short * (factors + vectors) + fronts
}

pub struct System<'a> {
    pub mesh: &'a Mesh,
    pub mode: Mode,
    pub(super) basis: Basis,
    /// iωμ0.
    pub induction: Complex64,
    /// TM has no cells in the air.
    pub(super) first_row: usize,
    /// The nodes of the grid, a column after the other. Where a row thins out, several places have one node.
    numbers: Vec<u32>,
    height: usize,
    /// Whether each node is held at zero.
    pub(super) is_held: Vec<bool>,
}

/// A cell that takes part in the equations.
pub(super) struct Cell {
    width: f64,
    /// Of its left and right side.
    heights: [f64; 2],
    /// By how much its top and its base descend from left to right.
    drops: [f64; 2],
    /// The equation's a, and iωμ0 b.
    pub stiffness: f64,
    pub mass: Complex64,
}

impl<'a> System<'a> {
    pub fn new(mesh: &'a Mesh, mode: Mode, period: f64, order: usize) -> Self {
        let first_row = if mode == Mode::Te { 0 } else { mesh.air_rows };
        let height = (mesh.rows() - first_row) * order + 1;
        let (mut numbers, mut count) = (Vec::with_capacity((mesh.columns() * order + 1) * height), 0);
        for across in 0..=mesh.columns() * order {
            let (left, right) = (&mesh.z[across / order], &mesh.z[across.div_ceil(order)]);
            numbers.push(count);
            for row in first_row..mesh.rows() {
                let is_open = left[row] < left[row + 1] || right[row] < right[row + 1];
                for _ in 0..order {
                    count += u32::from(is_open);
                    numbers.push(count);
                }
            }
            count += 1;
        }
        let mut system = Self {
            mesh,
            mode,
            basis: Basis::new(order),
            induction: Complex64::new(0.0, TAU / period * MU0),
            first_row,
            numbers,
            height,
            is_held: Vec::new(),
        };
        system.is_held = system.held_nodes(count as usize);
        system
    }

    /// The ground in TM, and perfect conductors in TE.
    fn held_nodes(&self, count: usize) -> Vec<bool> {
        let mut is_held = vec![false; count];
        if self.mode == Mode::Tm {
            self.numbers.iter().step_by(self.height).for_each(|node| is_held[*node as usize] = true);
        } else if self.mesh.resistivity.contains(&0.0) {
            for (column, row) in self.places() {
                if self.resistivity(column, row) == 0.0 && self.shape(column, row).is_some() {
                    self.each_node(column, row, |_, _, node| is_held[node as usize] = true);
                }
            }
        }
        is_held
    }

    fn places(&self) -> impl Iterator<Item = (usize, usize)> + use<> {
        let [columns, rows] = self.extent();
        columns.flat_map(move |column| rows.clone().map(move |row| (column, row)))
    }

    #[inline(always)]
    pub(super) fn resistivity(&self, column: usize, row: usize) -> f64 {
        self.mesh.material(column, row).map_or(f64::INFINITY, |material| self.mesh.resistivity[material])
    }

    /// The nodes down one of a cell's columns of nodes, from the top of this row on.
    #[inline(always)]
    pub(super) fn nodes_down(&self, across: usize, row: usize) -> &[u32] {
        &self.numbers[across * self.height + (row - self.first_row) * self.basis.order..]
    }

    #[inline(always)]
    pub(super) fn each_node(&self, column: usize, row: usize, mut visit: impl FnMut(usize, usize, u32)) {
        let order = self.basis.order;
        for a in 0..order + 1 {
            for (b, node) in self.nodes_down(column * order + a, row)[..order + 1].iter().enumerate() {
                visit(a, b, *node);
            }
        }
    }

    /// A cell's heights and drops, unless it has no area.
    #[inline(always)]
    fn shape(&self, column: usize, row: usize) -> Option<([f64; 2], [f64; 2])> {
        let (left, right) = (&self.mesh.z[column], &self.mesh.z[column + 1]);
        let heights = [left[row + 1] - left[row], right[row + 1] - right[row]];
        (heights != [0.0; 2]).then(|| (heights, [right[row] - left[row], right[row + 1] - left[row + 1]]))
    }

    #[inline(always)]
    pub(super) fn cell(&self, column: usize, row: usize) -> Option<Cell> {
        let (heights, drops) = self.shape(column, row)?;
        let resistivity = self.resistivity(column, row);
        let (stiffness, mass) = match self.mode {
            _ if resistivity == 0.0 => return None,
            Mode::Te => (1.0, self.induction / resistivity),
            Mode::Tm => (resistivity, self.induction),
        };
        Some(Cell { width: self.mesh.y[column + 1] - self.mesh.y[column], heights, drops, stiffness, mass })
    }

    /// Visits the area that belongs to each of a cell's nodes.
    #[inline(always)]
    pub(super) fn areas(&self, column: usize, row: usize, cell: &Cell, mut visit: impl FnMut(u32, f64)) {
        let Basis { nodes, weights, .. } = &self.basis;
        self.each_node(column, row, |a, b, node| {
            let height = cell.heights[0] + nodes[a] * (cell.heights[1] - cell.heights[0]);
            visit(node, weights[a] * weights[b] * cell.width * height);
        });
    }

    /// Visits the terms of a cell's integrals of grad u · grad v.
    #[inline(always)]
    pub(super) fn gradients(
        &self,
        column: usize,
        row: usize,
        cell: &Cell,
        mut visit: impl FnMut(u32, u32, f64),
    ) {
        let Basis { order, nodes, weights, slopes, stiffness: [to_left, to_right] } = &self.basis;
        let count = (order + 1).min(MAX_NODES);
        let mut own = [[0; MAX_NODES]; MAX_NODES];
        self.each_node(column, row, |a, b, node| own[a][b] = node);
        let is_level = cell.drops == [0.0; 2];
        let slope_at = |b: usize| (cell.drops[0] + nodes[b] * (cell.drops[1] - cell.drops[0])) / cell.width;
        let [left, right] = cell.heights.map(|height| height / cell.width);
        for a in 0..count {
            for c in 0..count {
                let across = left * to_left[a][c] + right * to_right[a][c];
                (0..count).for_each(|b| visit(own[a][b], own[c][b], weights[b] * across));
            }
            let height = (1.0 - nodes[a]) * cell.heights[0] + nodes[a] * cell.heights[1];
            // At the tip of a wedge the nodes are one, and the field has no slope between them.
            if own[a][0] == own[a][count - 1] {
                continue;
            }
            let scale = weights[a] * cell.width / height;
            for b in 0..count {
                for d in 0..count {
                    let mut down = to_left[b][d] + to_right[b][d];
                    if !is_level {
                        let term =
                            |at: usize| weights[at] * slope_at(at).powi(2) * slopes[at][b] * slopes[at][d];
                        down += (0..count).map(term).sum::<f64>();
                    }
                    visit(own[a][b], own[a][d], scale * down);
                }
            }
        }
        if is_level {
            return;
        }
        for (c, b) in (0..count).flat_map(|c| (0..count).map(move |b| (c, b))) {
            let shear = -weights[c] * weights[b] * slope_at(b);
            for (a, d) in (0..count).flat_map(|a| (0..count).map(move |d| (a, d))) {
                let term = shear * slopes[c][a] * slopes[b][d];
                visit(own[a][b], own[c][d], term);
                visit(own[c][d], own[a][b], term);
            }
        }
    }
}

impl Cells for System<'_> {
    fn extent(&self) -> [Range<usize>; 2] {
        [0..self.mesh.columns(), self.first_row..self.mesh.rows()]
    }

    fn nodes(&self) -> usize {
        self.is_held.len()
    }

    fn nodes_per_cell(&self) -> usize {
        self.basis.order.pow(2)
    }

    #[inline(always)]
    fn unknowns(&self, column: usize, row: usize, mut visit: impl FnMut(u32)) {
        if self.resistivity(column, row) == 0.0 || self.shape(column, row).is_none() {
            return;
        }
        self.each_node(column, row, |_, _, node| {
            if !self.is_held[node as usize] {
                visit(node);
            }
        });
    }

    #[inline(always)]
    fn terms(&self, column: usize, row: usize, mut visit: impl FnMut(u32, u32, Complex64)) {
        let Some(cell) = self.cell(column, row) else { return };
        self.gradients(column, row, &cell, |first, second, term| {
            visit(first, second, (cell.stiffness * term).into())
        });
        let right_side = self.nodes() as u32;
        self.areas(column, row, &cell, |node, area| {
            visit(node, node, cell.mass * area);
            if self.mode == Mode::Tm {
                visit(right_side, node, -cell.mass * area);
            }
        });
        if self.mode == Mode::Te && row == 0 {
            for (a, weight) in self.basis.weights[..=self.basis.order].iter().enumerate() {
                let node = self.nodes_down(column * self.basis.order + a, 0)[0];
                visit(right_side, node, self.induction * weight * cell.width);
            }
        }
    }
}
