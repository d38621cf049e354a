//! How far the pore pressure offsets the confining pressure, from points at which the two vary apart.

use rocklab_numerics::curve::{Fitted, derived, extent, line, mean};
use rocklab_numerics::least_squares::{Errors, Problem, Solution, Variable, solve};
use rocklab_numerics::result::{Fit, FitError};
use rocklab_numerics::warning::WarningKind;

use super::PetrophysicsWarning;
use super::elasticity::outside;
use super::line::plotted;
use super::pair::Pair;

const FEWEST: usize = 5;
/// The pore pressures must depart from their line against the confining ones by this share of their range.
const APART: f64 = 0.05;
/// A law that misses permeabilities by more than this share does not describe them.
const POOR: f64 = 0.15;

#[derive(Clone, Copy, Debug)]
pub struct Loaded {
    pub confining: f64,
    pub pore: f64,
    pub value: f64,
}

/// Whether the effects of the two pressures can be told apart.
pub fn vary_apart(points: &[Loaded]) -> bool {
    let (offset, slope) = line(points.iter().map(|point| (point.confining, point.pore)));
    let departure =
        mean(points.iter().map(|point| (point.pore - offset - slope * point.confining).powi(2))).sqrt();
    let (low, high) = extent(points.iter().map(|point| point.pore));
    points.len() >= FEWEST && departure > APART * (high - low)
}

/// The pressure P - coefficient x p, as a share of its range from its middle.
struct Scale {
    middle: f64,
    span: f64,
}

impl Scale {
    fn of(points: &[Loaded]) -> Self {
        let (low, high) = extent(points.iter().map(|point| point.confining - point.pore));
        let (least, most) = extent(points.iter().map(|point| point.confining));
        Self { middle: low.midpoint(high), span: (high - low).max(most - least) }
    }

    fn share(&self, pressure: f64) -> f64 {
        (pressure - self.middle) / self.span
    }
}

/// The first variable is the coefficient. `law` takes all of them and a pressure.
fn fit_law(
    points: &[Loaded],
    variables: &[Variable],
    law: impl Fn(&[f64], f64) -> f64,
) -> Result<Solution, FitError> {
    let residual = |values: &[f64], i: usize| {
        law(values, points[i].confining - values[0] * points[i].pore) - points[i].value
    };
    solve(&Problem(points.len(), residual), variables, Errors::FromScatter)
}

fn against_effective(fit: Fit, points: &[Loaded], solution: &Solution, law: impl Fn(f64) -> f64) -> Fitted {
    let pair = |point: &Loaded| Pair::new(point.confining - solution.values[0] * point.pore, point.value);
    let pairs = Vec::from_iter(points.iter().map(pair));
    let fit = Fit { points: points.len(), chi_square: solution.chi_square, ..fit };
    plotted(fit, &pairs, extent(pairs.iter().map(|pair| pair.x)), law)
}

/// The coefficient chi with which permeability follows P - chi p. The law is a power of a shifted pressure, of which
/// Aamodt's and the exponential are cases. Five points get Aamodt's.
pub fn of_permeability(points: &[Loaded]) -> Result<Fitted, FitError> {
    let (scale, logs) = (
        Scale::of(points),
        Vec::from_iter(points.iter().map(|point| Loaded { value: point.value.ln(), ..*point })),
    );
    let (level, slope) =
        line(logs.iter().map(|point| (scale.share(point.confining - point.pore), point.value)));
    let law = |values: &[f64], pressure: f64| {
        let (fall, bend) = (values[2] * scale.share(pressure), values[3]);
        level + values[1] - if bend.abs() < 1e-9 { fall } else { (bend * fall).ln_1p() / bend }
    };
    let bend = if points.len() > FEWEST {
        Variable::linear("bend", 0.0)
    } else {
        Variable::linear("bend", 1.0 / 3.0).held()
    };
    let variables = [
        Variable::linear("chi", 1.0),
        Variable::linear("level", 0.0),
        Variable::linear("fall", -slope),
        bend,
    ];
    let solution = fit_law(&logs, &variables, law)?;
    let mut fit =
        Fit { model: "power law in P - chi p".into(), warnings: solution.warnings(), ..Fit::default() };
    fit.parameters.insert("effective_stress_coefficient".into(), solution.parameter(0, ""));
    let mut fitted =
        against_effective(fit, points, &solution, |pressure| law(&solution.values, pressure).exp());
    if fitted.fit.rms > POOR {
        let text =
            "no one effective pressure explains these permeabilities; the core may have changed on the way";
        fitted.fit.warnings.push(PetrophysicsWarning::PoorFit.says(text));
    }
    Ok(fitted)
}

/// Biot's coefficient, and the modulus `k_drained`, in volume strain = e0 + (P - alpha p) / K.
pub fn of_strain(points: &[Loaded]) -> Result<Fitted, FitError> {
    let (scale, (least, most)) = (Scale::of(points), extent(points.iter().map(|point| point.value)));
    let law = |values: &[f64], pressure: f64| {
        least + (most - least) * (values[1] + values[2] * scale.share(pressure))
    };
    let variables =
        [Variable::linear("alpha", 1.0), Variable::linear("level", 0.5), Variable::linear("rise", 1.0)];
    let solution = fit_law(points, &variables, law)?;
    let mut fit =
        Fit { model: "strain linear in P - alpha p".into(), warnings: solution.warnings(), ..Fit::default() };
    let biot = solution.parameter(0, "");
    fit.warnings.extend(outside("Biot's coefficient", &biot, 1.0, "the core may not have drained"));
    fit.parameters.insert("biot_coefficient".into(), biot);
    let modulus = solution.propagate(|values| scale.span / ((most - least) * values[2]));
    fit.parameters.insert("k_drained".into(), derived(modulus, "Pa"));
    Ok(against_effective(fit, points, &solution, |pressure| law(&solution.values, pressure)))
}
