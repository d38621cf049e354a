//! Quantities as people write them, to SI numbers.
//!
//! ```
//! use rocklab_formats::units::{Dimension, parse, show};
//!
//! assert_eq!(parse("430 bar", Dimension::Pressure), Ok(43e6));
//! assert_eq!(show(43e6, Dimension::Pressure), "43 MPa");
//! assert!(parse("430", Dimension::Pressure).is_err());
//! ```

mod dimension;
mod expression;
mod show;
mod symbols;
#[cfg(test)]
mod tests;

pub use dimension::Dimension;
use expression::Reading;
pub use show::{readable_unit, show, show_digits};
pub use symbols::DARCY;

use crate::text::quoted;

/// 0 °C in kelvin.
pub const ZERO_CELSIUS: f64 = 273.15;

/// Stands for the SI unit of whatever is wanted, so that a program can give a number: `0.04 SI`.
pub const SI: &str = "SI";

/// Why a text is not the quantity that was wanted, with the cure.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{problem}; {cure}")]
pub struct UnitError {
    /// What is wrong, such as `'430' has no unit`.
    pub problem: String,
    /// What to write instead.
    pub cure: String,
    /// Whether the unit is of the right kind, and only its case is in doubt.
    pub(crate) is_about_case: bool,
}

/// A unit, as a conversion to SI.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Unit {
    times: f64,
    over: f64,
    offset: f64,
}

impl Unit {
    /// The SI unit of any dimension.
    pub const SI: Self = Self { times: 1.0, over: 1.0, offset: 0.0 };

    /// A value in this unit, in SI.
    pub fn to_si(self, value: f64) -> f64 {
        value * self.times / self.over + self.offset
    }

    /// An SI value, in this unit.
    pub fn from_si(self, value: f64) -> f64 {
        (value - self.offset) * self.over / self.times
    }

    /// This unit times a factor, as in `10^-18 m2`.
    #[must_use]
    pub fn scaled(self, factor: f64) -> Self {
        Self { times: self.times * factor, ..self }
    }

    /// The unit of a difference, which has no offset.
    pub(crate) fn of_differences(self) -> Self {
        Self { offset: 0.0, ..self }
    }

    fn of(reading: &Reading, dimension: Dimension) -> Self {
        let offset = match dimension {
            Dimension::Temperature if reading.has("degC") => ZERO_CELSIUS,
            Dimension::Temperature if reading.has("degF") => ZERO_CELSIUS - 32.0 * 5.0 / 9.0,
            _ => 0.0,
        };
        Self { times: reading.size.0, over: reading.size.1, offset }
    }
}

/// Reads a finite quantity such as `430 bar`, `0.13µD` or `1 h 30 min`, and returns it in SI.
pub fn parse(text: &str, dimension: Dimension) -> Result<f64, UnitError> {
    let text = text.trim();
    if is_infinite(text) {
        return Err(error(format!("{} cannot be infinite here", dimension.name()), example("10", dimension)));
    }
    let (number, unit) = split_number(text);
    let value = read_number(number, text, dimension)?;
    let si = if unit.is_empty() {
        bare(value, number, dimension)?
    } else if unit == SI {
        // Angles are printed in degrees, so nobody could tell what a plain number means.
        if dimension == Dimension::Angle { bare(value, number, dimension)? } else { value }
    } else if let Some((unit, rest)) = further_time(unit, dimension) {
        parse_unit(unit, dimension)?.to_si(value) + parse(rest, dimension)?.copysign(value)
    } else {
        parse_unit(unit, dimension)?.to_si(value)
    };
    if !si.is_finite() {
        return Err(error(format!("{} is too large", quoted(text)), example("10", dimension)));
    }
    if dimension == Dimension::Temperature && si < 0.0 {
        return Err(error(format!("{} is below absolute zero", quoted(text)), example("20", dimension)));
    }
    Ok(si)
}

