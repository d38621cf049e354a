//! Static moduli from strains and expelled volumes. Shortening is positive.

use rocklab_numerics::curve::{Fitted, derived, extent, given, rounded};
use rocklab_numerics::least_squares::statistics::f_test;
use rocklab_numerics::result::{Fit, FitError, Mark, Measured, Parameter};
use rocklab_numerics::warning::{Warning, WarningKind};

use super::PetrophysicsWarning;
use super::line::Line;
use super::pair::Pair;
use super::scatter::Scatter;

/// The shares of the rise in stress between which a tangent is laid.
const TANGENT: (f64, f64) = (0.4, 0.6);
const FEWEST_FOR_A_TANGENT: usize = 5;
const FEWEST: usize = 3;

/// Young's modulus from axial strains against a rising axial stress, and Poisson's ratio from radial ones at the same
/// stresses. A curve that is dense and bent gets its tangent at half the peak, and any other its average slope.
pub fn uniaxial(axial: &[Pair], radial: Option<&[Pair]>) -> Result<Fitted, FitError> {
    let whole = Line::through(axial)?;
    let (low, high) = extent(axial.iter().map(|pair| pair.x));
    let at = |share: f64| low + share * (high - low);
    let is_bent = f_test(1.0, whole.left_by_parabola(), 1, axial.len().saturating_sub(3)) < 0.01;
    let is_tangent = is_bent && within(axial, (at(TANGENT.0), at(TANGENT.1))).len() >= FEWEST_FOR_A_TANGENT;
    let window = if is_tangent { (at(TANGENT.0), at(TANGENT.1)) } else { (low, high) };
    let line = Line::through(&within(axial, window))?;
    if line.slope().value <= 0.0 {
        return Err(FitError::new(
            "the core gets no shorter under load; shortening must be the positive strain",
        ));
    }
    let model = if is_tangent { "tangent at half the peak stress" } else { "average slope" };
    let mut fit = Fit { model: model.into(), quoted: vec!["young_modulus".into()], ..Fit::default() };
    fit.parameters.insert("young_modulus".into(), ratio(1.0.into(), line.slope(), "Pa"));
    if let Some(radial) = radial {
        let widening = Line::through(&within(radial, window))?.slope();
        let poisson = ratio(Measured { value: -widening.value, ..widening }, line.slope(), "");
        fit.warnings.extend(outside(
            "Poisson's ratio",
            &poisson,
            0.5,
            "check the radial strain's sign, or the core dilates",
        ));
        fit.parameters.insert("poisson_ratio".into(), poisson);
    }
    if let Some(first) = axial.first().filter(|_| is_tangent) {
        let secant = (at(0.5) - first.x) / (line.y(at(0.5)) - first.y);
        fit.parameters.insert("young_modulus_secant".into(), Parameter::new(secant, f64::NAN, "Pa", true));
    }
    add_window(&mut fit, window);
    Ok(line.fitted(fit, axial))
}

/// What leaves the pores as the confining pressure rises at a constant pore pressure. `expelled` is a share of the
/// bulk volume, and `strains` are volume strains at the same pressures. Only the upper half of the pressures counts,
/// since at first the jacket seats.
pub fn pores(
    expelled: &[Pair],
    strains: Option<&[Pair]>,
    porosity: Option<Measured>,
) -> Result<Fitted, FitError> {
    let window = upper_half(expelled);
    let upper = within(expelled, window);
    let line = Line::through(&upper)?;
    let given_up = line.mean_slope(Scatter::about_closing_cracks(expelled));
    if given_up.value <= 0.0 {
        return Err(FitError::new(
            "no fluid leaves the core under load; look for a leak, or a pump that was refilled",
        ));
    }
    let mut fit = Fit { model: "line through the upper pressures".into(), ..Fit::default() };
    fit.parameters.insert("expelled_per_pressure".into(), derived((given_up.value, given_up.stderr), "1/Pa"));
    if let Some(porosity) = porosity.filter(|porosity| porosity.value > 0.0) {
        let mut compressibility = ratio(given_up, porosity.value.into(), "1/Pa");
        compressibility.total_stderr = ratio(given_up, porosity, "").stderr.filter(|_| porosity.stderr > 0.0);
        fit.parameters.insert("pore_compressibility".into(), compressibility);
    }
    if let Some(strains) = strains {
        // The two bend alike as cracks close, so one against the other is straighter than either.
        let against_strain = |(fluid, bulk): (&Pair, &Pair)| {
            let stderr = fluid.stderr.zip(bulk.stderr).map(|(of_fluid, of_bulk)| of_fluid.hypot(of_bulk));
            Pair { x: bulk.y, y: fluid.y, stderr }
        };
        let both =
            Line::through(&Vec::from_iter(upper.iter().zip(&within(strains, window)).map(against_strain)))?;
        let departure = |(fluid, bulk): (&Pair, &Pair)| Pair::new(fluid.x, fluid.y - both.y(bulk.y));
        let departures = Vec::from_iter(expelled.iter().zip(strains).map(departure));
        let slope = both.mean_slope(Scatter::about_closing_cracks(&departures));
        let biot = derived((slope.value, slope.stderr), "");
        fit.warnings.extend(outside(
            "Biot's coefficient",
            &biot,
            1.02,
            "the jacket or the tubing may give too",
        ));
        fit.parameters.insert("biot_coefficient".into(), biot);
    }
    add_window(&mut fit, window);
    Ok(line.fitted(fit, expelled))
}

