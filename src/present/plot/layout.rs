//! Arranges a figure: title, legend, panels and colour bar.

use super::canvas::{self, Canvas, Place, TEXT_SIZE, Words, shortened, text_width};
use super::figure::{Datum, Style};
use super::panel::{Frame, LINE_WIDTH, MARKER_RADIUS};
use super::scale::Scale;
use super::{Axis, Colour, ColourScale, Figure, Panel, Series};

/// The size of a panel's frame, alone in its row or beside others.
const WIDE: Place = (470.0, 270.0);
const SMALL: Place = (340.0, 220.0);
const NARROW: Place = (205.0, 250.0);
const EDGE: f64 = 14.0;
const TEXT_ROW: f64 = 19.0;
const CAPTION: f64 = 10.0;
const X_LABELS: f64 = 50.0;
const COLOUR_BAR: f64 = 80.0;
const LEGEND_SAMPLE: f64 = 26.0;
const MAX_LEGEND_ENTRIES: usize = 24;
/// Panels are put side by side only where each then has this many pixels, with its labels.
const NARROWEST_COLUMN: f64 = 220.0;
const THUMBNAIL: Place = (240.0, 130.0);

/// A figure as SVG, and where its parts came to lie. All lengths are pixels from the top left.
pub struct Drawing {
    pub svg: String,
    pub size: Place,
    /// The measured points, each with its place among those of its measurement.
    pub points: Vec<(Place, usize)>,
    pub panels: Vec<DrawnPanel>,
}

pub struct DrawnPanel {
    pub corner: Place,
    pub size: Place,
    /// Of the horizontal axis, in `unit`.
    pub ends: (f64, f64),
    pub unit: String,
    pub is_log: bool,
}

pub fn svg(figure: &Figure) -> String {
    draw(figure).svg
}

/// The first panel without any words, for a sheet of many.
pub fn thumbnail(figure: &Figure) -> String {
    canvas::document(THUMBNAIL, None, |canvas| {
        let Some(panel) = figure.panels.first() else { return };
        let panel = Panel { notes: Vec::new(), height: 1.0, ..panel.clone() };
        let size = (THUMBNAIL.0 - 12.0, THUMBNAIL.1 - 12.0);
        let mut frame = frame(figure, &panel, 0, 1, size);
        if panel.has_equal_axes {
            frame.y.widen(frame.x.span() * size.1 / size.0);
            frame.x.widen(frame.y.span() * size.0 / size.1);
        }
        Frame { corner: (8.0, 4.0), size, has_x_labels: false, has_y_labels: false, ..frame }
            .draw(canvas, 0.0);
    })
}

pub fn draw(figure: &Figure) -> Drawing {
    let wanted = figure.print.and_then(|print| Some(TEXT_SIZE * print.width? / print.font));
    let beside = if figure.colour_scale.is_some() { COLOUR_BAR } else { 6.0 };
    let room = wanted.map(|width| width - beside);
    let (mut frames, margins) = frames(figure, room);
    let used = frames.iter().zip(&margins).map(|(frame, margin)| margin + frame.size.0 + EDGE).sum::<f64>();
    let panels_width = room.unwrap_or(if frames.is_empty() { WIDE.0 } else { used });
    let width = panels_width + beside;

    let has_heading = !figure.title.is_empty() || figure.is_simulated;
    let first_row = if has_heading { EDGE + TEXT_ROW + 2.0 } else { 11.0 };
    let legend = legend(figure, width, first_row);
    let top = legend.last().map_or(first_row - 2.0, |(place, ..)| place.1 + TEXT_ROW);
    let bottom = arrange(&mut frames, &margins, top);
    let footnotes = Vec::from_iter(footnote(figure).into_iter().chain(figure.source.clone()));
    let size = (width, bottom + TEXT_ROW * footnotes.len() as f64);

    let millimetres = figure.print.map(|print| 1e3 * print.font / TEXT_SIZE);
    let svg = canvas::document(size, millimetres, |canvas| {
        let stamp = if figure.is_simulated { "SIMULATED" } else { "" };
        let title = shortened(&figure.title, (width - 3.0 * EDGE - text_width(stamp)) / 1.15);
        canvas.group("title", || canvas.text((EDGE, EDGE), &title, Words::Heading));
        canvas.group("simulated", || canvas.text((width - EDGE, EDGE), stamp, Words::Stamp));
        canvas.group("legend", || {
            legend.iter().for_each(|(place, label, series)| draw_legend_entry(canvas, *place, label, series));
        });
        for ((frame, margin), number) in frames.iter().zip(margins.iter().cycle()).zip(1..) {
            canvas.group(&format!("panel {number}"), || frame.draw(canvas, *margin));
        }
        if let Some(scale) = &figure.colour_scale {
            let height = (bottom - X_LABELS - top).clamp(60.0, WIDE.1);
            canvas.group("colour bar", || draw_colour_bar(canvas, scale, (panels_width + 4.0, top), height));
        }
        canvas.group("footnotes", || {
            for (row, footnote) in footnotes.iter().enumerate() {
                let footnote = shortened(footnote, (width - EDGE) / 0.85);
                canvas.text((EDGE, bottom + 6.0 + TEXT_ROW * row as f64), &footnote, Words::Note);
            }
        });
    });
    let points = frames.iter().flat_map(measured_points).collect();
    Drawing { svg, size, points, panels: frames.iter().map(drawn_panel).collect() }
}

