//! A sample's properties that rest on something other than a law against effective pressure: on several brines,
//! temperatures or pore pressures, on strains, or on time.

mod electrical;
mod gauge;
mod mechanical;
pub(crate) mod two_pressures;

use rocklab_analysis::compression;
use rocklab_numerics::curve::Fitted;
use rocklab_numerics::result::{FitError, InstrumentError, Parameter};
use serde::Serialize;

use crate::accuracy::Measurand;
use crate::guard::{finite, guarded};
use crate::point::{LoadPath, PointResult, add_common_error};
use crate::quantity::Quantity;
use crate::sample::Sample;
use crate::series::Sorter;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Study {
    Salinity,
    Activation,
    /// Volume strain against hydrostatic pressure.
    Bulk,
    /// The same from the expelled volume, where no strain was measured.
    BulkFromExpelled,
    Pores,
    /// Volume strain against both pressures.
    Biot,
    Uniaxial,
    EffectiveStress,
    Creep,
}

impl Study {
    pub fn name(self) -> &'static str {
        match self {
            Self::Salinity => "salinity series",
            Self::Activation => "temperature series",
            Self::Bulk => "volume strain",
            Self::BulkFromExpelled => "bulk modulus from expelled volume",
            Self::Pores => "expelled volume",
            Self::Biot => "strain against both pressures",
            Self::Uniaxial => "axial loading",
            Self::EffectiveStress => "permeability against both pressures",
            Self::Creep => "creep",
        }
    }

    /// What it gives the sample, each with its name in the fit.
    pub fn outputs(self) -> Vec<(String, Quantity)> {
        let quantities: &[Quantity] = match self {
            Self::Salinity => &[Quantity::FormationFactorIntrinsic, Quantity::SurfaceConductivity],
            Self::Activation => &[Quantity::ActivationEnergy, Quantity::ActivationEnergyExcess],
            Self::Bulk => &[Quantity::BulkModulus, Quantity::BulkModulusDerivative, Quantity::CrackPorosity],
            Self::BulkFromExpelled => &[Quantity::BulkModulus, Quantity::CrackPorosity],
            Self::Pores => {
                &[Quantity::PoreCompressibility, Quantity::PoreCompressibilityPp, Quantity::BiotCoefficient]
            }
            Self::Biot => &[Quantity::BiotCoefficient],
            Self::Uniaxial => &[Quantity::YoungModulus, Quantity::PoissonRatio],
            Self::EffectiveStress => &[Quantity::EffectiveStressCoefficient],
            Self::Creep => &[Quantity::CreepRate],
        };
        let in_the_fit = |quantity: Quantity| match quantity {
            Quantity::BulkModulus => "k0".into(),
            Quantity::BulkModulusDerivative => "k_prime".into(),
            other => other.name(),
        };
        quantities.iter().map(|quantity| (in_the_fit(*quantity), *quantity)).collect()
    }
}

/// One study of one set of points.
#[derive(Clone, Debug)]
pub struct Finding {
    pub study: Study,
    /// The conditions that set it apart, such as `loading` or `at 20 MPa`.
    pub label: String,
    pub unloading: bool,
    /// The points' numbers.
    pub points: Vec<usize>,
    /// The raw files.
    pub files: Vec<String>,
    pub fitted: Result<Fitted, FitError>,
}

/// Of each study, the finding that speaks for the sample comes first. `options` are for its equations of state.
pub fn findings(sample: &Sample, paths: &[&LoadPath], options: &compression::Options) -> Vec<Finding> {
    let points = Vec::from_iter(paths.iter().flat_map(|path| &path.points));
    let sorter = Sorter::new(points.iter().copied());
    let mut branches = Vec::from_iter(paths.iter().flat_map(|path| sorter.branches(path)));
    branches.sort_by_key(|branch| branch.rank());
    let mut found = electrical::salinity(sample, &points, &sorter);
    found.extend(electrical::activation(&points, &sorter));
    found.extend(mechanical::hydrostatic(sample, &branches, options));
    // Each path has its own zeros of strain and time.
    for path in paths {
        found.extend(two_pressures::of_strain(&path.points, &sorter));
        found.extend(mechanical::uniaxial(sample, &path.points, &sorter));
        found.extend(mechanical::creep(sample, &path.points));
    }
    found.extend(two_pressures::of_permeability(&points, &sorter));
    found
}

impl Finding {
    /// Its results take on the doubts about those of `inputs` that the points have.
    fn new(
        study: Study,
        label: String,
        points: &[&PointResult],
        inputs: &[Quantity],
        fit: impl FnOnce() -> Result<Fitted, FitError>,
    ) -> Self {
        let fitted = guarded(fit).map(|mut fitted| {
            let values =
                points.iter().flat_map(|point| inputs.iter().filter_map(|input| point.values.get(input)));
            fitted.fit.parameters.values_mut().for_each(|result| result.inherit_from(values.clone()));
            Fitted { fit: finite(fitted.fit), ..fitted }
        });
        let sources =
            points.iter().flat_map(|point| inputs.iter().filter_map(|input| point.source_of(*input)));
        let files: indexmap::IndexSet<&String> = sources.map(|source| &source.file).collect();
        Self {
            study,
            label,
            unloading: false,
            points: points.iter().map(|point| point.number).collect(),
            files: files.into_iter().cloned().collect(),
            fitted,
        }
    }

    /// One of its fit's values, with the verdict of the fit's warnings.
    pub fn result(&self, name: &str) -> Option<Parameter> {
        let fit = &self.fitted.as_ref().ok()?.fit;
        let mut value = fit.parameters.get(name)?.clone();
        value.carry(&fit.warnings);
        Some(value)
    }
}

/// Adds a relative error that all the points share to these results.
fn add_shared_error(fitted: &mut Fitted, names: &[&str], relative: f64) {
    for name in names {
        if let Some(result) = fitted.fit.parameters.get_mut(*name) {
            add_common_error(result, relative);
        }
    }
}

/// The error that this quantity's values share at these points, as a share of each.
fn shared_error(points: &[&PointResult], quantity: Quantity) -> f64 {
    crate::point::common_error(points.iter().filter_map(|point| point.values.get(&quantity)))
}

fn instrument_error(points: &[&PointResult], measurand: Measurand) -> InstrumentError {
    let source = points.iter().find_map(|point| point.sources.first());
    source.map(|source| source.accuracy.error(measurand)).unwrap_or_default()
}
