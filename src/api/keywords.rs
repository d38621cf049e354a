//! The options of a call.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use super::Frame;

/// A command's flags by name, with `_` for `-`. [`keywords_of`](super::keywords_of) lists those of a call.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Keywords(pub(super) Vec<(String, Value)>);

impl Keywords {
    /// With one more.
    #[must_use]
    pub fn with(mut self, name: &str, value: impl Into<Value>) -> Self {
        self.0.push((name.to_owned(), value.into()));
        self
    }
}

/// What a keyword or a source is.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Value {
    /// As if the keyword were not given, or the open end of a range.
    Absent,
    /// For a flag that takes no value, or `on` and `off`.
    Switch(bool),
    /// A count, or a quantity in SI units. An angle needs its unit, and so a text.
    Number(f64),
    /// Anything as it is typed after the flag, such as `40 mm`; or a path.
    Text(OsString),
    /// Several values. Two are also the ends of a range, or a value and its error, where the keyword takes that.
    List(Vec<Value>),
    /// Each `NAME=VALUE` of a flag such as `fix`.
    Named(Vec<(String, Value)>),
    /// A table in place of a file that holds it.
    Frame(Frame),
}

impl From<bool> for Value {
    fn from(is_on: bool) -> Self {
        Self::Switch(is_on)
    }
}

impl From<f64> for Value {
    fn from(number: f64) -> Self {
        Self::Number(number)
    }
}

impl From<&str> for Value {
    fn from(text: &str) -> Self {
        Self::Text(text.into())
    }
}

impl From<&Path> for Value {
    fn from(path: &Path) -> Self {
        Self::Text(path.into())
    }
}

impl From<PathBuf> for Value {
    fn from(path: PathBuf) -> Self {
        Self::Text(path.into())
    }
}

impl From<Frame> for Value {
    fn from(frame: Frame) -> Self {
        Self::Frame(frame)
    }
}
