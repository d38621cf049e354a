//! Strains, lengths and expelled volumes under hydrostatic pressure, under axial stress and in time.

use rocklab_analysis::compression::{self, Size, SizeAtPressure};
use rocklab_analysis::petrophysics::{Pair, PetrophysicsWarning, creep, elasticity};
use rocklab_formats::units::{Dimension, show};
use rocklab_numerics::curve::Fitted;
use rocklab_numerics::message;
use rocklab_numerics::result::{FitError, Measured};
use rocklab_numerics::warning::WarningKind;

use super::gauge::Gauge;
use super::{Finding, Study, add_shared_error, instrument_error, shared_error};
use crate::accuracy::Measurand;
use crate::conditions::Condition;
use crate::point::PointResult;
use crate::quantity::Quantity;
use crate::sample::{Cell, Sample, count_pressures, same_pressure};
use crate::series::{Branch, MIN_PRESSURES, Sorter};

fn effective(point: &PointResult) -> f64 {
    point.state.effective
}

fn has_enough_pressures(points: &[&PointResult]) -> bool {
    count_pressures(points.iter().map(|point| point.target.effective)) >= MIN_PRESSURES
}

pub fn hydrostatic(sample: &Sample, branches: &[Branch], options: &compression::Options) -> Vec<Finding> {
    let branches =
        Vec::from_iter(branches.iter().filter(|branch| branch.conditions.cell == Cell::Hydrostatic).cloned());
    let mut found = Vec::new();
    for branch in &branches {
        let usable = |gauge: &Gauge| has_enough_pressures(&gauge.having(&branch.points));
        let strain = Gauge::of_volume(&branch.points).filter(usable);
        // A pump that changes its pressure moves mostly its own fluid.
        let expelled =
            Gauge::of_expelled(sample, &branch.points).filter(|gauge| usable(gauge) && !branch.varies_pore());
        let mut add = |study,
                       points: &[&PointResult],
                       inputs: &[Quantity],
                       fit: &dyn Fn() -> Result<Fitted, FitError>| {
            let finding = Finding::new(study, branch.label(&branches), points, inputs, || {
                let mut fitted = fit()?;
                fitted.fit.warnings.extend(branch.warnings());
                Ok(fitted)
            });
            found.push(Finding { unloading: branch.unloading, ..finding });
        };
        if let Some(gauge) = &strain {
            let points = gauge.having(&branch.points);
            add(Study::Bulk, &points, &gauge.inputs(), &|| {
                equation_of_state(sample, gauge, &points, options)
            });
        }
        let Some(gauge) = &expelled else { continue };
        let points = gauge.having(&branch.points);
        if strain.is_none() {
            add(Study::BulkFromExpelled, &points, &gauge.inputs(), &|| {
                from_expelled(sample, gauge, &points, options)
            });
        }
        let strain = strain.filter(|strain| has_enough_pressures(&strain.having(&points)));
        let points = strain.as_ref().map_or(points.clone(), |strain| strain.having(&points));
        let inputs = Vec::from_iter(strain.iter().chain([gauge]).flat_map(Gauge::inputs));
        add(Study::Pores, &points, &inputs, &|| pores(sample, gauge, strain.as_ref(), &points));
    }
    found
}

