//! How a rock conducts: against its brine, its porosity and its temperature.

use std::f64::consts::SQRT_2;

use rocklab_numerics::curve::Fitted;
use rocklab_numerics::curve::{derived, extent, rounded};
use rocklab_numerics::result::{Fit, FitError, Measured, Parameter};
use rocklab_numerics::warning::WarningKind;

use super::PetrophysicsWarning;
use super::line::Line;
use super::pair::Pair;

const GAS_CONSTANT: f64 = 8.314_462_618;
/// A line that misses conductivities by more than this share does not describe them.
const POOR: f64 = 0.1;
/// The saltiest brine should carry this many times the current that the surfaces do.
const SALTY_ENOUGH: f64 = 2.0;
/// Archie's factor is told from his exponent only over porosities that differ this many times.
const WIDE_RANGE: f64 = 2.0;
/// A thermometer's error changes smoothly, and has nothing in common with that this many kelvin away.
const THERMOMETER_SPAN: f64 = 100.0;

/// A core with one brine in it. Both are conductivities, and the rock's error may be NaN.
#[derive(Clone, Copy, Debug)]
pub struct Saturation {
    pub fluid: Measured,
    pub rock: Measured,
}

/// Fits rock = fluid / F + surface. The brines' errors are in the total errors.
pub fn salinity_series(series: &[Saturation]) -> Result<Fitted, FitError> {
    let pair = |each: &Saturation| Pair {
        x: each.fluid.value,
        y: each.rock.value,
        stderr: Some(each.rock.stderr).filter(|stderr| stderr.is_finite()),
    };
    // Without these weights, the saltiest brine's noise would drown the surface conduction.
    let relative = |pair: &Pair| pair.y.powi(-2);
    let pairs = Vec::from_iter(series.iter().map(pair));
    let line = Line::weighted(&pairs, relative)?;
    let slope = line.slope().value;
    if slope <= 0.0 {
        return Err(FitError::new(
            "the core conducts no better with a saltier brine; check the fluids' resistivities",
        ));
    }
    let with_brine = |(pair, each): (&Pair, &Saturation)| Pair {
        stderr: Some(pair.stderr.unwrap_or(0.0).hypot(slope * each.fluid.stderr)),
        ..*pair
    };
    let whole = Line::weighted(&Vec::from_iter(pairs.iter().zip(series).map(with_brine)), relative)?;

    let mut fit = Fit { model: "brine and surface in parallel".into(), ..Fit::default() };
    let factor =
        |line: &Line| Measured { value: slope.recip(), stderr: line.slope().stderr / (slope * slope) };
    fit.parameters.insert("formation_factor_intrinsic".into(), with_total(factor(&line), factor(&whole), ""));
    fit.parameters
        .insert("surface_conductivity".into(), with_total(line.intercept(), whole.intercept(), "S/m"));
    fit.quoted = vec!["formation_factor_intrinsic".into()];
    if series.iter().all(|each| each.fluid.value * slope < SALTY_ENOUGH * line.y(0.0)) {
        let text = "the surfaces carry much of the current even with the saltiest brine; add a saltier one";
        fit.warnings.push(PetrophysicsWarning::BrinesTooFresh.says(text));
    }
    if series.len() == 2 {
        fit.warnings.push(
            PetrophysicsWarning::TwoSalinities
                .says("two brines fix the line but cannot test it; a third would"),
        );
    }
    if line.y(0.0) < -3.0 * whole.intercept().stderr {
        let text =
            "the surface conductivity is below zero; the core may still have held some of an earlier brine";
        fit.warnings.push(PetrophysicsWarning::Unphysical.says(text));
    }
    let mut fitted = line.fitted(fit, &pairs);
    if fitted.fit.rms > POOR {
        let text = format!(
            "the line misses the conductivities by {} %; look at the plot",
            rounded(100.0 * fitted.fit.rms)
        );
        fitted.fit.warnings.push(PetrophysicsWarning::PoorFit.says(text));
    }
    Ok(fitted)
}

fn with_total(own: Measured, whole: Measured, unit: &str) -> Parameter {
    let total_stderr = Some(whole.stderr).filter(|total| *total > own.stderr.max(0.0));
    let resolved = total_stderr.unwrap_or(own.stderr) < 0.5 * own.value.abs();
    Parameter { total_stderr, ..Parameter::new(own.value, own.stderr, unit, resolved) }
}

