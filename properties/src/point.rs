//! What was found at one set of conditions.

use indexmap::IndexMap;
use rocklab_numerics::curve::mean;
use rocklab_numerics::result::{Grade, Parameter};
use rocklab_numerics::warning::Warning;
use serde::{Deserialize, Serialize};

use crate::accuracy::Accuracies;
use crate::decisions::Decisions;
use crate::quantity::Quantity;
use crate::sample::{Past, State};

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct PointResult {
    /// From 1.
    pub number: usize,
    /// As measured.
    pub state: State,
    /// As planned, where there was a plan.
    pub target: State,
    pub unloading: bool,
    #[serde(flatten)]
    pub past: Past,
    /// Where its resistivity was measured with a known one.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub fluid: Option<PoreWater>,
    /// False while a measurement of this point is missing.
    pub complete: bool,
    pub values: IndexMap<Quantity, Parameter>,
    /// The measurements behind `values`.
    pub sources: Vec<Source>,
    /// The series that a table says it belongs to.
    #[serde(skip)]
    pub series: Option<String>,
}

/// The fluid in a core whose resistivity is measured.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct PoreWater {
    /// As stated, or at room temperature. It tells one fluid from another.
    pub nominal_resistivity: f64,
    /// At the point's temperature and pressure, if that is known.
    pub resistivity: Option<f64>,
    /// The relative standard error of that.
    pub error: f64,
}

impl PoreWater {
    /// Readings of one brine on different days differ a little.
    pub fn same(a: Option<Self>, b: Option<Self>) -> bool {
        match (a, b) {
            (Some(a), Some(b)) => (a.nominal_resistivity / b.nominal_resistivity).ln().abs() < 0.1,
            _ => a.is_none() && b.is_none(),
        }
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Source {
    pub file: String,
    pub model: String,
    /// The effective pressure during this measurement.
    pub effective: f64,
    /// When this measurement began, in seconds from the start of its run.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub time: Option<f64>,
    #[serde(skip)]
    pub effective_stderr: Option<f64>,
    #[serde(default, skip_serializing_if = "Accuracies::is_empty")]
    pub accuracy: Accuracies,
    /// The part of its permeability's total error that comes from wandering zeros, as a share of the value.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub wander: Option<f64>,
    /// Which of the point's values it gave.
    pub names: Vec<Quantity>,
    /// What was decided about this measurement, in words.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub decisions: Vec<String>,
    /// What was decided about the table of which it is a row.
    #[serde(default, skip_serializing_if = "Decisions::is_empty")]
    pub law: Decisions,
    /// True where that leaves it out of the law.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub is_left_out: bool,
}

impl Source {
    /// A table that lists values.
    pub fn listed(file: &str, effective: f64) -> Self {
        Self {
            file: file.to_owned(),
            model: "the file's own values".to_owned(),
            effective,
            ..Self::default()
        }
    }
}

impl PointResult {
    /// A row of a table that lists values, with none yet.
    pub fn listed(number: usize, state: State) -> Self {
        Self { number, state, target: state, complete: true, ..Self::default() }
    }

    pub fn source_of(&self, quantity: Quantity) -> Option<&Source> {
        self.sources.iter().find(|source| source.names.contains(&quantity))
    }

    /// Of its values as a row of a table.
    pub fn grade(&self) -> Option<Grade> {
        grade_of_row(self.values.iter().map(|(quantity, value)| (*quantity, Grade::of_value(value))))
    }

    pub fn has(&self, quantity: Quantity) -> bool {
        self.values.contains_key(&quantity)
    }

    /// Whether it has this value, and nobody has left that out of the laws.
    pub fn counts(&self, quantity: Quantity) -> bool {
        self.has(quantity) && self.source_of(quantity).is_none_or(|source| !source.is_left_out)
    }

    /// The value with the effective pressure at which it was measured.
    pub fn at_pressure(&self, quantity: Quantity) -> Option<(f64, &Parameter)> {
        Some((self.source_of(quantity)?.effective, self.values.get(&quantity)?))
    }

    /// When it was measured, in seconds from the start of its run.
    pub fn time_of(&self, quantity: Quantity) -> Option<f64> {
        self.source_of(quantity).and_then(|source| source.time).or(self.past.time)
    }

    /// The standard error that the gauges' accuracy puts on that pressure.
    pub fn pressure_error(&self, quantity: Quantity) -> f64 {
        self.source_of(quantity).map_or(0.0, |source| source.accuracy.of_effective(&self.target))
    }

    /// Adds the values that it does not have yet.
    pub fn take(&mut self, mut source: Source, values: impl IntoIterator<Item = (Quantity, Parameter)>) {
        for (quantity, value) in values {
            if value.value.is_finite() && !self.has(quantity) {
                source.names.push(quantity);
                self.values.insert(quantity, value);
            }
        }
        if !source.names.is_empty() {
            self.sources.push(source);
        }
    }

    /// Adds values that a table lists.
    pub fn take_listed(&mut self, file: &str, values: impl IntoIterator<Item = (Quantity, Parameter)>) {
        self.take(Source::listed(file, self.state.effective), values);
    }
}

/// The points that one core went through.
#[derive(Clone, Debug, Default)]
pub struct LoadPath {
    pub points: Vec<PointResult>,
    pub order: Order,
}

impl LoadPath {
    /// Gives every value the verdict of the warnings about the table that lists it.
    pub fn carry(&mut self, warnings: &[Warning]) {
        for value in self.points.iter_mut().flat_map(|point| point.values.values_mut()) {
            value.carry(warnings);
        }
    }
}

/// What tells where the load turned round.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Order {
    /// The points are in the order of their measurement.
    #[default]
    AsMeasured,
    /// Each point says its direction.
    Labelled,
    /// They may be in the order of their measurement, or in none.
    Unknown,
}

/// Of the results in a row of a table. Single arcs count only where the row has nothing else, since a sum of arcs
/// can be well known when its terms are not.
pub fn grade_of_row(results: impl IntoIterator<Item = (Quantity, Option<Grade>)>) -> Option<Grade> {
    let (mut arcs, mut others) = (Vec::new(), Vec::new());
    for (quantity, grade) in results {
        match quantity {
            // It is a condition of the measurement, and no result.
            Quantity::GasPressure | Quantity::FluidResistivity => {}
            _ if quantity.is_arc() => arcs.extend(grade),
            _ => others.extend(grade),
        }
    }
    Grade::together(others).or(Grade::together(arcs))
}

/// The relative error that instruments, geometry, volumes and fluid put on all of these values alike.
pub fn common_error<'a>(values: impl IntoIterator<Item = &'a Parameter>) -> f64 {
    let known = values.into_iter().filter(|value| value.total_stderr.is_some());
    let shares = known.map(|value| value.common_error() / value.value.abs());
    Some(mean(shares.filter(|share| share.is_finite()))).filter(|share| share.is_finite()).unwrap_or(0.0)
}

/// [`Parameter::add_common_error`] for an error that is a share of the value.
pub fn add_common_error(value: &mut Parameter, relative: f64) {
    value.add_common_error(value.value * relative);
}
