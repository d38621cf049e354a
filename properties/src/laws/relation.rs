//! The laws that are fitted through the points of one branch.

use rocklab_analysis::compression::{self, Size, SizeAtPressure};
use rocklab_analysis::permeability::conductivity;
use rocklab_analysis::permeability::pressure_law::{self, ValueAtPressure};
use rocklab_numerics::curve::{Fitted, extent};
use rocklab_numerics::result::{Fit, FitError, Mark, Parameter};
use serde::Serialize;

use super::decided::kind_of_table;
use crate::accuracy::{Accuracies, Measurand};
use crate::caveat::inherit;
use crate::choices::Choices;
use crate::choices::rows::show_left_out;
use crate::point::{PointResult, add_common_error, common_error};
use crate::quantity::{Property, Quantity};
use crate::refit;
use crate::sample::{Cell, Sample};
use crate::series::Branch;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Relation {
    /// Aamodt's law: permeability against effective pressure.
    Permeability,
    /// Murnaghan's equation: length or volume against effective pressure.
    Compression,
    /// Permeability against formation factor.
    Link,
}

impl Relation {
    pub fn name(self) -> &'static str {
        match self {
            Self::Permeability => "permeability law",
            Self::Compression => "compression",
            Self::Link => "permeability against formation factor",
        }
    }

    /// The values that a point of this branch needs.
    pub(super) fn inputs(self, branch: &Branch) -> &'static [Quantity] {
        match self {
            Self::Permeability => &[Quantity::Permeability],
            Self::Compression if has_volumes(branch) => &[Quantity::Volume],
            Self::Compression => &[Quantity::Length],
            Self::Link => &[Quantity::Permeability, Quantity::FormationFactor],
        }
    }

    /// The fit's name and the sample's property for each of its results.
    pub fn outputs(self) -> Vec<(&'static str, Property)> {
        match self {
            Self::Permeability => vec![
                ("k0", Quantity::PermeabilityK0.plain()),
                ("p0", Quantity::PermeabilityP0.plain()),
                ("k_at", Quantity::Permeability.in_situ()),
            ],
            Self::Compression => vec![
                ("k0", Quantity::BulkModulus.plain()),
                ("k_prime", Quantity::BulkModulusDerivative.plain()),
                ("crack_porosity", Quantity::CrackPorosity.plain()),
            ],
            Self::Link => vec![("linking_exponent", Quantity::LinkingExponent.plain())],
        }
    }

    /// With the choices that a sample's properties are defined by, unless others were decided for the points' table.
    pub(super) fn fit(self, sample: &Sample, branch: &Branch) -> Result<Fitted, FitError> {
        match self {
            Self::Permeability => {
                let choices = decided(branch, Quantity::Permeability)?.law;
                let options = pressure_law::Options {
                    law: choices.law.unwrap_or(pressure_law::Law::Aamodt),
                    at: sample.in_situ_pressure,
                    constraints: choices.constraints,
                    ..Default::default()
                };
                against_pressure(branch, Quantity::Permeability, &options)
            }
            Self::Compression => compression_curve(sample, branch),
            Self::Link => link(branch),
        }
    }
}

/// Points that are pooled from several tables can obey only one set of decisions.
fn decided(branch: &Branch, quantity: Quantity) -> Result<Choices, FitError> {
    let mut all = branch.points.iter().filter_map(|point| point.source_of(quantity));
    let Some(first) = all.find(|source| source.law.shapes_the_model()) else { return Ok(Choices::default()) };
    if let Some(other) =
        all.find(|other| other.law.shapes_the_model() && !other.law.has_the_model_of(&first.law))
    {
        let (first, other) = (&first.file, &other.file);
        return Err(FitError::new(format!(
            "the points of {first} and {other} are fitted together, but different laws were chosen; choose one"
        )));
    }
    Choices::default().decided(kind_of_table(quantity), &first.law).map_err(FitError)
}

