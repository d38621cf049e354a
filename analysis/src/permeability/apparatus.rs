//! The core, its reservoirs and its fluid.

use std::f64::consts::{PI, SQRT_2};

use rocklab_numerics::curve::{given, mean};
use rocklab_numerics::message;
use rocklab_numerics::result::{Fit, FitError, InstrumentError, Measured, Parameter};
use rocklab_numerics::warning::{Warning, WarningKind};

use super::{PermeabilityWarning, Reading};
use crate::fluids::Fluid;
use crate::plausible::{self, COMPRESSIBILITY, POROSITY, RESERVOIR, VISCOSITY};
use crate::settings::TEMPERATURE;
use crate::wander;

const ROOM_TEMPERATURE: f64 = 293.15;
/// The name, in a fit, of the part of the permeability's total error that comes from wandering zeros. It is relative.
pub const WANDER: &str = "wander";

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Core {
    pub length: Measured,
    pub diameter: Measured,
    /// Connected, as a fraction.
    pub porosity: Option<Measured>,
}

impl Core {
    pub(super) fn area(&self) -> f64 {
        PI / 4.0 * self.diameter.value.powi(2)
    }

    pub(super) fn volume(&self) -> f64 {
        self.area() * self.length.value
    }
}

/// What lies on one side of the core.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Reservoir {
    /// Held at its pressure by a pump, or open to the air.
    #[default]
    Infinite,
    /// With all dead volume up to the sample's face. `compliance` is the give of its walls in m3/Pa.
    Volume { volume: Measured, compliance: Measured },
    /// The fluid volume taken in per pascal, as measured.
    Storage(Measured),
}

impl Reservoir {
    /// A rigid vessel; an infinite volume is allowed.
    pub fn rigid(volume: f64) -> Self {
        if volume == f64::INFINITY {
            Self::Infinite
        } else {
            Self::Volume { volume: volume.into(), compliance: 0.0.into() }
        }
    }

    /// In m3/Pa, with the errors of volume and compliance but not that of the fluid.
    pub(super) fn storage(self, compressibility: f64) -> Measured {
        match self {
            Self::Infinite => f64::INFINITY.into(),
            Self::Volume { volume, compliance } => Measured {
                value: compressibility * volume.value + compliance.value,
                stderr: (compressibility * volume.stderr).hypot(compliance.stderr),
            },
            Self::Storage(storage) => storage,
        }
    }
}

/// All that a permeability needs beside the readings.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Apparatus {
    pub core: Core,
    pub upstream: Reservoir,
    pub downstream: Reservoir,
    pub fluid: Fluid,
    /// On the core.
    pub effective_pressure: Option<f64>,
    /// Of the fluid. Where absent, the mean of the log's.
    pub temperature: Option<f64>,
    pub temperature_stderr: f64,
    /// Its zero is in `temperature_stderr` already.
    pub thermometer: InstrumentError,
    /// Of each of the two at the core's ends.
    pub gauges: InstrumentError,
    pub flow_meter: InstrumentError,
    /// Of the user's own viscosity.
    pub viscosity_stderr: f64,
    /// Of the user's own compressibility.
    pub compressibility_stderr: f64,
}

/// The fluid as it was during one test.
#[derive(Clone, Copy, Debug)]
pub(super) struct FluidState {
    pub pressure: f64,
    pub temperature: f64,
    pub viscosity: Measured,
    /// NaN where it was not asked for.
    pub compressibility: Measured,
    /// The part of the viscosity's relative error that wanders with the thermometer's zero.
    pub wander: f64,
    temperature_source: TemperatureSource,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum TemperatureSource {
    Known,
    Assumed,
    NotNeeded,
}

impl Apparatus {
    /// The fluid's viscosity at a pressure, with the temperature of `log` if none was given.
    pub(super) fn flowing(&self, pressure: f64, log: &[Reading]) -> Result<FluidState, FitError> {
        self.check()?;
        let logged = mean(log.iter().filter_map(|row| row.temperature).filter(|t| t.is_finite()));
        let known = self.temperature.or(logged.is_finite().then_some(logged));
        let temperature = known.unwrap_or(ROOM_TEMPERATURE);
        let viscosity = self.fluid.viscosity(pressure, temperature)?;
        let table = self.fluid.substance.filter(|_| self.fluid.viscosity.is_none());
        let stderr = table.map_or(self.viscosity_stderr, |table| viscosity * table.viscosity_error(pressure));
        let temperature_source = match (known, table) {
            (Some(_), _) => TemperatureSource::Known,
            (None, Some(_)) => TemperatureSource::Assumed,
            (None, None) => TemperatureSource::NotNeeded,
        };
        let warmer_by = |kelvin| self.fluid.viscosity(pressure, temperature + kelvin).unwrap_or(viscosity);
        let wander = (warmer_by(wander::of_zero(self.thermometer)) / viscosity - 1.0).abs();
        let of_temperature = warmer_by(self.temperature_stderr) - viscosity;
        let viscosity = Measured { value: viscosity, stderr: stderr.hypot(of_temperature) };
        Ok(FluidState {
            pressure,
            temperature,
            viscosity,
            compressibility: f64::NAN.into(),
            wander,
            temperature_source,
        })
    }

