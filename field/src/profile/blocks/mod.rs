//! A few blocks in a known earth, with their errors and resolution (Schmucker 1992).
//!
//! Schmucker's own iteration uses a kernel that is not the derivative, and so gives errors that are too small. This is
//! Gauss and Newton's method on the log resistivities, with the true derivatives.

mod model;
mod search;

use nalgebra::DMatrix;
use rocklab_numerics::curve::mean;
use rocklab_numerics::least_squares::{FitWarning, Solution};
use rocklab_numerics::message;
use rocklab_numerics::result::{Fit, FitError};
use rocklab_numerics::warning::{Warning, WarningKind};

pub use self::model::{Block, BlockModel, BlockPrior};
use self::search::{Found, Search};
use super::data::{Ending, Options, Profile, Watch};
use super::earth::Earth;
use super::forward::as_meshed;
use super::misfit::{Misfit, Observed};
use super::response::Site;
use super::warnings::ProfileWarning;
use crate::inverse::{is_hopeless, tolerable};

/// The resolution of a block without a prior is told against one of this spread: a factor of ten.
const NOMINAL_SPREAD: f64 = std::f64::consts::LN_10;
/// A block is needed if the chi-square rises by more than this without it: three standard errors.
const NEEDED: f64 = 9.0;

/// The fitted blocks.
#[derive(Clone, Debug)]
pub struct Blocks {
    /// Each block's resistivity under its name, and all warnings.
    pub fit: Fit,
    /// The earth with those resistivities.
    pub earth: Earth,
    /// On the finer mesh, unless the inversion was stopped.
    pub misfit: Misfit,
    /// For each block the diagonal of the resolution matrix: how much of it comes from the data, from 0 to 1.
    pub resolution: Vec<f64>,
    /// For each block that was to be tested.
    pub removals: Vec<Removal>,
    /// Whether the blocks fit within the errors.
    pub ending: Ending,
}

/// The fit with one block taken out, so that what lay under it shows, and the others fitted again.
#[derive(Clone, Debug, PartialEq)]
pub struct Removal {
    /// The block's.
    pub name: String,
    /// Without it.
    pub rms: f64,
    /// By how much the chi-square and the priors' cost rise, with the errors widened to the misfit.
    pub chi_square_rise: f64,
    /// Whether that is more than three standard errors' worth.
    pub is_needed: bool,
}

/// Fits the resistivities of the blocks that are not fixed.
pub fn invert_blocks(
    profile: &Profile,
    model: &BlockModel,
    options: &Options,
    watch: Watch,
) -> Result<Blocks, FitError> {
    let observed = Observed::new(profile, options)?;
    let sites = Vec::from_iter(observed.places().into_iter().map(Site::on_ground));
    model.check()?;
    let (earth, mut warnings) = as_meshed(&model.earth, &sites)?;
    let blocks = model.blocks_with_cores(&mut warnings);
    let tested = (0..blocks.len()).filter(|place| blocks[*place].test);
    let tested = Vec::from_iter(tested);
    tested.iter().try_for_each(|place| model::without(&earth, &blocks, *place).map(drop))?;
    let search = |earth, blocks| Search {
        observed: &observed,
        sites: &sites,
        earth,
        blocks,
        memory: options.memory,
        watch,
    };
    let whole = search(earth, blocks.clone());
    let found = whole.best()?;
    let (solution, curvature) = whole.errors(&found)?;
    let misfit = observed.misfit(&found.modelled);
    let mut removals = Vec::new();
    for place in tested {
        let (earth, others) = model::without(&found.earth, &blocks, place)?;
        let rest =
            (!watch.is_stopped()).then(|| search(earth, others).with_widening(found.widening)).transpose()?;
        let Some(rest) = rest.filter(|rest| rest.is_checked) else { break };
        let (name, chi_square_rise) = (blocks[place].name.clone(), rest.cost - found.cost);
        let rms = observed.misfit(&rest.modelled).rms;
        removals.push(Removal { name, rms, chi_square_rise, is_needed: chi_square_rise > NEEDED });
    }
    let is_whole = found.is_checked && removals.len() == blocks.iter().filter(|block| block.test).count();
    let mut fit = describe(&solution, &misfit);
    let ending = match is_whole {
        false => Ending::Stopped,
        true if fit.chi_square <= tolerable(fit.points) => Ending::Reached,
        true => Ending::NotReached,
    };
    warnings.extend(ending_warning(ending, &fit, &found));
    warnings.extend(solution.warnings());
    let resolution = resolution(&curvature, &blocks);
    for (block, share) in
        blocks.iter().zip(&resolution).filter(|(block, _)| !block.fixed && block.prior.is_some())
    {
        let (name, percent) = (&block.name, 100.0 * share);
        warnings.push(
            FitWarning::FromPrior
                .says(message!("{percent:.0} % of {name} comes from the data, the rest from its prior")),
        );
        fit.parameters[name].resolved &= *share >= 0.5;
    }
    fit.warnings = warnings;
    fit.withdraw_if_bad([]);
    let earth = model::with_resistivities(&model.earth, &blocks, &solution.values);
    Ok(Blocks { fit, earth, misfit, resolution, removals, ending })
}

