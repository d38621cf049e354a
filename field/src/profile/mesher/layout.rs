//! An earth cut into strips and zones, so that each piece has one material.
//!
//! Every top, base, sheet and site's depth is drawn across the whole earth as a horizon. Upright lines stand wherever
//! something ends, bends or crosses. Between two lines the horizons, sorted by depth, are then straight and apart.

use std::f64::consts::TAU;

use rocklab_numerics::curve::extent;
use rocklab_numerics::result::FitError;

use crate::MU0;
use crate::profile::earth::{Earth, Ground, along, distinct_places, gap};
use crate::profile::response::{Site, skin_depth};

/// An insulator is modelled as this many ohm m, or as this many times the best conductor if that is more. A greater
/// contrast would drown TM in rounding.
const INSULATOR: f64 = 1e8;
const INSULATOR_CONTRAST: f64 = 1e4;
/// Horizons that are nearer than this, in metres, touch.
const TOUCHING: f64 = 1e-7;

#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
struct Horizon {
    y: [f64; 2],
    z: [f64; 2],
    /// How far it lies under that line, or under the ground where that is lower.
    under: f64,
}

impl Horizon {
    fn level(z: f64, under: f64) -> Self {
        Self { y: [0.0; 2], z: [z; 2], under }
    }

    fn z_at(&self, y: f64, ground: f64) -> f64 {
        along(self.y, self.z, y).max(ground) + self.under
    }
}

pub struct Layout {
    /// The outermost two lie beyond all structure.
    pub lines: Vec<f64>,
    /// For each line the z of the horizons, from the ground down to infinity.
    pub z: Vec<Vec<f64>>,
    /// For each strip, the material under each horizon. A zone with no area has that of the next below.
    pub materials: Vec<Vec<u32>>,
    /// Of the bodies, and then of the sheets.
    pub resistivity: Vec<f64>,
}

impl Layout {
    /// `fits` may refuse so many columns and rows before any work is spent on them.
    pub fn new(
        earth: &Earth,
        sites: &[Site],
        period: f64,
        fits: &dyn Fn(usize, usize) -> Result<(), FitError>,
    ) -> Result<Self, FitError> {
        let ground = earth.ground();
        let mut lines =
            distinct_places(earth.breaks().into_iter().chain(sites.iter().map(|site| site.y)).collect());
        let thickness = sheet_thickness(earth, period);
        let horizons = horizons(earth, sites, thickness);
        fits(lines.len(), horizons.len())?;
        if !ground.is_level() || horizons.iter().any(|horizon| horizon.z[0] != horizon.z[1]) {
            lines = with_crossings(&lines, |y| {
                let lines = horizons.iter().map(|horizon| along(horizon.y, horizon.z, y));
                lines.filter(|z| z.is_finite()).chain([ground.z_at(y)]).collect()
            });
            lines = with_crossings(&lines, |y| depths_at(&horizons, ground, y));
            fits(lines.len(), horizons.len())?;
        }
        lines.insert(0, lines[0] - 1.0);
        lines.push(lines[lines.len() - 1] + 1.0);
        let sorted = |y: &f64| {
            let mut z = depths_at(&horizons, ground, *y);
            z.sort_by(f64::total_cmp);
            for below in 1..z.len() {
                if z[below] - z[below - 1] < TOUCHING + 1e-13 * z[below].abs() {
                    z[below] = z[below - 1];
                }
            }
            z.push(f64::INFINITY);
            z
        };
        let z = Vec::from_iter(lines.iter().map(sorted));
        let strip = |left: usize| {
            materials(earth, thickness, 0.5 * (lines[left] + lines[left + 1]), [&z[left], &z[left + 1]])
        };
        let materials = (0..lines.len() - 1).map(strip).collect::<Result<_, _>>()?;
        let of_bodies = earth.bodies().iter().map(|body| body.resistivity);
        let best = of_bodies.clone().filter(|own| own.is_normal()).reduce(f64::min).unwrap_or(0.0);
        let of_bodies = of_bodies.map(|own| own.min(INSULATOR.max(INSULATOR_CONTRAST * best.min(1e20))));
        let resistivity =
            of_bodies.chain(earth.sheets().iter().map(|sheet| thickness / sheet.conductance)).collect();
        Ok(Self { lines, z, materials, resistivity })
    }

    pub fn zones(&self) -> usize {
        self.z[0].len() - 1
    }

    pub fn resistivity_of(&self, strip: usize, zone: usize) -> f64 {
        self.resistivity[self.materials[strip][zone] as usize]
    }

    pub fn thickness(&self, line: usize, zone: usize) -> f64 {
        self.z[line][zone + 1] - self.z[line][zone]
    }