fn measured_points(frame: &Frame<'_>) -> Vec<(Place, usize)> {
    let data = frame.panel.series.iter().flat_map(|series| frame.panel.shown(series));
    data.filter_map(|datum| Some((frame.place(datum), datum.index?))).collect()
}

fn drawn_panel(frame: &Frame<'_>) -> DrawnPanel {
    let Axis { unit, is_log, .. } = frame.panel.x.clone();
    DrawnPanel { corner: frame.corner, size: frame.size, ends: frame.x.ends(), unit, is_log }
}

/// The frames, and the left margin of each column. With `room`, they fill that width.
fn frames(figure: &Figure, room: Option<f64>) -> (Vec<Frame<'_>>, Vec<f64>) {
    let fitting = room.map_or(usize::MAX, |room| (room / NARROWEST_COLUMN) as usize);
    let rows = figure.panels.len().div_ceil(figure.columns.min(fitting).max(1)).max(1);
    let columns = figure.panels.len().div_ceil(rows).max(1);
    let of_size = |size: Place| {
        let panels = figure.panels.iter().enumerate();
        let frames = Vec::from_iter(panels.map(|(index, panel)| frame(figure, panel, index, columns, size)));
        let margin = |column: usize| {
            frames.iter().skip(column).step_by(columns).map(Frame::left_margin).fold(0.0, f64::max)
        };
        let margins = Vec::from_iter((0..columns).map(margin));
        (frames, margins)
    };
    let usual = match columns {
        1 if figure.is_small => SMALL,
        1 => WIDE,
        _ => NARROW,
    };
    let (mut frames, mut margins) = of_size(usual);
    let Some(room) = room else { return (frames, margins) };
    // The labels hang on the size, and the size on the room that the labels leave.
    for _ in 0..2 {
        let width = ((room - margins.iter().sum::<f64>()) / columns as f64 - EDGE).max(40.0);
        (frames, margins) = of_size((width, (width * usual.1 / usual.0).max(SMALL.1)));
    }
    (frames, margins)
}

fn frame<'a>(figure: &Figure, panel: &'a Panel, index: usize, columns: usize, usual: Place) -> Frame<'a> {
    let mut x = shared_scale(figure, &panel.x, |panel| &panel.x, |datum| (datum.x, datum.x_error), |_| false);
    let mut y = shared_scale(
        figure,
        &panel.y,
        |panel| &panel.y,
        |datum| (datum.y, datum.y_error),
        |p| p.has_zero_line,
    );
    let (width, usual_height) = usual;
    let mut height = usual_height * panel.height;
    if panel.has_equal_axes {
        height = (width * y.span() / x.span()).clamp(0.45 * width, 0.9 * width);
        let per_pixel = (x.span() / width).max(y.span() / height);
        x.widen(per_pixel * width);
        y.widen(per_pixel * height);
    }
    let below = figure.panels.get(index + columns);
    let left =
        index.checked_sub(1).filter(|_| !index.is_multiple_of(columns)).and_then(|i| figure.panels.get(i));
    let is_free = |other: &Panel| other.has_equal_axes || panel.has_equal_axes;
    Frame {
        panel,
        x,
        y,
        corner: (0.0, 0.0),
        size: (width, height),
        has_x_labels: below.is_none_or(|below| below.x != panel.x || is_free(below)),
        has_y_labels: left.is_none_or(|left| left.y != panel.y || is_free(left)),
    }
}

/// A scale over the data of every panel that has this axis.
fn shared_scale<'a>(
    figure: &Figure,
    axis: &'a Axis,
    axis_of: fn(&Panel) -> &Axis,
    value_and_error: fn(&Datum) -> (f64, f64),
    includes_zero: fn(&Panel) -> bool,
) -> Scale<'a> {
    let mut data = Vec::new();
    for panel in figure.panels.iter().filter(|panel| axis_of(panel) == axis) {
        data.extend(panel.series.iter().flat_map(|series| panel.shown(series)).map(value_and_error));
        data.extend(includes_zero(panel).then_some((0.0, 0.0)));
    }
    Scale::covering(axis, &data)
}

