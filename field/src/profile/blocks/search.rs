//! The descent to the blocks' best resistivities.
//!
//! Its steps are taken on a coarse mesh. What a fine one gives beyond that is added as a correction, and both meshes
//! are made anew until the resistivities stay where they are.

use nalgebra::{DMatrix, DVector};
use rocklab_numerics::least_squares::{
    Errors, Normal, Objective, Solution, Solver, Stop, StopRule, Variable, solve_objective,
};
use rocklab_numerics::result::FitError;

use super::model::{Block, RESISTIVITIES, start, with_resistivities};
use crate::inverse::tolerable;
use crate::profile::data::{Progress, Stage, Watch};
use crate::profile::earth::Earth;
use crate::profile::elements::Mesh;
use crate::profile::memory;
use crate::profile::mesher::{LEVELS, Level, Mesher};
use crate::profile::misfit::{Observed, Task};
use crate::profile::predict::Predictor;
use crate::profile::response::Site;

const COARSE: Level = LEVELS[0];
const FINE: Level = LEVELS[2];
const MAX_ROUNDS: usize = 5;
const MAX_STEPS: usize = 40;
/// A change of the cost by less than this is a small part of a standard error.
const NEGLIGIBLE: f64 = 0.02;

pub struct Search<'a> {
    pub observed: &'a Observed<'a>,
    pub sites: &'a [Site],
    pub earth: Earth,
    pub blocks: Vec<Block>,
    pub memory: u64,
    pub watch: Watch<'a>,
}

/// The end of a descent.
pub struct Found {
    pub earth: Earth,
    x: Vec<f64>,
    /// On the fine mesh, if `is_checked`.
    pub modelled: Vec<f64>,
    pub is_checked: bool,
    /// A row for each datum, in errors.
    slopes: DMatrix<f64>,
    /// By which all errors are multiplied.
    pub widening: f64,
    /// With the widened errors and the priors.
    pub cost: f64,
    stop: Stop,
}

/// A model with the data that it gives.
#[derive(Clone)]
struct Solved {
    x: Vec<f64>,
    modelled: Vec<f64>,
    slopes: DMatrix<f64>,
}

/// The cost on fixed meshes.
struct Cost<'a> {
    search: &'a Search<'a>,
    meshes: Vec<Mesh>,
    correction: Vec<f64>,
    widening: f64,
    /// The last model, and the last that a step has led to.
    solved: Solved,
    accepted: Solved,
    steps: usize,
}

