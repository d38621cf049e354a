//! A wanted column at its place in one table, with the unit in which to read it.

use rocklab_numerics::message;
use rocklab_numerics::message::Message;
use rocklab_numerics::warning::{Warning, WarningKind};

use super::cells::with_unit;
use super::clock::Stamp;
use super::column::{Content, Unstated};
use super::heading::{Heading, Stated};
use super::matching::{Match, Rank, Wanted};
use crate::settings;
use crate::text::quoted;
use crate::units::Dimension;
use crate::{ReadError, ReadWarning};

/// The columns against which the others are measured.
pub(super) const AXES: [&str; 2] = ["frequency", "time"];

/// What a column's cells are.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Cells {
    Numbers,
    Stamps,
    Text,
}

/// A wanted column's place and unit in one table.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Binding {
    pub name: &'static str,
    pub position: usize,
    pub required: bool,
    pub heading: String,
    pub cells: Cells,
    pub dimension: Dimension,
    /// `None` for pure numbers, and where each cell brings its own unit.
    pub stated: Option<Stated>,
    pub negated: bool,
    pub chosen: bool,
    /// Whether a cell that is no number counts as empty without a warning.
    pub allows_text: bool,
    pub may_be_infinite: bool,
    /// The column of which these values are fractions.
    pub share_of: Option<&'static str>,
}

impl Binding {
    /// A column of pure numbers.
    pub fn new(name: &'static str, position: usize, required: bool) -> Self {
        Self {
            name,
            position,
            required,
            heading: String::new(),
            cells: Cells::Numbers,
            dimension: Dimension::Number,
            stated: None,
            negated: false,
            chosen: false,
            allows_text: false,
            may_be_infinite: false,
            share_of: None,
        }
    }
}

pub(super) fn heading_of(found: &Match, headings: &[Heading]) -> String {
    headings.get(found.position).map(|heading| heading.text.clone()).unwrap_or_default()
}

pub(super) fn bind(
    wanted: &Wanted,
    found: &Match,
    required: bool,
    headings: &[Heading],
    row: &[&str],
    warnings: &mut Vec<Warning>,
) -> Result<Binding, ReadError> {
    let (column, heading) = (wanted.column, heading_of(found, headings));
    let cell = row.get(found.position).copied().unwrap_or_default();
    let number = found.position + 1;
    let place =
        if heading.is_empty() { format!("column {number}") } else { format!("column {}", quoted(&heading)) };
    let mut binding = Binding::new(column.name, found.position, required);
    (binding.negated, binding.chosen, binding.heading) = (found.negated, found.rank == Rank::Chosen, heading);
    binding.may_be_infinite = column.may_be_infinite;
    let Content::Quantity(first, [second, _]) = column.content else {
        return Ok(Binding { cells: Cells::Text, ..binding });
    };
    let ask_for_unit =
        |cause: Message| ReadError::Ambiguous(cause.with_cure(unit_cure(column.name, number, first)));
    binding.stated =
        found.stated.clone().map_err(|error| ask_for_unit(message!("{place}: {}", error.problem)))?;
    // A name such as `rho'` tells a resistivity from a resistance where no unit does.
    let is_specific =
        ["rho", "resistivity", "spez", "sigma", "conductivity"].iter().any(|word| found.key.contains(word));
    binding.dimension =
        binding.stated.map_or(second.filter(|_| is_specific).unwrap_or(first), |stated| stated.dimension);
    if first == Dimension::Time && Stamp::read(cell).is_some() && !crate::number::is_number(cell) {
        binding.cells = Cells::Stamps;
    } else if binding.stated.is_none() && with_unit(cell).is_none() && first != Dimension::Number {
        match column.unstated {
            Unstated::Ask => {
                return Err(ask_for_unit(message!("{place} does not say its unit")));
            }
            Unstated::AssumeSi => {
                let cause =
                    message!("{place} does not say its unit and was read as {}", binding.dimension.si_unit());
                let cure = message!("{} sets it", settings::column(column.name, format!("{number}:UNIT")));
                warnings.push(ReadWarning::UnitAssumed.says(cause.with_cure(cure)));
                binding.stated = Some(Stated::si(binding.dimension));
            }
            Unstated::AnyUnit => binding.dimension = Dimension::Number,
        }
    }
    Ok(binding)
}

/// How to give the column at the place `number` each of the units that are usual for it.
fn unit_cure(name: &str, number: usize, dimension: Dimension) -> Message {
    let mut choices =
        dimension.usual_units().iter().map(|unit| format!("{name}={number}:{}", unit.replace(' ', "_")));
    let first = settings::COLUMN.with(choices.next().unwrap_or_default());
    let others: String = choices.map(|choice| format!(" or {choice}")).collect();
    message!("give it with {first}{others}")
}

pub(super) fn error_binding(
    wanted: &Wanted,
    measured: &Binding,
    found: &Match,
    relative: bool,
    headings: &[Heading],
) -> Binding {
    let stated = found.stated.clone().ok().flatten().or(measured.stated);
    Binding {
        heading: heading_of(found, headings),
        dimension: stated.map_or(measured.dimension, |stated| stated.dimension),
        stated: stated.map(|stated| Stated { unit: stated.unit.of_differences(), ..stated }),
        share_of: relative.then_some(measured.name),
        ..Binding::new(wanted.column.name, found.position, false)
    }
}
