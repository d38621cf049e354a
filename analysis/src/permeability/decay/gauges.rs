//! The error of the permeability where the gauges' noise is not white: they wander, or read in coarse steps.
//!
//! The fit itself stays as it is. Near its solution the permeability is a weighted sum of the readings, so its
//! variance under any noise follows from those weights.

use std::f64::consts::{PI, TAU};

use nalgebra::{DMatrix, DVector};
use num_complex::Complex64;
use rocklab_numerics::curve::{mean, rounded};
use rocklab_numerics::least_squares::statistics::student_factor;
use rocklab_numerics::message;
use rocklab_numerics::warning::{Warning, WarningKind};

use super::model::{Bin, PERMEABILITY, Test};
use super::resolution::Resolution;
use super::selection::Candidate;
use crate::permeability::PermeabilityWarning;
use crate::wander;

/// The gain in twice the log-likelihood at which a random walk is believed; white noise brings it in about one log of 15.
const WALK_EVIDENCE: f64 = 2.0;
/// In a shorter log, chance mimics a walk too often to blame the gauges, though the error allows for it.
const MIN_BINS_TO_NAME: usize = 50;
/// A smaller error is not worth a word.
const NOTABLE: f64 = 0.005;

/// The relative error of the permeability, and a warning if the gauges make most of it. `assumed` is the error
/// under noise that is white or correlated over a few readings. `chosen` must not have been inflated.
pub(super) fn error(test: &Test, chosen: &Candidate, assumed: f64) -> (f64, Option<Warning>) {
    let sides = sides(test, chosen);
    let of_rounding = error_by_rounding(&sides).powi(2);
    let (mut of_noise, mut of_walk) = (0.0, 0.0);
    for side in &sides {
        let (noise, walk) = side.variances(test.pulse.log[0].time - test.pulse.opening);
        (of_noise, of_walk) = (of_noise + noise, of_walk + walk);
    }
    let unseen = unseen(chosen);
    let (of_rounding, of_walk) = (unseen * of_rounding, unseen * of_walk);
    // The sawtooth of rounding looks like a correlation in the residuals, but largely cancels.
    let is_only_rounding = sides.iter().all(Side::is_explained_by_rounding);
    let of_rest = if is_only_rounding { of_noise } else { (of_noise + of_walk).max(assumed * assumed) };
    let error = (of_rest + of_rounding).sqrt();
    if !error.is_finite() {
        return (assumed, None);
    }
    let percent = rounded(100.0 * error);
    let warning = if of_rounding > of_rest {
        let step = sides.iter().map(|side| side.resolution.step).fold(0.0, f64::max) / test.pulse.step.abs();
        Some(PermeabilityWarning::GaugeCoarse.says(message!(
            "the gauges read in steps of {} % of the pulse, which makes the error {percent} %",
            rounded(100.0 * step)
        )))
    } else {
        (error > 2.0 * assumed && test.bins.len() >= MIN_BINS_TO_NAME).then(|| {
            PermeabilityWarning::GaugeWanders.says(message!(
                "the readings wander about the model, which makes the error {percent} %; a larger pulse or a \
                 faster decay would help"
            ))
        })
    };
    (error, warning.filter(|_| error > NOTABLE))
}

/// A gauge that is followed shows no residuals, and is taken to be as bad as the other. This is the factor on a variance.
fn unseen(chosen: &Candidate) -> f64 {
    if chosen.terms.shape.followed.is_some() { 2.0 } else { 1.0 }
}

/// The relative error of the permeability from zeros that wander as far as the gauges' accuracy lets them. So slow a
/// change leaves no trace in the residuals. `chosen` must not have been inflated.
pub(super) fn error_by_wander(test: &Test, chosen: &Candidate) -> f64 {
    let pascal = wander::of_zero(test.apparatus.gauges);
    if pascal == 0.0 {
        return 0.0;
    }
    let mut variance = 0.0;
    for side in sides(test, chosen) {
        for cycle in wander::CYCLES {
            // The gauges were compared before the valve opened, so only the change since then counts.
            let shifts = side
                .weights
                .iter()
                .zip(side.bins)
                .map(|(weight, bin)| weight * (cycle(bin.time) - cycle(0.0)));
            variance += shifts.sum::<f64>().powi(2);
        }
    }
    let error = pascal * (unseen(chosen) * variance).sqrt();
    if error.is_finite() { error } else { 0.0 }
}

