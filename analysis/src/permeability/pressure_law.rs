//! Permeability, or any other positive quantity, against effective pressure. Fitted in its logarithm.

use rocklab_numerics::brent;
use rocklab_numerics::curve::{
    Datum, Fitted, Series, derived, distinct, extent, given, line, mean, rounded, trace,
};
use rocklab_numerics::least_squares::statistics::f_test;
use rocklab_numerics::least_squares::{Constraints, Errors, Problem, Solution, Variable, solve};
use rocklab_numerics::message;
use rocklab_numerics::result::{Fit, FitError, Mark, Measured, Parameter};
use rocklab_numerics::warning::{Warning, WarningKind};
use serde::{Deserialize, Serialize};

use super::PermeabilityWarning;
use crate::freedom::{allow_for_few_rows, variance_factor};
use crate::settings::LAW;

/// An rms misfit in the logarithm that is worth a warning, unless the errors of the points explain it.
const POOR: f64 = 0.25;
/// A law fits as well as another if its chi-square is higher by no more than this.
const ALIKE: f64 = 4.0;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Law {
    /// k0 / (1 + P/p0)^3.
    #[default]
    Aamodt,
    /// k0 exp(-gamma P).
    Exponential,
    /// k_ref (P/p_ref)^-n.
    Power,
    /// k_ref (1 - c ln(P/p_ref))^3.
    Walsh,
    /// k0 (1 + P/p0)^growth: Aamodt's form for a quantity that rises, such as resistivity.
    Growth,
    /// Whichever fits best.
    Auto,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct ValueAtPressure {
    pub pressure: f64,
    pub value: f64,
    pub stderr: Option<f64>,
}

#[derive(Clone, Debug)]
pub struct Options<'a> {
    pub law: Law,
    /// Where to evaluate the law, usually the in-situ pressure.
    pub at: Option<f64>,
    /// Begins the names of parameters: `k` gives `k0` and `k_at`.
    pub symbol: &'a str,
    pub unit: &'a str,
    pub constraints: Constraints,
}

impl Default for Options<'_> {
    fn default() -> Self {
        Self { law: Law::default(), at: None, symbol: "k", unit: "m2", constraints: Constraints::default() }
    }
}

impl Law {
    fn name(self) -> &'static str {
        match self {
            Self::Aamodt => "aamodt",
            Self::Exponential => "exponential",
            Self::Power => "power",
            Self::Walsh => "walsh",
            Self::Growth => "growth",
            Self::Auto => "auto",
        }
    }

    /// `values` are in the order of [`Self::variables`].
    pub(super) fn evaluate(self, values: &[f64], pressure: f64) -> f64 {
        match (self, values) {
            (Self::Aamodt, [k0, p0]) => k0 / (1.0 + pressure / p0).powi(3),
            (Self::Exponential, [k0, gamma]) => k0 * (-gamma * pressure).exp(),
            (Self::Power, [k, n, reference]) => k * (pressure / reference).powf(-n),
            (Self::Walsh, [k, c, reference]) => k * (1.0 - c * (pressure / reference).ln()).max(0.0).powi(3),
            (Self::Growth, [k0, p0, growth]) => k0 * (1.0 + pressure / p0).powf(*growth),
            _ => f64::NAN,
        }
    }

    fn units(self, own: &str) -> [&str; 3] {
        match self {
            Self::Exponential => [own, "1/Pa", ""],
            Self::Power | Self::Walsh => [own, "", "Pa"],
            _ => [own, "Pa", ""],
        }
    }

    /// Started from the straight line that each law is in suitable coordinates.
    fn variables(self, points: &[ValueAtPressure], symbol: &str, reference: f64) -> Vec<Variable> {
        let highest = extent(points.iter().map(|point| point.pressure)).1.max(1.0);
        let straight = |x: &dyn Fn(f64) -> f64, y: fn(f64) -> f64| {
            line(points.iter().map(|point| (x(point.pressure), y(point.value))))
        };
        let at_zero = |start: f64| Variable::log(format!("{symbol}0"), start);
        let at_reference = |start: f64| Variable::log(format!("{symbol}_ref"), start);
        let p0 = |start: f64| Variable::log("p0", start).within(1e-5 * highest, 1e5 * highest);
        let p_ref = Variable::log("p_ref", reference).held();
        match self {
            Self::Aamodt | Self::Auto => {
                let (intercept, slope) = straight(&|p| p, |k| k.cbrt().recip());
                let scale =
                    if slope > 0.0 { (intercept / slope).max(0.01 * highest) } else { 10.0 * highest };
                let (level, _) = straight(&|p| (p / scale).ln_1p(), f64::ln);
                vec![at_zero(level.exp()), p0(scale)]
            }
            Self::Exponential => {
                let (level, slope) = straight(&|p| p, f64::ln);
                let gamma = if slope == 0.0 { 1.0 / highest } else { -slope };
                vec![at_zero(level.exp()), Variable::linear("gamma", gamma)]
            }
            Self::Power => {
                let (level, slope) = straight(&|p| (p / reference).ln(), f64::ln);
                vec![at_reference(level.exp()), Variable::linear("n", -slope), p_ref]
            }
            Self::Walsh => {
                let (level, slope) = straight(&|p| (p / reference).ln(), f64::cbrt);
                let level = level.max(extent(points.iter().map(|point| point.value)).0.cbrt());
                // The crack must start open at every pressure.
                let c = (-slope / level).min(0.98 / (highest / reference).ln().max(1e-3));
                vec![at_reference(level.powi(3)), Variable::linear("c", c), p_ref]
            }
            Self::Growth => {
                let (level, slope) = straight(&|p| (p / (0.2 * highest)).ln_1p(), f64::ln);
                vec![at_zero(level.exp()), p0(0.2 * highest), Variable::linear("growth", slope)]
            }
        }
    }
}

