//! Files of counted lists, each under a line such as `SITES: 15`.

use std::fmt::Display;

use rocklab_numerics::message;

use crate::ReadError;
use crate::sounding::fortran;
use crate::text::quoted;

pub(super) fn fault(line: usize, problem: impl Display) -> ReadError {
    ReadError::Broken(message!("line {line}: {problem}"))
}

/// The lines that are neither empty nor comments, with their numbers.
fn lines(text: &str) -> impl Iterator<Item = (usize, &str)> {
    let all = (1..).zip(text.lines().map(str::trim));
    all.filter(|(_, line)| !line.is_empty() && !line.starts_with(['#', '!', '%']))
}

/// What follows the colon, if the line begins with this key in any case.
fn after<'a>(line: &'a str, key: &str) -> Option<&'a str> {
    let (name, rest) = line.split_once(':')?;
    name.get(..key.len())?.eq_ignore_ascii_case(key).then_some(rest.trim())
}

/// Whether one of the first lines names a format that begins so.
pub(super) fn has_format(text: &str, format: &str) -> bool {
    let mut named = lines(text).take(5).filter_map(|(_, line)| after(line, "format"));
    named.any(|name| name.to_ascii_uppercase().starts_with(format))
}

pub(super) struct List<'a> {
    key: &'static str,
    /// The number of the line with the key.
    line: usize,
    /// What stands beside the key.
    pub value: &'a str,
    /// Those below it, up to the next key.
    pub lines: Vec<(usize, &'a str)>,
}

impl<'a> List<'a> {
    /// The list under `key`, which is one of the format's `keys`.
    pub fn find(text: &'a str, key: &'static str, keys: &[&str]) -> Result<Self, ReadError> {
        let mut rest = lines(text);
        let (line, value) = rest
            .find_map(|(number, line)| Some((number, after(line, key)?)))
            .ok_or_else(|| ReadError::broken(format!("it has no line that begins with {key}")))?;
        let lines = rest.take_while(|(_, line)| keys.iter().all(|key| after(line, key).is_none())).collect();
        Ok(Self { key, line, value, lines })
    }

    /// Refuses a list that is not as long as it says.
    pub fn require(&self, found: usize) -> Result<(), ReadError> {
        match self.value.split_whitespace().next().and_then(|word| word.parse::<usize>().ok()) {
            Some(count) if count == found && count > 0 => Ok(()),
            Some(count) => {
                Err(fault(self.line, format!("{} announces {count} entries, but has {found}", self.key)))
            }
            None => Err(fault(self.line, format!("{} lacks its count", self.key))),
        }
    }

    /// The numbers of each line, with its number. A first line of words is a header.
    pub fn rows(&self) -> Result<Vec<(usize, Vec<f64>)>, ReadError> {
        let has_header = self.lines.first().is_some_and(|(_, line)| line.starts_with(char::is_alphabetic));
        let row = |&(number, line): &(usize, &str)| {
            let numbers = fortran::numbers(line.split_whitespace());
            Ok((number, numbers.map_err(|word| fault(number, format!("{} is no number", quoted(word))))?))
        };
        self.lines.iter().skip(usize::from(has_header)).map(row).collect()
    }

    /// All its numbers, however many stand on a line.
    pub fn numbers(&self) -> Result<Vec<f64>, ReadError> {
        Ok(self.rows()?.into_iter().flat_map(|(_, numbers)| numbers).collect())
    }
}

/// The place in a list of the entry with this number, which counts from 1.
pub(super) fn index(number: f64, count: usize, what: &str) -> Result<usize, String> {
    if number.fract() == 0.0 && (1.0..=count as f64).contains(&number) {
        return Ok(number as usize - 1);
    }
    Err(format!("there is no {what} {number}; the file lists {count}"))
}