    /// The same with the compressibility, for a test in which the reservoirs store fluid.
    pub(super) fn storing(&self, pressure: f64, log: &[Reading]) -> Result<FluidState, FitError> {
        const TABLE_ERROR: f64 = 0.003;
        let mut state = self.flowing(pressure, log)?;
        let by_volume = |reservoir| matches!(reservoir, Reservoir::Volume { .. });
        let needed = by_volume(self.upstream) || by_volume(self.downstream) || self.core.porosity.is_some();
        match self.fluid.compressibility(pressure, state.temperature) {
            Ok(value) if self.fluid.compressibility.is_some() => {
                state.compressibility = Measured { value, stderr: self.compressibility_stderr };
            }
            Ok(value) => state.compressibility = Measured { value, stderr: TABLE_ERROR * value },
            Err(error) if needed => return Err(error.into()),
            Err(_) => {}
        }
        Ok(state)
    }

    fn check(&self) -> Result<(), FitError> {
        let size = |reservoir: Reservoir| match reservoir {
            Reservoir::Infinite => None,
            finite => Some(finite.storage(1.0).value),
        };
        let positive = [
            ("length", Some(self.core.length.value)),
            ("diameter", Some(self.core.diameter.value)),
            ("upstream reservoir", size(self.upstream)),
            ("downstream reservoir", size(self.downstream)),
            ("viscosity", self.fluid.viscosity),
            ("compressibility", self.fluid.compressibility),
        ];
        for (name, value) in positive {
            if value.is_some_and(|value| !(value > 0.0 && value.is_finite())) {
                return Err(FitError(message!("the {name} must be above zero")));
            }
        }
        if self.core.porosity.is_some_and(|porosity| !(0.0..1.0).contains(&porosity.value)) {
            return Err(FitError::new("the porosity must lie between 0 and 100 %"));
        }
        Ok(())
    }

    fn warnings(&self) -> impl Iterator<Item = Warning> {
        let volume = |reservoir| match reservoir {
            Reservoir::Volume { volume, .. } => Some(volume.value),
            _ => None,
        };
        let others = [
            (POROSITY, self.core.porosity.map(|porosity| porosity.value)),
            (RESERVOIR, volume(self.upstream)),
            (RESERVOIR, volume(self.downstream)),
            (VISCOSITY, self.fluid.viscosity),
            (COMPRESSIBILITY, self.fluid.compressibility),
        ];
        plausible::of_core(self.core.length.value, self.core.diameter.value)
            .chain(others.into_iter().filter_map(|(usual, value)| usual.warning(value?)))
    }

    /// The relative error that length, diameter and viscosity give to any permeability.
    pub(super) fn common_error(&self, fluid: &FluidState) -> f64 {
        self.core
            .length
            .relative()
            .hypot(2.0 * self.core.diameter.relative())
            .hypot(fluid.viscosity.relative())
    }

    /// The relative error that the gauges give to a decay or an oscillation. A gain that they share cancels, so only
    /// the difference of their gains counts, and for a gas the pressure by which it stores.
    pub(super) fn error_of_gauges(&self, fluid: &FluidState) -> f64 {
        let is_gas = self.fluid.behaves_as_gas(fluid.pressure);
        let of_storage = if is_gas { self.gauges.at(fluid.pressure) / fluid.pressure } else { 0.0 };
        of_storage.hypot(SQRT_2 * self.gauges.gain)
    }
}

impl FluidState {
    /// Adds the values that were used to a result, and warns of those that are unlikely or assumed.
    pub fn record(&self, apparatus: &Apparatus, fit: &mut Fit) {
        fit.warnings.splice(..0, apparatus.warnings());
        fit.parameters.insert("mean_pressure".into(), given(self.pressure, "Pa"));
        if self.temperature_source != TemperatureSource::NotNeeded {
            fit.parameters.insert("temperature".into(), given(self.temperature, "K"));
        }
        fit.parameters.insert("viscosity".into(), given(self.viscosity.value, "Pa s"));
        if self.compressibility.value.is_finite() {
            fit.parameters.insert("compressibility".into(), given(self.compressibility.value, "1/Pa"));
        }
        if self.wander > 0.0 {
            fit.parameters.insert(WANDER.into(), given(self.wander, ""));
        }
        if self.temperature_source == TemperatureSource::Assumed {
            let cause = message!(
                "no temperature is known, so 20 degC was assumed (water's viscosity changes by 2.4 % a \
                 kelvin, a gas's by 0.3 %)"
            );
            let cure = message!("give {TEMPERATURE}");
            fit.warnings.push(PermeabilityWarning::TemperatureAssumed.says(cause.with_cure(cure)));
        }
    }
}

/// The parameter with a relative error from outside the fit added to its own.
pub(super) fn with_total(parameter: Parameter, relative: f64) -> Parameter {
    let total = parameter.stderr.unwrap_or(0.0).hypot(relative * parameter.value);
    Parameter {
        total_stderr: (total.is_finite() && parameter.marks.is_empty()).then_some(total),
        ..parameter
    }
}
