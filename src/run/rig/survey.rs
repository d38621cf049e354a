//! Who an instrument is and what it reads in each of its roles, in words. Nothing is moved.

use rocklab_drivers::Result;
use rocklab_drivers::roles::units::{cubic_meter, degree_celsius, meter, pascal};
use rocklab_drivers::roles::{Instrument, Pressure, SourceProblem, SourceStatus};

use super::roles::{Channel, SensorRole, SourceRole, ValveRole};
use super::{Rig, RigSpec};
use crate::run::plan::face_area;

/// Gives a label and an answer for each question. `rig` must have been connected with the spec's largest sample.
pub async fn survey(
    spec: &RigSpec,
    rig: &Rig,
    instrument: &dyn Instrument,
    with_settings: bool,
) -> Vec<(String, Result<String>)> {
    let identity = instrument.identify().await;
    let has_answered = identity.is_ok();
    let mut answers = vec![("identity".to_owned(), identity)];
    if !has_answered {
        return answers;
    }
    answers.extend(read_roles(spec, rig, instrument.name()).await);
    if with_settings {
        match instrument.settings().await {
            Ok(settings) => answers.extend(settings.into_iter().map(|(name, value)| (name, Ok(value)))),
            Err(error) => answers.push(("settings".into(), Err(error))),
        }
    }
    // Being asked locks some front panels.
    if let Err(error) = instrument.release().await {
        answers.push(("front panel".into(), Err(error)));
    }
    answers
}

async fn read_roles(spec: &RigSpec, rig: &Rig, instrument: &str) -> Vec<(String, Result<String>)> {
    let (roles, area) = (&spec.roles, face_area(spec.largest_diameter));
    let label = |role: &str, part: &str, channel: &Channel| format!("{role} {part} ({})", channel.name);
    let mut answers = Vec::new();
    for (&role, described) in &roles.sources {
        let source = match role {
            SourceRole::Confining => &rig.sources.confining,
            SourceRole::Axial => &rig.sources.axial,
            SourceRole::Pore => &rig.sources.pore,
            SourceRole::BackPressure => &rig.back_pressure,
        };
        if let Some((channel, source)) =
            described.channel().filter(|c| c.instrument == instrument).zip(source.as_ref())
        {
            let status = source.status().await.map(|status| describe(status, described.gearing.on(area)));
            answers.push((label(role.name(), "source", channel), status));
        }
    }
    for (&role, sensor) in roles.sensors.iter().filter(|(_, sensor)| sensor.channel.instrument == instrument)
    {
        answers.extend(
            read(rig, role, area).await.map(|value| (label(role.name(), "gauge", &sensor.channel), value)),
        );
    }
    for (heading, sensor, unit) in
        rig.log.channels.iter().filter(|(_, sensor, _)| sensor.channel.instrument == instrument)
    {
        let value = sensor.read().await.map(|value| format!("{:.4}", unit.from_si(value)));
        answers.push((label("logged", heading, &sensor.channel), value));
    }
    for (&role, described) in &roles.valves {
        let valve = match role {
            ValveRole::Inlet => &rig.inlet,
            ValveRole::Bypass => &rig.bypass,
            ValveRole::Outlet => &rig.outlet,
        };
        let channel = &described.feedback.as_ref().unwrap_or(&described.drive).channel;
        if let Some(valve) = valve.as_ref().filter(|_| channel.instrument == instrument) {
            let position = valve.is_open().await.map(|open| if open { "open" } else { "shut" }.to_owned());
            answers.push((label(role.name(), "valve", channel), position));
        }
    }
    answers
}

/// The axial load is given as a force, which holds for any sample.
async fn read(rig: &Rig, role: SensorRole, area: f64) -> Option<Result<String>> {
    let gauge = match role {
        SensorRole::Temperature => {
            let temperature = rig.thermometer.as_ref()?.temperature().await;
            return Some(temperature.map(|t| format!("{:.2} degC", t.get::<degree_celsius>())));
        }
        SensorRole::Length => {
            let position = rig.length.as_ref()?.position().await;
            return Some(position.map(|x| format!("{:.4} mm", x.get::<meter>() * 1e3)));
        }
        SensorRole::Axial => {
            let stress = rig.gauges.axial.as_ref()?.pressure().await;
            return Some(stress.map(|p| format!("{:.3} kN", p.get::<pascal>() * area / 1e3)));
        }
        SensorRole::AxialStrain | SensorRole::RadialStrain => {
            let gauge = rig
                .strain_gauges
                .iter()
                .find(|gauge| gauge.is_radial == (role == SensorRole::RadialStrain))?;
            return Some(gauge.sensor.read().await.map(|strain| format!("{:.1} microstrain", strain * 1e6)));
        }
        SensorRole::Confining => &rig.gauges.confining,
        SensorRole::Upstream => &rig.gauges.pore,
        SensorRole::Downstream => &rig.downstream,
    };
    Some(gauge.as_ref()?.pressure().await.map(megapascals))
}

fn megapascals(pressure: Pressure) -> String {
    // Adding zero takes the sign off a negative one.
    format!("{:.3} MPa", (pressure.get::<pascal>() / 1e3).round() / 1e3 + 0.0)
}

/// With the pressure at the source's own port, as its panel shows it.
fn describe(status: SourceStatus, ratio: f64) -> String {
    let pressure = status.pressure.map(|pressure| megapascals(pressure / ratio));
    let state = if status.running { "regulating" } else { "not regulating" };
    let volume = status.volume.map(|volume| format!("{:.2} ml left", volume.get::<cubic_meter>() * 1e6));
    let problem = status.problem.map(|problem| match problem {
        SourceProblem::Empty => "EMPTY",
        SourceProblem::Full => "FULL",
        SourceProblem::OverPressure => "OVER ITS PRESSURE LIMIT",
        SourceProblem::UnderPressure => "UNDER ITS PRESSURE LIMIT",
        SourceProblem::Motor => "MOTOR FAULT",
        SourceProblem::Transducer => "NO TRANSDUCER",
    });
    let parts = [pressure.as_deref(), Some(state), volume.as_deref(), problem];
    parts.into_iter().flatten().collect::<Vec<_>>().join(", ")
}