/// A law with the values of its parameters.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct FittedLaw {
    law: Law,
    values: Vec<f64>,
}

impl FittedLaw {
    /// From what [`fit`] reports, in which the law's own parameters come first.
    pub fn of(fit: &Fit) -> Option<Self> {
        let counts =
            [(Law::Aamodt, 2), (Law::Exponential, 2), (Law::Power, 3), (Law::Walsh, 3), (Law::Growth, 3)];
        let (law, count) = counts.into_iter().find(|(law, _)| law.name() == fit.model)?;
        Some(Self { law, values: fit.parameters.values().take(count).map(|own| own.value).collect() })
    }

    /// Its value at an effective pressure.
    pub fn at(&self, pressure: f64) -> f64 {
        self.law.evaluate(&self.values, pressure)
    }
}

struct Candidate {
    law: Law,
    solution: Solution,
    /// The relative scatter about the law that the points' own errors do not explain.
    excess: f64,
}

/// Fits one branch, loading or unloading; [`crate::load_path::branches`] tells them apart.
pub fn fit(points: &[ValueAtPressure], options: &Options) -> Result<Fitted, FitError> {
    let usable =
        |point: &&ValueAtPressure| point.value > 0.0 && point.value.is_finite() && point.pressure.is_finite();
    let used: Vec<ValueAtPressure> = points.iter().filter(usable).copied().collect();
    let (low, high) = extent(used.iter().map(|point| point.pressure));
    let pressures = distinct(used.iter().map(|point| point.pressure), 0.002 * high.abs());
    if pressures < if options.constraints.is_empty() { 2 } else { 1 } {
        return Err(FitError(message!(
            "a law needs values above zero at two or more pressures, not {pressures}"
        )));
    }
    let best = match options.law {
        Law::Auto => choose(&used, options)?,
        law => attempt(law, &used, options)?,
    };
    let mut fit = report(&best, &used, options);
    if used.len() < points.len() {
        fit.warnings.push(
            PermeabilityWarning::NonPositiveValues
                .says(message!("{} values that are not above zero were left out", points.len() - used.len())),
        );
    }
    let model = |pressure| best.law.evaluate(&best.solution.values, pressure);
    let datum = |p: &ValueAtPressure| Datum {
        x: p.pressure,
        y: p.value,
        stderr: p.stderr,
        fitted: Some(model(p.pressure)),
    };
    let (from, to) = extent([low, high].into_iter().chain(options.at));
    let series =
        Series { name: "measured", points: used.iter().map(datum).collect(), curve: trace(from, to, model) };
    Ok(Fitted::new(fit, vec![series]))
}

