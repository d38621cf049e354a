//! The fields at a node, as sums over the nodes around it.
//!
//! The flux across a row's edge is what the cells on one side leave unbalanced in the node's equation. That is far
//! more accurate than the slope of the polynomials.

use num_complex::Complex64;

use super::system::System;
use crate::profile::earth::SAME_PLACE;
use crate::profile::response::{Electrodes, Mode, Site};

/// A constant plus multiples of some nodes' values.
#[derive(Clone, Debug, Default)]
pub struct Linear {
    pub terms: Vec<(u32, Complex64)>,
    constant: Complex64,
}

impl Linear {
    pub fn of(&self, field: &[Complex64]) -> Complex64 {
        self.constant
            + self.terms.iter().map(|(node, factor)| factor * field[*node as usize]).sum::<Complex64>()
    }

    /// The sum of two, each times its factor.
    pub fn combined(parts: [(&Self, Complex64); 2]) -> Self {
        let mut sum = Self::default();
        for (part, scale) in parts.into_iter().filter(|(_, scale)| *scale != Complex64::ZERO) {
            sum.constant += scale * part.constant;
            sum.terms.extend(part.terms.iter().map(|(node, factor)| (*node, scale * factor)));
        }
        sum
    }
}

/// The fields of one polarisation at a site. TM's electric field has the sign of -Ey, so that E / H is the impedance.
#[derive(Clone, Debug)]
pub struct Probe {
    pub node: u32,
    pub electric: Linear,
    pub magnetic: Linear,
    /// Hz in TE, and -Ez in TM.
    pub vertical: Linear,
    /// In TM, the derivative of `electric` by the residual of the node's equation.
    pub by_flux: f64,
    /// In TM on a contact, the derivatives of ln `electric` by the log resistivity on either side, at a given flux.
    pub by_sides: Vec<(usize, f64)>,
    /// The mean of both sides, under any sheet.
    pub resistivity: f64,
}

/// A cell whose top edge holds the node.
struct Side {
    column: usize,
    /// The node's place along that edge.
    place: usize,
    /// The length along y that belongs to the node.
    length: f64,
    resistivity: f64,
}

/// The column of nodes that is nearest to a place.
fn nearest_across(system: &System, y: f64) -> usize {
    let (lines, order) = (&system.mesh.y, system.basis.order);
    let column = lines.partition_point(|line| *line <= y).clamp(1, lines.len() - 1) - 1;
    let share = ((y - lines[column]) / (lines[column + 1] - lines[column])).clamp(0.0, 1.0);
    let distance = |a: &usize| (system.basis.nodes[*a] - share).abs();
    column * order + (0..=order).min_by(|a, b| distance(a).total_cmp(&distance(b))).unwrap_or(0)
}

/// The row whose top is at this depth; `None` if the mesh ends above it.
fn row_at(system: &System, line: usize, depth: f64) -> Option<usize> {
    let (z, ground) = (&system.mesh.z[line], system.mesh.air_rows);
    let distance = |row: &usize| (z[*row] - z[ground] - depth).abs();
    let nearest = (ground..system.mesh.rows()).min_by(|a, b| distance(a).total_cmp(&distance(b)))?;
    (distance(&nearest) <= 100.0 * SAME_PLACE + 1e-6 * depth).then_some(nearest)
}

fn sides(system: &System, across: usize, row: usize) -> Vec<Side> {
    let order = system.basis.order;
    let columns = across.saturating_sub(1) / order..(across / order + 1).min(system.mesh.columns());
    let side = |column: usize| {
        let (place, width) = (across - column * order, system.mesh.y[column + 1] - system.mesh.y[column]);
        let length = system.basis.weights[place] * width;
        Side { column, place, length, resistivity: system.resistivity(column, row) }
    };
    columns.map(side).collect()
}

/// The integral of a du/dn, downwards, over the node's share of the row's top.
///
/// TE takes the cells above, which on the ground are air and do not depend on the model. TM takes those below.
fn flux(system: &System, node: u32, row: usize, sides: &[Side]) -> Linear {
    let (rows, sign) = if system.mode == Mode::Te { (0..row, 1.0) } else { (row..system.mesh.rows(), -1.0) };
    let mut flux = Linear::default();
    for (side, row) in sides.iter().flat_map(|side| rows.clone().map(move |row| (side, row))) {
        let down = system.nodes_down(side.column * system.basis.order + side.place, row);
        if down[0] != node && down[system.basis.order] != node {
            continue;
        }
        let Some(cell) = system.cell(side.column, row) else { continue };
        system.gradients(side.column, row, &cell, |first, second, term| {
            flux.terms.extend((first == node).then(|| (second, (sign * cell.stiffness * term).into())));
        });
        system.areas(side.column, row, &cell, |own, area| {
            if own == node {
                flux.terms.push((node, sign * cell.mass * area));
                flux.constant += sign * cell.mass * area * offset(system);
            }
        });
    }
    flux
}

