//! What the inversions of a profile are given.

use std::sync::atomic::{AtomicBool, Ordering};

use num_complex::Complex64;

use super::earth::{Body, Ground};
use super::memory::DEFAULT_MEMORY;
use super::response::{Electrodes, Mode, Part, apparent_resistivity};

/// One real value.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Datum {
    /// The station's place in the list.
    pub station: usize,
    /// In seconds.
    pub period: f64,
    /// What it is.
    pub part: Part,
    /// In ohm m, in radians, or with no unit.
    pub value: f64,
    /// One standard error: a fraction for a resistivity, else in the value's unit. Zero where none is stated.
    pub error: f64,
}

impl Datum {
    /// Resistivity and phase from Zxy or -Zyx in ohms, and the standard error of either part of it.
    pub fn of_impedance(station: usize, period: f64, mode: Mode, z: Complex64, stderr: f64) -> [Self; 2] {
        let (value, error) = (apparent_resistivity(z, period), stderr / z.norm());
        [
            Self { station, period, part: Part::Resistivity(mode), value, error: 2.0 * error },
            Self { station, period, part: Part::Phase(mode), value: z.arg(), error },
        ]
    }
}

/// A station on the line.
#[derive(Clone, Debug, PartialEq)]
pub struct Station {
    /// What messages call it.
    pub name: String,
    /// Along the profile, in metres.
    pub y: f64,
    /// Minus its elevation. All have 0 where that is not known.
    pub z: f64,
}

/// The measurements along a line, in any order.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Profile {
    /// Where they were made.
    pub stations: Vec<Station>,
    /// The values that are to be fitted.
    pub data: Vec<Datum>,
}

/// What the user chooses.
#[derive(Clone, Debug, PartialEq)]
pub struct Options {
    /// The least error as a fraction of |Z|, which is twice that in resistivity and as many radians in phase.
    pub error_floor: f64,
    /// The least error of either part of a tipper or another transfer function.
    pub tipper_floor: f64,
    /// Whether each station's resistivities may have a factor in each mode.
    pub static_shifts: bool,
    /// The RMS that the smooth section is to reach.
    pub target: f64,
    /// The most steps towards the smooth section.
    pub max_steps: usize,
    /// Under the smooth section. By default it goes through the stations.
    pub ground: Option<Ground>,
    /// Units that are known. The smooth section keeps their resistivity, and may jump at their edges.
    pub known: Vec<Body>,
    /// Which electric field TM takes on a slope.
    pub electrodes: Electrodes,
    /// The bytes that may be used.
    pub memory: u64,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            error_floor: 0.05,
            tipper_floor: 0.02,
            static_shifts: false,
            target: 1.0,
            max_steps: 40,
            ground: None,
            known: Vec::new(),
            electrodes: Electrodes::Level,
            memory: DEFAULT_MEMORY,
        }
    }
}

/// What an inversion is doing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stage {
    /// Lowering the misfit.
    Fitting,
    /// Smoothing a section that fits.
    Smoothing,
    /// Solving on the finer mesh.
    Checking,
}

/// Where an inversion stands.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Progress {
    /// The steps so far.
    pub step: usize,
    /// Of the present model.
    pub rms: f64,
    /// Of a smooth section.
    pub roughness: Option<f64>,
    /// What comes next.
    pub stage: Stage,
}

/// How a caller follows an inversion, and stops it.
#[derive(Clone, Copy)]
pub struct Watch<'a> {
    /// Called on the caller's thread.
    pub progress: &'a (dyn Fn(Progress) + Sync),
    /// Once this is set, the best model so far comes back.
    pub stop: &'a AtomicBool,
}

impl Watch<'_> {
    /// For an inversion that nobody follows.
    pub fn none() -> Self {
        static NEVER: AtomicBool = AtomicBool::new(false);
        Self { progress: &|_| {}, stop: &NEVER }
    }

    pub(super) fn is_stopped(&self) -> bool {
        self.stop.load(Ordering::Relaxed)
    }
}

/// How an inversion ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ending {
    /// The model fits to the target, or within the errors.
    Reached,
    /// No model was found that does.
    NotReached,
    /// The caller stopped it.
    Stopped,
}