impl Search<'_> {
    fn variables(&self) -> Vec<Variable> {
        let variable = |block: &Block| {
            let variable = Variable::log(block.name.clone(), start(&self.earth, block));
            // A fixed block may be a perfect conductor or an insulator, which have no logarithm.
            let held = Variable { start: variable.start.clamp(1e-300, 1e300), ..variable.clone() }.held();
            if block.fixed { held } else { variable.within(*RESISTIVITIES.start(), *RESISTIVITIES.end()) }
        };
        self.blocks.iter().map(variable).collect()
    }

    fn starts(&self) -> Vec<f64> {
        self.variables().iter().map(|variable| variable.start.ln()).collect()
    }

    fn earth_at(&self, x: &[f64]) -> Earth {
        let resistivity =
            |(block, x): (&Block, &f64)| if block.fixed { start(&self.earth, block) } else { x.exp() };
        with_resistivities(
            &self.earth,
            &self.blocks,
            &Vec::from_iter(self.blocks.iter().zip(x).map(resistivity)),
        )
    }

    fn meshes(&self, x: &[f64], level: Level) -> Result<Vec<Mesh>, FitError> {
        let (earth, at_once) = (self.earth_at(x), memory::at_once(self.observed.tasks.len()));
        let mesher = Mesher { earth: &earth, sites: self.sites, memory: self.memory, at_once };
        self.observed
            .tasks
            .iter()
            .map(|Task { period, mode, .. }| mesher.mesh(*period, *mode, level))
            .collect()
    }

    /// On coarse meshes.
    fn solve(&self, meshes: &[Mesh], x: &[f64], watch: Watch) -> Option<Solved> {
        let blocks = &self.blocks;
        let mesh = |task: usize| {
            let mut mesh = meshes[task].clone();
            for (block, x) in blocks.iter().zip(x).filter(|(block, _)| !block.fixed) {
                block.bodies.iter().for_each(|body| mesh.resistivity[*body] = x.exp());
            }
            mesh
        };
        let of_blocks = |slopes: &[f64]| -> Vec<f64> {
            blocks.iter().map(|block| block.bodies.iter().map(|body| slopes[*body]).sum()).collect()
        };
        let found = Predictor { observed: self.observed, mesh: &mesh, order: COARSE.order, watch }
            .with_slopes(&of_blocks)?;
        let slopes = DMatrix::from_fn(found.values.len(), x.len(), |datum, block| found.slopes[datum][block]);
        Some(Solved { x: x.to_vec(), modelled: found.values, slopes })
    }

    fn on_fine_mesh(&self, x: &[f64]) -> Result<Option<Vec<f64>>, FitError> {
        let meshes = self.meshes(x, FINE)?;
        let mesh = |task: usize| meshes[task].clone();
        Ok(Predictor { observed: self.observed, mesh: &mesh, order: FINE.order, watch: self.watch }.values())
    }

    /// From the user's start, and if that leads to no fit, from a uniform earth too.
    pub fn best(&self) -> Result<Found, FitError> {
        let first = self.descend(self.starts(), None)?;
        if !first.is_checked || self.observed.cost(&first.modelled) <= tolerable(self.observed.count()) {
            return Ok(first);
        }
        let uniform = self.observed.ln_typical().clamp(RESISTIVITIES.start().ln(), RESISTIVITIES.end().ln());
        let starts = self
            .starts()
            .into_iter()
            .zip(&self.blocks)
            .map(|(own, block)| if block.fixed { own } else { uniform });
        let second = self.descend(starts.collect(), None)?;
        let cost = |found: &Found| self.cost_of(&found.x, &found.modelled, first.widening);
        Ok(if second.is_checked && cost(&second) < cost(&first) { second } else { first })
    }

    /// With the errors of another fit, so that the two costs can be compared.
    pub fn with_widening(&self, widening: f64) -> Result<Found, FitError> {
        self.descend(self.starts(), Some(widening))
    }

    fn descend(&self, mut x: Vec<f64>, given_widening: Option<f64>) -> Result<Found, FitError> {
        let unsolved = || FitError::new("the model has no finite response; check its units and the data's");
        let coordinates = Vec::from_iter(self.variables().iter().map(Variable::coordinate));
        // What would not fit is refused before anything is solved.
        self.meshes(&x, FINE)?;
        let (mut fine, mut widening, mut steps) = (None::<Vec<f64>>, given_widening.unwrap_or(1.0), 0);
        for round in 1.. {
            let meshes = self.meshes(&x, COARSE)?;
            let solved = self.solve(&meshes, &x, Watch::none()).ok_or_else(unsolved)?;
            let wanted = fine.as_ref().unwrap_or(&solved.modelled);
            let correction = wanted.iter().zip(&solved.modelled).map(|(fine, own)| fine - own).collect();
            let before = self.cost_of(&x, wanted, widening);
            let mut cost =
                Cost { search: self, meshes, correction, widening, accepted: solved.clone(), solved, steps };
            let rule =
                StopRule { steps: MAX_STEPS, tolerance: 0.1 * NEGLIGIBLE / self.observed.count() as f64 };
            let from = cost.accepted.clone();
            let descent = Solver::default().minimise(&mut cost, &mut x, &coordinates, rule);
            let found = |solved: Solved, modelled: Vec<f64>, is_checked: bool| Found {
                earth: self.earth_at(&solved.x),
                cost: self.cost_of(&solved.x, &modelled, widening),
                x: solved.x,
                modelled,
                is_checked,
                slopes: solved.slopes,
                widening,
                stop: descent.stop,
            };
            if let Some(fine) = fine.filter(|_| before - descent.cost < NEGLIGIBLE || round > MAX_ROUNDS)
                && !self.watch.is_stopped()
            {
                return Ok(found(from, fine, true));
            }
            let last = if cost.solved.x == x { &cost.solved } else { &cost.accepted };
            let expected = cost.corrected(last);
            cost.report(&expected, Stage::Checking);
            fine = self.on_fine_mesh(&x)?;
            let Some(fine) = &fine else {
                return if self.watch.is_stopped() {
                    Ok(found(last.clone(), expected, false))
                } else {
                    Err(unsolved())
                };
            };
            let freedom =
                self.observed.count().saturating_sub(self.blocks.iter().filter(|block| !block.fixed).count());
            let scatter = (self.observed.cost(fine) / freedom.max(1) as f64).max(1.0).sqrt();
            (widening, steps) = (given_widening.unwrap_or(scatter), cost.steps);
        }
        Err(unsolved())
    }

    /// The place of each free block with a prior, its distance from it in spreads, and that distance's slope.
    fn priors(&self, x: &[f64]) -> Vec<(usize, f64, f64)> {
        let prior = |(place, block): (usize, &Block)| {
            let prior = block.prior.filter(|_| !block.fixed)?;
            Some((place, (x[place] - prior.resistivity.ln()) / prior.spread, prior.spread.recip()))
        };
        self.blocks.iter().enumerate().filter_map(prior).collect()
    }

    fn cost_of(&self, x: &[f64], modelled: &[f64], widening: f64) -> f64 {
        let priors: f64 = self.priors(x).iter().map(|(_, distance, _)| distance * distance).sum();
        self.observed.cost(modelled) / (widening * widening) + priors
    }

    /// Fills in the normal equations, and gives the data's part of their matrix.
    fn linearise(
        &self,
        x: &[f64],
        modelled: &[f64],
        slopes: &DMatrix<f64>,
        widening: f64,
        normal: &mut Normal,
    ) -> DMatrix<f64> {
        let (mut residuals, mut slopes) =
            (DVector::from_vec(self.observed.residuals(modelled)) / widening, slopes / widening);
        self.observed.discount_shifts(residuals.as_mut_slice());
        slopes
            .as_mut_slice()
            .chunks_exact_mut(modelled.len())
            .for_each(|column| self.observed.discount_shifts(column));
        let curvature = slopes.tr_mul(&slopes);
        normal.curvature.copy_from_slice(curvature.as_slice());
        normal.gradient.copy_from_slice((-slopes.tr_mul(&residuals)).as_slice());
        for (place, distance, slope) in self.priors(x) {
            normal.gradient[place] += slope * distance;
            normal.curvature[place * (x.len() + 1)] += slope * slope;
        }
        curvature
    }

    /// The values with their errors, and the data's part of the curvature.
    pub fn errors(&self, found: &Found) -> Result<(Solution, DMatrix<f64>), FitError> {
        let mut normal = Normal::default();
        normal.resize(found.x.len());
        let curvature = self.linearise(&found.x, &found.modelled, &found.slopes, found.widening, &mut normal);
        let mut variables = self.variables();
        variables.iter_mut().zip(&found.x).for_each(|(variable, x)| variable.start = x.exp());
        let count = self.observed.count() + self.priors(&found.x).len();
        let stay = StopRule { steps: 0, tolerance: 0.0 };
        let mut solution =
            solve_objective(&mut Minimum(found.cost, normal), count, &variables, Errors::Known, stay)?;
        solution.stop = if found.is_checked { found.stop } else { Stop::Converged };
        solution.values = self.blocks.iter().map(|block| start(&found.earth, block)).collect();
        Ok((solution, curvature))
    }
}

