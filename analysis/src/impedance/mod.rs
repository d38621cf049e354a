//! Blind fitting of impedance spectra.
//!
//! `data` weighs the points, `search` finds the best valley for a given set of elements, `select` decides which
//! elements the data demand, and `polish` applies the user's constraints. `solve` repeats those until the outliers and
//! the noise are settled. `electrode` and `sample` say what is the rock's, `polarisation` derives the figures of
//! induced polarisation, and `report` and `warnings` describe the result. `circuit_fit` fits the user's own
//! `circuit` in place of `search`, `select` and `polish`, and `stand_in` lets the rest treat it as arcs.

mod cell;
pub mod circuit;
mod circuit_fit;
mod circuit_report;
mod circuit_series;
mod criterion;
mod data;
mod distribution;
mod electrode;
mod elements;
mod kernel;
mod labels;
mod model;
mod noise;
mod options;
mod outliers;
mod packed;
mod pelton;
mod polarisation;
mod polish;
mod report;
mod rivals;
mod sample;
mod search;
mod select;
mod series;
mod solve;
mod stand_in;
mod starts;
mod trial;
mod validity;
mod wanted;
mod warnings;

pub use circuit_report::CircuitWarning;
pub use distribution::Distribution;
pub use elements::{Extra, Form};
pub use labels::{ArcLabel, Element};
pub use model::{Arc, Loop, Model};
pub use options::{Electrode, Extras, Options, Resistivity, Weight};
pub use polarisation::{Figure, Hertz};
pub use series::align_series;
pub use stand_in::Rank;
pub use validity::Validity;
pub use wanted::{Polarisation, Pulses, Window};
pub use warnings::ImpedanceWarning;

use num_complex::Complex64;
use rocklab_numerics::result::{Fit, FitError};

use crate::spectrum::Spectrum;
use cell::Cell;
use data::Data;
use polish::Polished;

/// A fitted spectrum.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ImpedanceFit {
    /// The parameters, misfit and warnings.
    pub fit: Fit,
    /// The fitted curve, in the spectrum's unit.
    pub model: Model,
    /// The number and name of each of the model's arcs.
    pub arcs: Vec<ArcLabel>,
    /// The model at each point of the spectrum, drift included.
    pub fitted: Vec<Complex64>,
    /// Whether each point of the spectrum took part: not if it lies outside the band or was set aside.
    pub used: Vec<bool>,
    /// The frequencies of the points that were set aside, in hertz.
    pub outliers: Vec<f64>,
    /// The Kramers-Kronig test, unless it was switched off or there are too few points.
    pub validity: Option<Validity>,
    /// The distribution of relaxation times, if it was asked for.
    pub distribution: Option<Distribution>,
    /// How each of several circuits fits, best first.
    pub ranking: Vec<Rank>,
    /// What a series needs to describe or fit the sweep anew.
    basis: Basis,
}

#[derive(Clone, Debug)]
struct Basis {
    spectrum: Spectrum,
    options: Options,
    cell: Cell,
    data: Data,
    polished: Polished,
}

/// Fits a spectrum with no start values.
pub fn fit(spectrum: &Spectrum, options: &Options) -> Result<ImpedanceFit, FitError> {
    options.check()?;
    let cell = options.cell_of(spectrum);
    let options = options.named_for(cell)?;
    let (data, polished) = solve::solve(Data::new(spectrum, &options)?, &options)?;
    Ok(report::describe(Basis { spectrum: spectrum.clone(), options, cell, data, polished }))
}