fn describe(solution: &Solution, misfit: &Misfit) -> Fit {
    let parameter = |(place, variable): (usize, &rocklab_numerics::least_squares::Variable)| {
        (variable.name.to_string(), solution.parameter(place, "ohm m"))
    };
    let count = solution.variables.len();
    Fit {
        model: if count == 1 { "1 block".to_owned() } else { format!("{count} blocks") },
        points: misfit.fitted.len(),
        parameters: solution.variables.iter().enumerate().map(parameter).collect(),
        chi_square: misfit.rms.powi(2) * misfit.fitted.len() as f64,
        rms: mean(misfit.fitted.iter().map(|own| (own.residual * own.error).powi(2))).sqrt(),
        correlations: solution.correlations(),
        ..Fit::default()
    }
}

fn ending_warning(ending: Ending, fit: &Fit, found: &Found) -> Option<Warning> {
    let rms = (fit.chi_square / fit.points as f64).sqrt();
    let cause = message!(
        "the blocks do not fit within the errors: the RMS is {rms:.2}, and their errors are widened to match"
    );
    let cause = cause.with_cure("try other blocks, or the smooth section");
    match ending {
        Ending::Reached => None,
        Ending::NotReached if is_hopeless(fit, fit.points) => {
            Some(ProfileWarning::HopelessFit.says(message!("no value counts as resolved, since {cause}")))
        }
        Ending::NotReached => Some(ProfileWarning::BlocksMisfit.says(cause)),
        Ending::Stopped if found.is_checked => {
            Some(ProfileWarning::Stopped.says("the tests of the blocks were stopped"))
        }
        Ending::Stopped => {
            Some(ProfileWarning::Stopped.says("the inversion was stopped; these are its best values so far"))
        }
    }
}

/// The diagonal of (H + P)^-1 H, with H the data's curvature and P the priors'.
fn resolution(curvature: &DMatrix<f64>, blocks: &[Block]) -> Vec<f64> {
    let weight = |block: &Block| block.prior.map_or(NOMINAL_SPREAD, |prior| prior.spread).powi(-2);
    let posterior = DMatrix::from_fn(blocks.len(), blocks.len(), |i, j| {
        let of_data = if blocks[i].fixed || blocks[j].fixed { 0.0 } else { curvature[(i, j)] };
        of_data + if i == j { weight(&blocks[i]) } else { 0.0 }
    });
    let Some(covariance) = posterior.try_inverse() else { return vec![0.0; blocks.len()] };
    let share = |(i, block): (usize, &Block)| (1.0 - covariance[(i, i)] * weight(block)).clamp(0.0, 1.0);
    blocks.iter().enumerate().map(|own| if own.1.fixed { 0.0 } else { share(own) }).collect()
}
