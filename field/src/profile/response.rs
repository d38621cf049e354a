//! What an earth gives at one place and period, and the real values that are read from it.

use std::f64::consts::TAU;

use num_complex::Complex64;

use crate::MU0;

/// The two polarisations.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Mode {
    /// The electric field is along strike.
    Te,
    /// The magnetic field is along strike.
    Tm,
}

/// A place where fields are wanted.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Site {
    /// Along the profile, in metres.
    pub y: f64,
    /// Below the ground, in metres.
    pub depth: f64,
}

impl Site {
    /// A station.
    pub fn on_ground(y: f64) -> Self {
        Self { y, depth: 0.0 }
    }
}

/// Which electric field gives TM's impedance on a slope.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Electrodes {
    /// The horizontal one.
    #[default]
    Level,
    /// That along the ground.
    OnSlope,
}

/// A ratio of TE's fields that has no unit.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Transfer {
    /// Hz / Hy.
    Tipper,
    /// Schmucker's d_D = Hy / Hn - 1.
    Horizontal,
    /// Schmucker's z_D = Hz / Hn.
    Vertical,
    /// Ex / En - 1.
    Electric,
}

/// One real value of a response.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Part {
    /// The apparent resistivity in ohm m.
    Resistivity(Mode),
    /// In radians: a quarter of π over a half-space, in both modes.
    Phase(Mode),
    /// The part in phase.
    Real(Transfer),
    /// The part in quadrature.
    Imaginary(Transfer),
}

impl Part {
    /// The polarisation that gives it.
    pub fn mode(self) -> Mode {
        match self {
            Self::Resistivity(mode) | Self::Phase(mode) => mode,
            Self::Real(_) | Self::Imaginary(_) => Mode::Te,
        }
    }
}

/// How much a response changed from the mesh before the last. Its error is usually several times smaller.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Accuracy {
    /// As a fraction of the apparent resistivity.
    pub resistivity: f64,
    /// In radians.
    pub phase: f64,
    /// Of the tipper.
    pub tipper: f64,
}

impl Accuracy {
    pub(super) fn worse(self, other: Self) -> Self {
        Self {
            resistivity: self.resistivity.max(other.resistivity),
            phase: self.phase.max(other.phase),
            tipper: self.tipper.max(other.tipper),
        }
    }

    /// An error in the impedance is doubled in the apparent resistivity, and not in the others.
    pub(super) fn is_within(self, tolerance: f64) -> bool {
        self.resistivity.max(2.0 * self.phase).max(2.0 * self.tipper) <= tolerance
    }
}

/// Total fields, as fractions of the normal field at the surface far to the left.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Fields {
    /// TE's electric field.
    pub ex: Complex64,
    /// TE's horizontal magnetic field. At the surface it is 1 + d_D.
    pub hy: Complex64,
    /// TE's vertical magnetic field. At the surface it is z_D.
    pub hz: Complex64,
    /// TM's magnetic field.
    pub hx: Complex64,
    /// TM's horizontal electric field.
    pub ey: Complex64,
    /// TM's vertical electric field.
    pub ez: Complex64,
    /// TM's horizontal current density, under any sheet.
    pub jy: Complex64,
    /// The normal electric field at the site's depth.
    pub normal_e: Complex64,
    /// The normal magnetic field at the site's depth.
    pub normal_h: Complex64,
}

/// Both polarisations at one site and period. Where the field has faded, its ratios are NaN.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Response {
    /// In seconds.
    pub period: f64,
    /// Where it is.
    pub site: Site,
    /// Zxy in ohms.
    pub te: Complex64,
    /// -Zyx in ohms.
    pub tm: Complex64,
    /// Hz / Hy, whose real part points away from a conductor.
    pub tipper: Complex64,
    /// The fields against the normal field.
    pub fields: Fields,
    /// How well it is known.
    pub accuracy: Accuracy,
}

impl Response {
    fn impedance(&self, mode: Mode) -> Complex64 {
        match mode {
            Mode::Te => self.te,
            Mode::Tm => self.tm,
        }
    }

    /// Cagniard's, in ohm m.
    pub fn apparent_resistivity(&self, mode: Mode) -> f64 {
        apparent_resistivity(self.impedance(mode), self.period)
    }

    /// In radians.
    pub fn phase(&self, mode: Mode) -> f64 {
        self.impedance(mode).arg()
    }

    /// One of its real values.
    pub fn part(&self, part: Part) -> f64 {
        let transfer = |transfer| match transfer {
            Transfer::Tipper => self.tipper,
            Transfer::Horizontal => self.fields.hy - self.fields.normal_h,
            Transfer::Vertical => self.fields.hz,
            Transfer::Electric => self.fields.ex - self.fields.normal_e,
        };
        match part {
            Part::Resistivity(mode) => self.apparent_resistivity(mode),
            Part::Phase(mode) => self.phase(mode),
            Part::Real(which) => transfer(which).re,
            Part::Imaginary(which) => transfer(which).im,
        }
    }
}

pub(super) fn apparent_resistivity(impedance: Complex64, period: f64) -> f64 {
    impedance.norm_sqr() * period / (TAU * MU0)
}

/// In metres.
pub(super) fn skin_depth(resistivity: f64, period: f64) -> f64 {
    (2.0 * resistivity * period / (TAU * MU0)).sqrt()
}
