//! From the measurements at one set of conditions to that point's values.

use std::collections::HashMap;

use rocklab_analysis::permeability::WANDER;
use rocklab_numerics::curve::rounded;
use rocklab_numerics::result::{Mark, Parameter};
use rocklab_numerics::warning::{Warning, WarningKind};

use crate::brine::{Brine, add_formation_factors};
use crate::caveat::inherit;
use crate::conditions::{Condition, Conditions};
use crate::fitted::FittedObservation;
use crate::kinds;
use crate::point::{PointResult, Source};
use crate::quantity::Quantity;
use crate::sample::same_pressure;
use crate::warnings::SampleWarning;

/// One point, still without values, and what was measured there.
pub struct Visit<'a> {
    pub point: PointResult,
    pub measured: Vec<&'a FittedObservation>,
}

/// Whether these carry the numbers of one run's points. Two runs would give one number to different pressures.
pub fn is_one_run<'a>(all: impl IntoIterator<Item = &'a Conditions>) -> bool {
    let mut pressures = HashMap::new();
    all.into_iter().all(|conditions| {
        let confining = conditions.known(Condition::Confining).unwrap_or(0.0);
        conditions
            .point
            .is_some_and(|point| same_pressure(*pressures.entry(point).or_insert(confining), confining))
    })
}

/// The points with their values, and what is doubtful about those. `room` stands in for an unknown temperature.
pub fn evaluate(visits: Vec<Visit>, room: f64) -> (Vec<PointResult>, Vec<Warning>) {
    let (mut points, mut brines, mut warnings) = (Vec::new(), Vec::new(), Vec::new());
    for Visit { mut point, measured } in visits {
        let disagreements = take_values(&mut point, &measured);
        warnings.extend(
            disagreements.into_iter().map(|warning| warning.within(format!("point {}", point.number))),
        );
        let spectrum =
            measured.iter().rfind(|each| each.kind == crate::kind::Kind::Impedance && each.fit.is_ok());
        brines.push(spectrum.and_then(|spectrum| Brine::of(&spectrum.conditions)));
        points.push(point);
    }
    warnings.extend(add_formation_factors(&mut points, &brines, room));
    (points, warnings)
}

/// Of several permeabilities the most precise counts, and of other repeats the last.
fn take_values(point: &mut PointResult, measured: &[&FittedObservation]) -> Vec<Warning> {
    let (mut permeabilities, mut kinds_seen) = (Vec::new(), Vec::new());
    for &fitted in measured.iter().rev().filter(|fitted| fitted.fit.is_ok()) {
        let mut values = kinds::values(fitted);
        for (_, value) in &mut values {
            value.carry(fitted.all_warnings());
        }
        let (of_permeability, others): (Vec<_>, Vec<_>) =
            values.into_iter().partition(|(quantity, _)| *quantity == Quantity::Permeability);
        permeabilities.splice(..0, of_permeability.into_iter().map(|(_, value)| (fitted, value)));
        if !kinds_seen.contains(&fitted.kind) {
            kinds_seen.push(fitted.kind);
            take(point, fitted, others);
        }
    }
    take_permeability(point, permeabilities)
}

fn take(
    point: &mut PointResult,
    fitted: &FittedObservation,
    values: impl IntoIterator<Item = (Quantity, Parameter)>,
) {
    let source = Source {
        file: fitted.provenance.to_string(),
        model: fitted.fit.as_ref().map(|fit| fit.model.clone()).unwrap_or_default(),
        effective: fitted.conditions.effective().ok().flatten().unwrap_or(point.state.effective),
        decisions: fitted.conditions.decisions.listed(),
        accuracy: fitted.conditions.accuracy.clone(),
        time: fitted.conditions.past().time,
        wander: fitted.fit.as_ref().ok().and_then(|fit| Some(fit.parameters.get(WANDER)?.value)),
        ..Source::default()
    };
    let marked = values.into_iter().map(|(quantity, mut value)| {
        inherit(&mut value.marks, &fitted.conditions.marks);
        (quantity, value)
    });
    point.take(source, marked);
}

fn take_permeability(point: &mut PointResult, found: Vec<(&FittedObservation, Parameter)>) -> Vec<Warning> {
    let (bounds, mut numbers): (Vec<_>, Vec<_>) =
        found.into_iter().partition(|(_, k)| k.marks.contains(&Mark::UpperBound));
    let error = |k: &Parameter| k.error().map_or(f64::MAX, |error| error / k.value);
    let is_doubtful = |k: &Parameter| (!k.resolved, k.marks.iter().any(|mark| mark.is_inherited()));
    numbers.sort_by(|(_, a), (_, b)| is_doubtful(a).cmp(&is_doubtful(b)).then(error(a).total_cmp(&error(b))));
    let Some((fitted, best)) = numbers.first() else {
        if let Some((fitted, k)) = bounds.into_iter().min_by(|a, b| a.1.value.total_cmp(&b.1.value)) {
            take(point, fitted, [(Quantity::PermeabilityUpperBound, k)]);
        }
        return Vec::new();
    };
    take(point, fitted, [(Quantity::Permeability, best.clone())]);
    let gas_pressure = fitted.gas_pressure.map(|pressure| Parameter::new(pressure, f64::NAN, "Pa", true));
    take(point, fitted, gas_pressure.map(|pressure| (Quantity::GasPressure, pressure)));
    if numbers.iter().any(|(other, _)| other.kind != fitted.kind) {
        for (other, k) in &numbers {
            take(point, other, [(Quantity::PermeabilityBy(other.kind), k.clone())]);
        }
    }
    let disagrees =
        |k: &Parameter| (k.value / best.value).ln().abs() > (3.0 * error(k).hypot(error(best))).max(0.1);
    let warning = |(other, k): &(&FittedObservation, Parameter)| {
        let (other, used, ratio) = (&other.provenance, &fitted.provenance, rounded(k.value / best.value));
        SampleWarning::MethodsDisagree
            .says(format!("{other} gives {ratio} times the permeability of {used}, which is used"))
    };
    // A value that is known to be bad casts no doubt on the one that is used.
    let warnings = Vec::from_iter(numbers.iter().filter(|(_, k)| k.resolved && disagrees(k)).map(warning));
    if let Some(used) = point.values.get_mut(&Quantity::Permeability) {
        used.carry(&warnings);
    }
    warnings
}