/// Arrhenius's law through conductivities against kelvin: E = -R d ln(sigma) / d(1/T). `excess` is the same for the
/// conductivities over those of the fluid.
pub fn activation(conductivities: &[Pair], excess: Option<&[Pair]>) -> Result<Fitted, FitError> {
    let in_logarithms = |pairs: &[Pair]| {
        let convert = |pair: &Pair| Pair {
            x: pair.x.recip(),
            y: pair.y.ln(),
            stderr: pair.stderr.map(|stderr| stderr / pair.y),
        };
        Vec::from_iter(pairs.iter().map(convert))
    };
    let energy = |line: &Line| {
        let slope = line.mean_slope(None);
        (-GAS_CONSTANT * slope.value, GAS_CONSTANT * slope.stderr)
    };
    let pairs = in_logarithms(conductivities);
    let line = Line::through(&pairs)?;
    let of_excess =
        excess.map(|excess| Line::through(&in_logarithms(excess))).transpose()?.as_ref().map(energy);
    let (value, stderr) = energy(&line);
    // A brine does not follow Arrhenius's law. The ratio to it has all the points' noise, but not that bend.
    let of_rock = derived((value, of_excess.map_or(stderr, |(_, other)| stderr.min(other))), "J/mol");
    let resolved = of_rock.resolved;
    let mut fit = Fit { model: "Arrhenius".into(), ..Fit::default() };
    fit.parameters.insert("activation_energy".into(), of_rock);
    if let Some((value, stderr)) = of_excess {
        // Zero is the usual result, and a useful one.
        fit.parameters
            .insert("activation_energy_excess".into(), Parameter::new(value, stderr, "J/mol", resolved));
    }
    if line.misfit().sqrt() > POOR {
        fit.warnings.push(
            PetrophysicsWarning::PoorFit.says("no one activation energy holds over these temperatures"),
        );
    }
    Ok(line.fitted(fit, &pairs))
}

/// Archie's law over several cores.
#[derive(Clone, Debug)]
pub struct Archie {
    /// In F = porosity^-m.
    pub exponent: Parameter,
    /// m and a in F = a porosity^-m, where the porosities differ enough.
    pub free: Option<[Parameter; 2]>,
}

/// From formation factors against porosities. Cores differ by more than their errors, so the scatter gives those.
pub fn archie(cores: &[Pair]) -> Option<Archie> {
    let logs = Vec::from_iter(cores.iter().map(|core| Pair::new(-core.x.ln(), core.y.ln())));
    let freedom = logs.len().checked_sub(1).filter(|freedom| *freedom > 0)?;
    let squares: f64 = logs.iter().map(|core| core.x * core.x).sum();
    let exponent = logs.iter().map(|core| core.x * core.y).sum::<f64>() / squares;
    let misfit: f64 = logs.iter().map(|core| (core.y - exponent * core.x).powi(2)).sum();
    let (low, high) = extent(cores.iter().map(|core| core.x));
    let line = Line::through(&logs).ok().filter(|_| logs.len() >= 3 && high >= WIDE_RANGE * low);
    let free = line.map(|line| {
        let (slope, factor) = (line.slope(), line.y(0.0).exp());
        [derived((slope.value, slope.stderr), ""), derived((factor, factor * line.intercept().stderr), "")]
    });
    Some(Archie { exponent: derived((exponent, (misfit / freedom as f64 / squares).sqrt()), ""), free })
}

/// Adds to an [`activation`] fit between these temperatures what no scatter shows: a thermometer whose standard error
/// is `kelvin`, and for the excess a fluid whose conductivities at the two have a ratio that is off by `of_fluid`.
pub fn add_errors_of_heating(fit: &mut Fit, (coldest, hottest): (f64, f64), kelvin: f64, of_fluid: f64) {
    // The energy is in proportion to the square of the temperature, over the rise of the temperature.
    let of_level = 2.0 * kelvin / coldest.midpoint(hottest);
    let of_rise = SQRT_2 * kelvin / (hottest - coldest).max(THERMOMETER_SPAN);
    let of_thermometer =
        of_level.hypot(of_rise) * fit.parameters.first().map_or(0.0, |(_, energy)| energy.value);
    let of_law = GAS_CONSTANT * of_fluid / (coldest.recip() - hottest.recip());
    for (energy, added) in fit.parameters.values_mut().zip([of_thermometer, of_thermometer.hypot(of_law)]) {
        energy.add_common_error(added);
    }
}
