//! Tiles of higher and lower resistivity, which show what a survey can resolve.

use rocklab_field::profile::{Body, Earth};
use rocklab_numerics::message;

use super::Shape;
use super::settings::CHECKERBOARD;
use crate::refusal::Refusal;

const MAX_TILES: f64 = 400.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Checkerboard {
    /// Of a tile, in metres.
    pub width: f64,
    pub height: f64,
    pub rows: u32,
    /// The factor by which a tile is above or below the model at its centre.
    pub contrast: f64,
}

impl Checkerboard {
    /// Lays whole tiles under the stations. They begin half a tile below the ground, so that none crops out.
    pub(super) fn lay_over(&self, shape: &mut Shape, (first, last): (f64, f64)) -> Result<(), Refusal> {
        let columns = ((last - first) / self.width).round().max(1.0);
        if columns * f64::from(self.rows) > MAX_TILES {
            return Err(Refusal::Usage(message!(
                "{CHECKERBOARD} makes over {MAX_TILES} tiles; choose larger ones"
            )));
        }
        let left = 0.5 * (first + last - columns * self.width);
        let factor = |y: f64, depth: f64| {
            let (column, row) = (((y - left) / self.width).floor(), (depth / self.height - 0.5).floor());
            let is_tile = (0.0..columns).contains(&column) && (0.0..f64::from(self.rows)).contains(&row);
            if is_tile {
                self.contrast.powf(if (column + row) % 2.0 == 0.0 { -1.0 } else { 1.0 })
            } else {
                1.0
            }
        };
        match shape {
            Shape::Section(section) => {
                let middles =
                    |edges: &[f64]| Vec::from_iter(edges.windows(2).map(|pair| 0.5 * (pair[0] + pair[1])));
                let (ys, depths) = (middles(&section.y), middles(&section.depths));
                for (cell, resistivity) in section.resistivity.iter_mut().enumerate() {
                    *resistivity *= factor(ys[cell / depths.len()], depths[cell % depths.len()]);
                }
            }
            Shape::Bodies(earth) => {
                let mut bodies = earth.bodies().to_vec();
                for (column, row) in
                    (0..columns as u32).flat_map(|column| (0..self.rows).map(move |row| (column, row)))
                {
                    let (from, depth) =
                        (left + f64::from(column) * self.width, f64::from(row + 1) * self.height);
                    let to = left + f64::from(column + 1) * self.width;
                    let middle = 0.5 * (from + to);
                    let z = earth.ground().z_at(middle) + depth;
                    let Some(host) = earth.resistivity_at(middle, z) else { continue };
                    let half = 0.5 * self.height;
                    bodies.push(Body::rectangle(from, to, z - half, z + half, host * factor(middle, depth)));
                }
                *earth = Earth::new(bodies, earth.sheets().to_vec(), earth.ground().clone())
                    .map_err(|error| Refusal::Usage(error.0.within(CHECKERBOARD)))?;
            }
        }
        Ok(())
    }
}
