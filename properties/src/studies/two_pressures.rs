//! Permeabilities and strains at confining and pore pressures that vary apart.

use rocklab_analysis::petrophysics::PetrophysicsWarning;
use rocklab_analysis::petrophysics::two_pressures::{self, Loaded};
use rocklab_numerics::curve::Fitted;
use rocklab_numerics::result::FitError;
use rocklab_numerics::warning::WarningKind;

use super::gauge::Gauge;
use super::{Finding, Study};
use crate::point::PointResult;
use crate::quantity::Quantity;
use crate::sample::{Cell, count_pressures, same_pressure};
use crate::series::{Sorter, cluster};

type Law = fn(&[Loaded]) -> Result<Fitted, FitError>;

/// A gas's slip would pass for the opening of cracks, so only a liquid's permeabilities count.
pub fn of_permeability(points: &[&PointResult], sorter: &Sorter) -> Option<Finding> {
    let of_liquid =
        |point: &&PointResult| point.counts(Quantity::Permeability) && !point.has(Quantity::GasPressure);
    let read = |point: &PointResult| {
        let (effective, permeability) = point.at_pressure(Quantity::Permeability)?;
        // A decay's step moves the pore pressure off that of its point.
        let confining = point.state.pressure.confining;
        Some(Loaded { confining, pore: confining - effective, value: permeability.value })
    };
    let points = Vec::from_iter(points.iter().copied().filter(of_liquid));
    find(
        Study::EffectiveStress,
        &points,
        sorter,
        &[Quantity::Permeability],
        &read,
        two_pressures::of_permeability,
    )
}

pub fn of_strain(path: &[PointResult], sorter: &Sorter) -> Option<Finding> {
    let all = Vec::from_iter(path);
    let gauge = Gauge::of_volume(&all)?;
    let read = |point: &PointResult| {
        let pressure = point.state.pressure;
        Some(Loaded { confining: pressure.confining, pore: pressure.pore, value: gauge.read(point).value })
    };
    find(Study::Biot, &gauge.having(&all), sorter, &gauge.inputs(), &read, two_pressures::of_strain)
}

/// The points of loading alone, where they suffice.
fn find(
    study: Study,
    points: &[&PointResult],
    sorter: &Sorter,
    inputs: &[Quantity],
    read: &dyn Fn(&PointResult) -> Option<Loaded>,
    law: Law,
) -> Option<Finding> {
    let usable = points
        .iter()
        .copied()
        .filter(|point| point.target.cell == Cell::Hydrostatic && point.past.hold.is_none());
    let alike = cluster(usable, |a, b| sorter.same_but_pore(&a.target, &b.target))
        .into_iter()
        .max_by_key(Vec::len)?;
    let loading = Vec::from_iter(alike.iter().copied().filter(|point| !point.unloading));
    let loaded = |points: &[&PointResult]| Vec::from_iter(points.iter().filter_map(|point| read(point)));
    let points = [loading, alike]
        .into_iter()
        .find(|points| both_vary(points) && two_pressures::vary_apart(&loaded(points)))?;
    let has_unloading = points.iter().any(|point| point.unloading);
    let label = if has_unloading { "loading and unloading" } else { "loading" };
    Some(Finding::new(study, label.into(), &points, inputs, || {
        let mut fitted = law(&loaded(&points))?;
        let text =
            "points of loading and unloading were fitted together, so hysteresis enters the coefficient";
        fitted.fit.warnings.extend(has_unloading.then(|| PetrophysicsWarning::BothDirections.says(text)));
        Ok(fitted)
    }))
}

/// One odd pore pressure, such as that before the core was filled, is not enough.
fn both_vary(points: &[&PointResult]) -> bool {
    let by_pore =
        cluster(points.iter().copied(), |a, b| same_pressure(a.target.pressure.pore, b.target.pressure.pore));
    let at_the_usual = by_pore.iter().map(Vec::len).max().unwrap_or(0);
    points.len() - at_the_usual >= 2
        && count_pressures(points.iter().map(|point| point.target.pressure.confining)) >= 2
}
