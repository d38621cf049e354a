//! What follows from the `[simulation]` sections of the plans in these tests, in SI units.

use rocklab_analysis::fluids::brine::{ConductivityLaw, Electrolyte};
use rocklab_numerics::curve::line;
use rocklab_numerics::result::Measured;
use serde_json::Value;

use crate::common::in_project;
use crate::common::lab::Lab;

const GAS_CONSTANT: f64 = 8.314_462;
const MICRODARCY: f64 = 9.869_233e-19;
const ROOM: f64 = 293.15;

/// A plan, and the core that it hides.
pub struct Hidden {
    pub plan: &'static str,
    porosity: f64,
    k0: f64,
    p0: f64,
    modulus: f64,
    poisson_ratio: f64,
    grain_modulus: f64,
    crack_porosity: f64,
    closure: f64,
    creep: f64,
    formation_factor: f64,
    growth: f64,
    surface_conductivity: f64,
    /// The first is in the core while it is loaded, and the last while it is heated.
    brines: &'static [Electrolyte],
    kelvins: &'static [f64],
    pore: f64,
    in_situ: f64,
    /// The effective pressure of all that follows the first loading.
    later: f64,
    /// The upper half of the first loading.
    upper: &'static [f64],
}

const fn mixed(molality: f64) -> Electrolyte {
    Electrolyte::Mixed(Measured { value: molality, stderr: 0.0 })
}

const fn read(resistivity: f64) -> Electrolyte {
    Electrolyte::Read { conductivity: Measured { value: 1.0 / resistivity, stderr: 0.0 }, temperature: ROOM }
}

pub const WEEK: Hidden = Hidden {
    plan: "config/week.toml",
    porosity: 0.05,
    k0: 2.0 * MICRODARCY,
    p0: 60e6,
    modulus: 20e9,
    poisson_ratio: 0.2,
    grain_modulus: 37e9,
    crack_porosity: 0.002,
    closure: 15e6,
    creep: 0.02,
    formation_factor: 200.0,
    growth: 0.5,
    surface_conductivity: 5e-4,
    brines: &[mixed(0.01), mixed(0.5)],
    kelvins: &[ROOM, 308.15, 323.15, 338.15, 353.15],
    pore: 5e6,
    in_situ: 40e6,
    later: 40e6,
    upper: &[50e6, 60e6, 70e6, 80e6, 90e6],
};

pub const DAY: Hidden = Hidden { plan: "tests/petrophysics/day.toml", creep: 0.0, ..WEEK };

pub const LIMESTONE: Hidden = Hidden {
    plan: "tests/petrophysics/limestone.toml",
    porosity: 0.12,
    k0: 20.0 * MICRODARCY,
    p0: 25e6,
    modulus: 25e9,
    poisson_ratio: 0.3,
    grain_modulus: 72e9,
    crack_porosity: 0.001,
    closure: 10e6,
    creep: 0.0,
    formation_factor: 60.0,
    growth: 0.2,
    surface_conductivity: 2e-3,
    brines: &[read(8.0), read(1.5), read(0.3)],
    kelvins: &[ROOM, 303.15, 313.15, 323.15],
    pore: 10e6,
    in_situ: 27e6,
    later: 30e6,
    upper: &[38e6, 46e6, 54e6, 62e6],
};

impl Hidden {
    /// A cycle of 10 s makes a plan ten times as quick to simulate.
    pub fn laboratory(&self, seed: u64) -> Lab {
        let example = std::fs::read_to_string(in_project(self.plan)).unwrap();
        let lab = Lab::on("gas-autoclave", &example.replace("seed = 1", &format!("seed = {seed}")));
        lab.edit("rig.toml", "poll = \"1 s\"", "poll = \"10 s\"");
        lab
    }

    /// `audit` tells how each brine truly conducted. A core's resistivity is that with the brine that it had.
    pub fn properties(&self, audit: &Value) -> Vec<(&'static str, f64)> {
        [self.hydraulic(), self.elastic(), self.electrical(audit)].concat()
    }

