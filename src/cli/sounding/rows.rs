//! Computed rows, such as a survey with its values, as CSV, as a table or as JSON.

use rocklab_field::sources::Reading;
use rocklab_formats::Remarks;
use rocklab_formats::sounding::survey::{ALWAYS_WRITTEN, cells_of};
use serde_json::Value;

use super::answer::Answer;
use crate::present::text::{Width, significant};

/// Cells under their headings. Every cell is a number, empty, or one of rocklab's own words.
pub type Row = Vec<(&'static str, String)>;

/// With all its digits.
pub fn cell(value: impl Into<Option<f64>>) -> String {
    value
        .into()
        .filter(|value| value.is_finite())
        .map(rocklab_formats::sounding::survey::written)
        .unwrap_or_default()
}

/// The readings, each followed by its values. A column that is not always written is left out where it is empty.
pub fn of_survey(readings: &[Reading], values: impl Iterator<Item = Row>) -> Vec<Row> {
    let mut rows = Vec::from_iter(
        readings.iter().zip(values).map(|(reading, values)| [cells_of(reading).to_vec(), values].concat()),
    );
    for column in (ALWAYS_WRITTEN..rows.first().map_or(0, Vec::len)).rev() {
        if rows.iter().all(|row| row[column].1.is_empty()) {
            rows.iter_mut().for_each(|row| drop(row.remove(column)));
        }
    }
    rows
}

pub fn answer(rows: &[Row], remarks: &Remarks) -> Answer {
    let header = Vec::from_iter(rows.iter().take(1).flatten().map(|(name, _)| name.to_string()));
    let mut csv = format!("{remarks}{}\n", header.join(","));
    for row in rows {
        csv += &Vec::from_iter(row.iter().map(|(_, cell)| cell.as_str())).join(",");
        csv += "\n";
    }
    let short = |(_, cell): &(&str, String)| {
        cell.parse().map_or_else(|_| cell.clone(), |value| significant(value, 5))
    };
    let cells =
        Vec::from_iter(std::iter::once(header).chain(rows.iter().map(|row| row.iter().map(short).collect())));
    let text = format!("{remarks}{}\n", Width::of_stdout().grid(&cells, &[], 1).trim_end());
    let json = rows.iter().map(|row| object(row, remarks.simulated())).collect();
    Answer { text, csv, json, ..Answer::default() }
}

fn object(row: &Row, is_simulated: bool) -> Value {
    let value = |cell: &str| match cell.parse::<f64>() {
        Ok(number) => number.into(),
        Err(_) if cell.is_empty() => Value::Null,
        Err(_) => cell.into(),
    };
    let values = row.iter().map(|(name, cell)| (name.to_string(), value(cell)));
    Value::Object(values.chain(is_simulated.then(|| ("simulated".into(), true.into()))).collect())
}
