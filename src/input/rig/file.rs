//! A rig file as it is typed. The doc comments here become the editor schema.

use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::Deserialize;

use super::impedance::ImpedanceSection;
use super::instruments::{InstrumentSection, LinkSection};
use crate::input::config::{
    Area, Force, HeatingRate, Length, Pressure, PressureRate, Spanned, Storage, Temperature,
    TemperatureDifference, Time, Voltage, Volume,
};
use crate::run::rig::SafeState;

/// An autoclave: its instruments, the role that each plays, and its limits.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct RigFile {
    pub vessel: VesselSection,
    /// Ports that several instruments share, such as a GPIB adapter or an RS-485 bus.
    #[serde(default)]
    #[schemars(with = "std::collections::BTreeMap<String, LinkSection>")]
    pub lines: IndexMap<String, Spanned<LinkSection>>,
    #[schemars(with = "std::collections::BTreeMap<String, InstrumentSection>")]
    pub instruments: IndexMap<String, Spanned<InstrumentSection>>,
    pub confining: Option<Spanned<ConfiningSection>>,
    pub axial: Option<Spanned<AxialSection>>,
    pub pore: Option<Spanned<PoreSection>>,
    pub temperature: Option<Spanned<TemperatureSection>>,
    pub length: Option<LengthSection>,
    pub strain: Option<Spanned<StrainSection>>,
    /// Further channels, which are only put on record, each under a name of your choice.
    #[serde(default)]
    #[schemars(with = "std::collections::BTreeMap<String, SensorSection>")]
    pub log: IndexMap<String, SensorSection>,
    pub impedance: Option<ImpedanceSection>,
    #[serde(default)]
    pub accuracy: AccuracySection,
    #[serde(default)]
    pub supervision: SupervisionSection,
    pub emulated: Option<EmulatedSection>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct VesselSection {
    /// Of the widest core that fits.
    pub largest_diameter: Length,
    /// How far the pore pressure must stay below the confining pressure; 15 bar if absent.
    pub margin: Option<Pressure>,
    /// Added to gauge pressures to make them absolute; 1013.25 hPa if absent.
    pub atmosphere: Option<Pressure>,
    /// Stands in where there is no thermometer; 20 degC if absent.
    pub room_temperature: Option<Temperature>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct ConfiningSection {
    /// The vessel's highest working pressure.
    pub limit: Pressure,
    /// The fastest ramp.
    pub rate: PressureRate,
    /// How near its target the pressure must come; several times the gauge's noise.
    pub tolerance: Option<Pressure>,
    /// The area ratio of an intensifier between source and vessel.
    pub ratio: Option<Spanned<f64>>,
    pub source: Spanned<SourceSection>,
    /// The source's own transducer if absent.
    pub gauge: Option<SensorSection>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct AxialSection {
    /// The highest stress on the sample.
    pub limit: Pressure,
    /// The highest load on the frame.
    pub force_limit: Option<Force>,
    /// The fastest ramp of the stress on the sample.
    pub rate: PressureRate,
    /// How near its target the load must come; several times the gauge's noise.
    pub tolerance: Option<Force>,
    /// Of the ram on which the source's oil acts. Give this or `ram_area`.
    pub ram_diameter: Option<Length>,
    pub ram_area: Option<Area>,
    pub source: Spanned<SourceSection>,
    /// A load cell (`unit` a force) or a gauge on the ram's oil; the source's own transducer if absent.
    pub gauge: Option<SensorSection>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct PoreSection {
    /// The pore circuit's highest working pressure.
    pub limit: Pressure,
    /// The fastest ramp.
    pub rate: PressureRate,
    /// How near its target the pressure must come; several times the gauges' noise.
    pub tolerance: Option<Pressure>,
    pub source: Spanned<SourceSection>,
    /// The second pump, behind the outlet, for steady flow.
    pub back_pressure: Option<Spanned<SourceSection>>,
    /// The gauge between the inlet and the core; without an inlet, the source's own transducer if absent.
    pub upstream: Option<SensorSection>,
    /// The gauge between the core and the outlet.
    pub downstream: Option<SensorSection>,
    /// Between the source and the upstream side. Rests open.
    pub inlet: Option<ValveSection>,
    /// Joins the two ends of the core. Rests open.
    pub bypass: Option<ValveSection>,
    /// Between the downstream side and the back-pressure pump. Rests shut.
    pub outlet: Option<ValveSection>,
    /// The longest that a valve takes to move; 2 s if absent.
    pub valve_travel: Option<Time>,
    pub upstream_reservoir: Option<ReservoirSection>,
    pub downstream_reservoir: Option<ReservoirSection>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct TemperatureSection {
    /// The vessel's highest working temperature.
    pub limit: Temperature,
    /// The fastest heating; needed with a heater.
    pub rate: Option<HeatingRate>,
    /// How near its target the temperature must come; 0.5 K if absent.
    pub tolerance: Option<TemperatureDifference>,
    /// A wet sample keeps its pore pressure until it is cooler than this; 60 degC if absent.
    pub cool_below: Option<Temperature>,
    /// The heater's own sensor if absent.
    pub gauge: Option<SensorSection>,
    pub heater: Option<HeaterSection>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct HeaterSection {
    /// "INSTRUMENT" or "INSTRUMENT.CHANNEL".
    pub channel: Spanned<String>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct LengthSection {
    /// Its reading must grow as the sample lengthens.
    pub gauge: SensorSection,
    /// The rig's own shortening against the axial force.
    pub axial_compliance: Option<ComplianceSection>,
    /// The rig's own shortening against the confining pressure.
    pub confining_compliance: Option<ComplianceSection>,
}

/// Gauges on the core, each through a bridge amplifier on an analogue input. Shortening is positive.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct StrainSection {
    pub axial: Option<SensorSection>,
    /// Around the core, or across it.
    pub radial: Option<SensorSection>,
    /// The tolerance of the gauge factor; 1 % if absent.
    pub accuracy: Option<crate::input::config::Fraction>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct ComplianceSection {
    /// Constant term first.
    pub polynomial: Spanned<Vec<f64>>,
    /// Of the shortening, such as "um".
    pub unit: Spanned<String>,
    /// Of the load, such as "kN" or "MPa".
    pub per: Spanned<String>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct SourceSection {
    /// A pump, a controller or an analogue output, as "INSTRUMENT" or "INSTRUMENT.CHANNEL".
    pub channel: Option<Spanned<String>>,
    /// A hand pump: the run asks the operator and waits for the gauge.
    #[serde(default)]
    pub manual: bool,
    /// The highest pressure at the source's own port.
    pub limit: Option<Pressure>,
    /// For an analogue output: the pressure that a voltage asks for, constant term first.
    pub polynomial: Option<Spanned<Vec<f64>>>,
    /// Of the polynomial's result.
    pub unit: Option<Spanned<String>>,
    /// For an analogue output: its lowest and highest voltage.
    pub range: Option<[Voltage; 2]>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct SensorSection {
    /// "INSTRUMENT" or "INSTRUMENT.CHANNEL".
    pub channel: Spanned<String>,
    /// The true value, constant term first: in volts for an analogue input, otherwise in the reading in `unit`.
    pub polynomial: Option<Spanned<Vec<f64>>>,
    /// Of the polynomial's result.
    pub unit: Option<Spanned<String>>,
    /// For an analogue input: its voltages at both ends of the scale. Well outside them it counts as broken.
    pub range: Option<[Voltage; 2]>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct ValveSection {
    /// The digital line that drives it, as "INSTRUMENT.CHANNEL".
    pub channel: Spanned<String>,
    /// The level that opens it.
    #[serde(default)]
    pub open: Level,
    /// The digital line of its position switch.
    pub feedback: Option<Spanned<String>>,
    /// The level that the switch gives when the valve is open.
    #[serde(default)]
    pub feedback_open: Level,
}

#[derive(Clone, Copy, Default, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Level {
    #[default]
    High,
    Low,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct ReservoirSection {
    /// All that is dead between the valves and the core's face.
    pub volume: Volume,
    pub volume_stderr: Option<Volume>,
    /// The give of tubes, seals and transducer.
    pub compliance: Option<Storage>,
}

/// How far the readings may be off, as limits from a data sheet or a certificate. The driver's figure if absent.
#[derive(Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct AccuracySection {
    /// Of the magnitude, such as "0.5 %".
    pub impedance: Option<Spanned<String>>,
    /// Of an impedance, such as "0.1 deg".
    pub phase: Option<Spanned<String>>,
    /// A share of the reading, a pressure, or both, such as "0.1 % + 0.2 MPa".
    pub confining: Option<Spanned<String>>,
    /// Of the stress on the sample, such as "0.5 % + 1 MPa".
    pub axial: Option<Spanned<String>>,
    /// Of each gauge at the core's ends, such as "0.05 % + 10 kPa".
    pub pore: Option<Spanned<String>>,
    /// Such as "0.5 %".
    pub flow: Option<Spanned<String>>,
    /// Such as "0.5 K".
    pub temperature: Option<Spanned<String>>,
    /// Of the gauge's travel, such as "0.2 % + 1 um".
    pub length: Option<Spanned<String>>,
    /// Of the zero of each strain gauge with its amplifier, such as "5 microstrain".
    pub strain: Option<Spanned<String>>,
}

#[derive(Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct SupervisionSection {
    /// The polling cycle; 1 s if absent.
    pub poll: Option<Time>,
    /// The longest that an instrument may stay silent; 2 min if absent.
    pub outage: Option<Time>,
    /// The time between two readings of the channels in [log]; 10 s if absent.
    pub log_every: Option<Time>,
    /// What a fault leads to.
    #[serde(default)]
    pub safe_state: SafeState,
    /// Whether instruments that have a watchdog put the valves to rest when the computer falls silent.
    pub watchdog: Option<bool>,
    /// A program and its arguments, run when a run trips or ends.
    pub notify: Option<Spanned<Vec<String>>>,
}

/// Written by `rocklab sim`. Only ports that it still serves are opened, and runs are marked as simulated.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct EmulatedSection {
    /// How many times faster than real time the emulators' clock runs.
    pub speed: Spanned<f64>,
}
