//! Resistivities with several brines, and at several temperatures.

use std::cmp::Reverse;

use rocklab_analysis::fluids::brine::limit_of_ratio;
use rocklab_analysis::petrophysics::Pair;
use rocklab_analysis::petrophysics::conduction::{self, Saturation};
use rocklab_formats::units::{Dimension, show};
use rocklab_numerics::curve::{Fitted, extent};
use rocklab_numerics::result::{FitError, Measured};

use super::{Finding, Study, add_shared_error, instrument_error, shared_error};
use crate::accuracy::Measurand;
use crate::point::{PointResult, PoreWater};
use crate::quantity::Quantity;
use crate::sample::{Sample, same_pressure};
use crate::series::{Sorter, cluster};

const INPUT: [Quantity; 1] = [Quantity::Resistivity];
/// In kelvin. Less is a room's drift.
const LEAST_HEATING: f64 = 10.0;
const FEWEST_TEMPERATURES: usize = 3;

/// The most brines come first, and then the pressure nearest to that in situ.
pub fn salinity(sample: &Sample, points: &[&PointResult], sorter: &Sorter) -> Vec<Finding> {
    let with_brine =
        points.iter().copied().filter(|point| point.counts(Quantity::Resistivity) && brine(point).is_some());
    let alike =
        cluster(with_brine, |a, b| sorter.same_but_pore(&a.target, &b.target) && has_the_load_of(a, b));
    let mut series = Vec::from_iter(
        alike.into_iter().map(|alike| cluster(alike, |a, b| PoreWater::same(a.fluid, b.fluid))),
    );
    series.retain(|brines| brines.len() >= 2);
    let distance =
        |point: &PointResult| (point.target.effective - sample.in_situ_pressure.unwrap_or(0.0)).abs();
    series.sort_by_key(|brines| (Reverse(brines.len()), distance(brines[0][0]) as u64));
    let finding = |brines: Vec<Vec<&PointResult>>| {
        let points = settled(brines);
        let saturation =
            |point: &&PointResult| Some(Saturation { fluid: brine(point)?, rock: conductivity(point)? });
        Finding::new(Study::Salinity, at_pressure(points[0]), &points, &INPUT, || {
            let mut fitted =
                conduction::salinity_series(&Vec::from_iter(points.iter().filter_map(saturation)))?;
            let shared = shared_error(&points, Quantity::Resistivity);
            add_shared_error(&mut fitted, &["formation_factor_intrinsic", "surface_conductivity"], shared);
            Ok(fitted)
        })
    };
    series.into_iter().map(finding).collect()
}

/// The most temperatures come first.
pub fn activation(points: &[&PointResult], sorter: &Sorter) -> Vec<Finding> {
    let measured =
        points.iter().copied().filter(|point| point.counts(Quantity::Resistivity) && kelvin(point).is_some());
    let alike = cluster(measured, |a, b| {
        let (own, other) = (&a.target, &b.target);
        own.cell == other.cell
            && same_pressure(own.pressure.axial, other.pressure.axial)
            && has_the_load_of(a, b)
            && PoreWater::same(a.fluid, b.fluid)
    });
    let mut series = Vec::from_iter(
        alike.into_iter().map(|alike| cluster(alike, |a, b| sorter.same_but_pore(&a.target, &b.target))),
    );
    series.retain(|levels| {
        let (coldest, hottest) = extent(levels.iter().filter_map(|level| kelvin(level[0])));
        levels.len() >= FEWEST_TEMPERATURES && hottest - coldest >= LEAST_HEATING
    });
    series.sort_by_key(|levels| Reverse(levels.len()));
    let finding = |levels: Vec<Vec<&PointResult>>| {
        let points = settled(levels);
        Finding::new(Study::Activation, at_pressure(points[0]), &points, &INPUT, || arrhenius(&points))
    };
    series.into_iter().map(finding).collect()
}

fn arrhenius(points: &[&PointResult]) -> Result<Fitted, FitError> {
    let over = |point: &PointResult, fluid: f64| {
        let Measured { value, stderr } = conductivity(point)?;
        Some(Pair {
            x: kelvin(point)?,
            y: value / fluid,
            stderr: Some(stderr / fluid).filter(|stderr| stderr.is_finite()),
        })
    };
    let of_rock = Vec::from_iter(points.iter().filter_map(|point| over(point, 1.0)));
    let excess: Option<Vec<Pair>> = points.iter().map(|point| over(point, brine(point)?.value)).collect();
    let mut fitted = conduction::activation(&of_rock, excess.as_deref())?;
    let thermometer = instrument_error(points, Measurand::Temperature).zero;
    conduction::add_errors_of_heating(
        &mut fitted.fit,
        extent(of_rock.iter().map(|pair| pair.x)),
        thermometer,
        error_of_ratio(points),
    );
    Ok(fitted)
}

/// The relative error of the ratio of the brine's conductivities at the hottest and the coldest point. That of its
/// salinity or of its reading is the same at both, and cancels.
fn error_of_ratio(points: &[&PointResult]) -> f64 {
    let mut errors =
        Vec::from_iter(points.iter().filter_map(|point| Some((kelvin(point)?, point.fluid?.error))));
    errors.sort_by(|a, b| a.0.total_cmp(&b.0));
    let (Some(&(coldest, when_cold)), Some(&(hottest, when_hot))) = (errors.first(), errors.last()) else {
        return 0.0;
    };
    let of_law = limit_of_ratio(coldest, hottest) / 3_f64.sqrt();
    // Whatever two errors have in common, that of their ratio lies between these. A brine that was read at each
    // temperature thus owes nothing to a law.
    of_law.min(when_hot.hypot(when_cold)).max((when_hot - when_cold).abs())
}

/// Points without a time have only their branch to tell what the core has been through.
fn has_the_load_of(a: &PointResult, b: &PointResult) -> bool {
    let is_timed = a.past.time.is_some() && b.past.time.is_some();
    same_pressure(a.target.effective, b.target.effective) && (is_timed || a.unloading == b.unloading)
}

/// Of each group the latest point, at which the core had had longest to settle. Points without a time are repeats.
fn settled(groups: Vec<Vec<&PointResult>>) -> Vec<&PointResult> {
    let mut points = Vec::new();
    for group in groups {
        let timed = group.iter().filter_map(|point| Some((point.past.time?, *point)));
        match timed.max_by(|a, b| a.0.total_cmp(&b.0)) {
            Some((_, latest)) => points.push(latest),
            None => points.extend(group),
        }
    }
    points
}

fn at_pressure(point: &PointResult) -> String {
    format!("at {}", show(point.target.effective, Dimension::Pressure))
}

fn kelvin(point: &PointResult) -> Option<f64> {
    point.state.temperature.or(point.target.temperature)
}

fn conductivity(point: &PointResult) -> Option<Measured> {
    let resistivity = point.values.get(&Quantity::Resistivity)?;
    let value = resistivity.value.recip();
    Some(Measured { value, stderr: resistivity.stderr.unwrap_or(f64::NAN) * value * value })
}

/// Its conductivity.
fn brine(point: &PointResult) -> Option<Measured> {
    let fluid = point.fluid?;
    let value = fluid.resistivity?.recip();
    Some(Measured { value, stderr: value * fluid.error })
}
