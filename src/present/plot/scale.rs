//! An axis's range, and the way from values to places on the page.

use super::Axis;
use super::ticks::{self, Ticks};

/// The share of the range that is left free at each end.
const PADDING: f64 = 0.05;

#[derive(Clone, Debug)]
pub struct Scale<'a> {
    axis: &'a Axis,
    /// On a log axis, these are logarithms.
    low: f64,
    high: f64,
}

pub fn extent(values: impl Iterator<Item = f64>) -> Option<(f64, f64)> {
    values.map(|value| (value, value)).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)))
}

impl<'a> Scale<'a> {
    pub fn exactly(axis: &'a Axis, low: f64, high: f64) -> Self {
        if axis.is_log {
            Self { axis, low: low.log10(), high: high.log10() }
        } else {
            Self { axis, low, high }
        }
    }

    /// Covers these values, and their errors unless those would crowd the values into a corner.
    pub fn covering(axis: &'a Axis, data: &[(f64, f64)]) -> Self {
        let along = |value: f64| if axis.is_log { value.log10() } else { value };
        let (low, high) = extent(data.iter().map(|(value, _)| along(*value))).unwrap_or((0.0, 1.0));
        let ends = data.iter().flat_map(|(value, error)| [value - error, value + error]);
        let (least, most) = extent(ends.filter(|end| axis.shows(*end)).map(along)).unwrap_or((low, high));
        let reach = (high - low).max(if axis.is_log { 0.5 } else { 0.25 * high.abs() });
        let (low, high) = (least.clamp(low - reach, low), most.clamp(high, high + reach));
        let padding = match axis.is_log {
            true if high - low < 1e-9 => 0.5,
            false if high - low < (1e-9 * high.abs()).max(1e-200) => {
                if high.abs() < 1e-190 {
                    1.0
                } else {
                    0.1 * high.abs()
                }
            }
            _ if axis.is_tight => 0.0,
            _ => PADDING * (high - low),
        };
        let mut scale = Self { axis, low: low - padding, high: high + padding };
        scale.widen(axis.least_span);
        scale
    }

    /// The values at its start and end.
    pub fn ends(&self) -> (f64, f64) {
        if self.axis.is_log { (10f64.powf(self.low), 10f64.powf(self.high)) } else { (self.low, self.high) }
    }

    pub fn span(&self) -> f64 {
        self.high - self.low
    }

    /// Grows to this span, away from zero where the range starts there.
    pub fn widen(&mut self, span: f64) {
        let extra = (span - self.span()).max(0.0);
        let below = if (-0.1 * self.span()..=0.0).contains(&self.low) { 0.0 } else { extra / 2.0 };
        (self.low, self.high) = (self.low - below, self.high + extra - below);
    }

    /// From 0 at the axis's start to 1 at its end. What lies outside goes to the edge.
    pub fn share(&self, value: f64) -> f64 {
        let along = if self.axis.is_log { value.max(f64::MIN_POSITIVE).log10() } else { value };
        let share = ((along - self.low) / self.span()).clamp(0.0, 1.0);
        if self.axis.is_reversed { 1.0 - share } else { share }
    }

    pub fn ticks(&self, room: f64) -> Ticks {
        if self.axis.is_log {
            ticks::logarithmic(10f64.powf(self.low.max(-300.0)), 10f64.powf(self.high.min(300.0)), room)
        } else {
            ticks::linear(self.low, self.high, room)
        }
    }

    pub fn title(&self, ticks: &Ticks) -> String {
        let factor = if ticks.exponent == 0 { String::new() } else { ticks::power_of_ten(ticks.exponent) };
        match format!("{factor} {}", self.axis.unit).trim() {
            "" => self.axis.title.clone(),
            unit => format!("{} ({unit})", self.axis.title),
        }
    }
}