fn equation_of_state(
    sample: &Sample,
    gauge: &Gauge,
    points: &[&PointResult],
    options: &compression::Options,
) -> Result<Fitted, FitError> {
    let size = |pair: &Pair| SizeAtPressure {
        pressure: pair.x,
        size: gauge.volume_left(pair.y),
        size_stderr: pair.stderr,
        ..SizeAtPressure::default()
    };
    let strains = gauge.against(points, effective);
    let (_, slope) = rocklab_numerics::curve::line(strains.iter().map(|pair| (pair.x, pair.y)));
    if slope <= 0.0 {
        return Err(FitError::new(
            "the core gets no smaller under pressure; shortening must be the positive strain",
        ));
    }
    let options = compression::Options { size: Size::Volume, ..options.clone() };
    let fit = |strains: &[Pair]| compression::fit(&Vec::from_iter(strains.iter().map(size)), &options);
    let mut fitted = fit(&strains)?;
    gauge.add_wander(&mut fitted, points, &strains, fit);
    add_shared_error(&mut fitted, &["k0", "crack_porosity"], gauge.scale_error(sample, points));
    add_shared_error(&mut fitted, &["k0"], instrument_error(points, Measurand::Confining).gain);
    if gauge.assumes_isotropy() {
        let text = "only one strain is known, so the core was taken to shrink alike in each direction";
        fitted.fit.warnings.push(PetrophysicsWarning::IsotropyAssumed.says(text));
    }
    Ok(fitted)
}

fn from_expelled(
    sample: &Sample,
    gauge: &Gauge,
    points: &[&PointResult],
    options: &compression::Options,
) -> Result<Fitted, FitError> {
    let mut fitted = equation_of_state(sample, gauge, points, options)?;
    if let Some(modulus) = fitted.fit.parameters.get_mut("k0") {
        *modulus = elasticity::modulus_from_expelled(modulus, sample.grain_modulus);
    }
    if sample.grain_modulus.is_none() {
        fitted.fit.warnings.push(PetrophysicsWarning::NoGrainModulus.says(message!(
            "expelled volume leaves out what the grains give, so the bulk modulus is at most this; give {}",
            Condition::GrainModulus.setting()
        )));
    }
    Ok(fitted)
}

fn pores(
    sample: &Sample,
    expelled: &Gauge,
    strain: Option<&Gauge>,
    points: &[&PointResult],
) -> Result<Fitted, FitError> {
    let strains = strain.map(|gauge| gauge.against(points, effective));
    let porosity = sample.porosity.map(Measured::from);
    let volumes = expelled.against(points, effective);
    let fit = |volumes: &[Pair]| elasticity::pores(volumes, strains.as_deref(), porosity);
    let mut fitted = fit(&volumes)?;
    expelled.add_wander(&mut fitted, points, &volumes, fit);
    let of_pressure = instrument_error(points, Measurand::Confining).gain;
    add_shared_error(&mut fitted, &["expelled_per_pressure", "pore_compressibility"], of_pressure);
    let of_pump = expelled.scale_error(sample, points);
    add_shared_error(
        &mut fitted,
        &["expelled_per_pressure", "pore_compressibility", "biot_coefficient"],
        of_pump,
    );
    add_shared_error(
        &mut fitted,
        &["biot_coefficient"],
        strain.map_or(0.0, |gauge| gauge.scale_error(sample, points)),
    );
    if let Some((gauge, strains)) = strain.zip(strains.as_deref()) {
        gauge.add_wander(&mut fitted, points, strains, |strains| {
            elasticity::pores(&volumes, Some(strains), porosity)
        });
    }
    if let Some((found, grains)) = fitted.fit.parameters.get("pore_compressibility").zip(sample.grain_modulus)
    {
        let by_pore_pressure = elasticity::against_pore_pressure(found, grains);
        fitted.fit.parameters.insert(Quantity::PoreCompressibilityPp.name(), by_pore_pressure);
    }
    Ok(fitted)
}

