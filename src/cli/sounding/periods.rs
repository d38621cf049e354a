//! The flag `--periods`.

use rocklab_formats::units::{self, Dimension};

/// How many periods a range has in each decade, unless the user says otherwise.
pub const USUAL_PER_DECADE: u32 = 6;

/// From one period to another, in seconds. Both are the same for a single period.
#[derive(Clone, Copy)]
pub struct PeriodRange(f64, f64);

pub fn period(text: &str) -> Result<f64, String> {
    let frequency = |error| units::parse_positive(text, Dimension::Frequency).map(f64::recip).or(Err(error));
    let period =
        units::parse_positive(text, Dimension::Time).or_else(frequency).map_err(|error| error.to_string())?;
    if (1e-15..=1e15).contains(&period) {
        Ok(period)
    } else {
        Err("a period must lie between 1e-15 s and 1e15 s".into())
    }
}

pub fn range(text: &str) -> Result<PeriodRange, String> {
    let (from, to) = text.split_once("..").unwrap_or((text, text));
    Ok(PeriodRange(period(from)?, period(to)?))
}

/// All periods of the ranges, in their order.
pub fn expand(ranges: &[PeriodRange], per_decade: u32) -> Vec<f64> {
    let periods = ranges.iter().flat_map(|&PeriodRange(from, to)| {
        let steps = ((to / from).log10().abs() * f64::from(per_decade) - 1e-9).ceil() as u32;
        (0..steps).map(move |step| from * (to / from).powf(f64::from(step) / f64::from(steps))).chain([to])
    });
    periods.collect()
}