/// Rounding is bounded, and far from normal. So this is the error of which 1.96 hold what it does at 95 in 100 of the
/// places at which the gauges' steps might lie.
fn error_by_rounding(sides: &[Side]) -> f64 {
    let mut shifts = vec![0.0];
    for side in sides.iter().filter(|side| side.resolution.step > 0.0) {
        let own = side.shifts_by_rounding();
        shifts = shifts.iter().flat_map(|shift| own.iter().map(move |own| shift + own)).collect();
    }
    shifts.sort_by(|a, b| a.abs().total_cmp(&b.abs()));
    shifts[shifts.len() * 95 / 100].abs() / 1.96
}

/// One gauge's share in the fit, with all pressures in pascal.
struct Side<'a> {
    side: usize,
    bins: &'a [Bin],
    resolution: Resolution,
    /// Model less reading.
    residuals: Vec<f64>,
    /// Of the model along each free variable.
    slopes: Vec<Vec<f64>>,
    /// By what share a pascal in each bin moves the permeability.
    weights: Vec<f64>,
}

fn sides<'a>(test: &'a Test, chosen: &Candidate) -> Vec<Side<'a>> {
    let (shape, solution) = (chosen.terms.shape, &chosen.solution);
    let (bins, slopes, covariance) =
        (&test.bins[shape.first..], test.slopes(shape, solution), solution.covariance());
    let permeability = solution.values[PERMEABILITY];
    let with_logarithm = |i: usize| {
        covariance[(i, PERMEABILITY)] / permeability / if i == PERMEABILITY { permeability } else { 1.0 }
    };
    let of_side = |(place, side): (usize, usize)| {
        let rows = place * bins.len()..(place + 1) * bins.len();
        let in_pascal = |all: &[f64]| {
            Vec::from_iter(all[rows.clone()].iter().zip(bins).map(|(x, bin)| x * bin.errors[side]))
        };
        let free = || slopes.iter().enumerate().filter(|(_, column)| !column.is_empty());
        let weight = |(row, bin): (usize, &Bin)| {
            free().map(|(i, column)| column[row] * with_logarithm(i)).sum::<f64>() / bin.errors[side]
        };
        Side {
            side,
            bins,
            resolution: test.pulse.resolutions[side],
            residuals: in_pascal(&solution.residuals),
            slopes: free().map(|(_, column)| in_pascal(column)).collect(),
            weights: rows.clone().zip(bins).map(weight).collect(),
        }
    };
    shape.fitted_sides().enumerate().map(of_side).collect()
}

/// Noise that is white plus a random walk.
#[derive(Clone, Copy)]
struct Noise {
    /// The white part's variance over that which the bins state.
    scale: f64,
    /// In Pa2/s.
    walk: f64,
    /// How many independent steps of the walk the log shows above the white noise.
    steps_seen: f64,
    /// Minus twice the log-likelihood.
    misfit: f64,
}