/// A finding for each stretch of a path in which the axial stress alone rises.
pub fn uniaxial(sample: &Sample, path: &[PointResult], sorter: &Sorter) -> Vec<Finding> {
    let has_same_surroundings = |a: &PointResult, b: &PointResult| {
        let (own, other) = (&a.target.pressure, &b.target.pressure);
        same_pressure(own.confining, other.confining)
            && same_pressure(own.pore, other.pore)
            && (a.target.cell, sorter.level(a)) == (b.target.cell, sorter.level(b))
            && b.past.unloaded_to.is_none()
    };
    let mut found = Vec::new();
    for stretch in
        path.chunk_by(has_same_surroundings).filter(|stretch| stretch[0].target.cell != Cell::PistonCylinder)
    {
        let all = Vec::from_iter(stretch);
        let Some(gauge) = Gauge::of_shortening(sample, &all) else { continue };
        let points = first_loading(gauge.having(&all));
        if count_pressures(points.iter().map(|point| point.target.pressure.axial)) < MIN_PRESSURES {
            continue;
        }
        let radial = Some(Gauge(vec![(Quantity::RadialStrain, 1.0)]))
            .filter(|radial| radial.having(&points).len() == points.len());
        let label =
            format!("loading, confining {}", show(points[0].target.pressure.confining, Dimension::Pressure));
        let inputs = [gauge.inputs(), vec![Quantity::RadialStrain]].concat();
        found.push(Finding::new(Study::Uniaxial, label, &points, &inputs, || {
            let stress = |point: &PointResult| point.state.pressure.axial;
            let widths = radial.as_ref().map(|radial| radial.against(&points, stress));
            let mut fitted = elasticity::uniaxial(&gauge.against(&points, stress), widths.as_deref())?;
            add_shared_error(
                &mut fitted,
                &["young_modulus", "poisson_ratio"],
                gauge.scale_error(sample, &points),
            );
            add_shared_error(
                &mut fitted,
                &["young_modulus"],
                instrument_error(&points, Measurand::Axial).gain,
            );
            add_shared_error(&mut fitted, &["poisson_ratio"], shared_error(&points, Quantity::RadialStrain));
            Ok(fitted)
        }));
    }
    found
}

/// The points at a higher axial stress than any before, and under the peak's confining pressure. That leaves out
/// unloading loops, holds, and all after the peak.
fn first_loading(mut points: Vec<&PointResult>) -> Vec<&PointResult> {
    let stress = |point: &PointResult| point.target.pressure.axial;
    let Some(peak) = points.iter().copied().max_by(|a, b| stress(a).total_cmp(&stress(b))) else {
        return points;
    };
    points.retain(|point| same_pressure(point.target.pressure.confining, peak.target.pressure.confining));
    let mut rising: Vec<&PointResult> = Vec::new();
    for point in points {
        match rising[..] {
            // The core may have crept before the loading began.
            [start] if stress(point) <= stress(start) => rising[0] = point,
            [.., last] if stress(point) <= stress(last) => {}
            _ => rising.push(point),
        }
    }
    rising
}

/// A finding for each hold, the longest first.
pub fn creep(sample: &Sample, path: &[PointResult]) -> Vec<Finding> {
    let is_of_one_hold =
        |a: &PointResult, b: &PointResult| b.past.hold == Some(a.past.hold.unwrap_or(a.number));
    let mut holds = Vec::from_iter(path.chunk_by(is_of_one_hold).map(Vec::from_iter));
    holds.sort_by_key(|hold| std::cmp::Reverse(hold.len()));
    let finding = |hold: Vec<&PointResult>| {
        let of_volume = || Gauge::best(&hold, &[&[(Quantity::VolumeStrain, 1.0)]]);
        let gauge = Gauge::of_shortening(sample, &hold).or_else(of_volume)?;
        let (points, inputs) = (gauge.having(&hold), gauge.inputs());
        let label = format!("hold at {}", show(points[0].target.pressure.load(), Dimension::Pressure));
        Some(Finding::new(Study::Creep, label, &points, &inputs, || {
            let strains = gauge.against(&points, |point| point.time_of(inputs[0]).unwrap_or(f64::NAN));
            let mut fitted = creep::fit(&strains)?;
            gauge.add_wander(&mut fitted, &points, &strains, creep::fit);
            add_shared_error(&mut fitted, &["creep_rate"], gauge.scale_error(sample, &points));
            Ok(fitted)
        }))
    };
    holds.into_iter().filter_map(finding).collect()
}
