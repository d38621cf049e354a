//! How far each instrument is off in one simulated laboratory: anywhere within its stated accuracy, by the seed.

use std::f64::consts::TAU;

use num_complex::Complex64;
use rand::rngs::StdRng;
use rand::{Rng, SeedableRng};
use rand_distr::StandardNormal;
use rocklab_analysis::fluids::brine::limit_of_ratio;
use rocklab_analysis::wander::SHARE_OF_LIMIT as WANDER;
use rocklab_properties::accuracy::{Accuracy, Measurand};
use serde::Serialize;

use crate::run::plan::{Apparatus, Fluid, Reservoir};
use crate::run::rig::roles::SensorRole;

/// The least limit of a strain gauge's zero. Only its wandering matters.
const STRAIN_ZERO: f64 = 1e-6;
/// A length gauge's error repeats with the lines of its scale, which are this many metres apart.
const GRATING: f64 = 20e-6;
/// A thermometer is off by one amount in the room, and by another this many kelvin above.
const THERMOMETER_SPAN: (f64, f64) = (293.15, 180.0);
/// The share by which a brine that was mixed to a salinity may conduct unlike the law.
const BRINE: f64 = 0.02;
/// In kelvin. The law of a brine's conductivity was compared with measurements there.
const BENCH: f64 = 293.15;
const MORE_HUM: f64 = 10.0;

/// `None` where all is exact.
#[derive(Clone, Copy, Debug, Default)]
pub struct Imperfections(Option<u64>);

#[derive(Clone, Copy, Debug, Default)]
pub struct SensorError {
    gain: f64,
    zero: f64,
    /// The amplitude and the phase of the error along a scale.
    ripple: (f64, f64),
    /// The amplitude of its zero's wandering.
    pub wander: f64,
}

impl SensorError {
    pub fn reading(&self, value: f64) -> f64 {
        let (amplitude, phase) = self.ripple;
        let ripple = if amplitude == 0.0 { 0.0 } else { amplitude * (TAU * value / GRATING + phase).sin() };
        value + self.gain * value + self.zero + ripple
    }
}

/// Of an instrument that measures impedance.
#[derive(Clone, Copy, Debug, Default)]
pub struct ElectricalError {
    gain: f64,
    /// In seconds. It turns the phase most at the highest frequency.
    delay: f64,
    more_hum: f64,
}

impl ElectricalError {
    /// The factor on the current.
    pub fn at(&self, hertz: f64) -> Complex64 {
        Complex64::from_polar(1.0 + self.gain, -TAU * hertz * self.delay)
    }

    pub fn hum(&self) -> f64 {
        self.more_hum.max(1.0)
    }
}

/// How a brine conducts unlike the law: by the factor `gain` x (1 + `per_kelvin` x (T - `temperature`)).
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct BrineError {
    gain: f64,
    per_kelvin: f64,
    temperature: f64,
}

impl BrineError {
    pub fn at(&self, kelvin: f64) -> f64 {
        self.gain * (1.0 + self.per_kelvin * (kelvin - self.temperature))
    }
}

impl Imperfections {
    pub fn new(seed: Option<u64>) -> Self {
        Self(seed)
    }

    pub fn are_on(self) -> bool {
        self.0.is_some()
    }

    /// The same for one name after a resume.
    fn random(self, name: &str) -> Option<StdRng> {
        let mix = |sum: u64, byte| sum.wrapping_mul(0x0100_0000_01b3) ^ u64::from(byte);
        Some(StdRng::seed_from_u64(name.bytes().fold(self.0?, mix)))
    }

    /// From -1 to 1.
    fn draw<const N: usize>(self, name: &str) -> [f64; N] {
        let Some(mut random) = self.random(name) else { return [0.0; N] };
        [(); N].map(|()| random.random_range(-1.0..1.0))
    }

    /// The true value over one that is stated with a standard error. Nothing is off by more than half.
    fn of_stated(self, name: &str, value: f64, stderr: Option<f64>) -> f64 {
        let (Some(mut random), Some(stderr)) = (self.random(name), stderr) else { return 1.0 };
        let share = random.sample::<f64, _>(StandardNormal) * stderr / value;
        if share.is_finite() { 1.0 + share.clamp(-0.5, 0.5) } else { 1.0 }
    }