/// From the lowest to the highest pressure of the upper half of their range, or of the fewest that make a line.
fn upper_half(pairs: &[Pair]) -> (f64, f64) {
    let mut pressures = Vec::from_iter(pairs.iter().map(|pair| pair.x));
    pressures.sort_by(f64::total_cmp);
    let (Some(&low), Some(&high)) = (pressures.first(), pressures.last()) else { return (0.0, 0.0) };
    // Even steps put a point at the very middle, and the gauge's noise must not decide whether it counts.
    let middle = low.midpoint(high) - 0.01 * (high - low);
    let first_above = pressures.partition_point(|pressure| *pressure < middle);
    (pressures[first_above.min(pressures.len().saturating_sub(FEWEST))], high)
}

/// The pores' compressibility against the pore pressure, from that against the confining one: C_pp = C_pc - 1/Ks.
pub fn against_pore_pressure(against_confining: &Parameter, grains: f64) -> Parameter {
    let mut found = scaled(against_confining, against_confining.value - grains.recip(), 1.0, "1/Pa");
    found.resolved &= found.value > 2.0 * found.stderr.unwrap_or(0.0);
    found
}

/// Expelled volume follows 1/K - 1/Ks, which gives the `apparent` modulus. Without Ks, K is at most that.
pub fn modulus_from_expelled(apparent: &Parameter, grains: Option<f64>) -> Parameter {
    let Some(grains) = grains else { return apparent.clone().marked(Mark::UpperBound) };
    let value = (apparent.value.recip() + grains.recip()).recip();
    scaled(apparent, value, (value / apparent.value).powi(2), "Pa")
}

/// 1 - K / Ks.
pub fn biot_coefficient(modulus: &Parameter, grains: f64) -> Parameter {
    let mut biot = scaled(modulus, 1.0 - modulus.value / grains, grains.recip(), "");
    biot.resolved &= biot.value > 0.0;
    biot
}

fn scaled(source: &Parameter, value: f64, slope: f64, unit: &str) -> Parameter {
    let [stderr, total_stderr] =
        [source.stderr, source.total_stderr].map(|error| error.map(|error| slope * error));
    Parameter { value, stderr, total_stderr, unit: unit.into(), ..source.clone() }
}

fn within(pairs: &[Pair], (low, high): (f64, f64)) -> Vec<Pair> {
    pairs.iter().filter(|pair| (low..=high).contains(&pair.x)).copied().collect()
}

fn ratio(above: Measured, below: Measured, unit: &str) -> Parameter {
    let value = above.value / below.value;
    derived((value, (above.stderr / below.value).hypot(value * below.relative())), unit)
}

fn add_window(fit: &mut Fit, (low, high): (f64, f64)) {
    fit.parameters
        .extend([("window_from".into(), given(low, "Pa")), ("window_to".into(), given(high, "Pa"))]);
}

/// A warning if the value is clearly below zero or above `most`.
pub(super) fn outside(name: &str, found: &Parameter, most: f64, cure: &str) -> Option<Warning> {
    let margin = 2.0 * found.stderr.unwrap_or(0.0);
    let text = format!("no elastic rock has {name} of {}; {cure}", rounded(found.value));
    (!(-margin..=most + margin).contains(&found.value)).then(|| PetrophysicsWarning::Unphysical.says(text))
}
