//! How far a rig's instruments may be off. The rig file counts first, then a calibration, then the driver.

use rocklab_drivers::accuracy;
use rocklab_drivers::channel::Role;
use rocklab_drivers::registry::Entry;
use rocklab_properties::accuracy::{Accuracies, Accuracy, Measurand};

use super::roles::{Sensor, SensorRole, Signal, SourceRole};
use super::spec::RigSpec;
use crate::run::plan::{Apparatus, Sample, face_area};

/// With the accuracy of every instrument, as this sample feels it.
pub fn apparatus_for(rig: &RigSpec, sample: &Sample) -> Apparatus {
    let mut accuracy = Accuracies::default();
    for (role, sensor) in &rig.roles.sensors {
        if let Some((measurand, limit)) = sensor_accuracy(rig, *role, sensor, sample) {
            accuracy.allow_for(measurand, limit);
        }
    }
    let pump = rig.roles.sources.get(&SourceRole::Pore).and_then(|source| source.channel());
    if let Some(share) = pump.and_then(|pump| accuracy::of_flow(driver_of(rig, &pump.instrument)?)) {
        accuracy.set(Measurand::Flow, Accuracy { share, fixed: 0.0 });
    }
    accuracy.overlay(&rig.apparatus.accuracy);
    let names = rig.impedance.iter().flat_map(|impedance| impedance.instruments());
    let of_bands = names.filter_map(|name| Some((name.to_owned(), band_accuracy(rig, name)?))).collect();
    Apparatus { accuracy, band_accuracy: of_bands, ..rig.apparatus.clone() }
}

fn driver_of(rig: &RigSpec, instrument: &str) -> Option<&'static Entry> {
    rig.instruments.iter().find(|spec| spec.name == instrument).map(|spec| spec.driver)
}

fn sensor_accuracy(
    rig: &RigSpec,
    role: SensorRole,
    sensor: &Sensor,
    sample: &Sample,
) -> Option<(Measurand, Accuracy)> {
    let (measurand, own_role) = match role {
        SensorRole::Confining => (Measurand::Confining, Role::PressureGauge),
        SensorRole::Axial => (Measurand::Axial, Role::PressureGauge),
        SensorRole::Upstream | SensorRole::Downstream => (Measurand::Pore, Role::PressureGauge),
        SensorRole::Temperature => (Measurand::Temperature, Role::Thermometer),
        SensorRole::Length => (Measurand::Length, Role::LengthGauge),
        SensorRole::AxialStrain | SensorRole::RadialStrain => (Measurand::Strain, Role::AnalogueInput),
    };
    let (channel_role, full_scale) = match &sensor.signal {
        Signal::Volts(calibration) => (Role::AnalogueInput, calibration.span().1 - calibration.span().0),
        Signal::Direct(_) => (own_role, if sensor.highest.is_finite() { sensor.highest } else { 0.0 }),
    };
    let promise = accuracy::of_channel(
        driver_of(rig, &sensor.channel.instrument)?,
        channel_role,
        &sensor.channel.name,
    )?;
    let fixed = promise.fixed + promise.of_full_scale * full_scale;
    // An error within a share of full scale may lie in the zero or in the gain, so it counts as both.
    // A strain gauge's gain is that of its gauge factor, which [strain] states.
    let has_gain = !matches!(measurand, Measurand::Temperature | Measurand::Strain);
    let share = if has_gain { promise.of_reading + promise.of_full_scale } else { 0.0 };
    Some((measurand, Accuracy { share, fixed: fixed * sensor.gearing.on(face_area(sample.diameter)) }))
}

/// A calibration makes the magnitude as good as its resistor, if that is stated.
fn band_accuracy(rig: &RigSpec, instrument: &str) -> Option<Accuracies> {
    let promise = accuracy::of_impedance(driver_of(rig, instrument)?)?;
    let calibrated = rig.impedance.as_ref()?.calibration.as_ref().and_then(|file| file.load_accuracy);
    let mut accuracy = Accuracies::default();
    accuracy
        .set(Measurand::Impedance, Accuracy { share: calibrated.unwrap_or(promise.magnitude), fixed: 0.0 });
    accuracy.set(Measurand::Phase, Accuracy { share: 0.0, fixed: promise.phase });
    Some(accuracy)
}
