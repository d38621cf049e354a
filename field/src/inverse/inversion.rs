//! From one sounding, or several together, to a layered and a smooth model.

use indexmap::IndexMap;
use rocklab_numerics::least_squares::{Constraints, Errors, FitWarning, Solution, StopRule, solve_objective};
use rocklab_numerics::message;
use rocklab_numerics::message::Message;
use rocklab_numerics::result::{Fit, FitError, Parameter};
use rocklab_numerics::warning::{Warning, WarningKind};

use super::allowed::Allowed;
use super::bound::tolerable;
use super::corrections::{self, Model};
use super::data::Data;
use super::few_layers::{Search, positions, variables};
use super::misfit::{LogPrior, Misfit};
use super::report::{self, Explained};
use super::resolution::{self, Resolution};
use super::{Component, Core, Datum, Earth, Input, Measured, SoundingWarning, cores, smooth};
use crate::Station;
use crate::settings::LAYERS;

/// A model is hopeless if it misses the data by this share, and by this mean square in units of their errors.
const HOPELESS_RMS: f64 = 0.1;
const HOPELESS_MISFIT: f64 = 4.0;
const PROFILE: StopRule = StopRule { steps: 20, tolerance: 1e-4 };
const FINAL: StopRule = StopRule { steps: 300, tolerance: 1e-7 };

/// What the user chooses.
#[derive(Clone, Debug, Default)]
pub struct Options {
    /// By default the determinant, if the station has both xy and yx.
    pub component: Option<Component>,
    /// The least error of a station, as a fraction of |C|.
    pub error_floor: Option<f64>,
    /// The number of layers, counting the half-space. By default as many as the data call for.
    pub layers: Option<usize>,
    /// Fixed values, starts and priors for `rho1`, `thickness1` and so on.
    pub constraints: Constraints,
    /// Measured cores. Each gives a prior to the layer at its depth.
    pub cores: Vec<Core>,
}

/// A sounding's models.
#[derive(Clone, Debug)]
pub struct Inversion {
    /// Of the few-layer model: `rho`, `thickness`, `depth` of the base and `conductance` for each layer.
    pub fit: Fit,
    /// The few-layer model.
    pub layered: Earth,
    /// The smoothest model that fits.
    pub smooth: Earth,
    /// Its misfit.
    pub smooth_chi_square: f64,
    /// The least misfit that any layered earth allows. With controlled sources it is the least that was found.
    pub least_chi_square: f64,
    /// Whether the errors can account for that.
    pub can_be_layered: bool,
    /// For each resistivity and thickness, how much of it came from the data, from 0 to 1.
    pub data_shares: IndexMap<String, f64>,
    /// The response that was taken from a station's tensor.
    pub component: Option<Component>,
    /// The magnetotelluric data with the errors that were used, less any static shift. Each sounding's periods rise.
    pub data: Vec<Datum>,
    /// How each sounding is explained.
    pub soundings: Vec<Explained>,
    /// Which combinations of the parameters are known.
    pub resolution: Resolution,
}

impl Inversion {
    /// Whether any of its soundings is not magnetotelluric.
    pub fn has_controlled_sources(&self) -> bool {
        self.soundings.iter().any(|sounding| sounding.survey.is_some())
    }
}

/// Tests whether a layered earth can explain a station, and finds both models.
pub fn invert(station: &Station, options: &Options) -> Result<Inversion, FitError> {
    let measured = Measured::Station(station.clone());
    invert_together(&[Input { name: String::new(), measured, error_floor: options.error_floor }], options)
}

