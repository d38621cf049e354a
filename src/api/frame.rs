//! A table in memory.

use rocklab_formats::cells::{exact, from_spreadsheet_safe};
use rocklab_formats::text::quoted;

use super::Error;

/// Users name things by numbers too, and `007` must not become 7. A column that is empty is still one of texts.
const TEXTS: [&str; 22] = [
    "source",
    "sample",
    "station",
    "borehole",
    "orientation",
    "rock",
    "runs",
    "files",
    "model",
    "branch",
    "status",
    "grade",
    "error",
    "warnings",
    "warning_codes",
    "unresolved",
    "marks",
    "decisions",
    "x_axis",
    "y_axis",
    "measured_by",
    "fitted_by",
];

/// Named columns of one length, as a CSV file of rocklab's has them.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Frame {
    /// Each with its heading, which ends in its unit.
    pub columns: Vec<(String, Column)>,
    /// The `# key: value` lines above the table, such as its conditions and `simulated`.
    pub remarks: Vec<(String, String)>,
}

/// The cells of a column.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Column {
    /// NaN is an empty cell.
    Numbers(Vec<f64>),
    /// Anything else.
    Texts(Vec<String>),
    /// A yes or a no in every row.
    Switches(Vec<bool>),
}

impl Column {
    fn of(heading: &str, cells: &[&str]) -> Self {
        let number = |cell: &&str| if cell.is_empty() { Some(f64::NAN) } else { cell.parse().ok() };
        // A row that does not say that it is simulated is not.
        let switch = |cell: &&str| {
            if cell.is_empty() && heading == "simulated" { Some(false) } else { cell.parse().ok() }
        };
        let texts = || Self::Texts(cells.iter().map(|cell| from_spreadsheet_safe(cell).to_owned()).collect());
        if TEXTS.contains(&heading) || heading.ends_with("_marks") {
            return texts();
        }
        let switches = cells.iter().map(switch).collect::<Option<Vec<bool>>>().filter(|all| !all.is_empty());
        let numbers = || cells.iter().map(number).collect::<Option<_>>().map(Self::Numbers);
        switches.map(Self::Switches).or_else(numbers).unwrap_or_else(texts)
    }

    fn len(&self) -> usize {
        match self {
            Self::Numbers(cells) => cells.len(),
            Self::Texts(cells) => cells.len(),
            Self::Switches(cells) => cells.len(),
        }
    }

    fn cell(&self, row: usize) -> String {
        match self {
            Self::Numbers(cells) if cells[row].is_infinite() => cells[row].to_string(),
            Self::Numbers(cells) => exact(cells[row]),
            Self::Texts(cells) => cells[row].clone(),
            Self::Switches(cells) => cells[row].to_string(),
        }
    }
}

impl Frame {
    /// With one more column.
    #[must_use]
    pub fn with(mut self, heading: &str, column: Column) -> Self {
        self.columns.push((heading.to_owned(), column));
        self
    }

    /// The column under this heading.
    pub fn column(&self, heading: &str) -> Option<&Column> {
        self.columns.iter().find(|(own, _)| own == heading).map(|(_, column)| column)
    }

    /// From the CSV that a command writes, so that both have the same columns.
    pub(super) fn of_csv(bytes: &[u8]) -> Result<Self, Error> {
        let (text, mut frame) = (String::from_utf8_lossy(bytes), Self::default());
        let mut rest = &*text;
        while let Some((line, below)) = rest.strip_prefix('#').and_then(|rest| rest.split_once('\n')) {
            frame
                .remarks
                .extend(line.split_once(':').map(|(key, text)| (key.trim().into(), text.trim().into())));
            rest = below;
        }
        let mut reader = csv::Reader::from_reader(rest.as_bytes());
        let header = reader.headers().map_err(Error::input)?.clone();
        let rows = reader.records().collect::<Result<Vec<_>, _>>().map_err(Error::input)?;
        for (place, heading) in header.iter().enumerate() {
            let cells = Vec::from_iter(rows.iter().map(|row| row.get(place).unwrap_or_default()));
            frame = frame.with(from_spreadsheet_safe(heading), Column::of(heading, &cells));
        }
        Ok(frame)
    }

    pub(super) fn to_csv(&self) -> Result<Vec<u8>, Error> {
        let Some((first, rows)) = self.columns.first().map(|(heading, column)| (heading, column.len()))
        else {
            return Err(Error::Usage("the table has no columns".into()));
        };
        if let Some((other, column)) = self.columns.iter().find(|(_, column)| column.len() != rows) {
            let (first, other, count) = (quoted(first), quoted(other), column.len());
            return Err(Error::Usage(format!(
                "{first} has {rows} values but {other} has {count}; they must have as many"
            )));
        }
        let mut text = Vec::new();
        for (key, remark) in &self.remarks {
            text.extend(format!("# {key}: {remark}").replace(['\n', '\r'], " ").bytes().chain([b'\n']));
        }
        let mut writer = csv::Writer::from_writer(text);
        writer.write_record(self.columns.iter().map(|(heading, _)| heading)).map_err(Error::input)?;
        for row in 0..rows {
            writer
                .write_record(self.columns.iter().map(|(_, column)| column.cell(row)))
                .map_err(Error::input)?;
        }
        writer.into_inner().map_err(Error::input)
    }

    pub(super) fn simulated(mut self, is_simulated: bool) -> Self {
        self.remarks.extend(is_simulated.then(|| ("simulated".into(), "true".into())));
        self
    }
}
