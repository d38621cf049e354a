//! What a figure shows. Values are in the unit of their axis.

use serde::{Deserialize, Serialize};

use super::{Axis, Colour, ColourScale};
use crate::present::text::significant;

const LONGEST_SOURCE: usize = 70;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) enum Style {
    Filled,
    Open,
    Solid,
    Dashed,
    /// The data are the corners of a filled polygon.
    Area,
}

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(super) struct Datum {
    pub x: f64,
    pub y: f64,
    pub x_error: f64,
    pub y_error: f64,
    /// Its place among the measurement's points, where it is one of those.
    pub index: Option<usize>,
}

/// Points or a line. One with an empty label stays out of the legend.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Series {
    pub(super) label: String,
    pub(super) data: Vec<Datum>,
    pub(super) style: Style,
    pub(super) colour: Option<Colour>,
    /// A part of a model, which is left out where several fits share a figure.
    pub(super) is_detail: bool,
    /// Whose it is, in a figure of several measurements.
    pub(super) owner: String,
}

impl Series {
    pub fn points(label: &str, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        let data = points.into_iter().map(|(x, y)| Datum { x, y, ..Datum::default() }).collect();
        let (label, owner) = (label.to_owned(), String::new());
        Self { label, data, style: Style::Filled, colour: None, is_detail: false, owner }
    }

    /// A value that is not finite breaks the line.
    pub fn line(label: &str, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        Self { style: Style::Solid, ..Self::points(label, points) }
    }

    /// A polygon whose colour shows a value. A table of the figure gives that value as its name.
    pub(super) fn area(
        corners: impl IntoIterator<Item = (f64, f64)>,
        value: f64,
        scale: &ColourScale,
    ) -> Self {
        Self { owner: significant(value, 5), ..Self::blank_area(corners).colour(scale.at(value)) }
    }

    /// A polygon that hides the areas before it.
    pub(super) fn blank_area(corners: impl IntoIterator<Item = (f64, f64)>) -> Self {
        Self { style: Style::Area, ..Self::points("", corners).colour(Colour::PAPER) }
    }

    /// For an area that is in doubt. The legend says why.
    #[must_use]
    pub(super) fn shaded(self, why: &str) -> Self {
        Self { label: why.to_owned(), colour: Some(self.ink().shaded()), ..self }
    }

    /// One standard error for each point, as `f64` or `Option<f64>`.
    #[must_use]
    pub fn y_errors(mut self, errors: impl IntoIterator<Item = impl Into<Option<f64>>>) -> Self {
        self.data.iter_mut().zip(errors).for_each(|(datum, error)| datum.y_error = bar(error.into()));
        self
    }

    #[must_use]
    pub fn x_errors(mut self, errors: impl IntoIterator<Item = impl Into<Option<f64>>>) -> Self {
        self.data.iter_mut().zip(errors).for_each(|(datum, error)| datum.x_error = bar(error.into()));
        self
    }

    /// The place of each point among those of its measurement, so that a click on it can be understood.
    #[must_use]
    pub(super) fn indices(mut self, indices: impl IntoIterator<Item = usize>) -> Self {
        self.data.iter_mut().zip(indices).for_each(|(datum, index)| datum.index = Some(index));
        self
    }

    #[must_use]
    pub(super) fn detail(self) -> Self {
        Self { is_detail: true, ..self }
    }

    /// For a drawing program and a table, which also list what the legend does not.
    pub(super) fn name(&self) -> &str {
        if self.owner.is_empty() { &self.label } else { &self.owner }
    }

    /// Without this, a series takes the palette's colour for its place in the panel.
    #[must_use]
    pub fn colour(self, colour: Colour) -> Self {
        Self { colour: Some(colour), ..self }
    }

    /// Hollow markers, for points that were left out or are in doubt.
    #[must_use]
    pub fn open(self) -> Self {
        Self { style: Style::Open, ..self }
    }

    #[must_use]
    pub fn dashed(self) -> Self {
        Self { style: Style::Dashed, ..self }
    }

    /// Whether its data are vertices, and no measured points.
    pub(super) fn is_line(&self) -> bool {
        matches!(self.style, Style::Solid | Style::Dashed | Style::Area)
    }

    pub(super) fn ink(&self) -> Colour {
        self.colour.unwrap_or(Colour::INK)
    }
}

