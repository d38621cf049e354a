//! Pulse decay: a step of pressure on one side of a core, and its relaxation.

mod brace;
mod diffusion;
mod flat;
mod gauges;
mod isotherm;
mod model;
mod pulse;
mod resolution;
mod selection;
pub(super) mod series;
mod uncertainty;
mod warnings;

use rocklab_numerics::curve::{Datum, Fitted, Series, derived, given, rounded};
use rocklab_numerics::least_squares::{Constraints, FitWarning, Stop};
use rocklab_numerics::message;
use rocklab_numerics::result::{Fit, FitError, Measured, Parameter};
use rocklab_numerics::warning::{Warning, WarningKind};

use super::apparatus::with_total;
use super::{Apparatus, PermeabilityWarning, Reading, Reservoir, thinned, tidy};
use crate::settings::{MODEL, POROSITY};
use model::{DELAY, LEAK, OFFSET, PERMEABILITY, START, STORAGE, Test};
use selection::{Candidate, Selection};

const UP: usize = 0;
const DOWN: usize = 1;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Model {
    /// Diffusion through a sample that stores fluid.
    #[default]
    Exact,
    /// One exponential, which holds where the sample stores far less than the reservoirs.
    Brace,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Options {
    pub model: Model,
    /// Of `permeability`, `storage`, `offset` and `leak_rate`.
    pub constraints: Constraints,
    /// The seconds after the valve's opening whose misfit does not count.
    pub skip: f64,
}

/// The time in the log at which the valve opened.
pub fn opening(log: &[Reading], apparatus: &Apparatus) -> Result<f64, FitError> {
    let held = [apparatus.upstream, apparatus.downstream].map(|reservoir| reservoir == Reservoir::Infinite);
    Ok(pulse::find(tidy(log, pulse::MIN_ROWS)?, held)?.opening)
}

/// Permeability from a log that holds a pulse. The times of the result's series count from the valve's opening.
pub fn fit(log: &[Reading], apparatus: &Apparatus, options: &Options) -> Result<Fitted, FitError> {
    let names = ["permeability", "storage", "offset", "leak_rate"];
    options.constraints.check_names(if options.model == Model::Exact { &names } else { &names[..1] })?;
    let held = [apparatus.upstream, apparatus.downstream].map(|reservoir| reservoir == Reservoir::Infinite);
    if held == [true; 2] {
        return Err(FitError::new("with both reservoirs infinite nothing decays; that is steady flow"));
    }
    let pulse = pulse::find(tidy(log, pulse::MIN_ROWS)?, held)?;
    let mut test = Test::new(&pulse, apparatus)?;
    test.skipped = test.bins.partition_point(|bin| options.skip > 0.0 && bin.time < options.skip);
    if test.bins.len() < test.skipped + pulse::MIN_ROWS {
        return Err(FitError::new("the decay has too few different times to fit"));
    }
    let (mut fit, series, of_zeros) = match flat::upper_bound(&test) {
        Some(bound) => (bound, series(&test, None), 0.0),
        None if options.model == Model::Brace => by_brace(&test, &options.constraints)?,
        None => exactly(&test, &options.constraints)?,
    };
    if let Some(permeability) = fit.parameters.get_mut("permeability").filter(|k| k.total_stderr.is_some()) {
        permeability.add_common_error(of_zeros * permeability.value);
        test.fluid.wander = test.fluid.wander.hypot(of_zeros);
    }
    fit.warnings.extend(pulse.warnings.iter().cloned().chain(warnings::of_pressures(&test)));
    fit.quoted = vec!["permeability".into()];
    fit.withdraw_if_bad([]);
    test.fluid.record(apparatus, &mut fit);
    Ok(Fitted::new(fit, series))
}

/// A fit, its curves, and the relative error that the wandering of the gauges' zeros adds to its permeability.
type Outcome = (Fit, Vec<Series>, f64);

fn exactly(test: &Test, constraints: &Constraints) -> Result<Outcome, FitError> {
    let selection = Selection::new(test, constraints);
    let (mut chosen, rivals) = selection.best()?;
    let of_zeros = gauges::error_by_wander(test, &chosen);
    let (widening, of_gauges) = (selection.widening(&chosen), allow_for_noise(test, &mut chosen));
    chosen.solution.inflate(widening * widening);
    let (solution, terms) = (&chosen.solution, chosen.terms);
    let mut fit = Fit {
        model: model_name(test, &chosen),
        points: test.bins[terms.shape.first..].iter().map(|bin| bin.rows).sum(),
        chi_square: solution.chi_square,
        warnings: warnings::of_terms(test, &chosen),
        ..Fit::default()
    };
    fit.warnings.extend(of_gauges);
    let mut relative = solution.relative_stderr(PERMEABILITY).hypot(boundary_error(test, &chosen));
    if !terms.storage && test.pore_storage().is_none() {
        relative = relative.max(without_porosity(test, &selection, &chosen, &mut fit.warnings));
    }
    if terms.storage && !solution.variables[STORAGE].fixed {
        relative = relative.hypot(uncertainty::of_soft_pores(test, solution.values[STORAGE]));
    }
    // The error is that of a logarithm, so the interval is longer above the value, and a symmetric one must reach
    // as far. This is the first order of that, which serves while the error is small.
    relative *= 1.0 + 0.98 * relative.min(0.1);
    let mut permeability = solution.parameter(PERMEABILITY, "m2");
    if permeability.marks.is_empty() {
        let mut own = derived((permeability.value, relative * permeability.value), "m2");
        let apart = |rival: &&Candidate| (rival.solution.values[PERMEABILITY] - own.value).abs();
        if let Some(rival) = rivals.iter().max_by(|a, b| apart(a).total_cmp(&apart(b))) {
            fit.warnings.extend(warnings::of_rival(test, &chosen, rival, relative));
            own.span(Measured { value: rival.solution.values[PERMEABILITY], stderr: relative * own.value });
        }
        let outside =
            uncertainty::outside_error(test, solution.values[STORAGE], terms.storage, terms.shape.followed);
        permeability =
            with_total(Parameter { resolved: own.resolved && permeability.resolved, ..own }, outside);
    }
    fit.parameters.insert("permeability".into(), permeability);
    for (i, unit) in [(STORAGE, "1/Pa"), (OFFSET, "Pa"), (LEAK, "1/s")] {
        if solution.values[i] != 0.0 {
            fit.parameters.insert(solution.variables[i].name.to_string(), solution.parameter(i, unit));
        }
    }
    fit.warnings
        .extend([PERMEABILITY, STORAGE, OFFSET, LEAK].into_iter().filter_map(|i| solution.prior_note(i)));
    if solution.stop != Stop::Converged {
        fit.warnings.push(FitWarning::NotConverged.says("the fit was still improving when it stopped"));
    }
    fit.warnings
        .extend(warnings::of_brace(test, &chosen).into_iter().chain(warnings::of_unresolved(&chosen)));
    describe_decay(&mut fit, test, &chosen);
    Ok((fit, series(test, Some(&chosen)), of_zeros))
}

/// Scales the errors to the noise that the residuals show.
fn allow_for_noise(test: &Test, chosen: &mut Candidate) -> Option<Warning> {
    let (as_stated, factor) =
        (chosen.solution.relative_stderr(PERMEABILITY), chosen.variance * chosen.inflation);
    if !as_stated.is_normal() {
        chosen.solution.inflate(factor);
        return None;
    }
    let (error, warning) = gauges::error(test, chosen, as_stated * factor.sqrt());
    chosen.solution.inflate((error / as_stated).powi(2));
    warning
}

fn by_brace(test: &Test, constraints: &Constraints) -> Result<Outcome, FitError> {
    let (mut exact, _) = Selection::new(test, &Constraints::default()).best()?;
    let mut brace = brace::fit(test, &exact, constraints)?;
    let of_zeros = gauges::error_by_wander(test, &exact);
    let of_gauges = allow_for_noise(test, &mut exact);
    let shortfall = exact.solution.relative_stderr(PERMEABILITY) / brace.solution.relative_stderr(0);
    if of_gauges.is_some() && shortfall > 1.0 && shortfall.is_finite() {
        brace.solution.inflate(shortfall * shortfall);
    }
    let (chi_square, warnings) = (brace.solution.chi_square, brace.solution.warnings());
    let mut fit = Fit { model: "brace".into(), points: brace.rows, chi_square, warnings, ..Fit::default() };
    fit.warnings.extend(of_gauges);
    let permeability =
        with_total(brace.solution.parameter(0, "m2"), uncertainty::outside_error(test, 0.0, false, None));
    let error = permeability.value / exact.solution.values[PERMEABILITY] - 1.0;
    if error.abs() > 0.02 {
        let cause = message!(
            "Brace's formula is {} % {} here, as it ignores the sample's storage, leaks and the size of \
             a gas pulse",
            rounded(100.0 * error.abs()),
            if error < 0.0 { "low" } else { "high" }
        );
        let cure = message!("{} gives {:.3e} m2", MODEL.with("exact"), exact.solution.values[PERMEABILITY]);
        fit.warnings.push(PermeabilityWarning::BraceInexact.says(cause.with_cure(cure)));
    }
    fit.parameters.insert("permeability".into(), permeability);
    describe_decay(&mut fit, test, &exact);
    Ok((fit, vec![brace.series], of_zeros))
}

fn model_name(test: &Test, chosen: &Candidate) -> String {
    let gas = (!test.isotherm.is_linear()).then_some("nonlinear");
    let followed = chosen.terms.shape.followed.map(|side| ["measured upstream", "measured downstream"][side]);
    ["exact"].into_iter().chain(gas).chain(followed).collect::<Vec<_>>().join(", ")
}

/// The relative error that the noise of a followed side, which no residual shows, gives to the permeability.
fn boundary_error(test: &Test, chosen: &Candidate) -> f64 {
    let Some(side) = chosen.terms.shape.followed else { return 0.0 };
    let spans = || test.bins.windows(2).map(|pair| (pair[1].time - pair[0].time, pair[1]));
    // What the far side gathers is the integral of the difference, most of it before the difference is gone.
    let driving =
        || spans().filter(|(_, bin)| (bin.pressures[UP] - bin.pressures[DOWN]) / test.pulse.step > 0.15);
    let integral: f64 = driving().map(|(span, bin)| span * (bin.pressures[UP] - bin.pressures[DOWN])).sum();
    let variance: f64 = driving().map(|(span, bin)| (span * bin.errors[side]).powi(2)).sum();
    if integral == 0.0 { 0.0 } else { variance.sqrt() / integral.abs() }
}

/// The relative error of a permeability fitted with no storage, when the storage is in truth unknown: as much as
/// the log allows, but no more than a porosity of 15 % would make, so that two errors reach that of a cement.
fn without_porosity(
    test: &Test,
    selection: &Selection,
    chosen: &Candidate,
    warnings: &mut Vec<Warning>,
) -> f64 {
    let free = selection.with_storage(chosen).map_or(f64::INFINITY, |free| {
        free.solution.relative_stderr(PERMEABILITY) * (free.variance * free.inflation).sqrt()
    });
    let error = free.min(uncertainty::effect_of_porosity(test, 0.15));
    let each = uncertainty::effect_of_porosity(test, 0.01);
    if error > 0.02 && each.is_finite() {
        let cause = message!(
            "the log does not show the sample's storage, which was taken as none; a porosity of 1 % \
             would raise the permeability by {} %",
            rounded(100.0 * each)
        );
        let cure = message!("Give {POROSITY}");
        warnings.push(PermeabilityWarning::StorageIgnored.says(cause.with_cure_after(". ", cure)));
    }
    error
}

/// Adds the pulse's own figures, and the warnings that any model shares.
fn describe_decay(fit: &mut Fit, test: &Test, chosen: &Candidate) {
    let (shape, values) = (chosen.terms.shape, &chosen.solution.values);
    let step =
        if shape.followed.is_some() { test.pulse.step } else { values[START + UP] - values[START + DOWN] };
    let end = test.readings(shape, values, &[test.pulse.duration()])[0];
    let decayed = (1.0 - (end[UP] - end[DOWN] + values[OFFSET]) / step).clamp(1e-4, 1.0);
    let shown = |value, unit| Parameter { resolved: true, marks: Vec::new(), ..given(value, unit) };
    fit.parameters.insert("opening".into(), shown(test.pulse.opening + values[DELAY], "s"));
    fit.parameters.insert("step".into(), shown(step, "Pa"));
    fit.parameters.insert("decayed".into(), shown(decayed, ""));
    let misfit = warnings::misfit(test, chosen, decayed);
    let found = [
        warnings::of_length(decayed),
        warnings::of_temperature(test, decayed),
        misfit.map(warnings::of_misfit),
    ];
    fit.warnings.extend(found.into_iter().flatten());
}

/// Both pressures from shortly before the opening to the last row used.
fn series(test: &Test, chosen: Option<&Candidate>) -> Vec<Series> {
    let pulse = test.pulse;
    let from = pulse
        .log
        .partition_point(|row| row.time < pulse.opening - 0.1 * pulse.duration())
        .min(pulse.rows.start);
    let rows: Vec<&Reading> = thinned(&pulse.log[from..pulse.rows.end]).collect();
    let times: Vec<f64> = rows.iter().map(|row| row.time - pulse.opening).collect();
    let line: Vec<f64> = (0..=300).map(|i| pulse.duration() * (f64::from(i) / 300.0).powi(3)).collect();
    let model = |times: &[f64]| {
        chosen.map_or(Vec::new(), |chosen| test.readings(chosen.terms.shape, &chosen.solution.values, times))
    };
    let (at_rows, along) = (model(&times), model(&line));
    let left_out: usize =
        test.bins[..chosen.map_or(0, |chosen| chosen.terms.shape.first)].iter().map(|bin| bin.rows).sum();
    let used_from = pulse.decay()[left_out].time;
    let of_side = |side: usize, name| {
        let is_fitted = chosen.is_some_and(|chosen| chosen.terms.shape.followed != Some(side));
        let datum = |(i, row): (usize, &&Reading)| {
            let fitted = at_rows.get(i).filter(|_| is_fitted && row.time >= used_from).map(|pair| pair[side]);
            Datum { x: times[i], y: [row.upstream, row.downstream][side], stderr: None, fitted }
        };
        let curve =
            line.iter().zip(&along).filter(|_| is_fitted).map(|(time, pair)| (*time, pair[side])).collect();
        Series { name, points: rows.iter().enumerate().map(datum).collect(), curve }
    };
    vec![of_side(UP, "upstream"), of_side(DOWN, "downstream")]
}
