//! How the simulated core's permeability and length answer to pressure.

use crate::run::plan::{Cell, PerAxis};

#[derive(Clone, Copy, Debug)]
pub struct Rock {
    pub length: f64,
    pub permeability: f64,
    /// The effective pressure at which the cracks are half as wide.
    pub closure_pressure: f64,
    pub bulk_modulus: f64,
    /// The bulk modulus's rise with pressure.
    pub stiffening: f64,
    pub poisson_ratio: f64,
    /// `None` for a core whose pores keep their volume.
    pub grain_modulus: Option<f64>,
}

impl Rock {
    pub fn permeability_at(&self, effective: f64) -> f64 {
        let aperture = 1.0 / (1.0 + effective.max(0.0) / self.closure_pressure);
        self.permeability * aperture.powi(3)
    }

    /// `of_cracks` is their part of the volume strain, here and below.
    pub fn length_at(&self, cell: Cell, pressure: &PerAxis<f64>, of_cracks: f64) -> f64 {
        self.length * (-self.strains(cell, pressure, of_cracks)[0]).exp()
    }

    /// The axial and the radial one, as logarithms and with shortening positive.
    pub fn strains(&self, cell: Cell, pressure: &PerAxis<f64>, of_cracks: f64) -> [f64; 2] {
        let effective = cell.effective_pressure(pressure).max(0.0);
        let of_grains = self.grain_modulus.map_or(0.0, |grains| pressure.pore / grains);
        let volume = self.volume_strain(effective) + of_cracks + of_grains;
        if cell == Cell::PistonCylinder {
            return [volume, 0.0];
        }
        let by_press = pressure.axial / (3.0 * (1.0 - 2.0 * self.poisson_ratio) * self.modulus(effective));
        [volume / 3.0 + by_press, volume / 3.0 - self.poisson_ratio * by_press]
    }

    /// The pore volume that this pressure has shut, as a share of the bulk volume.
    pub fn pores_lost(&self, effective: f64, of_cracks: f64) -> f64 {
        let effective = effective.max(0.0);
        self.grain_modulus
            .map_or(0.0, |grains| self.volume_strain(effective) + of_cracks - effective / grains)
    }

    /// How fast the pores that are no cracks shut, as a share of the bulk volume for each pascal.
    pub fn pore_compliance(&self, effective: f64) -> Option<f64> {
        self.grain_modulus.map(|grains| (self.modulus(effective.max(0.0)).recip() - grains.recip()).max(0.0))
    }

    fn modulus(&self, pressure: f64) -> f64 {
        self.bulk_modulus + self.stiffening * pressure
    }

    /// Sums dP / K by Simpson's rule, so that no equation of state of the fitter's is taken for granted.
    fn volume_strain(&self, pressure: f64) -> f64 {
        const PANELS: u32 = 16;
        let width = pressure / f64::from(PANELS);
        let panel = |start: f64| {
            1.0 / self.modulus(start)
                + 4.0 / self.modulus(start + width / 2.0)
                + 1.0 / self.modulus(start + width)
        };
        (0..PANELS).map(|i| panel(f64::from(i) * width)).sum::<f64>() * width / 6.0
    }
}

#[cfg(test)]
mod tests;