fn add_left_out(fitted: &mut Fitted, branch: &Branch, quantity: Quantity) {
    let left_out =
        branch.with(&[quantity]).left_out.into_iter().filter_map(|point| point.at_pressure(quantity));
    if let Some(series) = fitted.series.first_mut() {
        show_left_out(series, &Vec::from_iter(left_out.map(|(at, found)| (at, found.value, found.stderr))));
    }
}

fn has_volumes(branch: &Branch) -> bool {
    branch.points.iter().any(|point| point.has(Quantity::Volume))
}

pub(crate) fn against_pressure(
    branch: &Branch,
    quantity: Quantity,
    options: &pressure_law::Options,
) -> Result<Fitted, FitError> {
    let data = branch.data(quantity);
    let values =
        data.iter().map(|&(pressure, k)| ValueAtPressure { pressure, value: k.value, stderr: k.stderr });
    let values = Vec::from_iter(values);
    let mut fitted = pressure_law::fit(&values, options)?;
    let points = branch.with(&[quantity]).points;
    let pressure_errors = points.iter().map(|point| point.pressure_error(quantity));
    add_error_of_pressures(&mut fitted.fit, &values, pressure_errors, options);
    let wanders = add_error_of_wander(&mut fitted.fit, &values, &points, quantity, options);
    add_left_out(&mut fitted, branch, quantity);
    // An error that all the points share goes whole into what has their unit.
    let without_wander = |((_, value), wander): (&(f64, &Parameter), f64)| {
        let rest = |total: f64| (total * total - (wander * value.value).powi(2)).max(0.0).sqrt();
        Parameter { total_stderr: value.total_stderr.map(rest), ..(*value).clone() }
    };
    let common = common_error(&Vec::from_iter(data.iter().zip(wanders).map(without_wander)));
    for parameter in fitted.fit.parameters.values_mut().filter(|parameter| parameter.unit == options.unit) {
        add_common_error(parameter, common);
    }
    fitted.fit.warnings.extend(branch.with(&[quantity]).warnings());
    Ok(marked(fitted, &branch.with(&[quantity]).points, &[quantity]))
}

/// A gauge is off in the same way at every point, so its effect is found by fitting again with all pressures moved.
fn add_error_of_pressures(
    fit: &mut Fit,
    values: &[ValueAtPressure],
    errors: impl Iterator<Item = f64>,
    options: &pressure_law::Options,
) {
    let moved =
        |(row, error): (&ValueAtPressure, f64)| ValueAtPressure { pressure: row.pressure + error, ..*row };
    let moved = Vec::from_iter(values.iter().zip(errors).map(moved));
    if moved != values {
        refit::add_shifts(fit, pressure_law::fit(&moved, options));
    }
}

/// Zeros that wander tilt a law, and leave no scatter. Returns the relative error of each point that is now allowed for.
fn add_error_of_wander(
    fit: &mut Fit,
    values: &[ValueAtPressure],
    points: &[&PointResult],
    quantity: Quantity,
    options: &pressure_law::Options,
) -> Vec<f64> {
    let wander = |point: &&PointResult| point.source_of(quantity).and_then(|source| source.wander);
    let wanders = Vec::from_iter(points.iter().map(|point| wander(point).unwrap_or(0.0)));
    let Some(times) = refit::times(points, quantity).filter(|_| wanders.iter().any(|wander| *wander > 0.0))
    else {
        return vec![0.0; values.len()];
    };
    refit::add_wander(fit, &times, |zeros| {
        let mut moved = values.to_vec();
        for ((row, wander), zero) in moved.iter_mut().zip(&wanders).zip(zeros) {
            row.value *= (wander * zero).exp();
        }
        pressure_law::fit(&moved, options)
    });
    wanders
}

