//! What sodium chloride does to water. Salinities are molalities in mol/kg, and pressures are absolute.

use rocklab_numerics::result::Measured;

use super::{FluidError, Properties, Substance};

/// About where the solution is saturated, and the laws end.
pub const MAX_MOLALITY: f64 = 6.2;
/// Of NaCl, in kg/mol.
const MOLAR_MASS: f64 = 0.058_443;
const ZERO_CELSIUS: f64 = 273.15;
const ATMOSPHERE: f64 = 101_325.0;
/// Solutions are made up to their volume at this temperature.
const BENCH_TEMPERATURE: f64 = 293.15;

/// From the salt's share of the solution's mass.
pub fn molality_of_mass_fraction(fraction: f64) -> f64 {
    fraction / (MOLAR_MASS * (1.0 - fraction))
}

/// From the kilograms of salt in a cubic metre of solution at 20 °C.
pub fn molality_of_concentration(concentration: f64) -> Result<f64, FluidError> {
    let mut molality = 0.0;
    // The density changes so little with the salinity that each round gains a digit.
    for _ in 0..20 {
        let density = properties(molality, ATMOSPHERE, BENCH_TEMPERATURE)?.density;
        molality = molality_of_mass_fraction(concentration / density);
    }
    Ok(molality)
}

/// From the moles of salt in a cubic metre of solution at 20 °C.
pub fn molality_of_molarity(molarity: f64) -> Result<f64, FluidError> {
    molality_of_concentration(molarity * MOLAR_MASS)
}

/// Water's table, times the factors of the salt.
pub(super) fn properties(molality: f64, pressure: f64, temperature: f64) -> Result<Properties, FluidError> {
    if !(0.0..=MAX_MOLALITY).contains(&molality) {
        return Err(FluidError::Salinity(molality));
    }
    let water = Substance::Water.at(pressure, temperature)?;
    let [salty, fresh] = [molality, 0.0].map(|molality| spivey(molality, pressure, temperature));
    Ok(Properties {
        density: water.density * salty.density / fresh.density,
        viscosity: water.viscosity * viscosity_factor(molality, temperature),
        compressibility: water.compressibility * salty.compressibility / fresh.compressibility,
    })
}

/// Mao and Duan (2009).
fn viscosity_factor(molality: f64, kelvin: f64) -> f64 {
    let first = -0.213_192_13 + 1.365_158_9e-3 * kelvin - 1.219_175_6e-6 * kelvin * kelvin;
    let second = 6.916_194_5e-2 - 2.729_226_3e-4 * kelvin + 2.085_244_8e-7 * kelvin * kelvin;
    let third = -2.598_885_5e-3 + 7.798_922_7e-6 * kelvin;
    (molality * (first + molality * (second + molality * third))).exp()
}

/// The relative standard error of a brine's viscosity. The salt's factor ignores pressure, which matters from 35 MPa on.
pub(super) fn viscosity_error(molality: f64, pressure: f64) -> f64 {
    let of_pressure = 0.045 * (pressure / 1e8) * molality / MAX_MOLALITY;
    let of_salt = 0.01 * molality.min(1.0);
    Substance::Water.viscosity_error(pressure).hypot(of_salt).hypot(of_pressure)
}

/// In the units of their source, since only ratios are taken.
struct Packing {
    density: f64,
    compressibility: f64,
}

/// Spivey, McCain and North (2004).
fn spivey(molality: f64, pressure: f64, kelvin: f64) -> Packing {
    let x = (kelvin - ZERO_CELSIUS) / 100.0;
    let term = |[a, c, d, e, f]: [f64; 5]| (a * x * x + c * x + d) / (e * x * x + f * x + 1.0);
    let root = molality.sqrt();
    let at_70_mpa = term([-0.127_213, 0.645_486, 1.032_65, -0.070_291, 0.639_589])
        + term([2.356e-4, -3.636e-4, -2.278e-4, 0.0, 0.0]) * root
        + term([0.002_146_6, 0.012_427, 0.042_648, -0.081_009, 0.525_417]) * molality
        + term([-8.878e-4, -1.388e-4, -2.963_18e-3, 0.0, 0.511_03]) * root.powi(3)
        + term([-1.1149e-4, 1.751_05e-4, -4.3766e-4, 0.0, 0.0]) * molality * molality;
    let stiffening = term([4.221, -3.478, 6.221, 0.5182, -0.4405]) + 0.1249 * molality;
    let stiffness = term([-11.403, 29.932, 27.952, 0.206_84, 0.3768])
        + term([0.0365, -0.0369, 0.0, 0.0, 0.0]) * root
        + term([0.0, 9.917, 5.1128, 0.0, 3.892]) * molality
        + term([-0.617, -0.747, -0.4339, 0.0, 10.26]) * root.powi(3);
    let modulus = stiffening * pressure / 70e6 + stiffness;
    Packing {
        density: at_70_mpa * (modulus / (stiffening + stiffness)).powf(stiffening.recip()),
        compressibility: modulus.recip(),
    }
}

/// A brine's conductivity at the atmosphere's pressure. The two differ by several per cent, so a series keeps to one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ConductivityLaw {
    /// McCleskey (2011): to 1 mol/kg, from 5 to 90 °C.
    Bench,
    /// Sen and Goode (1992): to saturation, from 20 to 200 °C.
    Wide,
}