/// The same integral of a du/ds along the row's top, to the right.
fn flux_along(system: &System, row: usize, sides: &[Side]) -> Linear {
    let mut along = Linear::default();
    for side in sides {
        let stiffness = if system.mode == Mode::Te { 1.0 } else { side.resistivity };
        for a in 0..=system.basis.order {
            let node = system.nodes_down(side.column * system.basis.order + a, row)[0];
            let factor = stiffness * system.basis.weights[side.place] * system.basis.slopes[side.place][a];
            along.terms.push((node, factor.into()));
        }
    }
    along
}

/// What the field is where the unknown is zero.
fn offset(system: &System) -> f64 {
    if system.mode == Mode::Te { 0.0 } else { 1.0 }
}

impl Probe {
    /// The nodes whose values it needs.
    pub fn nodes(&self) -> impl Iterator<Item = u32> {
        [&self.electric, &self.magnetic, &self.vertical]
            .into_iter()
            .flat_map(|own| &own.terms)
            .map(|(node, _)| *node)
    }

    /// At the node nearest to a site; `None` if that is below the mesh. A y of -inf gives the normal field.
    pub fn new(system: &System, site: Site, electrodes: Electrodes) -> Option<Self> {
        let (mesh, across) = (system.mesh, nearest_across(system, site.y));
        let row = row_at(system, across / system.basis.order, site.depth)?;
        let (node, sides) = (system.nodes_down(across, row)[0], sides(system, across, row));
        let (flux, along) = (flux(system, node, row, &sides), flux_along(system, row, &sides));
        let drop = |side: &Side| {
            system.basis.weights[side.place] * (mesh.z[side.column + 1][row] - mesh.z[side.column][row])
        };
        let (run, drop): (f64, f64) =
            (sides.iter().map(|side| side.length).sum(), sides.iter().map(drop).sum());
        let (cos, sin) = (run / (run * run + drop * drop), drop / (run * run + drop * drop));
        let turned = |of_flux: f64, of_along: f64, scale: Complex64| {
            Linear::combined([(&flux, scale * of_flux), (&along, scale * of_along)])
        };
        let own = Linear { terms: vec![(node, Complex64::ONE)], constant: offset(system).into() };
        let under_sheets = |side: &Side| {
            let materials =
                mesh.materials[side.column][row - mesh.air_rows..].iter().map(|own| *own as usize);
            materials.filter(|material| *material < mesh.first_sheet).map(|own| mesh.resistivity[own]).next()
        };
        let resistivity = sides.iter().filter_map(under_sheets).sum::<f64>() / sides.len() as f64;
        if system.mode == Mode::Te {
            let scale = system.induction.inv();
            let (magnetic, vertical) = (turned(cos, sin, -scale), turned(-sin, cos, scale));
            return Some(Self {
                node,
                electric: own,
                magnetic,
                vertical,
                by_flux: 0.0,
                by_sides: Vec::new(),
                resistivity,
            });
        }
        // Across a contact the current is steady and E jumps. This gives the plain mean of both sides, whatever the cells.
        let sum: f64 = sides.iter().map(|side| side.resistivity).sum();
        let weighted: f64 = sides.iter().map(|side| side.resistivity * side.length).sum();
        let to_mean = sum / sides.len() as f64 * run / weighted;
        let by_side = |side: &Side| {
            let slope = side.resistivity / sum - side.resistivity * side.length / weighted;
            Some((mesh.material(side.column, row)?, slope))
        };
        let is_on_slope = electrodes == Electrodes::OnSlope && site.depth == 0.0;
        let (of_flux, of_along) = if is_on_slope { (run.hypot(drop).recip(), 0.0) } else { (cos, sin) };
        Some(Self {
            node,
            electric: turned(to_mean * of_flux, of_along, -Complex64::ONE),
            magnetic: own,
            vertical: turned(-to_mean * sin, cos, Complex64::ONE),
            by_flux: to_mean * of_flux,
            by_sides: sides.iter().filter_map(by_side).collect(),
            resistivity,
        })
    }
}
