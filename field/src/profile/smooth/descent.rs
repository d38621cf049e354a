//! The steps from a uniform earth to the smoothest section, and when to end them.

use rocklab_numerics::curve::mean;

use super::grid::Grid;
use super::jacobian::{Jacobian, Row};
use super::roughness::Roughness;
use super::step::Linearised;
use super::vectors::{add_multiple, dot};
use crate::profile::data::{Options, Progress, Stage, Watch};
use crate::profile::misfit::Observed;
use crate::profile::predict::Predictor;
use crate::profile::section::Section;

/// Both are even, so that the station in the middle of a column is a node.
pub const WORKING_ORDER: usize = 2;
pub const FINE_ORDER: usize = 4;
/// The target counts as reached up to this many times itself.
pub const REACHED: f64 = 1.01;
/// A section that misses the target is kept if the finer mesh raises its RMS by no more than this factor.
pub const CONFIRMED: f64 = 1.05;
/// A section that fits is smooth enough once a step changes its roughness by less than this share.
const STEADY: f64 = 0.05;
/// A step aims at this share of the RMS, and lowers the smoothing by no more than this factor.
const AIM: f64 = 0.3;
const COOLING: f64 = 6.0;
/// That factor after a step that gained much less than it promised.
const SLOW_COOLING: f64 = 1.3;
/// The smoothing stops falling where 1 % more roughness would lower the chi-square by only this many per cent. Beyond
/// that knee a section fills with specks that fit the noise.
const KNEE: f64 = 0.08;
/// A section that is smoother than this has not come to the knee, however little it has gained.
const MODEST_ROUGHNESS: f64 = 100.0;
/// No cell's log resistivity moves by more than this in a step, or gets farther than this from the start.
const LONGEST_STEP: f64 = 4.0;
const RANGE: f64 = 11.0;
const MAX_SHORTENINGS: usize = 4;
const MAX_CHECKS: usize = 5;
/// Where the target is out of reach, the section with the least RMS is full of specks. The smoothest is taken whose RMS
/// is above the least by no more than this share, or than the least is above the target.
const SLACK: f64 = 0.1;

/// A section that has been solved.
#[derive(Clone)]
struct Trial {
    /// The log resistivities.
    model: Vec<f64>,
    /// The data that it gives on the working mesh.
    working: Vec<f64>,
    roughness: f64,
}

struct Proposal {
    /// Of the log resistivities.
    change: Vec<f64>,
    smoothing: f64,
    /// If the earth were linear, a share s of the step would lower the cost and the weighted roughness by
    /// s (2 slope - s curvature).
    slope: f64,
    curvature: f64,
}

pub struct Outcome {
    pub section: Section,
    /// On the finer mesh, if `is_checked`.
    pub modelled: Vec<f64>,
    pub is_checked: bool,
    /// What the steps took the RMS to be.
    pub expected_rms: f64,
    /// The least of any step.
    pub least_rms: f64,
    pub working_rms: f64,
    pub start_rms: f64,
    pub roughness: f64,
    pub steps: usize,
}

pub struct Descent<'a> {
    observed: &'a Observed<'a>,
    grid: &'a Grid,
    options: &'a Options,
    watch: Watch<'a>,
    roughness: Roughness,
    /// Every section that was accepted, from the start on.
    trials: Vec<Trial>,
    /// Of the last trial. It is dropped while the next is solved, which halves the memory.
    jacobian: Option<Jacobian>,
    /// What the finer mesh added to each value at the last check.
    correction: Vec<f64>,
    /// The weight of the roughness in the last step, and the factor by which the next may lower it.
    smoothing: f64,
    cooling: f64,
    /// The weight of the next step's squared length (Levenberg and Marquardt).
    damping: f64,
}

impl<'a> Descent<'a> {
    /// `None` if the start has no finite response.
    pub fn run(
        observed: &'a Observed,
        grid: &'a Grid,
        options: &'a Options,
        watch: Watch<'a>,
    ) -> Option<Outcome> {
        let mut descent = Self {
            observed,
            grid,
            options,
            watch,
            roughness: Roughness::new(grid),
            trials: Vec::new(),
            jacobian: None,
            correction: vec![0.0; observed.count()],
            smoothing: 1.0,
            cooling: 1.0,
            damping: 0.0,
        };
        let model = grid.section.resistivity.iter().map(|resistivity| resistivity.ln()).collect();
        let (start, jacobian) = descent.solve(model, Watch::none())?;
        // A section of usual roughness should cost about as much as the first misfit.
        descent.smoothing = (1e-3 * observed.cost(&start.working)).max(1e-3);
        (descent.trials, descent.jacobian) = (vec![start], Some(jacobian));
        let checked = descent.descend();
        descent.outcome(checked)
    }