impl Side<'_> {
    fn is_explained_by_rounding(&self) -> bool {
        let Resolution { step, flicker } = self.resolution;
        let squares = self.residuals.iter().zip(self.bins).map(|(r, bin)| r * r * bin.rows as f64);
        let rows: usize = self.bins.iter().map(|bin| bin.rows).sum();
        step > 0.0
            && squares.sum::<f64>() / (rows as f64)
                < 1.5 * (self.resolution.rms().powi(2) + flicker * flicker)
    }

    /// By what share rounding moves the permeability, for each of many places of the gauge's steps.
    fn shifts_by_rounding(&self) -> Vec<f64> {
        const PLACES: u32 = 48;
        let step = self.resolution.step;
        let model = Vec::from_iter(
            self.bins.iter().zip(&self.residuals).map(|(bin, r)| bin.pressures[self.side] + r),
        );
        let of_harmonic = |order: f64| {
            let mut sum = Complex64::ZERO;
            for (i, bin) in self.bins.iter().enumerate() {
                let (before, after) = (i.saturating_sub(1), (i + 1).min(model.len() - 1));
                let slope = (model[after] - model[before]) / (self.bins[after].time - self.bins[before].time);
                // The mean over a bin takes out what goes through whole teeth within it.
                let angle = PI * order * slope * bin.span / step;
                let left = if angle.is_normal() { angle.sin() / angle } else { 1.0 };
                sum += Complex64::cis(TAU * order * model[i] / step) * self.weights[i] * left;
            }
            (order, sum * self.resolution.harmonic(order))
        };
        let harmonics = Vec::from_iter((1..=24).map(f64::from).map(of_harmonic));
        let shift = |place: u32| {
            let phase = TAU * (f64::from(place) + 0.5) / f64::from(PLACES);
            harmonics.iter().map(|(order, amplitude)| (amplitude * Complex64::cis(order * phase)).im).sum()
        };
        (0..PLACES).map(shift).collect()
    }

    /// The relative variances from white noise and from a walk that began at `start`.
    fn variances(&self, start: f64) -> (f64, f64) {
        let of_bins = |variance: &dyn Fn(&Bin) -> f64| -> f64 {
            self.weights.iter().zip(self.bins).map(|(weight, bin)| weight * weight * variance(bin)).sum()
        };
        if self.is_explained_by_rounding() {
            return (of_bins(&|bin| self.resolution.flicker.powi(2) / bin.rows as f64), 0.0);
        }
        let Some(noise) = self.likeliest_noise() else { return (0.0, 0.0) };
        // A step of the walk moves all later readings.
        let (mut later, mut of_steps) = (0.0, 0.0);
        for (i, bin) in self.bins.iter().enumerate().rev() {
            later += self.weights[i];
            of_steps +=
                later * later * (bin.time - if i == 0 { start } else { self.bins[i - 1].time }).max(0.0);
        }
        // The rate of the walk is itself known from only so many steps.
        let of_steps = of_steps * student_factor(noise.steps_seen.max(5.0) as usize).powi(2);
        (noise.scale * of_bins(&|bin| bin.errors[self.side].powi(2)), noise.walk * of_steps)
    }

    /// By restricted maximum likelihood, which allows for the part of a walk that the fit has taken up.
    /// `None` where white noise will do.
    fn likeliest_noise(&self) -> Option<Noise> {
        let basis = orthonormal(&self.slopes);
        let duration = self.bins.last()?.time - self.bins.first()?.time;
        let unit = mean(self.bins.iter().map(|bin| bin.errors[self.side].powi(2))) / duration;
        let at =
            |decade: f64| self.noise_with(unit * 10_f64.powf(decade), &basis).map(|noise| (decade, noise));
        let better = |a: &(f64, Noise), b: &(f64, Noise)| a.1.misfit.total_cmp(&b.1.misfit);
        let (near, rough) = (-1..=6).map(f64::from).filter_map(at).min_by(better)?;
        if rough.misfit > self.noise_with(0.0, &basis)?.misfit - WALK_EVIDENCE {
            return None;
        }
        (-3..=3)
            .map(|step| near + 0.2 * f64::from(step))
            .filter_map(at)
            .min_by(better)
            .map(|(_, noise)| noise)
    }

    /// `ratio` is the walk's rate over the white part's scale. A Kalman filter turns the residuals and the model's
    /// slopes into what each bin brings that is new, which is white.
    fn noise_with(&self, ratio: f64, basis: &[DVector<f64>]) -> Option<Noise> {
        let (count, size) = (self.bins.len(), basis.len() + 1);
        let mut news = DMatrix::zeros(count, size);
        let (mut levels, mut variance, mut time, mut logs) =
            (vec![0.0; size], 0.0, self.bins.first()?.time, 0.0);
        let mut steps_seen = 0.0;
        for (row, bin) in self.bins.iter().enumerate() {
            variance += ratio * (bin.time - time + if row == 0 { bin.span } else { 0.0 });
            time = bin.time;
            // The mean of a walk over a bin varies less than the walk at the bin's middle.
            let smoothing = ratio * bin.span * (1.0 + 1.0 / bin.rows as f64) / 6.0;
            let total = variance + bin.errors[self.side].powi(2) - smoothing;
            for (column, level) in levels.iter_mut().enumerate() {
                let new = basis.get(column).map_or(self.residuals[row], |slopes| slopes[row]) - *level;
                news[(row, column)] = new / total.sqrt();
                *level += new * variance / total;
            }
            let gain = variance / total;
            steps_seen += (gain / (2.0 - gain)).min(1.0);
            variance *= 1.0 - gain;
            logs += total.ln();
        }
        // The last pivot is what the slopes leave of the residuals, and the others are the slopes' determinant.
        let pivots = news.tr_mul(&news).cholesky()?.l().diagonal();
        let freedom = count.checked_sub(size + 2)? as f64 + 3.0;
        let scale = pivots[size - 1].powi(2) / freedom;
        let of_slopes: f64 = pivots.iter().take(size - 1).map(|pivot| 2.0 * pivot.ln()).sum();
        let misfit = logs + of_slopes + freedom * scale.ln();
        misfit.is_finite().then_some(Noise { scale, walk: scale * ratio, steps_seen, misfit })
    }
}

/// Of the same span. One gauge alone cannot tell all the variables apart, so some columns drop out.
fn orthonormal(columns: &[Vec<f64>]) -> Vec<DVector<f64>> {
    let mut basis: Vec<DVector<f64>> = Vec::new();
    for column in columns {
        let mut rest = DVector::from_column_slice(column);
        let size = rest.norm();
        for known in &basis {
            rest.axpy(-known.dot(&rest), known, 1.0);
        }
        if rest.norm() > 1e-3 * size {
            basis.push(rest.normalize());
        }
    }
    basis
}
