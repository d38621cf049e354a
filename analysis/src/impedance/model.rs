//! The fitted curve.

use std::f64::consts::{FRAC_PI_2, TAU};

use num_complex::Complex64;
use serde::{Deserialize, Serialize};

use super::circuit::Network;

/// A Cole-Cole element, R / (1 + (i w tau)^n), or a skewed one, R / (1 + (i w tau)^n / beta)^beta.
///
/// The skewed one is Havriliak and Negami's, with its time scaled so that it stays near the arc's summit.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Arc {
    /// Its width in the complex plane, in the spectrum's unit.
    pub resistance: f64,
    /// Its relaxation time in seconds.
    pub tau: f64,
    /// 1 for a semicircle, less for a depressed arc.
    pub exponent: f64,
    /// The exponent on the high-frequency side over that on the other. It is 1 unless the arc is skewed.
    pub beta: f64,
}

impl Arc {
    /// One that is not skewed.
    pub fn plain(resistance: f64, tau: f64, exponent: f64) -> Self {
        Self { resistance, tau, exponent, beta: 1.0 }
    }

    /// Its impedance at a frequency in hertz.
    pub fn at(&self, frequency: f64) -> Complex64 {
        self.curve()((TAU * frequency).ln())
    }

    /// Its impedance as a function of ln w.
    fn curve(self) -> impl Fn(f64) -> Complex64 {
        let (ln_tau, turn) = (self.tau.ln(), Complex64::cis(FRAC_PI_2 * self.exponent) / self.beta);
        move |ln_omega| {
            let base = 1.0 + turn * (self.exponent * (ln_omega + ln_tau)).exp();
            self.resistance * if self.beta == 1.0 { base.inv() } else { base.powf(-self.beta) }
        }
    }
}

/// An inductive loop, -R / (1 + i w tau): the impedance falls again towards the lowest frequencies.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Loop {
    /// By how much it falls, in the spectrum's unit.
    pub resistance: f64,
    /// In seconds.
    pub tau: f64,
}

impl Loop {
    /// Its impedance at a frequency in hertz.
    pub fn at(&self, frequency: f64) -> Complex64 {
        -self.resistance * Complex64::new(1.0, TAU * frequency * self.tau).inv()
    }
}

/// Arcs with their extras; an extra that was not fitted is zero. Pelton's model is given as the equal arcs.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Model {
    /// Fastest first.
    pub arcs: Vec<Arc>,
    /// In series with the arcs.
    pub resistance: f64,
    /// In series with them too.
    pub inductive_loop: Loop,
    /// Across the arcs, the resistance and the loop.
    pub stray: f64,
    /// In series with all of those.
    pub inductance: f64,
    /// In seconds: a factor exp(-i w delay).
    pub delay: f64,
    /// The logarithm of the impedance's growth from the sweep's start to its end.
    pub drift: f64,
    /// The drift's departure from a steady rate: a factor exp(drift u + curve u (u - 1)) as u runs from 0 to 1.
    pub drift_curve: f64,
    /// A circuit, which then takes the place of all but the delay and the drift.
    pub network: Option<Network>,
}

impl Model {
    /// The impedance at a frequency in hertz, as the sample was when the sweep began.
    pub fn at(&self, frequency: f64) -> Complex64 {
        self.during(frequency, 0.0)
    }

    /// The same when the fraction `progress` of the sweep's time has passed.
    pub fn during(&self, frequency: f64, progress: f64) -> Complex64 {
        self.curve()(frequency, progress)
    }

    /// [`Self::during`] for many points: the work that they share is done once.
    pub(super) fn curve(&self) -> impl Fn(f64, f64) -> Complex64 {
        let arcs = Vec::from_iter(self.arcs.iter().map(|arc| arc.curve()));
        move |frequency, progress| {
            if let Some(network) = &self.network {
                return network.at(frequency) * self.distortion(frequency, progress);
            }
            let (i_omega, ln_omega) = (Complex64::new(0.0, TAU * frequency), (TAU * frequency).ln());
            let mut z = self.resistance + arcs.iter().map(|arc| arc(ln_omega)).sum::<Complex64>();
            if self.inductive_loop.resistance != 0.0 {
                z += self.inductive_loop.at(frequency);
            }
            if self.stray != 0.0 {
                z /= 1.0 + i_omega * self.stray * z;
            }
            (z + i_omega * self.inductance) * self.distortion(frequency, progress)
        }
    }

    /// The factor of delay and drift, which no passive circuit can make.
    pub(super) fn distortion(&self, frequency: f64, progress: f64) -> Complex64 {
        let exponent = Complex64::new(self.growth(progress), -TAU * frequency * self.delay);
        if exponent == Complex64::ZERO { Complex64::ONE } else { exponent.exp() }
    }

    /// The logarithm of the drift's factor.
    pub(super) fn growth(&self, progress: f64) -> f64 {
        progress * (self.drift + self.drift_curve * (progress - 1.0))
    }

    /// The sample's greatest departure from its state at the sweep's start, as a fraction with its sign.
    pub(super) fn greatest_drift(&self) -> f64 {
        let turning = (0.5 - 0.5 * self.drift / self.drift_curve).clamp(0.0, 1.0);
        let (at_end, at_turn) = (self.drift.exp_m1(), self.growth(turning).exp_m1());
        if at_turn.abs() > at_end.abs() { at_turn } else { at_end }
    }
}