fn bar(error: Option<f64>) -> f64 {
    error.filter(|error| error.is_finite()).map_or(0.0, f64::abs)
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Panel {
    pub(super) x: Axis,
    pub(super) y: Axis,
    pub(super) series: Vec<Series>,
    pub(super) notes: Vec<(f64, f64, String)>,
    /// Stands above it.
    pub(super) caption: String,
    pub(super) has_equal_axes: bool,
    pub(super) has_zero_line: bool,
    pub(super) height: f64,
}

impl Panel {
    pub fn new(x: Axis, y: Axis) -> Self {
        let (series, notes) = (Vec::new(), Vec::new());
        Self {
            x,
            y,
            series,
            notes,
            caption: String::new(),
            has_equal_axes: false,
            has_zero_line: false,
            height: 1.0,
        }
    }

    #[must_use]
    pub fn with(mut self, mut series: Series) -> Self {
        series.colour.get_or_insert(Colour::nth(self.series.len()));
        self.series.push(series);
        self
    }

    #[must_use]
    pub fn with_all(self, series: impl IntoIterator<Item = Series>) -> Self {
        series.into_iter().fold(self, Self::with)
    }

    /// A few words beside a place in the data, left out where they would cover other words.
    #[must_use]
    pub fn note(mut self, x: f64, y: f64, text: &str) -> Self {
        self.notes.push((x, y, text.to_owned()));
        self
    }

    /// Tells it from other panels with the same axes.
    #[must_use]
    pub(super) fn caption(self, caption: &str) -> Self {
        Self { caption: caption.to_owned(), ..self }
    }

    /// One unit is as long on either axis, so that circles look round.
    #[must_use]
    pub fn equal_axes(self) -> Self {
        Self { has_equal_axes: !self.x.is_log && !self.y.is_log, ..self }
    }

    #[must_use]
    pub fn zero_line(self) -> Self {
        Self { has_zero_line: !self.y.is_log, ..self }
    }

    /// As a share of the usual height.
    #[must_use]
    pub fn height(self, share: f64) -> Self {
        Self { height: share, ..self }
    }

    pub fn is_empty(&self) -> bool {
        self.series.iter().all(|series| self.shown(series).next().is_none())
    }

    pub(super) fn shows(&self, datum: &Datum) -> bool {
        self.x.shows(datum.x) && self.y.shows(datum.y)
    }

    pub(super) fn shown<'a>(&'a self, series: &'a Series) -> impl Iterator<Item = &'a Datum> {
        series.data.iter().filter(|datum| self.shows(datum))
    }
}

/// A figure's size on paper, in metres.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct PrintSize {
    /// Without it, the figure is as wide as its letters call for.
    pub width: Option<f64>,
    pub font: f64,
}

/// Panels with the same axis share its range.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Figure {
    pub(super) title: String,
    pub(super) panels: Vec<Panel>,
    pub(super) columns: usize,
    pub(super) colour_scale: Option<ColourScale>,
    pub(super) is_simulated: bool,
    pub(super) is_small: bool,
    pub(super) source: Option<String>,
    pub(super) print: Option<PrintSize>,
    /// The core's area over its length, where resistances can be shown as resistivities.
    pub(super) cell_factor: Option<f64>,
}

impl Figure {
    pub fn new(title: &str) -> Self {
        Self {
            title: title.to_owned(),
            panels: Vec::new(),
            columns: 1,
            colour_scale: None,
            is_simulated: false,
            is_small: false,
            source: None,
            print: None,
            cell_factor: None,
        }
    }

    pub fn is_empty(&self) -> bool {
        self.panels.iter().all(Panel::is_empty)
    }

    /// Goes below the panels before it.
    #[must_use]
    pub fn panel(mut self, panel: Panel) -> Self {
        self.panels.push(panel);
        self
    }

    /// In rows of up to four.
    #[must_use]
    pub fn side_by_side(self) -> Self {
        Self { columns: 4, ..self }
    }

    #[must_use]
    pub fn colour_scale(self, colour_scale: Option<ColourScale>) -> Self {
        Self { colour_scale, ..self }
    }

    /// Narrow enough to be read on a phone.
    #[must_use]
    pub fn small(self) -> Self {
        Self { is_small: true, ..self }
    }

    #[must_use]
    pub fn simulated(self, is_simulated: bool) -> Self {
        Self { is_simulated, ..self }
    }

    /// Names the data's file below the figure, by the end of its path.
    #[must_use]
    pub fn source(self, path: &str) -> Self {
        let excess = path.chars().count().saturating_sub(LONGEST_SOURCE);
        let end = String::from_iter(path.chars().skip(excess));
        Self { source: Some(format!("Data: {}{end}", if excess > 0 { "…" } else { "" })), ..self }
    }

    #[must_use]
    pub fn with_source_changed(self, change: impl FnOnce(&str) -> String) -> Self {
        Self { source: self.source.as_deref().map(change), ..self }
    }
}
