//! Colours that readers with any kind of colour vision can tell apart.

use serde::{Deserialize, Serialize};

use super::Axis;

/// Okabe and Ito's palette, without its yellow, which is too pale on white.
const PALETTE: [[u8; 3]; 7] =
    [[0, 114, 178], [213, 94, 0], [0, 158, 115], [204, 121, 167], [230, 159, 0], [86, 180, 233], [0, 0, 0]];
/// Viridis, short of its yellow end for the same reason.
const SCALE: [[u8; 3]; 6] =
    [[68, 1, 84], [68, 57, 131], [49, 104, 142], [33, 145, 140], [53, 183, 121], [144, 215, 67]];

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
    pub(super) const GRID: Self = Self::plain([230, 230, 230]);
    pub(super) const PAPER: Self = Self::plain([255, 255, 255]);

    pub fn nth(index: usize) -> Self {
        let shapes = [Shape::Circle, Shape::Square, Shape::Triangle, Shape::Diamond];
        Self { rgb: PALETTE[index % PALETTE.len()], shape: shapes[index % shapes.len()] }
    }

    const fn plain(rgb: [u8; 3]) -> Self {
        Self { rgb, shape: Shape::Circle }
    }

    /// The colour at a share of the way along the continuous scale.
    pub(super) fn along(share: f64) -> Self {
        let place = share.clamp(0.0, 1.0) * (SCALE.len() - 1) as f64;
        let index = (place as usize).min(SCALE.len() - 2);
        let (low, high, weight) = (SCALE[index], SCALE[index + 1], place - index as f64);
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
}

impl ColourScale {
    /// `None` where the values do not differ.
    pub fn new(title: &str, unit: &str, values: impl IntoIterator<Item = f64>) -> Option<Self> {
        let axis = Axis::linear(title, unit);
        let (low, high) = super::scale::extent(values.into_iter().filter(|value| axis.shows(*value)))?;
        (high - low > 1e-6 * high.abs().max(1e-200)).then_some(Self { axis, low, high })
    }

    pub fn at(&self, value: f64) -> Colour {
        let share = (value - self.low) / (self.high - self.low);
        if share.is_finite() { Colour::along(share) } else { Colour::GREY }
    }
}