/// A modulus is a rise of pressure over a shortening, and each may be off by the accuracy of its gauge.
pub(crate) fn add_error_of_gauges(fit: &mut Fit, rows: &[SizeAtPressure], size: Size, accuracy: &Accuracies) {
    let share = |measurand, (low, high): (f64, f64)| accuracy.error(measurand).at(high - low) / (high - low);
    let is_pressed = size == Size::PistonCylinder && accuracy.get(Measurand::Axial).is_some();
    let load = if is_pressed { Measurand::Axial } else { Measurand::Confining };
    let of_pressure = share(load, extent(rows.iter().map(|row| row.pressure)));
    let of_size = if size == Size::Volume {
        0.0
    } else {
        share(Measurand::Length, extent(rows.iter().map(|row| row.size)))
    };
    for (name, parameter) in &mut fit.parameters {
        match name.as_str() {
            "k0" | "m0" | "k_line" => add_common_error(parameter, of_pressure.hypot(of_size)),
            "closure_pressure" => add_common_error(parameter, of_pressure),
            "crack_porosity" => add_common_error(parameter, of_size),
            _ => {}
        }
    }
}

pub(crate) fn link(branch: &Branch) -> Result<Fitted, FitError> {
    let inputs = Relation::Link.inputs(branch);
    let value = |point: &PointResult, quantity| point.values.get(&quantity).map(|found| found.value);
    let pair = |point: &&PointResult| {
        value(point, Quantity::FormationFactor).zip(value(point, Quantity::Permeability))
    };
    let used = branch.with(inputs).points;
    let fitted = conductivity::link(&Vec::from_iter(used.iter().filter_map(pair)))?;
    Ok(marked(fitted, &used, inputs))
}

/// What a length says of the volume in this cell.
pub(crate) fn size_of_lengths(cell: Cell) -> Size {
    match cell {
        Cell::Hydrostatic | Cell::Uniaxial => Size::Linear,
        Cell::PistonCylinder => Size::PistonCylinder,
    }
}

fn compression_curve(sample: &Sample, branch: &Branch) -> Result<Fitted, FitError> {
    let (quantity, size) = match has_volumes(branch) {
        true => (Quantity::Volume, Size::Volume),
        false => (Quantity::Length, size_of_lengths(branch.conditions.cell)),
    };
    let rows = Vec::from_iter(branch.points.iter().filter_map(|point| size_at_pressure(point, quantity)));
    let options = compression::Options { size, ..decided(branch, quantity)?.compression.options };
    let mut fitted = compression::fit(&rows, &options)?;
    add_left_out(&mut fitted, branch, quantity);
    if let Some(source) = branch.points.iter().find_map(|point| point.source_of(quantity)) {
        add_error_of_gauges(&mut fitted.fit, &rows, size, &source.accuracy);
    }
    if let Some((modulus, stderr)) = fitted.fit.parameters.get_mut("k0").zip(sample.length_stderr) {
        add_common_error(modulus, stderr / sample.length);
    }
    fitted.fit.warnings.extend(branch.warnings());
    Ok(marked(fitted, &branch.with(&[quantity]).points, &[quantity]))
}

pub fn size_at_pressure(point: &PointResult, quantity: Quantity) -> Option<SizeAtPressure> {
    let (source, size) = (point.source_of(quantity)?, point.values.get(&quantity)?);
    let (pressure, pressure_stderr) = (source.effective, source.effective_stderr);
    Some(SizeAtPressure {
        pressure,
        pressure_stderr,
        size: size.value,
        size_stderr: size.stderr,
        temperature: None,
    })
}

/// The marks of the measuring that these values carry.
pub fn marks_of(points: &[&PointResult], quantities: &[Quantity]) -> Vec<Mark> {
    let mut marks = Vec::new();
    let values =
        points.iter().flat_map(|point| quantities.iter().filter_map(|quantity| point.values.get(quantity)));
    inherit(&mut marks, values.flat_map(|value| &value.marks));
    marks
}

/// Every result takes on the doubts about the values of the points that were fitted.
pub(super) fn marked(mut fitted: Fitted, points: &[&PointResult], quantities: &[Quantity]) -> Fitted {
    let used = points.iter().filter(|point| quantities.iter().all(|quantity| point.has(*quantity)));
    let inputs = used.flat_map(|point| quantities.iter().filter_map(|quantity| point.values.get(quantity)));
    for result in fitted.fit.parameters.values_mut() {
        result.inherit_from(inputs.clone());
    }
    fitted
}
