//! What all formats share in making a station's elements: gaps, quadrants and signs.

use num_complex::Complex64;
use rocklab_field::{Element, Response, Station};
use rocklab_numerics::warning::{Warning, WarningKind};

use crate::ReadWarning;

pub(super) const UNCHANGED: [[f64; 2]; 2] = [[1.0, 0.0], [0.0, 1.0]];

/// A value that is not finite is a gap, and a variance that is not above zero is unknown.
pub(super) fn measured(value: Complex64, variance: f64) -> Option<Element> {
    let variance = (variance > 0.0 && variance.is_finite()).then_some(variance);
    value.is_finite().then_some(Element { value, variance })
}

/// The impedance of an apparent resistivity and a phase in radians, whose error is `phase_error`.
pub(super) fn from_resistivity(
    period: f64,
    resistivity: f64,
    phase: f64,
    phase_error: Option<f64>,
) -> Option<Element> {
    let c = Response::from_resistivity(period, resistivity, phase).c;
    let stderr = phase_error.filter(|error| *error > 0.0).map(|error| error * c.norm());
    c.norm().is_normal().then(|| Element::from_response(period, c, stderr))
}

/// Whether a phase lies nearer to 45 degrees than to -135.
pub(super) fn is_like_xy(z: Complex64) -> bool {
    z.re + z.im > 0.0
}

/// Whether a phase lies in the second or fourth quadrant, as under the time factor exp(-iωt).
pub(super) fn runs_backwards(z: Complex64) -> bool {
    z.re * z.im < 0.0
}

/// The yx elements from resistivities and phases, which programs give either as they are or turned by 180°.
///
/// Says whether they had been turned.
pub(super) fn as_yx(elements: &mut [Option<Element>]) -> bool {
    let like_xy = elements.iter().flatten().filter(|element| is_like_xy(element.value)).count();
    let is_turned = 2 * like_xy > elements.iter().flatten().count();
    if is_turned {
        elements.iter_mut().flatten().for_each(|element| element.value = -element.value);
    }
    is_turned
}

/// Leaves out the tipper of zeros that stands for none, and the periods that are none or hold nothing.
pub(super) fn drop_gaps(station: &mut Station) {
    for observation in &mut station.observations {
        for element in observation.rows_mut().into_iter().flatten() {
            *element = element.and_then(|own| measured(own.value, own.variance.unwrap_or(f64::NAN)));
        }
        let is_zero = |element: &Option<Element>| element.is_none_or(|own| own.value == Complex64::ZERO);
        if observation.tipper.iter().all(is_zero) {
            observation.tipper = [None; 2];
        }
        if observation.impedance.as_flattened().iter().all(is_zero) {
            observation.impedance = [[None; 2]; 2];
        }
    }
    station.observations.retain(|own| own.period > 0.0 && own.period.is_finite() && !own.is_empty());
}

/// Turns a station with the time factor exp(-iωt), or with an electrode pair reversed, to the usual signs.
pub(super) fn usual_signs(station: &mut Station) -> Option<Warning> {
    let observations = &mut station.observations;
    let mut changes = Vec::new();
    if mostly(observations, |own| Some(runs_backwards(own.impedance[0][1].or(own.impedance[1][0])?.value))) {
        observations.iter_mut().for_each(|own| *own = own.conjugated());
        changes.push("the phases run backwards, so the time factor was taken to be exp(-iwt)");
    }
    if mostly(observations, |own| Some(!is_like_xy(own.impedance[0][1]?.value))) {
        observations.iter_mut().for_each(|own| *own = own.transformed([[-1.0, 0.0], [0.0, 1.0]], UNCHANGED));
        changes.push("xy is turned by 180 degrees, so Ex was taken to be reversed");
    }
    if mostly(observations, |own| Some(is_like_xy(own.impedance[1][0]?.value))) {
        observations.iter_mut().for_each(|own| *own = own.transformed([[1.0, 0.0], [0.0, -1.0]], UNCHANGED));
        changes.push("yx is turned by 180 degrees, so Ey was taken to be reversed");
    }
    (!changes.is_empty()).then(|| ReadWarning::SignsTurned.says(changes.join("; ")))
}

/// Whether over three quarters of the periods that can be tested pass.
pub(super) fn mostly<T>(observations: &[T], test: impl Fn(&T) -> Option<bool>) -> bool {
    let results: Vec<_> = observations.iter().filter_map(test).collect();
    4 * results.iter().filter(|passed| **passed).count() > 3 * results.len()
}