    fn hydraulic(&self) -> Vec<(&'static str, f64)> {
        vec![
            ("permeability_k0", self.k0),
            ("permeability_p0", self.p0),
            ("permeability_in_situ", self.k0 / (1.0 + self.in_situ / self.p0).powi(3)),
        ]
    }

    fn elastic(&self) -> Vec<(&'static str, f64)> {
        // Each closing has crept for 45 min.
        let cracks = |pressure: f64| {
            let crept = 1.0 + self.creep * (pressure / 1e7 * 270.0).log10();
            self.crack_porosity * (1.0 - (-pressure / self.closure).exp()) * crept
        };
        let bulk = |pressure: f64| (4.0 * pressure / self.modulus).ln_1p() / 4.0 + cracks(pressure);
        let expelled = |pressure: f64| bulk(pressure) - pressure / self.grain_modulus;
        let slope = |x: &dyn Fn(f64) -> f64| line(self.upper.iter().map(|&p| (x(p), expelled(p)))).1;
        let mut properties = vec![
            ("bulk_modulus", self.modulus),
            ("young_modulus", 3.0 * (1.0 - 2.0 * self.poisson_ratio) * (self.modulus + 4.0 * self.later)),
            ("poisson_ratio", self.poisson_ratio),
            ("pore_compressibility", slope(&|pressure| pressure) / self.porosity),
            ("biot_coefficient", slope(&bulk)),
        ];
        // Cracks that creep have no one porosity.
        properties.extend((self.creep == 0.0).then_some(("crack_porosity", self.crack_porosity)));
        properties
    }

    fn electrical(&self, audit: &Value) -> Vec<(&'static str, f64)> {
        let brine = |place: usize, kelvin: f64| {
            let by_law = self.brines[place].conductivity(ConductivityLaw::Bench, self.pore + 1e5, kelvin);
            let [gain, per_kelvin, from] = ["gain", "per_kelvin", "temperature"]
                .map(|key| audit["brines"][place][key].as_f64().unwrap());
            by_law.unwrap().value * gain * (1.0 + per_kelvin * (kelvin - from))
        };
        let factor = |pressure: f64| self.formation_factor * (1.0 + pressure / self.p0).powf(self.growth);
        let surface = |kelvin: f64| {
            self.surface_conductivity * (15e3 / GAS_CONSTANT * (1.0 / ROOM - 1.0 / kelvin)).exp()
        };
        let heated_brine = |kelvin| brine(self.brines.len() - 1, kelvin);
        let heated_rock = |kelvin| heated_brine(kelvin) / factor(self.later) + surface(kelvin);
        let energy = |of: &dyn Fn(f64) -> f64| {
            -GAS_CONSTANT * line(self.kelvins.iter().map(|&kelvin| (kelvin.recip(), of(kelvin).ln()))).1
        };
        let in_situ = (brine(0, ROOM) / factor(self.in_situ) + surface(ROOM)).recip();
        vec![
            ("resistivity_in_situ", in_situ),
            ("formation_factor_in_situ", in_situ * brine(0, ROOM)),
            ("formation_factor_intrinsic", factor(self.later)),
            ("surface_conductivity", self.surface_conductivity),
            ("archie_exponent", -factor(self.later).ln() / self.porosity.ln()),
            ("activation_energy", energy(&heated_rock)),
            ("activation_energy_excess", energy(&|kelvin| heated_rock(kelvin) / heated_brine(kelvin))),
        ]
    }
}

/// A property's value and total error.
pub fn found(record: &Value, name: &str) -> (f64, f64) {
    let parameter = &record["parameters"][name];
    let error = parameter["total_stderr"].as_f64().or(parameter["stderr"].as_f64());
    parameter["value"].as_f64().zip(error).unwrap_or_else(|| panic!("no {name}: {:#}", record["warnings"]))
}
