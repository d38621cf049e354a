//! The derivatives of the data by the cells' log resistivities, in errors.

use std::f64::consts::LN_2;

use pulp::Arch;
use rayon::prelude::*;

use super::vectors::{add_multiple, dot};
use crate::profile::misfit::Observed;
use crate::profile::section::Section;

/// The cells at either end of a row are dropped while together they move the datum by less than this many errors.
const NEGLIGIBLE: f64 = 0.01;
/// The rows are shared out over the cores in batches of this many.
const BATCH: usize = 2048;
/// A cell's surroundings reach from its depth over this to its depth times this.
const SURROUNDINGS: f64 = 1.4;

/// One datum's derivatives. A short period feels only the columns near its station.
#[derive(Default)]
pub struct Row {
    first: usize,
    slopes: Vec<f32>,
}

impl Row {
    pub fn new(slopes: &[f64]) -> Self {
        fn negligible<'a>(slopes: impl Iterator<Item = &'a f64>) -> usize {
            let mut sum = 0.0;
            let is_small = |slope: &&f64| {
                sum += slope.abs();
                sum < NEGLIGIBLE
            };
            slopes.take_while(is_small).count()
        }
        let first = negligible(slopes.iter());
        let end = slopes.len() - negligible(slopes[first..].iter().rev());
        Self { first, slopes: slopes[first..end].iter().map(|slope| *slope as f32).collect() }
    }
}

pub struct Jacobian {
    pub rows: Vec<Row>,
    pub cells: usize,
}

impl Jacobian {
    /// The change of the data for a change of the cells.
    pub fn times(&self, change: &[f64]) -> Vec<f64> {
        let mut moved = vec![0.0; self.rows.len()];
        moved.par_chunks_mut(BATCH).zip(self.rows.par_chunks(BATCH)).for_each(|(moved, rows)| {
            Arch::new().dispatch(
                #[inline(always)]
                || {
                    for (moved, row) in moved.iter_mut().zip(rows) {
                        *moved = dot(&row.slopes, &change[row.first..]);
                    }
                },
            );
        });
        moved
    }

    /// The sum of the rows, each times its weight.
    pub fn transposed_times(&self, weights: &[f64]) -> Vec<f64> {
        let batch = |(rows, weights): (&[Row], &[f64])| {
            let mut sum = vec![0.0; self.cells];
            Arch::new().dispatch(
                #[inline(always)]
                || {
                    for (row, weight) in rows.iter().zip(weights) {
                        add_multiple(&mut sum[row.first..], *weight, &row.slopes);
                    }
                },
            );
            sum
        };
        let mut sums: Vec<_> =
            self.rows.par_chunks(BATCH).zip(weights.par_chunks(BATCH)).map(batch).collect();
        let mut total = sums.pop().unwrap_or_default();
        sums.iter().for_each(|sum| add_multiple(&mut total, 1.0, sum));
        total
    }

    /// For each cell, by how many errors the data move if its surroundings double in resistivity. What a static shift
    /// would absorb does not count. The surroundings are about as wide as deep, and reach at least `reach` to each side.
    pub fn sensitivity(&self, section: &Section, observed: &Observed, reach: f64) -> Vec<f64> {
        let patches = Patches::new(section, reach);
        let mut squares = vec![0.0; self.cells];
        let mut is_done = vec![false; self.rows.len()];
        for places in observed.shifted.values() {
            let mut pulls = vec![0.0; self.cells];
            for &place in places {
                is_done[place] = true;
                patches.sums(&self.rows[place], |cell, moved| {
                    squares[cell] += moved * moved;
                    pulls[cell] += moved / observed.errors[place];
                });
            }
            let gain = observed.gain_of_shift(places, 1.0);
            squares.iter_mut().zip(pulls).for_each(|(square, pull)| *square -= gain * pull * pull);
        }
        for (row, _) in self.rows.iter().zip(is_done).filter(|(_, is_done)| !is_done) {
            patches.sums(row, |cell, moved| squares[cell] += moved * moved);
        }
        squares.iter().map(|square| LN_2 * square.max(0.0).sqrt()).collect()
    }
}

/// The surroundings of every cell.
struct Patches {
    /// For each row, the first of its rows and the one after the last.
    rows: Vec<[usize; 2]>,
    /// Likewise the columns, for each cell.
    columns: Vec<[usize; 2]>,
}

impl Patches {
    fn new(section: &Section, reach: f64) -> Self {
        let middles = |edges: &[f64]| Vec::from_iter(edges.windows(2).map(|pair| 0.5 * (pair[0] + pair[1])));
        let (ys, depths) = (middles(&section.y), middles(&section.depths));
        let within = |middles: &[f64], ends: [f64; 2]| {
            ends.map(|end| middles.partition_point(|middle| *middle <= end))
        };
        let rows = depths
            .iter()
            .map(|depth| within(&depths, [depth / SURROUNDINGS, depth * SURROUNDINGS]))
            .collect();
        let mut columns = Vec::new();
        for y in &ys {
            let reaches = depths.iter().map(|depth| reach.max(0.5 * depth));
            columns.extend(reaches.map(|reach| within(&ys, [y - reach, y + reach])));
        }
        Self { rows, columns }
    }

    /// Visits each cell with the sum of a row's slopes over its surroundings, unless they have none.
    fn sums(&self, row: &Row, mut visit: impl FnMut(usize, f64)) {
        let height = self.rows.len();
        let (first, end) = (row.first / height, (row.first + row.slopes.len()).div_ceil(height));
        // For each column and row, the sum over that row's surroundings in all the columns before.
        let mut before = vec![0.0; (end - first + 1) * height];
        let mut above = vec![0.0; height + 1];
        for column in 0..end - first {
            for depth in 0..height {
                let slope = row.slopes.get(((first + column) * height + depth).wrapping_sub(row.first));
                above[depth + 1] = above[depth] + slope.map_or(0.0, |slope| f64::from(*slope));
            }
            for (depth, [top, base]) in self.rows.iter().enumerate() {
                before[(column + 1) * height + depth] =
                    before[column * height + depth] + above[*base] - above[*top];
            }
        }
        for (column, patches) in self.columns.chunks_exact(height).enumerate() {
            for (depth, ends) in patches.iter().enumerate() {
                let (left, right) = (ends[0].max(first), ends[1].min(end));
                if left < right {
                    let sum =
                        before[(right - first) * height + depth] - before[(left - first) * height + depth];
                    visit(column * height + depth, sum);
                }
            }
        }
    }
}