impl ConductivityLaw {
    /// The better law that holds up to this molality and this temperature.
    pub fn reaching(molality: f64, temperature: f64) -> Self {
        // A heater that is set to 90 °C, or a brine mixed to 1 mol/kg, may be found a little above.
        let is_in_range = molality <= 1.05 && temperature <= ZERO_CELSIUS + 92.0;
        if is_in_range { Self::Bench } else { Self::Wide }
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Bench => "McCleskey",
            Self::Wide => "Sen and Goode",
        }
    }

    /// In S/m.
    pub fn conductivity(self, molality: f64, temperature: f64) -> f64 {
        let (t, root) = (temperature - ZERO_CELSIUS, molality.sqrt());
        match self {
            Self::Bench => {
                let dilute = 67.03 + 2.196 * t + 0.008_967 * t * t;
                let crowding = 44.55 + 1.762 * t + 0.007_26 * t * t;
                0.1 * molality * (dilute - crowding * root / (1.0 + 1.3 * root))
            }
            Self::Wide => {
                let dilute = 5.6 + 0.27 * t - 1.51e-4 * t * t;
                molality * (dilute - (2.36 + 0.099 * t) * root / (1.0 + 0.214 * root))
            }
        }
    }

    /// The molality of NaCl that conducts like this. Anything saltier than saturation counts as saturated.
    pub fn molality(self, conductivity: f64, temperature: f64) -> f64 {
        let (mut low, mut high) = (0.0, MAX_MOLALITY);
        for _ in 0..60 {
            let middle = f64::midpoint(low, high);
            if self.conductivity(middle, temperature) < conductivity { low = middle } else { high = middle }
        }
        high
    }

    /// The relative standard error of a conductivity: the largest departure from published measurements, over √3.
    fn error(self, molality: f64, temperature: f64) -> f64 {
        let largest = match self {
            Self::Bench => 0.02,
            Self::Wide => 0.05 + heat(temperature) * if molality < 1.0 { 0.2 } else { 0.1 },
        };
        largest / 3_f64.sqrt()
    }

    /// The same for the ratio of the conductivities at two temperatures.
    fn error_of_ratio(self, molality: f64, from: f64, to: f64) -> f64 {
        let of_slope = limit_of_ratio(from, to) / 3_f64.sqrt();
        of_slope.hypot(self.error(molality, to) - self.error(molality, from))
    }
}

/// The largest share by which the ratio of a brine's conductivities at two temperatures may be unlike a law's. Sweeps
/// of real brines depart from the bench law by 2 to 3 % over 18 K.
pub fn limit_of_ratio(from: f64, to: f64) -> f64 {
    (0.0014 * (to - from).abs()).min(0.03)
}

/// From 0 at 50 °C to 1 at 100 °C, over which the wide law falls behind the measurements.
fn heat(temperature: f64) -> f64 {
    ((temperature - ZERO_CELSIUS - 50.0) / 50.0).clamp(0.0, 1.0)
}

/// What pressure does to the conductivity: more ions in a volume, and a changed viscosity that they feel in part.
pub fn pressure_factor(pressure: f64, temperature: f64) -> Result<f64, FluidError> {
    let lowest = ATMOSPHERE.max(Substance::Water.table().vapour_pressure(temperature.clamp(275.0, 500.0)));
    let there = Substance::Water.at(pressure.max(lowest), temperature)?;
    let reference = Substance::Water.at(lowest, temperature)?;
    Ok(there.density / reference.density / (there.viscosity / reference.viscosity).powf(0.7))
}

/// What is known of a pore fluid's salt.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Electrolyte {
    /// In mol/kg.
    Mixed(Measured),
    /// A conductivity in S/m that was read on the bench. A law is used only for its ratio between two states.
    Read { conductivity: Measured, temperature: f64 },
}

impl Electrolyte {
    /// That of NaCl, or of the NaCl that conducts alike.
    pub fn molality(self) -> f64 {
        match self {
            Self::Mixed(molality) => molality.value,
            Self::Read { conductivity, temperature } => {
                let on_the_bench = ConductivityLaw::Bench.molality(conductivity.value, temperature);
                ConductivityLaw::reaching(on_the_bench, temperature).molality(conductivity.value, temperature)
            }
        }
    }

    /// In S/m, with the error of what was stated, of the law and of the correction for pressure.
    pub fn conductivity(
        self,
        law: ConductivityLaw,
        pressure: f64,
        temperature: f64,
    ) -> Result<Measured, FluidError> {
        let squeezed = pressure_factor(pressure, temperature)?;
        let (value, error) = match self {
            Self::Mixed(molality) => {
                if !(0.0..=MAX_MOLALITY).contains(&molality.value) {
                    return Err(FluidError::Salinity(molality.value));
                }
                // The law's own error is that of a comparison on the bench.
                let of_slope = limit_of_ratio(BENCH_TEMPERATURE, temperature) / 3_f64.sqrt();
                let error = law.error(molality.value, temperature).hypot(of_slope).hypot(molality.relative());
                (law.conductivity(molality.value, temperature), error)
            }
            Self::Read { conductivity, temperature: read_at } => {
                let molality = law.molality(conductivity.value, read_at);
                let ratio = law.conductivity(molality, temperature) / law.conductivity(molality, read_at);
                let error = law.error_of_ratio(molality, read_at, temperature).hypot(conductivity.relative());
                (conductivity.value * ratio, error)
            }
        };
        // Hot brine at 100 MPa has been found 15 % above this rule.
        let of_hot_pressure = 0.15 * heat(temperature) * (pressure / 1e8).min(2.0) / 3_f64.sqrt();
        let error = error.hypot(squeezed - 1.0).hypot(of_hot_pressure);
        Ok(Measured { value: value * squeezed, stderr: value * squeezed * error })
    }
}

#[cfg(test)]
mod tests;
