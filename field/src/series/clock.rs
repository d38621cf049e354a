//! Finds how far another station's clock is off, from the horizontal magnetic field that both see.
//!
//! Only phases are correlated, so the mains and a red spectrum count for little. The envelope of the correlation is
//! used, which finds the slope of phase against frequency whatever the sensors' directions and constant phases.

use std::f64::consts::TAU;
use std::ops::Range;

use num_complex::Complex64;
use rocklab_numerics::fourier;
use rocklab_numerics::least_squares::statistics::median;
use rocklab_numerics::result::FitError;

use super::Trace;
use super::cascade::hann;
use super::timeline::{CHUNK, Lane, Timeline, length};

/// The length of an excerpt, in averaged samples. Lags are searched up to a quarter of it.
const EXCERPT: usize = 4096;
const SHORTEST_EXCERPT: usize = 256;
/// Several excerpts are taken, since either station may be disturbed for a while.
const EXCERPTS: usize = 5;
/// Each search looks this many times as far as the one before.
const WIDENING: usize = 8;
/// Unrelated noise gives a peak of about 18 on the scale of [`Correlation::power`].
const SIGNIFICANT_PEAK: f64 = 45.0;
/// How far a peak must stand above the value at no lag. It is four standard errors.
const SIGNIFICANT_GAIN: f64 = 8.0;
/// A smaller offset, in samples, cannot be told from the phases of the sensors and of the ground.
const SMALLEST_OFFSET: f64 = 0.25;
/// Changes are cut to this many times their median, so that spikes do not drown an excerpt.
const LARGEST_CHANGE: f64 = 6.0;

/// How many seconds the clock of `other` is ahead. It is zero if no offset shows, and `None` if no common signal does.
pub(crate) fn find_offset(
    timeline: &Timeline,
    local: [&Lane; 2],
    other: [&Trace; 2],
) -> Result<Option<f64>, FitError> {
    let search = |averaged: usize, offset: f64| {
        let lanes = other.map(|trace| timeline.lane(trace, offset));
        let correlation = Correlation::new(timeline, local, [&lanes[0], &lanes[1]], averaged)?;
        let lag = correlation.and_then(|correlation| correlation.lag());
        Ok::<_, FitError>(lag.map(|lag| offset + lag * averaged as f64 / timeline.rate))
    };
    let mut averaged = 1;
    let mut offset = loop {
        if let Some(offset) = search(averaged, 0.0)? {
            break offset;
        }
        if averaged * EXCERPT >= timeline.longest_stretch() {
            return Ok(None);
        }
        averaged *= WIDENING;
    };
    while averaged > 1 {
        averaged /= WIDENING;
        offset = search(averaged, offset)?.unwrap_or(offset);
    }
    let samples = offset * timeline.rate;
    let is_whole = (samples - samples.round()).abs() < 0.02 || samples.abs() < SMALLEST_OFFSET;
    Ok(Some(if is_whole { samples.round() / timeline.rate + 0.0 } else { offset }))
}

/// The phases of the four cross spectra of two pairs of channels, summed over the excerpts.
struct Correlation {
    /// Of the transforms.
    length: usize,
    /// From the first bin to below the Nyquist frequency.
    spectra: [Vec<Complex64>; 4],
    excerpts: usize,
}

impl Correlation {
    fn new(
        timeline: &Timeline,
        local: [&Lane; 2],
        other: [&Lane; 2],
        averaged: usize,
    ) -> Result<Option<Self>, FitError> {
        let shared = timeline.shared_with(other[0]);
        let size = EXCERPT.min(shared.iter().map(length).max().unwrap_or(0) / averaged);
        if size < SHORTEST_EXCERPT {
            return Ok(None);
        }
        let transform = fourier::forward(size);
        let starts = excerpts(&shared, size * averaged, EXCERPTS);
        let mut spectra = [(); 4].map(|()| vec![Complex64::ZERO; size / 2]);
        for start in &starts {
            let mut phases = Vec::new();
            for lane in local.iter().chain(&other) {
                let mut values = tapered_changes(lane, *start, size, averaged)?;
                transform.process(&mut values);
                values.truncate(size / 2);
                values[0] = Complex64::ZERO;
                for (bin, value) in values.iter_mut().enumerate().skip(1) {
                    let field = *value / lane.response(bin as f64 * timeline.rate / (size * averaged) as f64);
                    let amplitude = field.norm_sqr().sqrt();
                    *value = if amplitude.is_normal() { field / amplitude } else { Complex64::ZERO };
                }
                phases.push(values);
            }
            for (pair, sums) in spectra.iter_mut().enumerate() {
                for ((sum, here), there) in sums.iter_mut().zip(&phases[pair / 2]).zip(&phases[2 + pair % 2])
                {
                    *sum += there * here.conj();
                }
            }
        }
        Ok(Some(Self { length: size, spectra, excerpts: starts.len() }))
    }

