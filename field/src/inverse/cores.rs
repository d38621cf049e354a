//! Resistivities measured on cores, as layers and as priors.

use rocklab_numerics::curve::mean;
use rocklab_numerics::result::FitError;

use super::misfit::LogPrior;
use super::{Earth, Layer, Polarisation};

/// A core is centimetres across and a layer is kilometres, so they agree to a factor of two at best.
const SCALE_SPREAD: f64 = std::f64::consts::LN_2;

/// One core's resistivity at the conditions of its depth.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Core {
    /// In metres.
    pub depth: f64,
    /// In ohm m.
    pub resistivity: f64,
    /// Its standard error.
    pub stderr: Option<f64>,
    /// Its Cole-Cole term.
    pub polarisation: Option<Polarisation>,
}

/// A layer for each depth, reaching half way to the next. Cores of one depth give their geometric mean.
pub fn layers_of_cores(cores: &[Core]) -> Result<Earth, FitError> {
    let mut cores = cores.to_vec();
    cores.sort_by(|a, b| a.depth.total_cmp(&b.depth));
    let levels: Vec<_> = cores.chunk_by(|a, b| a.depth == b.depth).collect();
    let bases =
        levels.windows(2).map(|pair| 0.5 * (pair[0][0].depth + pair[1][0].depth)).chain([f64::INFINITY]);
    let mut top = 0.0;
    let layer = |(level, base): (&&[Core], f64)| Layer {
        thickness: base - std::mem::replace(&mut top, base),
        resistivity: mean(level.iter().map(|core| core.resistivity.ln())).exp(),
        polarisation: level.iter().find_map(|core| core.polarisation),
        anisotropy: 1.0,
    };
    Earth::new(levels.iter().zip(bases).map(layer).collect())
}

/// The mean log resistivity of some cores, and a spread as wide as their scatter, their errors and the change of scale.
pub(crate) fn prior_of_cores(cores: &[&Core]) -> Option<(f64, f64)> {
    let centre = mean(cores.iter().map(|core| core.resistivity.ln()));
    let variance = |core: &&Core| {
        (core.resistivity.ln() - centre).powi(2) + (core.stderr.unwrap_or(0.0) / core.resistivity).powi(2)
    };
    let spread = mean(cores.iter().map(variance)).sqrt().hypot(SCALE_SPREAD);
    spread.is_finite().then_some((centre, spread))
}

/// A prior for each layer that holds cores.
pub(super) fn priors(earth: &Earth, cores: &[Core]) -> Vec<LogPrior> {
    let prior = |layer| {
        let within: Vec<_> = cores.iter().filter(|core| earth.index_at(core.depth) == layer).collect();
        prior_of_cores(&within).map(|(mean, spread)| LogPrior { layer, mean, spread })
    };
    (0..earth.0.len()).filter_map(prior).collect()
}