/// As [`parse`], but `inf` is allowed, with or without a unit.
pub fn parse_or_inf(text: &str, dimension: Dimension) -> Result<f64, UnitError> {
    match text.trim().split_once(' ').unwrap_or((text.trim(), "")) {
        (number, "") if is_infinite(number) => Ok(f64::INFINITY),
        (number, unit) if is_infinite(number) => parse_unit(unit, dimension).map(|_| f64::INFINITY),
        _ => parse(text, dimension),
    }
}

/// As [`parse`], but the value must be above zero.
pub fn parse_positive(text: &str, dimension: Dimension) -> Result<f64, UnitError> {
    match parse(text, dimension)? {
        value if value > 0.0 => Ok(value),
        _ => Err(error(format!("{} is not above zero", quoted(text)), example("10", dimension))),
    }
}

/// Reads a unit on its own, such as `kΩ·m`. Case is forgiven unless it decides between milli and mega.
pub fn parse_unit(text: &str, dimension: Dimension) -> Result<Unit, UnitError> {
    choose(text, dimension, false)
}

/// Reads a unit in a column name, where `mpa` is MPa and an underscore may divide, as in `m3_s`.
pub fn parse_header_unit(text: &str, dimension: Dimension) -> Result<Unit, UnitError> {
    let as_written = choose(text, dimension, true);
    match text.rsplit_once(['_', ' ']) {
        Some((over, under)) if as_written.is_err() => {
            choose(&format!("{over}/{under}"), dimension, true).or(as_written)
        }
        _ => as_written,
    }
}

/// Whether the text is a unit of any dimension, in any case.
pub(crate) fn is_unit(text: &str) -> bool {
    !expression::readings(text).is_empty()
}

/// Whether the word is a prefix written out, such as `milli`.
pub(crate) fn is_prefix_name(word: &str) -> bool {
    symbols::PREFIXES.iter().any(|(_, name, _)| name.eq_ignore_ascii_case(word))
}

fn choose(text: &str, dimension: Dimension, in_header: bool) -> Result<Unit, UnitError> {
    let text = text.trim();
    if text == dimension.si_unit() {
        return Ok(Unit::SI);
    }
    if dimension == Dimension::Frequency && is_radians_per_second(text) {
        return Ok(Unit { over: std::f64::consts::TAU, ..Unit::SI });
    }
    let all = expression::readings(text);
    let fitting: Vec<_> = all.iter().filter(|reading| fits(reading, dimension)).collect();
    let likely: Vec<_> = fitting.iter().copied().filter(|reading| !is_slip(reading, dimension)).collect();
    let one_case = !(text.contains(char::is_uppercase) && text.contains(char::is_lowercase));
    let exact = likely.iter().find(|reading| reading.exact);
    let chosen = exact.or_else(|| {
        // Where all letters have one case, an `m` says nothing, so both of its meanings count.
        let rivals = if in_header { &likely } else { &fitting };
        let mut rivals = rivals.iter().filter(|reading| one_case || !reading.swaps_m);
        let first = rivals.next()?;
        let trusted = !is_slip(first, dimension) && (in_header || !first.swaps_m);
        (trusted && rivals.all(|other| other.size == first.size)).then_some(first)
    });
    match chosen {
        Some(reading) => Ok(Unit::of(reading, dimension)),
        None if likely.is_empty() => Err(misfit(text, &all, dimension)),
        None => {
            let mut spellings: Vec<_> = likely.iter().map(|reading| reading.spelling()).collect();
            spellings.dedup();
            Err(UnitError {
                problem: format!(
                    "the case of {} leaves its size in doubt (m is milli, M is mega)",
                    quoted(text)
                ),
                cure: format!("write {}", spellings.join(" or ")),
                is_about_case: true,
            })
        }
    }
}

fn is_radians_per_second(text: &str) -> bool {
    let powers = [0, 0, -1, 0, 0, 1];
    text.contains(['/', '-', '⁻'])
        && expression::readings(text)
            .iter()
            .any(|reading| reading.powers == powers && reading.size == (1.0, 1.0))
}

fn fits(reading: &Reading, dimension: Dimension) -> bool {
    let in_darcy = reading.factors.iter().any(|(symbol, _)| symbol.ends_with('D'));
    let pure = matches!(dimension, Dimension::Number | Dimension::Fraction | Dimension::Strain);
    reading.powers == dimension.facts().powers
        && (!in_darcy || dimension == Dimension::Permeability)
        && !(pure && reading.has("mol"))
}