    /// Gives the chosen trial with its values on the finer mesh, unless the caller stops the work.
    fn descend(&mut self) -> Option<(usize, Vec<f64>)> {
        let (target, mut checks) = (self.options.target, 0);
        loop {
            let rms = self.rms(self.last());
            self.report(rms, if rms <= REACHED * target { Stage::Smoothing } else { Stage::Fitting });
            let is_over =
                self.trials.len() > self.options.max_steps || self.is_settled() || self.is_stalled();
            if !is_over && self.step()? {
                continue;
            }
            let chosen = self.best();
            let expected = self.rms(&self.trials[chosen]);
            self.report(expected, Stage::Checking);
            let fine =
                self.predictor(&self.trials[chosen].model, FINE_ORDER, self.watch, |own| own.values())?;
            checks += 1;
            let found = self.observed.misfit(&fine).rms;
            let has_fitted = expected <= REACHED * target;
            let is_confirmed = if has_fitted {
                found <= REACHED * target && found >= 0.98 * expected
            } else {
                found <= CONFIRMED * expected
            };
            let has_steps_left = self.trials.len() <= self.options.max_steps && checks < MAX_CHECKS;
            if is_confirmed || !has_steps_left {
                return Some((chosen, fine));
            }
            self.correction =
                fine.iter().zip(&self.trials[chosen].working).map(|(fine, own)| fine - own).collect();
            if !self.step()? {
                return Some((chosen, fine));
            }
        }
    }

    fn last(&self) -> &Trial {
        &self.trials[self.trials.len() - 1]
    }

    fn corrected(&self, trial: &Trial) -> Vec<f64> {
        trial.working.iter().zip(&self.correction).map(|(own, correction)| own + correction).collect()
    }

    fn rms(&self, trial: &Trial) -> f64 {
        self.observed.misfit(&self.corrected(trial)).rms
    }

    fn least_rms(&self) -> f64 {
        self.trials.iter().map(|trial| self.rms(trial)).fold(f64::INFINITY, f64::min)
    }

    fn report(&self, rms: f64, stage: Stage) {
        (self.watch.progress)(Progress {
            step: self.trials.len() - 1,
            rms,
            roughness: Some(self.last().roughness),
            stage,
        });
    }

    /// Whether the section fits, and the last step hardly changed its roughness.
    fn is_settled(&self) -> bool {
        let [.., before, last] = &self.trials[..] else { return false };
        let is_steady = (last.roughness - before.roughness).abs() <= STEADY * last.roughness + 1e-3;
        // On the way down to the target, two roughnesses may agree by chance.
        let was_near = self.rms(before) <= 1.04 * self.options.target;
        is_steady && was_near && self.rms(last) <= (1.0 + 0.5 * (REACHED - 1.0)) * self.options.target
    }

    /// Whether the last three steps gained little, and little of what is left to gain.
    fn is_stalled(&self) -> bool {
        let [.., earlier, _, _, last] = &self.trials[..] else { return false };
        let (earlier, last) = (self.rms(earlier), self.rms(last));
        let (gain, left) = (earlier - last, last - self.options.target);
        last > REACHED * self.options.target && gain >= 0.0 && gain < (0.03 * last).min(0.25 * left)
    }

    /// The place of the smoothest trial that reaches the target, or else comes near to the least RMS.
    fn best(&self) -> usize {
        let misfits = Vec::from_iter(self.trials.iter().map(|trial| self.rms(trial)));
        let (least, reached) = (self.least_rms(), REACHED * self.options.target);
        if self.is_settled() {
            return misfits.len() - 1;
        }
        let allowed = if least <= reached || self.watch.is_stopped() {
            least.max(reached)
        } else {
            least + (SLACK * least).min(least - reached)
        };
        let fitting = (0..misfits.len()).filter(|place| misfits[*place] <= allowed);
        fitting.min_by(|a, b| self.trials[*a].roughness.total_cmp(&self.trials[*b].roughness)).unwrap_or(0)
    }

    /// The step from the last trial to the smoothest section of the linearised earth.
    fn propose(&mut self) -> Option<Proposal> {
        let kept = self.jacobian.take();
        let from = self.last();
        let jacobian = kept.or_else(|| Some(self.solve(from.model.clone(), self.watch)?.1))?;
        let modelled = self.corrected(from);
        let (cost, rms) = (self.observed.cost(&modelled), self.rms(from));
        let cells = || from.model.iter().zip(&self.grid.is_known);
        let uniform = mean(cells().filter(|(_, is_known)| !**is_known).map(|(own, _)| *own));
        let departure =
            Vec::from_iter(cells().map(|(own, is_known)| if *is_known { 0.0 } else { own - uniform }));
        // The damping draws the new section towards the last one, as the smoothing draws it towards a uniform earth.
        // Together they draw it towards a blurred copy of the last one.
        let knee = KNEE * cost / (from.roughness + MODEST_ROUGHNESS);
        let least = (self.smoothing / self.cooling).max(knee.min(self.smoothing));
        let likely = if rms > 1.15 * self.options.target { least } else { self.smoothing };
        let ratio = self.damping / likely;
        let smoother = self.roughness.smoother(ratio);
        let mut change = smoother.spread(&Vec::from_iter(departure.iter().map(|own| ratio * own)));
        add_multiple(&mut change, -1.0, &departure);
        let mut data = self.observed.residuals(&modelled);
        add_multiple(&mut data, -1.0, &jacobian.times(&change));
        // The cost holds that of the static shifts too, which the RMS leaves out.
        let aim = cost + data.len() as f64 * ((AIM * rms).max(self.options.target).powi(2) - rms * rms);
        let linearised = Linearised { observed: self.observed, jacobian: &jacobian, smoother: &smoother };
        let (smoothing, detail) = linearised.smoothest(data, aim, least, self.watch)?;
        add_multiple(&mut change, 1.0, &detail);
        let mut moved = jacobian.times(&change);
        self.observed.discount_shifts(&mut moved);
        let curvature = dot(&moved, &moved) + smoothing * self.roughness.of(&change);
        let slope = curvature + smoothing * ratio * dot(&change, &change);
        Some(Proposal { change, smoothing, slope, curvature })
    }