    /// The variance of one correlation for unrelated noise. Hann's window doubles it at small lags.
    fn noise(&self) -> f64 {
        (self.excerpts * self.length) as f64
    }

    /// The sum of the four squared correlations at a lag in samples, each in units of its noise.
    fn power(&self, lag: f64) -> f64 {
        let turn = Complex64::cis(TAU * lag / self.length as f64);
        let at_lag = |spectrum: &Vec<Complex64>| {
            spectrum.iter().rev().fold(Complex64::ZERO, |sum, value| sum * turn + value).norm_sqr()
        };
        self.spectra.iter().map(at_lag).sum::<f64>() / self.noise()
    }

    /// In averaged samples; `None` if there is no peak.
    fn lag(&self) -> Option<f64> {
        let transform = fourier::inverse(self.length);
        let mut powers = vec![0.0; self.length];
        for spectrum in &self.spectra {
            let mut values = spectrum.clone();
            values.resize(self.length, Complex64::ZERO);
            transform.process(&mut values);
            powers.iter_mut().zip(values).for_each(|(power, value)| *power += value.norm_sqr());
        }
        let (size, reach) = (self.length as i64, self.length as i64 / 4);
        let power_at = |lag: &i64| powers[lag.rem_euclid(size) as usize];
        let mut best = (-reach..=reach).max_by(|a, b| power_at(a).total_cmp(&power_at(b)))? as f64;
        for step in [0.5, 0.1, 0.02] {
            let [before, here, after] = [-step, 0.0, step].map(|shift| self.power(best + shift));
            let curvature = 2.0 * here - before - after;
            if curvature > 0.0 {
                best += (0.5 * step * (after - before) / curvature).clamp(-0.5, 0.5);
            }
        }
        let peak = self.power(best);
        (peak > SIGNIFICANT_PEAK).then(|| if peak - self.power(0.0) > SIGNIFICANT_GAIN { best } else { 0.0 })
    }
}

/// The starts of up to `count` excerpts that do not overlap, spread over the stretches.
pub(crate) fn excerpts(stretches: &[Range<i64>], size: usize, count: usize) -> Vec<i64> {
    let total: usize = stretches.iter().map(|stretch| length(stretch) / size).sum();
    let count = count.min(total);
    let mut starts = Vec::new();
    let mut passed = 0;
    for stretch in stretches {
        let own = passed..passed + length(stretch) / size;
        let chosen = (0..count).map(|index| (2 * index + 1) * total / (2 * count));
        for place in chosen.filter(|place| own.contains(place)) {
            starts.push(stretch.start + ((place - passed) * size) as i64);
        }
        passed = own.end;
    }
    starts
}

/// The changes between means of `averaged` samples, under Hann's window. Gaps count as no change.
fn tapered_changes(
    lane: &Lane,
    start: i64,
    size: usize,
    averaged: usize,
) -> Result<Vec<Complex64>, FitError> {
    let mut sums = vec![0.0; size];
    let mut values = vec![0.0; CHUNK];
    for first in (0..size * averaged).step_by(CHUNK) {
        let part = &mut values[..CHUNK.min(size * averaged - first)];
        lane.read(start + first as i64, part)?;
        part.iter().zip(first..).for_each(|(value, index)| sums[index / averaged] += value);
    }
    let changes = Vec::from_iter(sums.windows(2).map(|pair| pair[1] - pair[0]).chain([f64::NAN]));
    let mut sizes = Vec::from_iter(changes.iter().map(|change| change.abs()).filter(|size| *size > 0.0));
    let limit = LARGEST_CHANGE * median(&mut sizes);
    let tapered = |(index, change): (usize, &f64)| match change.is_finite() && limit.is_finite() {
        true => Complex64::from(change.clamp(-limit, limit) * hann(index, size)),
        false => Complex64::ZERO,
    };
    Ok(changes.iter().enumerate().map(tapered).collect())
}
