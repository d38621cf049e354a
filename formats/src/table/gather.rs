//! The cells of one column, read and gathered.

use rocklab_numerics::message;
use rocklab_numerics::message::Message;
use rocklab_numerics::warning::WarningKind;

use super::binding::{Binding, Cells};
use super::cells::{is_no_value, with_unit};
use super::clock::Stamp;
use super::timeline::Timeline;
use super::{Field, Table};
use crate::number::{NoNumber, Notation};
use crate::settings::column;
use crate::text::{plain_name, quoted};
use crate::units::{Dimension, Unit};
use crate::{DateOrder, ReadError, ReadWarning};

/// The columns whose texts say which rows belong together.
const NAMES: [&str; 2] = ["sample", "station"];

#[derive(Clone, Copy)]
pub(super) enum Cell {
    Number(f64),
    Stamp(Stamp),
    Text,
    Blank,
    /// A mark such as `n/a`.
    NoValue,
    Unreadable(NoNumber),
}

pub(super) struct Gathered {
    pub binding: Binding,
    numbers: Vec<f64>,
    texts: Vec<String>,
    timeline: Timeline,
    first_date: String,
    /// The last unit that a cell brought with it.
    cell_unit: (String, Unit),
    unreadable: Tally,
}

/// How many lines had some fault, and the first of them.
#[derive(Default)]
pub(super) struct Tally {
    count: usize,
    first: usize,
}

impl Tally {
    pub fn add(&mut self, line: usize) {
        if self.count == 0 {
            self.first = line;
        }
        self.count += 1;
    }

    pub fn lines(&self) -> Option<String> {
        match self.count {
            0 => None,
            1 => Some(format!("line {}", self.first)),
            count => Some(format!("line {} and {} more", self.first, count - 1)),
        }
    }
}

/// `inf`, `-inf` or `∞`, whatever the table's decimal mark and unit are.
fn infinity(text: &str) -> Option<f64> {
    let word = text.trim_start_matches(['+', '-', '−', '–']);
    let is_infinite = ["inf", "infinity", "∞"].iter().any(|known| word.eq_ignore_ascii_case(known));
    let is_negative = word.len() < text.len() && !text.starts_with('+');
    is_infinite.then_some(if is_negative { f64::NEG_INFINITY } else { f64::INFINITY })
}

impl Gathered {
    pub fn new(binding: Binding) -> Self {
        Self {
            binding,
            numbers: Vec::new(),
            texts: Vec::new(),
            timeline: Timeline::default(),
            first_date: String::new(),
            cell_unit: (String::new(), Unit::SI),
            unreadable: Tally::default(),
        }
    }

    pub fn read(&mut self, text: &str, date: Option<&str>, notation: Notation) -> Cell {
        let binding = &self.binding;
        let unit = binding
            .stated
            .map(|stated| stated.unit)
            .or((binding.dimension == Dimension::Number).then_some(Unit::SI));
        let value = match binding.cells {
            _ if text.is_empty() => return Cell::Blank,
            Cells::Text => return Cell::Text,
            Cells::Stamps => return self.read_stamp(text, date),
            Cells::Numbers if binding.may_be_infinite && infinity(text).is_some() => {
                infinity(text).ok_or(NoNumber::Text)
            }
            Cells::Numbers => {
                notation.read(text).and_then(|value| Ok(unit.ok_or(NoNumber::Text)?.to_si(value)))
            }
        };
        match value.or_else(|fault| self.read_with_unit(text, notation).unwrap_or(Err(fault))) {
            Ok(value) if value.is_nan() || (value.is_infinite() && !self.binding.may_be_infinite) => {
                Cell::Blank
            }
            Ok(value) => Cell::Number(if self.binding.negated { -value } else { value }),
            Err(_) if is_no_value(text) => Cell::NoValue,
            Err(fault) => Cell::Unreadable(fault),
        }
    }

    fn read_with_unit(&mut self, text: &str, notation: Notation) -> Option<Result<f64, NoNumber>> {
        let (digits, unit) = with_unit(text)?;
        if self.cell_unit.0 != unit {
            self.cell_unit = (unit.to_owned(), crate::units::parse_unit(unit, self.binding.dimension).ok()?);
        }
        Some(notation.read(digits).map(|value| self.cell_unit.1.to_si(value)))
    }

    fn read_stamp(&mut self, text: &str, date: Option<&str>) -> Cell {
        let Some(mut stamp) = Stamp::read(text) else {
            return if is_no_value(text) { Cell::NoValue } else { Cell::Unreadable(NoNumber::Text) };
        };
        if stamp.two_parts && self.binding.stated.is_some_and(|stated| stated.unit.to_si(1.0) < 3600.0) {
            (stamp.clock, stamp.lacks_hours) = (stamp.clock.map(|clock| clock / 60.0), true);
        }
        if self.first_date.is_empty() {
            date.unwrap_or(text).clone_into(&mut self.first_date);
        }
        stamp.date = stamp.date.or_else(|| Stamp::read(date?)?.date);
        Cell::Stamp(stamp)
    }

    pub fn push(&mut self, line: usize, cell: Cell, cells: &[&str]) {
        if matches!(cell, Cell::Unreadable(_)) {
            self.unreadable.add(line);
        }
        match (self.binding.cells, cell) {
            (Cells::Text, _) => {
                let text = cells
                    .get(self.binding.position)
                    .map(|text| text.replace("\"\"", "\""))
                    .unwrap_or_default();
                self.texts.push(if NAMES.contains(&self.binding.name) { plain_name(&text) } else { text });
            }
            (Cells::Stamps, Cell::Stamp(stamp)) => self.timeline.push(Some(stamp)),
            (Cells::Stamps, _) => self.timeline.push(None),
            (Cells::Numbers, Cell::Number(value)) => self.numbers.push(value),
            (Cells::Numbers, _) => self.numbers.push(f64::NAN),
        }
    }

    pub fn finish(mut self, dates: Option<DateOrder>, table: &mut Table) -> Result<Field, ReadError> {
        let Binding { name, position, heading, mut dimension, stated, .. } = self.binding;
        if let Some(lines) = self.unreadable.lines().filter(|_| !self.binding.allows_text) {
            let handling = Message::handling(", and counts as empty there");
            table.warnings.push(
                ReadWarning::UnreadableCells
                    .says(message!("column {} is unreadable in {lines}{handling}", quoted(&heading))),
            );
        }
        if self.timeline.has_two_parts && stated.is_none() {
            let cause = message!("times such as 12:30 were read as hours and minutes");
            let cure =
                message!("{} makes them minutes and seconds", column(name, format!("{}:min", position + 1)));
            table.warnings.push(ReadWarning::HoursAssumed.says(cause.with_cure(cure)));
        }
        if self.timeline.has_twelve_hours {
            table.warnings.push(
                ReadWarning::TwelveHourClock
                    .says("the clock goes from 12 to 1 with no AM or PM, and was read as a 12-hour clock"),
            );
        }
        if self.binding.cells == Cells::Stamps {
            self.numbers = self.timeline.seconds(dates, &self.first_date)?;
        }
        if let Some(whole) = self.binding.share_of.and_then(|name| table.field(name)) {
            self.numbers.iter_mut().zip(&whole.numbers).for_each(|(share, whole)| *share *= whole.abs());
            dimension = whole.dimension;
        }
        Ok(Field {
            name,
            heading,
            position,
            dimension,
            unit: stated.map(|stated| stated.unit),
            gauge: stated.and_then(|stated| stated.gauge),
            chosen: self.binding.chosen,
            negated: self.binding.negated,
            numbers: self.numbers,
            texts: self.texts,
        })
    }
}