    /// Says whether a better section was found. `None` if the caller has stopped the work.
    fn step(&mut self) -> Option<bool> {
        let Proposal { change, smoothing, slope, curvature } = self.propose()?;
        let total = |trial: &Trial| self.observed.cost(&self.corrected(trial)) + smoothing * trial.roughness;
        let (from, longest) = (self.last(), change.iter().fold(0.0, |longest, own| own.abs().max(longest)));
        let (mut share, mut damping) = ((LONGEST_STEP / longest).min(1.0), self.damping / 3.0);
        for shortenings in 0..=MAX_SHORTENINGS {
            let starts = self.grid.section.resistivity.iter().map(|start| start.ln());
            let moved = from.model.iter().zip(&change).map(|(own, change)| own + share * change);
            let model =
                moved.zip(starts).map(|(own, start)| own.clamp(start - RANGE, start + RANGE)).collect();
            let solved = self.solve(model, self.watch);
            if self.watch.is_stopped() {
                return None;
            }
            let promised = share * (2.0 * slope - share * curvature);
            let gain = solved.as_ref().map_or(-promised, |(trial, _)| total(from) - total(trial));
            // What the step fell short by is a curvature that the linearised earth lacks. The damping supplies it.
            let lacking = (promised - gain) / (share * share);
            damping = damping.max(lacking / dot(&change, &change).max(1e-12));
            if let Some((trial, jacobian)) = solved.filter(|_| gain >= 0.0) {
                // Where the step was too long, less smoothing would make the next one longer still.
                let was_linear = shortenings == 0 && gain > 0.7 * promised;
                self.cooling = if was_linear { COOLING } else { SLOW_COOLING };
                (self.smoothing, self.damping, self.jacobian) = (smoothing, damping, Some(jacobian));
                self.trials.push(trial);
                return Some(true);
            }
            share = (slope / (curvature + lacking)).max(0.1 * share).min(0.5 * share);
        }
        Some(false)
    }

    fn section(&self, model: &[f64]) -> Section {
        Section { resistivity: model.iter().map(|own| own.exp()).collect(), ..self.grid.section.clone() }
    }

    fn predictor<T>(&self, model: &[f64], order: usize, watch: Watch, ask: impl Fn(Predictor) -> T) -> T {
        let (section, observed) = (self.section(model), self.observed);
        ask(Predictor {
            observed,
            mesh: &|task| section.mesh(observed.tasks[task].period, &[]),
            order,
            watch,
        })
    }

    fn solve(&self, model: Vec<f64>, watch: Watch) -> Option<(Trial, Jacobian)> {
        let prediction = self.predictor(&model, WORKING_ORDER, watch, |own| own.with_slopes(&Row::new))?;
        let jacobian = Jacobian { rows: prediction.slopes, cells: model.len() };
        Some((Trial { roughness: self.roughness.of(&model), working: prediction.values, model }, jacobian))
    }

    fn outcome(mut self, checked: Option<(usize, Vec<f64>)>) -> Option<Outcome> {
        let chosen = checked.as_ref().map_or_else(|| self.best(), |(chosen, _)| *chosen);
        let kept = self.jacobian.take().filter(|_| chosen + 1 == self.trials.len());
        let trial = &self.trials[chosen];
        let jacobian = kept.or_else(|| Some(self.solve(trial.model.clone(), Watch::none())?.1))?;
        let mut section = self.section(&trial.model);
        section.sensitivity = jacobian.sensitivity(&section, self.observed, 0.6 * self.grid.spacing);
        Some(Outcome {
            section,
            is_checked: checked.is_some(),
            modelled: checked.map_or_else(|| self.corrected(trial), |(_, fine)| fine),
            expected_rms: self.rms(trial),
            least_rms: self.least_rms(),
            working_rms: self.observed.misfit(&trial.working).rms,
            start_rms: self.observed.misfit(&self.trials[0].working).rms,
            roughness: trial.roughness,
            steps: self.trials.len() - 1,
        })
    }
}
