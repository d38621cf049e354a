//! Results as rows of named values, in the units that their names state. These names are what users script against.

mod profile;
mod section;
mod spectra;
mod tensors;
mod transfer;

pub use profile::{as_listed, causality, line_of_stations, profile_responses, steps_of_station};
use rocklab_field::station::FIELD_UNIT;
use rocklab_field::tensor::Estimated;
use rocklab_field::{Element, Observation, Response};
pub use section::{
    blocks, bodies, cells, data_and_responses, fitted_stations, measured_and_modelled, residuals,
};
use serde_json::{Map, Value};
pub use spectra::{bands, lines, power_heading, power_unit, resonances};
pub use tensors::periods_of_tensor;
pub use transfer::{harmonics, transfer_functions, transfer_functions_in_full};

/// The elements of the impedance and the tipper, by rows.
const ELEMENTS: [[&str; 2]; 3] = [["zxx", "zxy"], ["zyx", "zyy"], ["tx", "ty"]];

/// Names with their values, in order. What is not known is null.
#[derive(Clone, Debug, Default, PartialEq, serde::Serialize)]
pub struct Record(pub Map<String, Value>);

impl Record {
    /// A number that is not finite becomes null.
    pub fn set(&mut self, name: impl Into<String>, value: impl Into<Value>) {
        self.0.insert(name.into(), value.into());
    }

    /// Its parts and the standard error of the complex value. `unit` ends each name.
    fn set_element(&mut self, name: &str, unit: &str, element: Option<Element>) {
        self.set(format!("{name}_real{unit}"), element.map(|own| own.value.re));
        self.set(format!("{name}_imag{unit}"), element.map(|own| own.value.im));
        self.set(format!("{name}_error{unit}"), element.and_then(|own| own.variance).map(f64::sqrt));
    }

    /// In mV/km/nT, followed by the tipper.
    fn set_observation(&mut self, observation: &Observation) {
        for (output, (names, row)) in ELEMENTS.into_iter().zip(observation.rows()).enumerate() {
            let unit = if output < 2 { FIELD_UNIT } else { 1.0 };
            for (name, element) in names.into_iter().zip(row) {
                self.set_element(name, "", element.map(|own| own.times(unit.recip())));
            }
        }
    }

    fn set_number(&mut self, name: &str, number: Option<Estimated>) {
        self.set(name, number.map(|own| own.value));
        self.set(format!("{name}_error"), number.and_then(|own| own.stderr));
    }

    fn set_angle(&mut self, name: &str, angle: Option<Estimated>) {
        self.set(format!("{name}_deg"), angle.map(|own| own.value.to_degrees()));
        self.set(format!("{name}_error_deg"), angle.and_then(|own| own.stderr).map(f64::to_degrees));
    }

    /// The apparent resistivity and the phase of an impedance.
    fn set_sounding(&mut self, name: &str, period: f64, impedance: Option<Element>) {
        let (resistivity, phase) = impedance.map(|own| own.resistivity_and_phase(period)).unzip();
        self.set(format!("rho_{name}_ohm_m"), resistivity.map(|own| own.value));
        self.set(format!("rho_{name}_error_ohm_m"), resistivity.and_then(|own| own.stderr));
        self.set_angle(&format!("phase_{name}"), phase);
    }

    /// Schmucker's C as `sounding invert` reads it: its error is that of either part.
    fn set_response(&mut self, name: &str, c: Option<Element>) {
        self.set(format!("{name}_real_m"), c.map(|own| own.value.re));
        self.set(format!("{name}_imag_m"), c.map(|own| own.value.im));
        self.set(format!("{name}_stderr_m"), c.and_then(|own| own.stderr()));
    }

    /// Schmucker's depth and resistivity of a response.
    fn set_depth_transform(&mut self, response: Option<Response>) {
        let (depth, resistivity) = response.and_then(|own| own.depth_transform()).unzip();
        self.set("z_star_m", depth);
        self.set("rho_star_ohm_m", resistivity);
    }
}
