//! A table before it has a format.

use indexmap::IndexSet;
use rocklab_formats::units::{Dimension, Unit, parse_unit};
use rocklab_numerics::message;
use rocklab_numerics::message::Message;
use rocklab_numerics::result::{Grade, Parameter};
use rocklab_properties::caveat::Caveat;
use rocklab_properties::fitted::Rejection;
use rocklab_properties::quantity::{Property, column_name};
use rocklab_properties::specimen::{Record, Specimen};

use crate::settings::UNIT;

pub struct PropertyTable {
    pub columns: Vec<Column>,
    pub rows: Vec<Row>,
    /// For the provenance.
    pub rejected: Vec<Rejection>,
    /// Somebody has named the columns, and so wants them side by side.
    pub has_chosen_columns: bool,
}

#[derive(Clone, Debug)]
pub struct Column {
    pub name: String,
    pub label: String,
    pub content: Content,
    /// `None` for text, and for a mere count.
    pub property: Option<Property>,
    pub dimension: Dimension,
    pub unit: Unit,
    /// As the user wrote it; empty for text and pure numbers.
    pub unit_text: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Content {
    Text,
    /// A number that was set or read, such as a depth.
    Given,
    /// A number with an error and a provenance.
    Result,
}

pub struct Row {
    /// What names the row in the provenance, whichever columns are shown.
    pub title: String,
    pub simulated: bool,
    /// One for each column.
    pub cells: Vec<Cell>,
}

#[derive(Clone, Debug, Default)]
pub enum Cell {
    #[default]
    Empty,
    Text(String),
    Number(Number),
}

/// In SI while a view is built, and then in its column's unit.
#[derive(Clone, Debug, Default)]
pub struct Number {
    pub value: f64,
    pub stderr: Option<f64>,
    pub caveats: Vec<Caveat>,
    /// `None` for what was given or estimated.
    pub grade: Option<Grade>,
    pub trace: Trace,
}

/// Where a number came from.
#[derive(Clone, Debug, Default)]
pub struct Trace {
    pub files: Vec<String>,
    pub model: String,
    /// The versions that measured; none for archived files.
    pub measured_by: Vec<String>,
    /// What people have decided about those files.
    pub decisions: Vec<String>,
}

impl Column {
    pub(super) fn text(name: &str) -> Self {
        let (name, label) = (name.to_owned(), name.replace('_', " "));
        let (dimension, unit) = (Dimension::Number, Unit::SI);
        Self {
            name,
            label,
            content: Content::Text,
            property: None,
            dimension,
            unit,
            unit_text: String::new(),
        }
    }

    /// In its usual unit.
    pub(super) fn number(property: Property, content: Content) -> Self {
        let about = property.describe();
        let (unit, unit_text) = (about.usual_unit(), about.unit.to_owned());
        let (name, property) = (property.to_string(), Some(property));
        Self { name, label: about.label, content, property, dimension: about.dimension, unit, unit_text }
    }

    pub(super) fn set_unit(&mut self, text: &str) -> Result<(), Message> {
        self.unit =
            parse_unit(text, self.dimension).map_err(|error| message!("{UNIT} {}: {error}", self.name))?;
        self.unit_text = text.to_owned();
        Ok(())
    }

    /// `permeability_m2`: the header of a file that programs read.
    pub fn header(&self) -> String {
        column_name(&self.name, &self.unit_text)
    }
}

impl PropertyTable {
    pub fn has_anisotropy(&self) -> bool {
        self.results().any(|(_, column, _)| column.name.ends_with("_anisotropy"))
    }

    /// Every result, with its row and column.
    pub fn results(&self) -> impl Iterator<Item = (&Row, &Column, &Number)> {
        self.rows
            .iter()
            .flat_map(|row| self.results_of(row).map(move |(column, number)| (row, column, number)))
    }

    pub fn results_of<'a>(&'a self, row: &'a Row) -> impl Iterator<Item = (&'a Column, &'a Number)> {
        self.columns.iter().zip(&row.cells).filter_map(|(column, cell)| match cell {
            Cell::Number(number) if column.content == Content::Result => Some((column, number)),
            _ => None,
        })
    }
}

impl Cell {
    pub fn text(text: Option<&str>) -> Self {
        text.filter(|text| !text.is_empty()).map_or(Self::Empty, |text| Self::Text(text.to_owned()))
    }

    pub fn given(value: Option<f64>) -> Self {
        value
            .filter(|v| v.is_finite())
            .map_or(Self::Empty, |value| Self::Number(Number { value, ..Number::default() }))
    }

    pub fn is_empty(&self) -> bool {
        matches!(self, Self::Empty)
    }
}

impl Number {
    pub fn of_sample(specimen: &Specimen, property: Property, total: bool) -> Option<Self> {
        let parameter = specimen.properties.parameters.get(&property)?;
        let origin = specimen.properties.origins.get(&property).cloned().unwrap_or_default();
        let versions: IndexSet<_> = specimen.records.iter().filter_map(Record::measured_by).collect();
        let decided = |(file, words): (&String, &Vec<String>)| format!("{file}: {}", words.join("; "));
        let decisions = origin.decisions.iter().map(decided).collect();
        let trace = Trace {
            files: origin.files,
            model: origin.model,
            measured_by: Vec::from_iter(versions),
            decisions,
        };
        Some(Self::of(parameter, total, trace))
    }

    /// With `total`, the errors of instruments, geometry, volumes and fluid count too.
    pub fn of(parameter: &Parameter, total: bool, trace: Trace) -> Self {
        let stderr = parameter.total_stderr.filter(|_| total).or(parameter.stderr);
        Self {
            value: parameter.value,
            stderr,
            caveats: Caveat::of(parameter),
            grade: Grade::of_value(parameter),
            trace,
        }
    }
}
