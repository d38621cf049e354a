//! A grid of resistivities that hangs from the ground, and its meshes.

use std::ops::Range;

use rocklab_numerics::curve::extent;
use rocklab_numerics::result::FitError;

use super::earth::{along, distinct_places};
use super::elements::{Mesh, Wanted, bytes_needed};
use super::forward::{ForwardOptions, check_request, refine};
use super::memory;
use super::mesher::Level;
use super::response::{Response, Site, skin_depth};

/// A cell is constrained if doubling its surroundings moves the data by so many errors.
const CONSTRAINED: f64 = 2.0;
/// A mesh ends this many skin depths down.
const REACH: f64 = 4.0;
/// Its sides and its top are this many times as far away.
const MARGIN: f64 = 12.0;
/// The ratio of neighbouring cells outside the section.
const GROWTH: f64 = 4.0;

/// Columns and rows of cells. Cell (column, row) is at `column * rows() + row`. The outermost reach to infinity.
#[derive(Clone, Debug, PartialEq)]
pub struct Section {
    /// The columns' edges.
    pub y: Vec<f64>,
    /// The z of the ground at each of them.
    pub ground: Vec<f64>,
    /// The rows' edges below the ground, from 0.
    pub depths: Vec<f64>,
    /// In ohm m.
    pub resistivity: Vec<f64>,
    /// By how many errors the data move, as the root of a chi-square, if a cell's surroundings double in resistivity.
    pub sensitivity: Vec<f64>,
    /// The columns that are no padding.
    pub inner: Range<usize>,
}

impl Section {
    /// With the padding.
    pub fn columns(&self) -> usize {
        self.y.len() - 1
    }

    /// Down to the bottom.
    pub fn rows(&self) -> usize {
        self.depths.len() - 1
    }

    /// The y and z where two edges cross.
    pub fn corner(&self, column_edge: usize, row_edge: usize) -> [f64; 2] {
        [self.y[column_edge], self.ground[column_edge] + self.depths[row_edge]]
    }

    /// Whether the data feel a cell and its surroundings.
    pub fn is_constrained(&self, cell: usize) -> bool {
        self.sensitivity[cell] >= CONSTRAINED
    }

    /// At a depth below the ground.
    pub fn resistivity_at(&self, y: f64, depth: f64) -> f64 {
        self.resistivity[self.cell_at(y, depth)]
    }

    pub(super) fn cell_at(&self, y: f64, depth: f64) -> usize {
        interval(&self.y, y) * self.rows() + interval(&self.depths, depth)
    }

    /// The columns and rows worth plotting: no padding, and a little deeper than most constrained cells.
    pub fn core(&self) -> (Range<usize>, Range<usize>) {
        let is_known = |row: &usize| {
            let known = self.inner.clone().filter(|column| self.is_constrained(column * self.rows() + row));
            10 * known.count() >= self.inner.len()
        };
        let deepest = (0..self.rows()).rev().find(is_known).unwrap_or(self.rows());
        (self.inner.clone(), 0..(deepest + 2).min(self.rows()))
    }

    /// The mesh for one period, with more lines at `places`. Its materials are the cells.
    pub(super) fn mesh(&self, period: f64, places: &[f64]) -> Mesh {
        let depths = self.mesh_depths(period);
        let margin = MARGIN * depths[depths.len() - 1];
        let mut y = distinct_places([&self.y, places].concat());
        let (left, right) =
            extent(places.iter().copied().chain([self.y[self.inner.start], self.y[self.inner.end]]));
        // A short period does not feel the outer padding.
        y.truncate(y.partition_point(|y| *y < right + margin) + 1);
        y.drain(..y.partition_point(|y| *y <= left - margin).saturating_sub(1));
        while y[0] > left - margin {
            y.insert(0, y[0] - GROWTH * (y[1] - y[0]));
        }
        while let [.., before, last] = y[..]
            && last < right + margin
        {
            y.push(last + GROWTH * (last - before));
        }
        let narrowest = self.y.windows(2).map(|pair| pair[1] - pair[0]).fold(f64::INFINITY, f64::min);
        let (highest, lowest) = extent(self.ground.iter().copied());
        let mut heights = vec![0.5 * narrowest];
        while let Some(last) =
            heights.last().filter(|last| **last < margin.max(right - left).max(lowest - highest))
        {
            heights.push(last * GROWTH);
        }
        let edges = |y: &f64| {
            let column = interval(&self.y, *y);
            let ground = along(
                [self.y[column], self.y[column + 1]],
                [self.ground[column], self.ground[column + 1]],
                *y,
            );
            let stretch = 1.0 + (ground - highest) / heights[heights.len() - 1];
            let air = heights.iter().rev().map(|height| ground - stretch * height);
            air.chain(depths.iter().map(|depth| ground + depth)).collect()
        };
        let rows =
            Vec::from_iter(depths.windows(2).map(|pair| interval(&self.depths, 0.5 * (pair[0] + pair[1]))));
        let materials = |pair: &[f64]| {
            let first = interval(&self.y, 0.5 * (pair[0] + pair[1])) * self.rows();
            rows.iter().map(|row| (first + row) as u32).collect()
        };
        Mesh {
            z: y.iter().map(edges).collect(),
            air_rows: heights.len(),
            materials: y.windows(2).map(materials).collect(),
            y,
            resistivity: self.resistivity.clone(),
            first_sheet: usize::MAX,
        }
    }

    /// The rows' edges down to where the field has died away in every column.
    fn mesh_depths(&self, period: f64) -> Vec<f64> {
        let skin_depths = |row: usize| {
            let own = self.resistivity[row.min(self.rows() - 1)..].iter().step_by(self.rows());
            let (least, greatest) = extent(own.copied());
            [least, greatest].map(|resistivity| skin_depth(resistivity, period))
        };
        let mut depths = vec![0.0];
        let mut next = skin_depths(0)[0];
        while next < 0.5 * self.depths[1] {
            depths.push(next);
            next *= GROWTH;
        }
        // Under a slope the shortest path is not the upright one.
        let slope = |left: usize| {
            (self.ground[left + 1] - self.ground[left]).abs() / (self.y[left + 1] - self.y[left])
        };
        let reach = REACH * (0..self.columns()).map(slope).fold(0.0, f64::max).hypot(1.0);
        let (mut passed, mut top) = (0.0, 0.0);
        for row in 0.. {
            let base = self.depths.get(row + 1).copied().unwrap_or(2.0 * top);
            depths.push(base);
            passed += (base - top) / skin_depths(row)[1];
            if passed >= reach || passed.is_nan() {
                break;
            }
            top = base;
        }
        depths
    }
}

/// The interval that holds a value, or the nearest one.
fn interval(edges: &[f64], value: f64) -> usize {
    edges.partition_point(|edge| *edge <= value).clamp(1, edges.len() - 1) - 1
}

/// A section's responses on the ground, period by period.
pub fn section_responses(
    section: &Section,
    ys: &[f64],
    periods: &[f64],
    options: &ForwardOptions,
) -> Result<Vec<Response>, FitError> {
    let sites = Vec::from_iter(ys.iter().map(|y| Site::on_ground(*y)));
    check_request(&sites, periods)?;
    let mesh = |period: f64, _, level: Level| {
        let mesh = section.mesh(period, ys);
        let needed = memory::at_once(2 * periods.len())
            * bytes_needed(mesh.columns(), mesh.rows(), level.order, Wanted::OnGround);
        memory::check(needed, options.memory, "ask for fewer places").map(|()| mesh)
    };
    Ok(refine(&mesh, &sites, periods, options)?.responses)
}
