//! Which columns a table shows, and in which units.

use rocklab_formats::text::quoted;
use rocklab_formats::units::{Dimension, parse_unit};
use rocklab_numerics::message;
use rocklab_numerics::message::Message;

use super::cells::{Cell, Column, Content, PropertyTable, Row};
use crate::settings::UNIT;

#[derive(Clone, Debug, Default)]
pub struct Choices {
    /// Names, in which `*` stands for anything; none for the view's usual columns.
    pub columns: Vec<String>,
    /// `UNIT` for all columns of its dimension, `COLUMN=UNIT`, or `si`. Later ones win.
    pub units: Vec<String>,
    /// Leaves out the errors of instruments, geometry, volumes and fluid.
    pub fit_errors_only: bool,
    /// Leaves out usual columns in which nothing stands.
    pub for_people: bool,
}

impl Choices {
    /// `table` has every column that its view offers, in SI; `usual` says which of them are shown unasked.
    pub(super) fn apply(
        &self,
        mut table: PropertyTable,
        usual: impl Fn(&Column) -> bool,
    ) -> Result<PropertyTable, Message> {
        for choice in &self.units {
            set_units(&mut table.columns, choice.trim())?;
        }
        let filled =
            |place: usize| table.rows.iter().any(|row| row.cells.get(place).is_some_and(|c| !c.is_empty()));
        let places = if self.columns.is_empty() {
            let shown = table.columns.iter().enumerate().filter(|(_, column)| usual(column));
            shown.map(|(place, _)| place).filter(|place| !self.for_people || filled(*place)).collect()
        } else {
            let named = self.columns.iter().map(|pattern| matching(&table.columns, pattern.trim()));
            indexmap::IndexSet::<usize>::from_iter(named.collect::<Result<Vec<_>, _>>()?.concat())
        };
        let columns = Vec::from_iter(places.iter().filter_map(|&place| table.columns.get(place).cloned()));
        let narrow = |mut row: Row| {
            let cells =
                places.iter().map(|&place| row.cells.get_mut(place).map(std::mem::take).unwrap_or_default());
            let cells = cells.zip(&columns).map(|(cell, column)| convert(cell, column)).collect();
            Row { cells, ..row }
        };
        Ok(PropertyTable {
            rows: table.rows.into_iter().map(narrow).collect(),
            columns,
            rejected: table.rejected,
            has_chosen_columns: !self.columns.is_empty(),
        })
    }
}

fn convert(mut cell: Cell, column: &Column) -> Cell {
    let unit = column.unit;
    if let Cell::Number(number) = &mut cell {
        number.value = unit.from_si(number.value);
        // A porosity typed as 0.487 % would come back from SI as 0.48700000000000004.
        if column.content == Content::Given {
            number.value = format!("{:.14e}", number.value).parse().unwrap_or(number.value);
        }
        number.stderr = number.stderr.map(|stderr| unit.from_si(stderr) - unit.from_si(0.0));
    }
    cell
}

fn set_units(columns: &mut [Column], choice: &str) -> Result<(), Message> {
    if let Some((pattern, unit)) = choice.split_once('=') {
        let places = matching(columns, pattern.trim())?;
        let mut named = columns.iter_mut().enumerate().filter(|(place, _)| places.contains(place));
        return named.try_for_each(|(_, column)| column.set_unit(unit.trim()));
    }
    let mut with_units = columns.iter_mut().filter(|column| column.dimension != Dimension::Number);
    if choice.eq_ignore_ascii_case("si") {
        return with_units.try_for_each(|column| column.set_unit(column.dimension.si_unit()));
    }
    let mut fitting = 0;
    for column in with_units {
        fitting += usize::from(column.set_unit(choice).is_ok());
    }
    if fitting == 0 && !Dimension::ALL.iter().any(|dimension| parse_unit(choice, *dimension).is_ok()) {
        return Err(message!(
            "{UNIT} {} is not a unit; write one such as bar, nD or bulk_modulus=kbar",
            quoted(choice)
        ));
    }
    Ok(())
}

fn matching(columns: &[Column], pattern: &str) -> Result<Vec<usize>, String> {
    let found =
        columns.iter().enumerate().filter(|(_, c)| matches(pattern, &c.name) || c.header() == pattern);
    let places = Vec::from_iter(found.map(|(place, _)| place));
    if !places.is_empty() {
        return Ok(places);
    }
    let names = Vec::from_iter(columns.iter().map(|column| column.name.as_str()));
    let nearest = names.iter().min_by_key(|name| strsim::damerau_levenshtein(name, pattern));
    let hint = nearest.filter(|name| strsim::damerau_levenshtein(name, pattern) <= 3);
    Err(format!(
        "this table has no column {}{}\nits columns are {}",
        quoted(pattern),
        hint.map(|name| format!("; did you mean {name}?")).unwrap_or_default(),
        names.join(", ")
    ))
}

fn matches(pattern: &str, name: &str) -> bool {
    let Some((start, rest)) = pattern.split_once('*') else { return pattern == name };
    let (middle, end) = rest.rsplit_once('*').unwrap_or(("", rest));
    let inner = name.strip_prefix(start).and_then(|name| name.strip_suffix(end));
    inner
        .and_then(|inner| middle.split('*').try_fold(inner, |left, part| Some(left.split_once(part)?.1)))
        .is_some()
}

#[cfg(test)]
mod tests;