    /// The secant of a horizon's steepest dip, and the difference between its highest and its lowest point.
    pub fn tilt_of(&self, horizon: usize) -> (f64, f64) {
        let slope = |left: usize| {
            (self.z[left + 1][horizon] - self.z[left][horizon]).abs()
                / (self.lines[left + 1] - self.lines[left])
        };
        let (highest, lowest) = extent(self.z.iter().map(|z| z[horizon]));
        ((0..self.materials.len()).map(slope).fold(0.0, f64::max).hypot(1.0), lowest - highest)
    }

    /// The line on which a site lies, and the last horizon that is not below it.
    pub fn place_of(&self, site: Site) -> (usize, usize) {
        let next = self.lines.partition_point(|line| *line < site.y).clamp(1, self.lines.len() - 1);
        let line = if site.y - self.lines[next - 1] < self.lines[next] - site.y { next - 1 } else { next };
        let z = self.z[line][0] + site.depth + 10.0 * TOUCHING;
        (line, self.z[line].partition_point(|horizon| *horizon <= z).max(1) - 1)
    }
}

/// Sheets are layers so thin that neither the field nor the model changes across them.
fn sheet_thickness(earth: &Earth, period: f64) -> f64 {
    let mut scale = f64::INFINITY;
    for sheet in earth.sheets() {
        scale = scale.min(period / (TAU * MU0 * sheet.conductance)).min(sheet.y[1] - sheet.y[0]);
    }
    for body in earth.bodies().iter().filter(|body| body.resistivity > 0.0) {
        let thickest = (body.base[0] - body.top[0]).max(body.base[1] - body.top[1]);
        scale = scale.min(skin_depth(body.resistivity, period)).min(thickest);
    }
    (1e-4 * scale).clamp(100.0 * TOUCHING, 1.0)
}

fn horizons(earth: &Earth, sites: &[Site], sheet_thickness: f64) -> Vec<Horizon> {
    let mut horizons = vec![Horizon::level(f64::NEG_INFINITY, 0.0)];
    horizons.extend(sites.iter().map(|site| Horizon::level(f64::NEG_INFINITY, site.depth)));
    for body in earth.bodies() {
        for z in [body.top, body.base].into_iter().filter(|z| z[0].is_finite()) {
            horizons.push(if z[0] == z[1] {
                Horizon::level(z[0], 0.0)
            } else {
                Horizon { y: body.y, z, under: 0.0 }
            });
        }
    }
    for sheet in earth.sheets() {
        horizons.extend([0.0, sheet_thickness].map(|under| Horizon::level(sheet.z, under)));
    }
    horizons.sort_by(|a, b| a.partial_cmp(b).unwrap_or(std::cmp::Ordering::Equal));
    horizons.dedup();
    horizons
}

fn depths_at(horizons: &[Horizon], ground: &Ground, y: f64) -> Vec<f64> {
    let ground = ground.z_at(y);
    horizons.iter().map(|horizon| horizon.z_at(y, ground)).collect()
}

/// Adds the places where two curves cross that are straight between the lines.
fn with_crossings(lines: &[f64], curves: impl Fn(f64) -> Vec<f64>) -> Vec<f64> {
    let mut all = lines.to_vec();
    for pair in lines.windows(2) {
        let (left, right) = (curves(pair[0]), curves(pair[1]));
        for moving in (0..left.len()).filter(|curve| left[*curve] != right[*curve]) {
            for other in 0..left.len() {
                let (before, after) = (left[moving] - left[other], right[moving] - right[other]);
                if before * after < 0.0 && before.abs().min(after.abs()) > TOUCHING {
                    all.push(pair[0] + (pair[1] - pair[0]) * before / (before - after));
                }
            }
        }
    }
    distinct_places(all)
}

/// The material of each zone of the strip whose middle is at `y`.
fn materials(earth: &Earth, sheet_thickness: f64, y: f64, sides: [&[f64]; 2]) -> Result<Vec<u32>, FitError> {
    let (candidates, ground) = (earth.bodies_under(y), earth.ground().z_at(y));
    let middle = |horizon: usize| 0.5 * (sides[0][horizon] + sides[1][horizon]);
    let mut materials = vec![0; sides[0].len() - 1];
    for zone in (0..materials.len()).rev() {
        if sides.iter().all(|z| z[zone] == z[zone + 1]) {
            materials[zone] = materials[zone + 1];
            continue;
        }
        let z = (0.5 * (middle(zone) + middle(zone + 1))).min(middle(zone) + 1.0);
        let sheet = earth.sheets().iter().rposition(|sheet| {
            (sheet.y[0]..sheet.y[1]).contains(&y)
                && (0.0..sheet_thickness).contains(&(z - sheet.z.max(ground)))
        });
        let material =
            sheet.map(|sheet| earth.bodies().len() + sheet).or_else(|| earth.body_among(&candidates, y, z));
        materials[zone] = material.ok_or_else(|| gap(y, middle(zone)))? as u32;
    }
    Ok(materials)
}
