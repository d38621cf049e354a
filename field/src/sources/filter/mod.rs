//! A digital filter for Hankel transforms, designed here after Johansen and Sorensen (1979).
//!
//! The integral of f(k) Jn(k r) dk is the sum of W(ln k r) f(k) / r over wavenumbers that lie `SPACING` apart in ln k.
//! W is known between those places too, so every offset uses the same wavenumbers, and so the same values of f.

use std::f64::consts::{LN_2, PI, TAU};
use std::sync::LazyLock;

use num_complex::Complex64;
use rocklab_numerics::fourier;

pub const SPACING: f64 = 0.1;
/// The range of ln k r outside which the weights count for nothing.
pub const REACH: (f64, f64) = (-14.0, 7.0);
/// W is tabulated so finely that eight neighbours give it to 1e-12.
const STEP: f64 = SPACING / 64.0;
const NEIGHBOURS: usize = 8;
/// The table wraps round, and so many places are enough for its ends not to meet.
const PLACES: usize = 1 << 15;
/// Where the wrapped table is cut, in ln k r.
const LOWEST: f64 = -40.0;

/// W for J0 and for J1.
static WEIGHTS: LazyLock<[Vec<f64>; 2]> = LazyLock::new(|| [design(0.0), design(1.0)]);

fn design(order: f64) -> Vec<f64> {
    let step = TAU / (PLACES as f64 * STEP);
    let term = |place: usize| {
        let q = place as f64 * step;
        if q > 2.2 * PI / SPACING {
            return Complex64::ZERO;
        }
        let window = 0.5 * libm::erfc((q * SPACING / PI - 1.0) / 0.12);
        let phase = -q * LN_2 - 2.0 * phase_of_gamma(Complex64::new(0.5 * (order + 1.0), 0.5 * q));
        Complex64::from_polar(window * step * SPACING / TAU, phase)
    };
    let (mut spectrum, mut table) = (Vec::from_iter((0..=PLACES / 2).map(term)), vec![0.0; PLACES]);
    spectrum[0].im = 0.0;
    // The lengths match and both ends of the spectrum are real, so this cannot fail.
    let _ = fourier::to_real(PLACES).process(&mut spectrum, &mut table);
    table
}

/// By Stirling's series, a dozen steps to the right.
fn phase_of_gamma(z: Complex64) -> f64 {
    const SHIFT: u8 = 12;
    let far = z + f64::from(SHIFT);
    let inverse_square = (far * far).inv();
    let terms = [1.0 / 12.0, -1.0 / 360.0, 1.0 / 1260.0, -1.0 / 1680.0, 1.0 / 1188.0];
    let series = terms.iter().rev().fold(Complex64::ZERO, |sum, term| sum * inverse_square + term) / far;
    ((far - 0.5) * far.ln() - far + series).im - (0..SHIFT).map(|k| (z + f64::from(k)).arg()).sum::<f64>()
}

/// W for J0 or J1 at `first` and at each `SPACING` beyond it, without end.
pub fn weights(order: usize, first: f64) -> impl Iterator<Item = f64> {
    let (table, place) = (&WEIGHTS[order], first / STEP);
    let below = place.floor() - (NEIGHBOURS / 2 - 1) as f64;
    let share = |own: usize| {
        let others = (0..NEIGHBOURS).filter(|other| *other != own);
        others.map(|other| (place - below - other as f64) / (own as f64 - other as f64)).product::<f64>()
    };
    let shares: [f64; NEIGHBOURS] = std::array::from_fn(share);
    (0_i64..).map(move |k| {
        if !(LOWEST..=REACH.1).contains(&(first + k as f64 * SPACING)) {
            return 0.0;
        }
        let entry = |neighbour: usize| {
            table[(below as i64 + 64 * k + neighbour as i64).rem_euclid(PLACES as i64) as usize]
        };
        shares.iter().enumerate().map(|(neighbour, share)| share * entry(neighbour)).sum()
    })
}

#[cfg(test)]
mod tests;