/// Finds both models of one earth that explains all the soundings.
pub fn invert_together(inputs: &[Input], options: &Options) -> Result<Inversion, FitError> {
    let mut warnings = Vec::new();
    let mut data = Data::new(inputs, options.component, &mut warnings)?;
    let (allowed, bound) = (Allowed::for_all_of(&data), data.least_misfit());
    if data.lacks_errors() {
        let closest = smooth::smoothest(&data, bound, &allowed).0;
        warnings.extend(data.take_errors_from(&closest));
    }
    let (start, (smooth, smooth_chi_square)) = choose(&data, bound, &allowed, options, &mut warnings)?;
    let (solution, mut misfit, widenings) = refine(&start, &data, options)?;
    let (model, data_shares) = (misfit.model(&positions(&solution)), data_shares(&solution, &misfit.priors));
    let (mut fit, soundings) = report::describe(&solution, &model, &smooth, &data, &data_shares);
    for (variable, widening) in solution.variables.iter().zip(widenings) {
        if let Some(Parameter { value, stderr: Some(stderr), resolved, .. }) =
            fit.parameters.get_mut(&*variable.name)
        {
            *stderr *= widening;
            *resolved &= *stderr < 0.5 * *value;
        }
    }
    let closest = smooth_chi_square.min(fit.chi_square);
    let least = if data.is_natural() { bound.min(closest) } else { closest };
    warnings.extend(misfit_warning(&fit, least, &data));
    warnings.extend(corrections::notes(&model));
    // The profile of an equivalent layer is so flat that the last descent may creep along it without end.
    let is_creeping = |warning: &Warning| warning.is(FitWarning::NotConverged) && !data.is_natural();
    warnings.extend(solution.warnings().into_iter().filter(|warning| !is_creeping(warning)));
    warnings.extend(misfit.priors.iter().flat_map(|prior| core_notes(prior, &start.earth, &data_shares)));
    fit.warnings = warnings;
    fit.withdraw_if_bad([]);
    Ok(Inversion {
        fit,
        smooth: smooth.earth,
        smooth_chi_square,
        least_chi_square: least,
        can_be_layered: least <= tolerable(data.values()),
        data_shares,
        component: data.component,
        data: data.natural(&model),
        soundings,
        resolution: resolution::resolve(&solution, &mut misfit),
        layered: model.earth,
    })
}

/// The few layers, and the smooth model with its misfit. Both have the corrections that the data demand.
fn choose(
    data: &Data,
    bound: f64,
    allowed: &Allowed,
    options: &Options,
    warnings: &mut Vec<Warning>,
) -> Result<(Model, (Model, f64)), FitError> {
    let plain = smooth::smoothest(data, bound, &Allowed::default());
    let free = (!allowed.is_nothing()).then(|| smooth::smoothest(data, bound, allowed));
    let (values, closest) = (data.values() as f64, free.as_ref().map_or(plain.1, |free| free.1.min(plain.1)));
    // Only magnetotellurics has a strict bound. Otherwise few layers seldom halve the misfit of the smooth model.
    let (least, scatter) =
        if data.is_natural() { (bound, bound) } else { (0.4 * closest.min(values), closest) };
    let search = |smooth| Search {
        data,
        smooth,
        least,
        scatter: (scatter / values).max(1.0),
        constraints: &options.constraints,
    };
    let best = search(&plain.0).run(options.layers)?;
    let corrected = free.as_ref().and_then(|(smooth, _)| {
        let search = search(smooth);
        let (corrected, is_open) = search.best_tilted(search.pruned(search.run(options.layers).ok()?));
        (search.score(&corrected) < search.score(&best)).then_some((corrected.model, is_open))
    });
    let Some((corrected, is_open)) = corrected else { return Ok((best.model, plain)) };
    warnings.extend(is_open.then(|| {
        SoundingWarning::TiltEitherWay
            .says("a tilt the other way fits about as well, with other layers; measure the phases too")
    }));
    let kept = Allowed::as_in(&corrected);
    let smooth = if kept.is_nothing() { plain } else { smooth::smoothest(data, bound, &kept) };
    Ok((corrected, smooth))
}

/// Why the layers do not fit within the errors, if they do not. `least` is the misfit of the best layered earth.
fn misfit_warning(fit: &Fit, least: f64, data: &Data) -> Option<Warning> {
    let (values, known_as) = (data.values(), if data.is_natural() { "possible" } else { "found" });
    let (kind, cause, cure) = if least > tolerable(values) {
        let cause = message!(
            "no layered earth can explain these data within their errors: the least chi-square {known_as} \
             is {least:.0} for {values} values; the models are the nearest ones, and their errors are \
             widened"
        );
        (SoundingWarning::NotLayered, cause, None)
    } else if fit.chi_square > tolerable(values) {
        let cause = message!("{} do not fit within the errors, though some layered earth does", fit.model);
        (SoundingWarning::TooFewLayers, cause, Some(message!("try more with {LAYERS}")))
    } else {
        return None;
    };
    let (kind, cause) = if is_hopeless(fit, values) {
        let verdict = message!("at {:.0} % rms no value counts as resolved: {cause}", 100.0 * fit.rms);
        (SoundingWarning::HopelessFit, verdict)
    } else {
        (kind, cause)
    };
    Some(kind.says(cure.into_iter().fold(cause, Message::with_cure)))
}

