//! The sum of a block's tones, with phases that keep its peak low.

use std::f64::consts::PI;

use num_complex::Complex64;
use rocklab_numerics::fourier;

use crate::run::rig::impedance::Block;

const ROUNDS: usize = 16;
/// Each round cuts the waveform at this share of its peak, and keeps the phases that result.
const CLIP: f64 = 0.75;

/// The first half period in volts, reaching `peak` and rounded to `step`. All tones have the same amplitude.
pub fn half_period(block: &Block, peak: f64, step: f64) -> Vec<f64> {
    let wave = flattest(block).unwrap_or_default();
    let scale = (peak / step).floor() / largest(&wave);
    wave.iter().take(block.length / 2).map(|level| (level * scale).round() * step).collect()
}

fn largest(wave: &[f64]) -> f64 {
    wave.iter().fold(0.0, |largest, level| level.abs().max(largest))
}

fn flattest(block: &Block) -> Option<Vec<f64>> {
    let (forward, inverse) = (fourier::of_real(block.length), fourier::to_real(block.length));
    // Schroeder's phases are the start.
    let count = block.tones.len() as f64;
    let mut phases: Vec<f64> = (0..block.tones.len()).map(|k| PI * (k * k) as f64 / count).collect();
    let mut best: Option<Vec<f64>> = None;
    for _ in 0..ROUNDS {
        let (mut spectrum, mut wave) = (inverse.make_input_vec(), inverse.make_output_vec());
        for (tone, phase) in block.tones.iter().zip(&phases) {
            *spectrum.get_mut(tone.harmonic)? = Complex64::cis(*phase);
        }
        inverse.process(&mut spectrum, &mut wave).ok()?;
        let peak = largest(&wave);
        let mut clipped: Vec<f64> = wave.iter().map(|level| level.clamp(-CLIP * peak, CLIP * peak)).collect();
        if best.as_ref().is_none_or(|best| peak < largest(best)) {
            best = Some(wave);
        }
        forward.process(&mut clipped, &mut spectrum).ok()?;
        phases =
            block.tones.iter().map(|tone| Some(spectrum.get(tone.harmonic)?.arg())).collect::<Option<_>>()?;
    }
    best
}
