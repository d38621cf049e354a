//! Spells the value of a keyword as it would be typed after its flag.

use std::any::TypeId;
use std::ffi::{OsStr, OsString};
use std::num::NonZeroUsize;
use std::path::PathBuf;

use clap::{Arg, ArgAction};
use rocklab_formats::cells::exact;
use rocklab_formats::units::SI;
use rocklab_numerics::result::Measured;
use tempfile::TempDir;

use super::{Error, Frame, Value};

/// The flags whose value is a range.
const RANGES: [&str; 3] = ["band", "ip-effect", "ip-window"];
/// The flags that take a count, a pure number or a name, though their type does not show it.
const UNMEASURED: [&str; 10] = [
    "arcs",
    "electrode",
    "layers",
    "sheet",
    "column",
    "station",
    "columns",
    "target",
    "tipper-floor",
    "test",
];
/// Stands for the file of a table that was in memory.
pub const ARRAYS: &str = "arrays";

/// Holds tables as files for as long as a call lasts, so that they meet the same readers and checks as any file.
#[derive(Default)]
pub struct Spool {
    folder: Option<TempDir>,
    count: usize,
}

impl Spool {
    pub fn add(&mut self, frame: &Frame) -> Result<PathBuf, Error> {
        let unwritten =
            |error| Error::Input(format!("the table could not be kept in a temporary file: {error}"));
        let text = frame.to_csv()?;
        let folder = match &self.folder {
            Some(folder) => folder,
            None => self.folder.insert(tempfile::tempdir().map_err(unwritten)?),
        };
        self.count += 1;
        let name =
            if self.count == 1 { format!("{ARRAYS}.csv") } else { format!("{ARRAYS}-{}.csv", self.count) };
        let path = folder.path().join(name);
        std::fs::write(&path, text).map_err(unwritten)?;
        Ok(path)
    }

    /// The text without the temporary folder, which means nothing to a user.
    pub fn hide(&self, text: &str) -> String {
        let Some(folder) = &self.folder else { return text.to_owned() };
        let start = folder.path().join("").display().to_string();
        let in_json = start.replace('\\', "\\\\");
        text.replace(&start, "").replace(&in_json, "")
    }

    pub fn hide_in(&self, error: impl Into<Error>) -> Error {
        match error.into() {
            Error::Usage(text) => Error::Usage(self.hide(&text)),
            Error::Input(text) => Error::Input(self.hide(&text)),
            Error::Stopped => Error::Stopped,
        }
    }
}

/// The words of the command line that say this.
pub fn words(flag: &Arg, keyword: &str, value: &Value, spool: &mut Spool) -> Result<Vec<OsString>, Error> {
    let long = flag.get_long().unwrap_or_default();
    if !flag.get_action().takes_values() {
        return match value {
            Value::Switch(true) => Ok(vec![format!("--{long}").into()]),
            Value::Switch(false) | Value::Absent => Ok(Vec::new()),
            _ => Err(Error::Usage(format!("`{keyword}` is either true or false"))),
        };
    }
    let kind = flag.get_value_parser().type_id();
    let counts = [
        TypeId::of::<u16>(),
        TypeId::of::<u32>(),
        TypeId::of::<u64>(),
        TypeId::of::<usize>(),
        TypeId::of::<NonZeroUsize>(),
    ];
    let is_unmeasured = UNMEASURED.contains(&long) || counts.iter().any(|count| kind == *count);
    let is_file = kind == TypeId::of::<PathBuf>();
    let mut speller = Speller { keyword, is_unmeasured, is_file, spool };
    let between = if long == "prior" || kind == TypeId::of::<Measured>() { "+-" } else { ".." };
    let is_a_pair = RANGES.contains(&long) || kind == TypeId::of::<Measured>();

    let mut items = Vec::new();
    match value {
        Value::Absent => return Ok(Vec::new()),
        Value::List(all) if !is_a_pair => {
            for item in all {
                items.push(speller.item(item, between)?);
            }
        }
        Value::Named(all) => {
            for (name, item) in all {
                items.push([name.into(), speller.item(item, between)?].join(OsStr::new("=")));
            }
        }
        one => items.push(speller.item(one, between)?),
    }
    if !matches!(flag.get_action(), ArgAction::Append) {
        items = vec![items.join(OsStr::new(","))];
    }
    Ok(items.into_iter().map(|item| [format!("--{long}").into(), item].join(OsStr::new("="))).collect())
}

struct Speller<'a> {
    keyword: &'a str,
    is_unmeasured: bool,
    is_file: bool,
    spool: &'a mut Spool,
}

impl Speller<'_> {
    /// One value, or two with `between` in the middle.
    fn item(&mut self, value: &Value, between: &str) -> Result<OsString, Error> {
        let Value::List(pair) = value else { return self.single(value) };
        let [first, second] = &pair[..] else {
            let keyword = self.keyword;
            return Err(Error::Usage(format!("`{keyword}` takes a pair here, not {} values", pair.len())));
        };
        let mut end = |value: &Value| match value {
            Value::Absent => Ok(OsString::new()),
            Value::Number(number) if number.is_infinite() && between == ".." => Ok(OsString::new()),
            value => self.single(value),
        };
        Ok([end(first)?, end(second)?].join(OsStr::new(between)))
    }

    fn single(&mut self, value: &Value) -> Result<OsString, Error> {
        let refusal = |what| Err(Error::Usage(format!("`{}` takes no {what} here", self.keyword)));
        match value {
            Value::Text(text) => Ok(text.clone()),
            Value::Frame(frame) if self.is_file => Ok(self.spool.add(frame)?.into()),
            Value::Frame(_) => refusal("table"),
            _ if self.is_file => Err(Error::Usage(format!("`{}` takes a path", self.keyword))),
            Value::Switch(is_on) => Ok(if *is_on { "on" } else { "off" }.into()),
            Value::Number(number) if !number.is_finite() => Ok(number.to_string().into()),
            Value::Number(number) if self.is_unmeasured => Ok(exact(*number).into()),
            Value::Number(number) => Ok(format!("{} {SI}", exact(*number)).into()),
            Value::Absent => refusal("empty value"),
            Value::List(_) | Value::Named(_) => refusal("list"),
        }
    }
}