/// Nobody means millipascals of pressure or megapascal seconds of viscosity.
fn is_slip(reading: &Reading, dimension: Dimension) -> bool {
    reading.has(if dimension == Dimension::Viscosity { "MPa" } else { "mPa" })
}

fn misfit(text: &str, readings: &[Reading], wanted: Dimension) -> UnitError {
    let found = readings
        .iter()
        .filter(|reading| reading.exact)
        .find_map(|reading| Dimension::ALL.iter().find(|dimension| fits(reading, **dimension)));
    let problem = match found {
        Some(found) => {
            format!("{} is the unit of {}, but {} is needed", quoted(text), found.name(), wanted.name())
        }
        None => format!("{} is not a unit of {}", quoted(text), wanted.name()),
    };
    let cure = match wanted {
        Dimension::Number => "write the number alone".to_owned(),
        _ => format!("use {}", wanted.usual_units().join(" or ")),
    };
    error(problem, cure)
}

fn is_infinite(text: &str) -> bool {
    ["inf", "+inf", "infinite", "infinity", "∞"].iter().any(|word| text.eq_ignore_ascii_case(word))
}

/// Splits off the leading number. An `e` belongs to it only before digits, since `eV` is a unit.
pub(crate) fn split_number(text: &str) -> (&str, &str) {
    let is_sign = |c: char| matches!(c, '+' | '-' | '−' | '–');
    let body = text.strip_prefix(is_sign).unwrap_or(text);
    let mut rest = body.trim_start_matches(|c: char| c.is_ascii_digit() || matches!(c, '.' | ',' | '_'));
    if let Some(exponent) = rest.strip_prefix(['e', 'E']) {
        let digits = exponent.strip_prefix(is_sign).unwrap_or(exponent);
        if digits.starts_with(|c: char| c.is_ascii_digit()) {
            rest = digits.trim_start_matches(|c: char| c.is_ascii_digit());
        }
    }
    (text.strip_suffix(rest).unwrap_or(text), rest.trim())
}

fn read_number(number: &str, text: &str, dimension: Dimension) -> Result<f64, UnitError> {
    let plain = number.replace(['−', '–'], "-").replace('_', "");
    if crate::number::may_group_thousands(&plain, b',') {
        let cure = format!("write {} or {}", plain.replace(',', ""), plain.replace(',', "."));
        return Err(error(format!("the comma in {} may mark thousands or decimals", quoted(text)), cure));
    }
    plain
        .replace(',', ".")
        .parse()
        .map_err(|_| error(format!("{} is not {}", quoted(text), dimension.name()), example("10", dimension)))
}

fn bare(value: f64, number: &str, dimension: Dimension) -> Result<f64, UnitError> {
    match dimension {
        Dimension::Number => Ok(value),
        Dimension::Fraction | Dimension::Strain if value.abs() <= 1.0 => Ok(value),
        _ => Err(error(format!("{} has no unit", quoted(number)), example(number, dimension))),
    }
}

/// In `1 h 30 min`, the first unit and what follows it.
fn further_time(unit: &str, dimension: Dimension) -> Option<(&str, &str)> {
    let (first, rest) = unit.split_at(unit.find(|c: char| c.is_ascii_digit())?);
    let is_time = dimension == Dimension::Time && unit.len() < 40;
    (is_time && !first.is_empty() && rest.ends_with(char::is_alphabetic)).then_some((first, rest))
}

fn example(number: &str, dimension: Dimension) -> String {
    let number: String = number.chars().take(24).collect();
    let forms: Vec<_> = dimension
        .usual_units()
        .iter()
        .map(|unit| format!("\"{}\"", format!("{number} {unit}").trim()))
        .collect();
    format!("write {} such as {}", dimension.name(), forms.join(" or "))
}

fn error(problem: String, cure: String) -> UnitError {
    UnitError { problem, cure, is_about_case: false }
}