fn choose(points: &[ValueAtPressure], options: &Options) -> Result<Candidate, FitError> {
    // Walsh's law and the power law can also rise; Aamodt's cannot.
    let attempts =
        [Law::Aamodt, Law::Exponential, Law::Power, Law::Walsh].map(|law| attempt(law, points, options));
    let misfit = |candidate: &Candidate| (candidate.excess, candidate.solution.chi_square);
    let better = |best, next| if misfit(&next) < misfit(&best) && points.len() > 2 { next } else { best };
    let rises = line(points.iter().map(|point| (point.pressure, point.value.ln()))).1 > 0.0;
    let [aamodt, others @ ..] = attempts;
    let (first, fault) = match aamodt {
        Ok(aamodt) => ((!rises).then_some(aamodt), FitError::new("no law fits these values")),
        Err(fault) => (None, fault),
    };
    let best = first.into_iter().chain(others.into_iter().flatten()).reduce(better).ok_or(fault)?;
    let scatter = |candidate: &Candidate| -> f64 {
        let model =
            |point: &ValueAtPressure| candidate.law.evaluate(&candidate.solution.values, point.pressure);
        points.iter().map(|point| (model(point) / point.value).ln().powi(2)).sum()
    };
    let growth = attempt(Law::Growth, points, options).ok().filter(|growth| {
        rises && f_test(scatter(&best), scatter(growth), 1, growth.solution.degrees_of_freedom) < 0.05
    });
    Ok(growth.unwrap_or(best))
}

fn attempt(law: Law, points: &[ValueAtPressure], options: &Options) -> Result<Candidate, FitError> {
    let lowest = extent(points.iter().map(|point| point.pressure)).0;
    if lowest <= 0.0 && matches!(law, Law::Power | Law::Walsh) {
        return Err(FitError(
            message!("the {} law has no value at an effective pressure of zero or less", law.name())
                .with_cure(message!("choose another with {LAW}")),
        ));
    }
    let chosen = options.constraints.fix.iter().rfind(|(name, _)| name == "p_ref");
    let mut variables = law.variables(points, options.symbol, chosen.map_or(lowest, |(_, value)| *value));
    options.constraints.apply(&mut variables)?;
    let relative =
        |point: &ValueAtPressure| point.stderr.map(|stderr| stderr / point.value).filter(|e| e.is_normal());
    let stated: Option<Vec<f64>> = points.iter().map(relative).collect();
    let with_excess = |excess: f64| {
        let residual = |values: &[f64], i: usize| {
            let error = stated.as_ref().map_or(1.0, |stated| stated[i].hypot(excess));
            (law.evaluate(values, points[i].pressure) / points[i].value).ln() / error
        };
        let errors = if stated.is_some() { Errors::AtLeastStated } else { Errors::FromScatter };
        solve(&Problem(points.len(), residual), &variables, errors)
    };
    let mut solution = with_excess(0.0)?;
    let freedom = solution.degrees_of_freedom as f64;
    if stated.is_none() || freedom == 0.0 || solution.chi_square <= freedom {
        allow_for_few_rows(&mut solution, stated.is_some());
        return Ok(Candidate { law, solution, excess: 0.0 });
    }
    // Rock follows a law less closely than a point is measured, and the most precise point would then rule the
    // fit. So each error gains the scatter that makes the misfit the expected one (Paule and Mandel 1982).
    let surplus =
        |excess| with_excess(excess).map_or(f64::NAN, |s| (s.chi_square / freedom).sqrt().recip() - 1.0);
    let excess = brent::root(surplus, 0.0, 30.0, 1e-7).unwrap_or(0.0);
    let mut widened = with_excess(excess)?;
    widened.inflate(variance_factor(Some(solution.chi_square), solution.degrees_of_freedom));
    Ok(Candidate { law, solution: widened, excess })
}

