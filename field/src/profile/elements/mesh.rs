//! Columns of four-sided cells with upright sides.

/// The rows may slope, and may thin out to nothing.
#[derive(Clone, Debug)]
pub struct Mesh {
    /// The lines between the columns.
    pub y: Vec<f64>,
    /// For each of those lines, the z of the rows' edges from the top of the air down.
    pub z: Vec<Vec<f64>>,
    pub air_rows: usize,
    /// For each column, the material of each row under the ground. A cell with no area has that of the next below.
    pub materials: Vec<Vec<u32>>,
    /// Of each material. Zero is a perfect conductor.
    pub resistivity: Vec<f64>,
    /// The materials from this one on are thin sheets.
    pub first_sheet: usize,
}

impl Mesh {
    pub fn columns(&self) -> usize {
        self.y.len() - 1
    }

    pub fn rows(&self) -> usize {
        self.z[0].len() - 1
    }

    /// `None` in the air.
    #[inline(always)]
    pub fn material(&self, column: usize, row: usize) -> Option<usize> {
        Some(self.materials[column][row.checked_sub(self.air_rows)?] as usize)
    }
}