impl Cost<'_> {
    fn corrected(&self, solved: &Solved) -> Vec<f64> {
        solved.modelled.iter().zip(&self.correction).map(|(own, correction)| own + correction).collect()
    }

    fn report(&self, modelled: &[f64], stage: Stage) {
        let rms = self.search.observed.misfit(modelled).rms;
        (self.search.watch.progress)(Progress { step: self.steps, rms, roughness: None, stage });
    }
}

impl Objective for Cost<'_> {
    fn cost(&mut self, x: &[f64]) -> f64 {
        if x != self.solved.x {
            let Some(solved) = self.search.solve(&self.meshes, x, self.search.watch) else { return f64::NAN };
            self.solved = solved;
        }
        self.search.cost_of(x, &self.corrected(&self.solved), self.widening)
    }

    fn linearise(&mut self, x: &[f64], normal: &mut Normal) {
        self.steps += usize::from(x != self.accepted.x);
        self.accepted = self.solved.clone();
        let modelled = self.corrected(&self.solved);
        self.report(&modelled, Stage::Fitting);
        self.search.linearise(x, &modelled, &self.solved.slopes, self.widening, normal);
    }
}

/// The cost and the normal equations where a descent has ended.
struct Minimum(f64, Normal);

impl Objective for Minimum {
    fn cost(&mut self, _: &[f64]) -> f64 {
        self.0
    }

    fn linearise(&mut self, _: &[f64], normal: &mut Normal) {
        normal.clone_from(&self.1);
    }
}