    /// As large as it truly is.
    pub fn of_reservoir(self, side: &str, stated: Reservoir) -> Reservoir {
        let factor = self.of_stated(&format!("{side} reservoir"), stated.volume, stated.volume_stderr);
        Reservoir { volume: factor * stated.volume, ..stated }
    }

    /// `strain_accuracy` is the tolerance of a strain gauge's factor.
    pub fn of_sensor(self, role: SensorRole, apparatus: &Apparatus, strain_accuracy: f64) -> SensorError {
        if self.0.is_none() {
            return SensorError::default();
        }
        let stated = |measurand| apparatus.accuracy.get(measurand).unwrap_or_default();
        let Accuracy { share, fixed } = match role {
            SensorRole::Confining => stated(Measurand::Confining),
            SensorRole::Axial => stated(Measurand::Axial),
            SensorRole::Upstream | SensorRole::Downstream => stated(Measurand::Pore),
            SensorRole::Temperature => stated(Measurand::Temperature),
            SensorRole::Length => stated(Measurand::Length),
            SensorRole::AxialStrain | SensorRole::RadialStrain => {
                Accuracy { share: strain_accuracy, fixed: stated(Measurand::Strain).fixed.max(STRAIN_ZERO) }
            }
        };
        let ([first, second, third], steady) = (self.draw(role.name()), (1.0 - WANDER) * fixed);
        let usual = SensorError {
            gain: first * share,
            zero: second * steady,
            ripple: (0.0, 0.0),
            wander: WANDER * fixed,
        };
        match role {
            SensorRole::Length => {
                SensorError { zero: 0.0, ripple: (0.5 * second * steady, TAU * third), ..usual }
            }
            SensorRole::Temperature => {
                let (room, span) = THERMOMETER_SPAN;
                let gain = (first - second) * steady / span;
                SensorError { gain, zero: usual.zero - gain * room, ..usual }
            }
            _ => usual,
        }
    }

    /// The factor on the volume that the pore pump reports.
    pub fn of_pump(self, apparatus: &Apparatus) -> f64 {
        1.0 + self.draw::<1>("pump")[0] * apparatus.accuracy.get(Measurand::Flow).unwrap_or_default().share
    }

    pub fn of_electrical(self, instrument: &str, apparatus: &Apparatus, highest: f64) -> ElectricalError {
        let stated = |measurand| {
            let of_driver = || apparatus.band_accuracy.get(instrument)?.get(measurand);
            apparatus.accuracy.get(measurand).or_else(of_driver).unwrap_or_default()
        };
        let [gain, phase] = self.draw(instrument);
        ElectricalError {
            gain: gain * stated(Measurand::Impedance).share,
            delay: phase * stated(Measurand::Phase).fixed / (TAU * highest),
            more_hum: if self.0.is_some() { MORE_HUM } else { 0.0 },
        }
    }

    /// Its departure from the law grows evenly, and is within what real brines show at the `hottest` of the run.
    pub fn of_brine(self, fluid: &Fluid, hottest: f64) -> BrineError {
        let (name, gain, temperature) = match (fluid.resistivity, fluid.salinity) {
            (Some(resistivity), _) => {
                let name = format!("brine of {resistivity} ohm m");
                let gain = self.of_stated(&format!("{name}, as read"), resistivity, fluid.resistivity_stderr);
                (name, gain.recip(), fluid.temperature.unwrap_or(BENCH))
            }
            (None, salinity) => {
                let salinity = salinity.unwrap_or(0.0);
                let name = format!("brine {salinity}");
                let mixed = self.of_stated(&format!("{name}, as mixed"), salinity, fluid.salinity_stderr);
                let gain = mixed * (1.0 + BRINE * self.draw::<1>(&name)[0]);
                (name, gain, BENCH)
            }
        };
        let ([_, share], furthest) = (self.draw(&name), hottest.max(temperature + 1.0));
        let per_kelvin = share * limit_of_ratio(temperature, furthest) / (furthest - temperature);
        BrineError { gain, per_kelvin, temperature }
    }
}