pub(crate) fn is_hopeless(fit: &Fit, values: usize) -> bool {
    fit.rms >= HOPELESS_RMS && fit.chi_square > HOPELESS_MISFIT * values as f64
}

/// The last descent, with the cores' priors. The errors are first widened to the misfit, so that priors
/// carry the weight that is due to them.
fn refine<'a>(
    start: &Model,
    data: &'a Data,
    options: &Options,
) -> Result<(Solution, Misfit<'a>, Vec<f64>), FitError> {
    let constraints = Constraints { start: Vec::new(), ..options.constraints.clone() };
    let variables = variables(start, data, &constraints)?;
    let freedom = data.values().saturating_sub(variables.iter().filter(|variable| !variable.fixed).count());
    let mut misfit = Misfit::like(data, start);
    misfit.widening = (data.chi_square(start) / freedom.max(1) as f64).max(1.0).sqrt();
    misfit.priors = cores::priors(&start.earth, &options.cores);
    misfit.priors.retain(|prior| !variables[prior.layer].fixed && variables[prior.layer].prior.is_none());
    let (layers, values) = (start.earth.0.len(), data.values().max(variables.len()));
    let rule = if data.is_natural() { FINAL } else { StopRule { steps: 80, tolerance: 1e-5 } };
    let solution = solve_objective(&mut misfit, values, &variables, Errors::Known, rule)?;
    let widenings =
        (0..layers).map(|layer| profile_widening(&mut misfit, &solution, layer, values)).collect();
    Ok((solution, misfit, widenings))
}

/// By how much a resistivity's linearised error is too small. A layer's effect fades as it grows more resistive,
/// so the misfit is tried three errors away, with all else fitted again.
fn profile_widening(misfit: &mut Misfit, solution: &Solution, layer: usize, values: usize) -> f64 {
    let error = solution.relative_stderr(layer);
    if !(0.1..0.5).contains(&error) || solution.variables.iter().any(|variable| variable.prior.is_some()) {
        return 1.0;
    }
    let widening = |errors: f64| {
        let mut variables = solution.variables.clone();
        variables.iter_mut().zip(&solution.values).for_each(|(variable, value)| variable.start = *value);
        variables[layer].start *= (errors * error).exp();
        variables[layer].fixed = true;
        let moved = solve_objective(misfit, values, &variables, Errors::Known, PROFILE).ok()?;
        Some(errors.abs() / (moved.chi_square - solution.chi_square).max(0.1).sqrt())
    };
    [-3.0, 3.0].into_iter().filter_map(widening).fold(1.0, f64::max)
}

fn data_shares(solution: &Solution, priors: &[LogPrior]) -> IndexMap<String, f64> {
    let share = |index| match priors.iter().find(|prior| prior.layer == index) {
        Some(prior) => 1.0 - (solution.relative_stderr(index) / prior.spread).powi(2),
        None => solution.data_share(index),
    };
    solution
        .variables
        .iter()
        .enumerate()
        .map(|(index, variable)| (variable.name.to_string(), share(index).max(0.0)))
        .collect()
}

/// `unaided` is the model that the sounding gave without the cores.
fn core_notes(prior: &LogPrior, unaided: &Earth, shares: &IndexMap<String, f64>) -> Vec<Warning> {
    let (name, share) = (format!("rho{}", prior.layer + 1), 100.0 * shares[prior.layer]);
    let mut notes = vec![
        SoundingWarning::FromCores
            .says(message!("{share:.0} % of {name} comes from the data, the rest from the cores")),
    ];
    let ratio = prior.mean - unaided.0[prior.layer].resistivity.ln();
    if ratio.abs() > 3.0 * prior.spread {
        let side = if ratio > 0.0 { "more" } else { "less" };
        notes.push(SoundingWarning::CoresDisagree.says(message!(
            "the cores are {:.0} times {side} resistive than {name} is from the sounding alone",
            ratio.abs().exp()
        )));
    }
    notes
}
