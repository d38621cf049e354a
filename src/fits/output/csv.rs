//! A row for each fit. The columns are known only after the last fit, so the rows wait in a temporary file.

use std::borrow::Cow;
use std::collections::HashMap;
use std::io::{self, Seek, Write};

use rocklab_formats::cells::{exact, spreadsheet_safe};
use rocklab_numerics::result::Fit;
use rocklab_properties::caveat;
use rocklab_properties::quantity::column_name;
use rocklab_properties::warnings::Worded;
use serde_json::Value;
use tempfile::SpooledTempFile;

use crate::fits::entry::Entry;
use crate::present::text::Wording;

const IN_MEMORY: usize = 4 << 20;
const ALWAYS: [&str; 13] = [
    "source",
    "sweep",
    "status",
    "model",
    "points",
    "chi_square",
    "rms",
    "r_value",
    "unresolved",
    "warnings",
    "error",
    "warning_codes",
    "grade",
];

/// Column names and their text, in the order of the columns.
pub type Cells = Vec<(Cow<'static, str>, String)>;

fn text(text: &str) -> String {
    spreadsheet_safe(text).into_owned()
}

pub fn cells(entry: &Entry, worded: Wording) -> Cells {
    let mut cells: Cells = vec![
        ("source".into(), text(&entry.source)),
        ("sweep".into(), entry.sweep.map(|sweep| sweep.to_string()).unwrap_or_default()),
        ("status".into(), entry.status().into()),
    ];
    cells.extend(entry.details.iter().filter_map(|(name, value)| match value {
        Value::String(value) => Some((name.clone().into(), text(value))),
        Value::Number(_) | Value::Bool(_) => Some((name.clone().into(), value.to_string())),
        _ => None,
    }));
    match &entry.fit {
        Ok(fit) => add_fit(&mut cells, fit, worded),
        Err(_) if entry.is_rejected => {}
        Err(error) => cells.push(("error".into(), text(&worded(error)))),
    }
    cells.push(("grade".into(), entry.grade().name().into()));
    cells
}

fn add_fit(cells: &mut Cells, fit: &Fit, worded: Wording) {
    cells.extend([("model".into(), text(&fit.model)), ("points".into(), fit.points.to_string())]);
    for (name, parameter) in &fit.parameters {
        let column = column_name(name, &parameter.unit);
        let (stderr, total) = (format!("{column}_stderr"), parameter.total_stderr);
        let total = total.map(|total| (format!("{column}_total_stderr").into(), exact(total)));
        cells.push((column.into(), exact(parameter.value)));
        cells.push((stderr.into(), parameter.stderr.map(exact).unwrap_or_default()));
        cells.extend(total);
        if !parameter.marks.is_empty() {
            cells.push((format!("{name}_marks").into(), caveat::words(&parameter.marks).join("; ")));
        }
    }
    let said = Worded::new(&fit.warnings, worded);
    let unresolved: Vec<&str> =
        fit.parameters.iter().filter(|(_, p)| !p.resolved).map(|(name, _)| &**name).collect();
    cells.extend([
        ("chi_square".into(), exact(fit.chi_square)),
        ("rms".into(), exact(fit.rms)),
        ("r_value".into(), exact(fit.r_value)),
        ("unresolved".into(), unresolved.join(" ")),
        ("warnings".into(), text(&said.warnings.join(" | "))),
        ("warning_codes".into(), said.warning_codes.join(" ")),
    ]);
}

pub struct Spool {
    rows: csv::Writer<SpooledTempFile>,
    /// Each column's place in the waiting rows, which is the order in which they first came up.
    places: HashMap<String, usize>,
    /// Those places in the order of printing.
    order: Vec<usize>,
}

impl Spool {
    pub fn new() -> Self {
        Self {
            rows: csv::WriterBuilder::new().flexible(true).from_writer(tempfile::spooled_tempfile(IN_MEMORY)),
            places: ALWAYS.iter().map(|name| (*name).to_owned()).zip(0..).collect(),
            order: (0..ALWAYS.len()).collect(),
        }
    }

    pub fn add(&mut self, cells: &Cells) -> io::Result<()> {
        let mut row = vec![""; self.places.len()];
        let mut previous = 0;
        for (name, text) in cells {
            let place = self.places.get(&**name).copied().unwrap_or_else(|| {
                let (place, after) =
                    (self.places.len(), self.order.iter().position(|known| *known == previous));
                self.places.insert(name.to_string(), place);
                self.order.insert(after.map_or(0, |after| after + 1), place);
                row.push("");
                place
            });
            (row[place], previous) = (text, place);
        }
        Ok(self.rows.write_record(row)?)
    }

    pub fn copy_to(self, out: impl Write) -> io::Result<()> {
        let mut file = self.rows.into_inner().map_err(csv::IntoInnerError::into_error)?;
        file.rewind()?;
        let mut header = vec![""; self.places.len()];
        self.places.iter().for_each(|(name, place)| header[*place] = name);
        let mut out = csv::Writer::from_writer(out);
        out.write_record(self.order.iter().map(|place| header[*place])).map_err(with_kind)?;
        for row in
            csv::ReaderBuilder::new().has_headers(false).flexible(true).from_reader(file).byte_records()
        {
            let row = row?;
            out.write_record(self.order.iter().map(|place| row.get(*place).unwrap_or_default()))
                .map_err(with_kind)?;
        }
        out.flush()
    }
}

/// Keeps a closed pipe recognisable.
fn with_kind(error: csv::Error) -> io::Error {
    match error.kind() {
        csv::ErrorKind::Io(cause) => io::Error::new(cause.kind(), error.to_string()),
        _ => error.into(),
    }
}