/// Widens the error of the value at a pressure to reach that of each other law which fits the points as well.
fn span_rivals(
    value: &mut Parameter,
    at: f64,
    best: &Candidate,
    points: &[ValueAtPressure],
    options: &Options,
) {
    let has_errors = points.iter().all(|point| point.stderr.is_some_and(f64::is_normal));
    let misfit = |candidate: &Candidate| -> f64 {
        let of_point = |point: &ValueAtPressure| {
            let error =
                point.stderr.filter(|_| has_errors).map_or(1.0, |own| (own / point.value).hypot(best.excess));
            ((candidate.law.evaluate(&candidate.solution.values, point.pressure) / point.value).ln() / error)
                .powi(2)
        };
        points.iter().map(of_point).sum()
    };
    let freedom = best.solution.degrees_of_freedom;
    let variance =
        if has_errors { 1.0 } else { misfit(best) / freedom as f64 * variance_factor(None, freedom) };
    for law in
        [Law::Aamodt, Law::Exponential, Law::Power, Law::Walsh].into_iter().filter(|law| *law != best.law)
    {
        let Ok(rival) = attempt(law, points, options) else { continue };
        if misfit(&rival) <= misfit(best) + ALIKE * variance {
            let (there, stderr) = rival.solution.propagate(|values| law.evaluate(values, at));
            value.span(Measured { value: there, stderr });
        }
    }
}

fn report(best: &Candidate, points: &[ValueAtPressure], options: &Options) -> Fit {
    let Candidate { law, solution, excess } = best;
    let mut fit = Fit {
        model: law.name().into(),
        points: points.len(),
        chi_square: solution.chi_square,
        warnings: solution.warnings(),
        correlations: solution.correlations(),
        ..Fit::default()
    };
    for (i, (variable, unit)) in solution.variables.iter().zip(law.units(options.unit)).enumerate() {
        fit.parameters.insert(variable.name.to_string(), solution.parameter(i, unit));
    }
    let (low, high) = extent(points.iter().map(|point| point.pressure));
    if let Some(at) = options.at {
        let mut value = derived(solution.propagate(|values| law.evaluate(values, at)), options.unit);
        let is_outside = !(low - 0.01 * high..=1.01 * high).contains(&at);
        // Between points that test it, a law that was asked for is believed.
        let is_open = is_outside || solution.degrees_of_freedom == 0 || options.law == Law::Auto;
        if is_open && options.constraints.is_empty() {
            span_rivals(&mut value, at, best, points, options);
        }
        if is_outside {
            value = value.marked(Mark::Extrapolated);
            let [at, low, high] = [at, low, high].map(|pressure| rounded(pressure / 1e6));
            fit.warnings.push(PermeabilityWarning::LawExtrapolated.says(message!(
                "{at} MPa is outside the data ({low} to {high} MPa), where no law need hold"
            )));
        }
        if value.value.is_finite() {
            fit.parameters.insert(format!("{}_at", options.symbol), value);
            fit.parameters.insert("p_at".into(), given(at, "Pa"));
        }
    }
    fit.quoted = fit.parameters.keys().cloned().collect();
    if solution.degrees_of_freedom == 0 {
        fit.warnings.push(
            PermeabilityWarning::LawUntested
                .says("there are as many parameters as points, so nothing tests the law"),
        );
    }
    fit.warnings.extend(misfit_warning(*law, solution, *excess, points));
    fit.withdraw_if_bad([]);
    fit
}

/// Why the law misses the points, if it does.
fn misfit_warning(law: Law, solution: &Solution, excess: f64, points: &[ValueAtPressure]) -> Option<Warning> {
    let rises = line(points.iter().map(|point| (point.pressure, point.value.ln()))).1 > 0.0;
    if law == Law::Aamodt && rises {
        let cause = message!("the values rise with pressure, which Aamodt's law cannot");
        let cure = message!("try {}", LAW.with("auto"));
        return Some(PermeabilityWarning::LawCannotRise.says(cause.with_cure(cure)));
    }
    let misfit =
        |point: &ValueAtPressure| (law.evaluate(&solution.values, point.pressure) / point.value).ln();
    let scatter = mean(points.iter().map(|point| misfit(point).powi(2))).sqrt();
    let lacks_errors = points.iter().any(|point| point.stderr.is_none_or(|stderr| stderr == 0.0));
    if scatter > POOR && (lacks_errors || excess > POOR) {
        let cause = message!("poor fit: the law misses the points by a factor of {}", rounded(scatter.exp()));
        let cure = message!("look at the plot, or try {}", LAW.with("auto"));
        return Some(PermeabilityWarning::LawPoorFit.says(cause.with_cure(cure)));
    }
    (excess > 0.05).then(|| {
        PermeabilityWarning::ExcessScatter.says(message!(
            "the points scatter about this law by {:.0} % more than their errors explain; the errors \
             given include that",
            100.0 * excess
        ))
    })
}
