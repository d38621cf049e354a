//! The sum of the squared steps in log resistivity between neighbouring cells.

use super::grid::Grid;
use super::vectors::{add_multiple, dot};

/// The cost of moving the whole section by 1. It only makes the matrix regular.
const ANCHOR: f64 = 1e-5;

pub struct Roughness {
    /// Two cells, and the weight of the step between them.
    steps: Vec<(usize, usize, f64)>,
    is_known: Vec<bool>,
    rows: usize,
}

/// The inverse of the roughness's matrix with something added to its diagonal.
pub struct Smoother<'a> {
    is_known: &'a [bool],
    /// The entries of a row of the Cholesky factor, which end on the diagonal.
    band: usize,
    /// That factor. It begins with rows for cells that do not exist, so that all are alike.
    factor: Vec<f64>,
}

impl Roughness {
    pub fn new(Grid { section, is_known, .. }: &Grid) -> Self {
        let (rows, cells) = (section.rows(), section.resistivity.len());
        let mut steps = Vec::new();
        for cell in 0..cells {
            let (column, row) = (cell / rows, cell % rows);
            let size =
                |edges: &[f64], from: usize, count: usize| (edges[from + count] - edges[from]) / count as f64;
            // Deep cells are taller than wide. Even weights would draw them out into upright streaks.
            if row + 1 < rows {
                let tallness = size(&section.depths, row, 2) / size(&section.y, column, 1);
                steps.push((cell, cell + 1, tallness.max(1.0).recip()));
            }
            if column + 1 < section.columns() {
                let tallness = size(&section.depths, row, 1) / size(&section.y, column, 2);
                steps.push((cell, cell + rows, tallness.max(1.0)));
            }
        }
        steps.retain(|(first, second, _)| !is_known[*first] && !is_known[*second]);
        Self { steps, is_known: is_known.clone(), rows }
    }

    pub fn of(&self, model: &[f64]) -> f64 {
        self.steps
            .iter()
            .map(|(first, second, weight)| weight * (model[*first] - model[*second]).powi(2))
            .sum()
    }

    pub fn smoother(&self, added: f64) -> Smoother<'_> {
        let (rows, band, cells) = (self.rows, self.rows + 1, self.is_known.len());
        let mut factor = vec![0.0; (rows + cells) * band];
        let diagonal = |cell: usize| (rows + cell) * band + rows;
        factor.iter_mut().skip(rows).step_by(band).for_each(|entry| *entry = added + ANCHOR / cells as f64);
        for &(first, second, weight) in &self.steps {
            factor[diagonal(first)] += weight;
            factor[diagonal(second)] += weight;
            factor[diagonal(second) - (second - first)] = -weight;
        }
        for row in rows..rows + cells {
            let (earlier, own) = factor.split_at_mut(row * band);
            for entry in 0..rows {
                let other = &earlier[(row - rows + entry) * band..][..band];
                own[entry] = (own[entry] - dot(&own[..entry], &other[rows - entry..])) / other[rows];
            }
            own[rows] = (own[rows] - dot(&own[..rows], &own[..rows])).sqrt();
        }
        Smoother { is_known: &self.is_known, band, factor }
    }
}

impl Smoother<'_> {
    /// Multiplies by the inverse, which spreads values over the section. Known cells give and get nothing.
    #[inline(always)]
    pub fn spread(&self, values: &[f64]) -> Vec<f64> {
        let rows = self.band - 1;
        let mut x = vec![0.0; rows];
        x.extend(
            values.iter().zip(self.is_known).map(|(value, is_known)| if *is_known { 0.0 } else { *value }),
        );
        let factor = self.factor.chunks_exact(self.band).skip(rows).enumerate();
        for (cell, own) in factor.clone() {
            x[cell + rows] = (x[cell + rows] - dot(&own[..rows], &x[cell..])) / own[rows];
        }
        for (cell, own) in factor.rev() {
            x[cell + rows] /= own[rows];
            let solved = x[cell + rows];
            add_multiple(&mut x[cell..], -solved, &own[..rows]);
        }
        x.split_off(rows)
    }
}