/// Gives each frame its corner, and returns the lower edge of them all.
fn arrange(frames: &mut [Frame<'_>], margins: &[f64], mut top: f64) -> f64 {
    for row in frames.chunks_mut(margins.len()) {
        if row.iter().any(|frame| !frame.panel.caption.is_empty()) {
            top += CAPTION;
        }
        let (mut left, mut bottom) = (0.0, top);
        for (frame, margin) in row.iter_mut().zip(margins) {
            frame.corner = (left + margin, top);
            left = frame.far_corner().0 + EDGE;
            bottom = bottom.max(frame.far_corner().1 + if frame.has_x_labels { X_LABELS } else { EDGE });
        }
        top = bottom;
    }
    top
}

/// Each label once, in rows under the title, where it can cover no data.
fn legend(figure: &Figure, width: f64, first_row: f64) -> Vec<(Place, String, &Series)> {
    let mut entries: Vec<(Place, String, &Series)> = Vec::new();
    let mut next = (EDGE, first_row);
    let is_wanted = |series: &&Series| !series.label.is_empty() && !series.data.is_empty();
    for series in figure.panels.iter().flat_map(|panel| &panel.series).filter(is_wanted) {
        if entries.len() == MAX_LEGEND_ENTRIES
            || entries.iter().any(|(.., known)| known.label == series.label)
        {
            continue;
        }
        let label = shortened(&series.label, width - 2.0 * EDGE - LEGEND_SAMPLE);
        let needed = LEGEND_SAMPLE + text_width(&label);
        if next.0 > EDGE && next.0 + needed > width - EDGE {
            next = (EDGE, next.1 + TEXT_ROW);
        }
        entries.push((next, label, series));
        next.0 += needed + EDGE;
    }
    entries
}

fn draw_legend_entry(canvas: &Canvas, (x, y): Place, label: &str, series: &Series) {
    let sample = [(x, y), (x + LEGEND_SAMPLE - 6.0, y)];
    match series.style {
        Style::Solid => canvas.line(&sample, series.ink(), LINE_WIDTH),
        Style::Dashed => canvas.dashed_line(&sample, series.ink(), LINE_WIDTH),
        Style::Area => {
            canvas.fill((x + 4.0, y - 6.0), (x + LEGEND_SAMPLE - 6.0, y + 6.0), Colour::PAPER.shaded())
        }
        style => canvas.marker((x + 14.0, y), MARKER_RADIUS, series.ink(), style == Style::Open),
    }
    canvas.text((x + LEGEND_SAMPLE, y), label, Words::Left);
}

fn draw_colour_bar(canvas: &Canvas, colours: &ColourScale, (left, top): Place, height: f64) {
    const BANDS: u32 = 40;
    let (right, down) = (left + 12.0, |share: f64| top + height * (1.0 - share));
    // Each band reaches the foot, so that no seam shows between two.
    for share in (1..=BANDS).rev().map(|band| f64::from(band) / f64::from(BANDS)) {
        canvas.fill(
            (left, down(share)),
            (right, down(0.0)),
            colours.at_share(share - 0.5 / f64::from(BANDS)),
        );
    }
    let scale = Scale::exactly(&colours.axis, colours.low, colours.high);
    let ticks = scale.ticks(height / 36.0);
    for (value, label) in &ticks.labelled {
        let y = down(scale.share(*value));
        canvas.line(&[(right, y), (right + 3.0, y)], Colour::INK, 0.8);
        canvas.text((right + 6.0, y), label, Words::Left);
    }
    // A title that is longer than the bar reaches down beside the labels, and not up into the heading.
    let title = shortened(&scale.title(&ticks), height + X_LABELS);
    let middle = down(0.5).max(top + text_width(&title) / 2.0);
    canvas.text((left + COLOUR_BAR - 18.0, middle), &title, Words::Upright);
}

/// Owns up to points that have no place on the axes.
fn footnote(figure: &Figure) -> Option<String> {
    let hidden = |panel: &Panel| {
        let data = panel.series.iter().filter(|series| !series.is_line()).flat_map(|series| &series.data);
        data.filter(|datum| datum.x.is_finite() && datum.y.is_finite() && !panel.shows(datum)).count()
    };
    let count = figure.panels.iter().map(hidden).max().filter(|count| *count > 0)?;
    Some(format!(
        "Not shown: {count} {} at or below zero on a log axis",
        if count == 1 { "point" } else { "points" }
    ))
}
