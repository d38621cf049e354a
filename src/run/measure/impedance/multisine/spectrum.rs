//! Samples of voltage and current to an admittance for each tone.

use std::f64::consts::TAU;

use nalgebra::{DMatrix, DVector};
use num_complex::Complex64;
use rocklab_drivers::electrical::BeatReading;
use rocklab_numerics::fourier;

use super::cleaning::clean;
use super::linear::least_squares;
use crate::run::measure::impedance::reading::mean_and_error;
use crate::run::rig::impedance::Block;

/// The empty bins this near to a tone give its noise.
const NEIGHBOURS: usize = 6;

pub struct Spectrum {
    /// Current over voltage as sampled, and the error of either part, in the order of the block's tones.
    pub tones: Vec<(Complex64, f64)>,
    /// The rms current in empty bins that repeats from period to period, relative to that of the tones.
    pub distortion: f64,
}

/// The bins of each period.
struct Bins(Vec<Vec<Complex64>>);

impl Bins {
    fn of(block: &Block, samples: &[BeatReading], value: fn(&BeatReading) -> f64) -> Option<Self> {
        let record = clean(&samples.iter().map(value).collect::<Vec<_>>(), block.length / 2)?;
        let fft = fourier::of_real(block.length);
        let mut periods = Vec::new();
        for (period, samples) in record.chunks(block.length).zip(samples.chunks(block.length)) {
            let mut bins = fft.make_output_vec();
            fft.process(&mut period.to_vec(), &mut bins).ok()?;
            if samples.iter().any(|sample| sample.lateness.is_some()) {
                fit_tones(block, samples, period, &mut bins)?;
            }
            periods.push(bins);
        }
        Some(Self(periods))
    }

    fn at(&self, bin: usize) -> Vec<Complex64> {
        self.0.iter().filter_map(|period| period.get(bin).copied()).collect()
    }

    fn mean(&self, bin: usize) -> Complex64 {
        mean_and_error(&self.at(bin)).0
    }
}

/// `None` unless the samples are the block's whole periods.
pub fn analyse(block: &Block, samples: &[BeatReading]) -> Option<Spectrum> {
    if samples.len() != block.periods * block.length {
        return None;
    }
    let volts = Bins::of(block, samples, |sample| sample.volts)?;
    let amperes = Bins::of(block, samples, |sample| sample.amperes)?;
    let is_empty = |bin: &usize| block.tones.iter().all(|tone| tone.harmonic != *bin);
    // What is left of a bin's current, in each period, after an admittance has explained its share.
    let unexplained = |bin: usize, siemens: Complex64| -> (Complex64, f64) {
        let left: Vec<_> = amperes.at(bin).iter().zip(volts.at(bin)).map(|(i, v)| i - siemens * v).collect();
        mean_and_error(&left)
    };
    let mut tones = Vec::new();
    for tone in &block.tones {
        // Both channels are averaged in step with the commanded waveform, so noise in neither biases the ratio.
        let applied = volts.mean(tone.harmonic);
        let siemens = amperes.mean(tone.harmonic) / applied;
        let near = tone.harmonic.saturating_sub(NEIGHBOURS).max(1)..=tone.harmonic + NEIGHBOURS;
        let powers: Vec<f64> = (near.filter(is_empty).filter(|bin| *bin < block.length / 2))
            .map(|bin| unexplained(bin, siemens).0.norm_sqr())
            .collect();
        let from_neighbours = (powers.iter().sum::<f64>() / (2 * powers.len().max(1)) as f64).sqrt();
        tones.push((siemens, unexplained(tone.harmonic, siemens).1.max(from_neighbours) / applied.norm()));
    }
    let (mut repeating, mut noise) = (0.0, 0.0);
    for bin in (1..(2 * block.tones.last()?.harmonic + 2).min(block.length / 2)).filter(is_empty) {
        let (_, (siemens, _)) =
            block.tones.iter().zip(&tones).min_by_key(|(tone, _)| tone.harmonic.abs_diff(bin))?;
        let (mean, stderr) = unexplained(bin, *siemens);
        repeating += mean.norm_sqr();
        noise += 2.0 * stderr * stderr;
    }
    let played: f64 = block.tones.iter().map(|tone| amperes.mean(tone.harmonic).norm_sqr()).sum();
    let distortion = if repeating > 9.0 * noise { ((repeating - noise) / played).sqrt() } else { 0.0 };
    Some(Spectrum { tones, distortion })
}

/// Where the host paced the steps they are unevenly spaced, so the tones are fitted at their true times.
fn fit_tones(block: &Block, samples: &[BeatReading], values: &[f64], bins: &mut [Complex64]) -> Option<()> {
    let beats =
        |(place, sample): (usize, &BeatReading)| place as f64 + sample.lateness.unwrap_or(0.0) / block.beat;
    let turns: Vec<f64> =
        samples.iter().enumerate().map(beats).map(|at| TAU * at / block.length as f64).collect();
    let mut columns = Vec::with_capacity(2 * block.tones.len() * turns.len());
    for tone in &block.tones {
        columns.extend(turns.iter().map(|turn| (tone.harmonic as f64 * turn).cos()));
        columns.extend(turns.iter().map(|turn| -(tone.harmonic as f64 * turn).sin()));
    }
    let sines = DMatrix::from_vec(turns.len(), 2 * block.tones.len(), columns);
    let parts = least_squares(&sines, &DVector::from_column_slice(values))?;
    for (tone, [real, imaginary]) in block.tones.iter().zip(parts.as_slice().as_chunks().0) {
        *bins.get_mut(tone.harmonic)? = Complex64::new(*real, *imaginary) * (block.length as f64 / 2.0);
    }
    Some(())
}
