//! Colours that readers with any kind of colour vision can tell apart.

use serde::{Deserialize, Serialize};

use super::Axis;
use super::scale::Scale;

/// Okabe and Ito's palette, without its yellow, which is too pale on white.
const PALETTE: [[u8; 3]; 7] =
    [[0, 114, 178], [213, 94, 0], [0, 158, 115], [204, 121, 167], [230, 159, 0], [86, 180, 233], [0, 0, 0]];
/// Viridis, short of its yellow end for the same reason.
const SCALE: [[u8; 3]; 6] =
    [[68, 1, 84], [68, 57, 131], [49, 104, 142], [33, 145, 140], [53, 183, 121], [144, 215, 67]];
/// Brewer's red, yellow and blue. Sections of the earth show conductors in red by custom.
const RED_TO_BLUE: [[u8; 3]; 7] = [
    [165, 0, 38],
    [232, 78, 53],
    [253, 174, 97],
    [255, 255, 191],
    [171, 217, 233],
    [92, 145, 194],
    [49, 54, 149],
];
/// His blue, white and red, for values on either side of a middle.
const BLUE_TO_RED: [[u8; 3]; 5] =
    [[33, 102, 172], [146, 197, 222], [240, 240, 240], [244, 165, 130], [178, 24, 43]];

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) enum Shape {
    Circle,
    Square,
    Triangle,
    Diamond,
    Star,
}

/// Each colour of the palette has a marker shape too, so that series stay apart in grey print.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Colour {
    pub(super) rgb: [u8; 3],
    pub(super) shape: Shape,
}

impl Colour {
    pub const INK: Self = Self::plain([34, 34, 34]);
    pub const GREY: Self = Self::plain([130, 130, 130]);
    /// For one point that stands out.
    pub const STAR: Self = Self { shape: Shape::Star, ..Self::INK };
    /// For the places of stations on a section.
    pub(super) const STATION: Self = Self { shape: Shape::Diamond, ..Self::INK };
    pub(super) const GRID: Self = Self::plain([230, 230, 230]);
    pub(super) const PAPER: Self = Self::plain([255, 255, 255]);

    pub fn nth(index: usize) -> Self {
        let shapes = [Shape::Circle, Shape::Square, Shape::Triangle, Shape::Diamond];
        Self { rgb: PALETTE[index % PALETTE.len()], shape: shapes[index % shapes.len()] }
    }

    const fn plain(rgb: [u8; 3]) -> Self {
        Self { rgb, shape: Shape::Circle }
    }

    /// As if it lay under grey glass.
    pub(super) fn shaded(self) -> Self {
        Self::along(&[self.rgb, [120; 3]], 0.7)
    }

    /// The colour at a share of the way along a continuous scale.
    fn along(stops: &[[u8; 3]], share: f64) -> Self {
        let place = share.clamp(0.0, 1.0) * (stops.len() - 1) as f64;
        let index = (place as usize).min(stops.len() - 2);
        let (low, high, weight) = (stops[index], stops[index + 1], place - index as f64);
        let mix = |i: usize| (f64::from(low[i]) * (1.0 - weight) + f64::from(high[i]) * weight).round() as u8;
        Self::plain(std::array::from_fn(mix))
    }
}

/// Colour as a measure of a quantity, such as pressure.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ColourScale {
    pub(super) axis: Axis,
    pub(super) low: f64,
    pub(super) high: f64,
    stops: Vec<[u8; 3]>,
}

impl ColourScale {
    /// `None` where the values do not differ.
    pub fn new(title: &str, unit: &str, values: impl IntoIterator<Item = f64>) -> Option<Self> {
        let axis = Axis::linear(title, unit);
        let (low, high) = super::scale::extent(values.into_iter().filter(|value| axis.shows(*value)))?;
        (high - low > 1e-6 * high.abs().max(1e-200)).then_some(Self {
            axis,
            low,
            high,
            stops: SCALE.to_vec(),
        })
    }

    /// On a log axis of at least a decade. This share of the values may lie beyond each end.
    pub(super) fn of_resistivities(axis: Axis, values: impl IntoIterator<Item = f64>, outliers: f64) -> Self {
        let mut logs = Vec::from_iter(values.into_iter().filter(|value| axis.shows(*value)).map(f64::log10));
        logs.sort_by(f64::total_cmp);
        let inner = &logs
            [(outliers * logs.len() as f64) as usize..logs.len() - (outliers * logs.len() as f64) as usize];
        let (low, high) = super::scale::extent(inner.iter().copied()).unwrap_or_default();
        let extra = 0.5 * (1.0 - (high - low)).max(0.0);
        Self {
            axis,
            low: 10_f64.powf(low - extra),
            high: 10_f64.powf(high + extra),
            stops: RED_TO_BLUE.to_vec(),
        }
    }

    /// Pale in the middle, and red above it.
    pub(super) fn about(axis: Axis, middle: f64, reach: f64) -> Self {
        Self { axis, low: middle - reach, high: middle + reach, stops: BLUE_TO_RED.to_vec() }
    }

    pub(super) fn at_share(&self, share: f64) -> Colour {
        Colour::along(&self.stops, share)
    }

    pub fn at(&self, value: f64) -> Colour {
        let share = Scale::exactly(&self.axis, self.low, self.high).share(value);
        if value.is_finite() { self.at_share(share) } else { Colour::GREY }
    }
}
