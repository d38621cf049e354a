//! Raw records of a transient: a column of times, and beside it a column for each record.

use std::path::Path;

use rocklab_field::sources::Records;
use rocklab_numerics::message;

use crate::number::Notation;
use crate::table::{Delimiter, sheets};
use crate::text::quoted;
use crate::units::{Dimension, parse_unit};
use crate::{ReadError, ReadOptions, Remarks};

/// Times are written with few digits, so they may miss their even steps by this share of a step.
const UNEVEN: f64 = 0.2;

struct Grid {
    headings: Vec<String>,
    /// With the line of each.
    rows: Vec<(usize, Vec<f64>)>,
    remarks: Remarks,
}

fn grid(path: &Path, options: &ReadOptions) -> Result<Grid, ReadError> {
    let bytes = crate::text::read_bytes(path)?;
    let sheets = sheets(&bytes, options)?;
    let text = sheets.first().map_or("", |sheet| &sheet.text);
    let delimiter = Delimiter::detect(text);
    let notation = options.decimal.map_or_else(|| delimiter.notation(text), Notation::of);
    let mut grid = Grid { headings: Vec::new(), rows: Vec::new(), remarks: Remarks::default() };
    for (line, place) in text.lines().zip(1..) {
        if let Some(comment) = line.trim_start_matches(['"', ' ']).strip_prefix('#') {
            grid.remarks.read_comment(comment);
            continue;
        }
        let mut cells = delimiter.cells(line);
        cells.truncate(cells.iter().rposition(|cell| !cell.trim().is_empty()).map_or(0, |last| last + 1));
        let number = |cell: &str| notation.read(cell.trim()).ok().filter(|value| value.is_finite());
        let numbers = Option::<Vec<f64>>::from_iter(cells.iter().map(|cell| number(cell)));
        let width = grid.rows.first().map_or(cells.len(), |(_, first)| first.len());
        match numbers {
            _ if cells.is_empty() => {}
            Some(numbers) if numbers.len() == width => grid.rows.push((place, numbers)),
            None if grid.rows.is_empty() => {
                let words = Vec::from_iter(cells.iter().map(|cell| cell.trim().to_lowercase()));
                let is_below_headings = words.len() == grid.headings.len();
                let texts = Vec::from_iter(cells.iter().filter(|cell| number(cell).is_none()));
                let is_damaged_row =
                    2 * texts.len() <= cells.len() && !words.iter().any(|word| is_time(word));
                if is_below_headings && is_damaged_row {
                    return Err(ReadError::Broken(message!(
                        "line {place}: {} is no number; each column must hold the times or a record",
                        quoted(texts[0].trim())
                    )));
                } else if is_below_headings && words.iter().all(|word| is_unit(word)) {
                    grid.headings.iter_mut().zip(words).for_each(|(name, unit)| *name += &format!(" {unit}"));
                } else {
                    grid.headings = words;
                }
            }
            _ => {
                return Err(ReadError::Broken(message!(
                    "line {place}: a row needs {width} numbers, as the first has"
                )));
            }
        }
    }
    if grid.rows.len() < 2 {
        return Err(ReadError::Unrelated("found no columns of numbers".into()));
    }
    Ok(grid)
}

fn is_time(heading: &str) -> bool {
    ["time", "zeit"].iter().any(|word| heading.starts_with(word))
        || heading.split(['_', ' ', '(', '[', '/']).next() == Some("t")
}

/// Whether a cell could stand in a row of units below the headings.
fn is_unit(cell: &str) -> bool {
    let words = cell.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty()).count();
    let has_scale = [Dimension::Time, Dimension::Voltage].into_iter().any(|of| scale(cell, of).is_some());
    words == 0 || (words == 1 && has_scale)
}

/// The factor to SI of the unit that ends a heading, as in `time_ms` or `record 1 (mV)`.
fn scale(heading: &str, dimension: Dimension) -> Option<f64> {
    let last = heading.split(|c: char| !c.is_alphabetic()).rfind(|word| !word.is_empty())?;
    let symbol = if dimension == Dimension::Voltage { last.replace('v', "V") } else { last.to_owned() };
    parse_unit(&symbol, dimension).ok().map(|unit| unit.to_si(1.0))
}

/// The records of a file in volts, and whether they are simulated. One column is headed as the time since the
/// switch, unless `rate` is given.
pub fn read_records(
    path: &Path,
    options: &ReadOptions,
    rate: Option<f64>,
) -> Result<(Records, bool), ReadError> {
    let Grid { headings, rows, remarks } = grid(path, options)?;
    let width = rows[0].1.len();
    // A title above bare columns is no row of headings, and may well hold the word "time".
    let searched = if headings.len() == width { width } else { 1 };
    let times = headings.iter().take(searched).position(|heading| is_time(heading));
    let (rate, start) = match (times, rate) {
        (Some(times), _) => {
            let heading = &headings[times];
            let no_unit = || {
                ReadError::Ambiguous(
                    "the heading of the times has no unit; write it as time_s or time_ms".into(),
                )
            };
            let unit = scale(heading, Dimension::Time).filter(|_| heading != "t").ok_or_else(no_unit)?;
            let (start, step) = (
                rows[0].1[times],
                (rows[rows.len() - 1].1[times] - rows[0].1[times]) / (rows.len() - 1) as f64,
            );
            let is_off = |(place, (_, row)): &(usize, &(usize, Vec<f64>))| {
                (row[times] - start - step * *place as f64).abs() >= UNEVEN * step
            };
            if let Some((_, (line, _))) = rows.iter().enumerate().find(is_off) {
                return Err(ReadError::Broken(message!(
                    "line {line}: the times must rise in even steps, with each record in a column or a file of its own"
                )));
            }
            (1.0 / (unit * step), unit * start)
        }
        (None, Some(rate)) => (rate, 0.0),
        (None, None) => {
            let cause = message!("no column is headed time_s");
            return Err(ReadError::Ambiguous(
                cause.with_cure(message!("for records alone, give {}", crate::settings::RATE)),
            ));
        }
    };
    let record = |column: usize| {
        let unit = headings.get(column).and_then(|heading| scale(heading, Dimension::Voltage)).unwrap_or(1.0);
        rows.iter().map(|(_, row)| unit * row[column]).collect()
    };
    let values = (0..width).filter(|column| Some(*column) != times).map(record).collect();
    Ok((Records { rate, start, values }, remarks.simulated()))
}

/// A system's response to an impulse: the last column, at the records' rate and from time zero.
pub fn read_response(path: &Path, options: &ReadOptions) -> Result<Vec<f64>, ReadError> {
    Ok(grid(path, options)?.rows.iter().filter_map(|(_, row)| row.last().copied()).collect())
}
