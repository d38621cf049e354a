//! Draws one panel: its frame, ticks and data.

use super::canvas::{Canvas, Place, Words, shortened, text_width};
use super::figure::{Datum, Style};
use super::scale::Scale;
use super::ticks::Ticks;
use super::{Colour, Panel, Series, thinning};

/// The pixels that a tick label needs along each axis.
const LABEL_ROOM: Place = (52.0, 34.0);
pub const LINE_WIDTH: f64 = 1.5;
pub const MARKER_RADIUS: f64 = 3.2;

/// A panel with its size and scales settled.
pub struct Frame<'a> {
    pub panel: &'a Panel,
    pub x: Scale<'a>,
    pub y: Scale<'a>,
    pub corner: Place,
    pub size: Place,
    /// False where the panel below has the same axis.
    pub has_x_labels: bool,
    /// False where the panel to the left has the same axis.
    pub has_y_labels: bool,
}

impl Frame<'_> {
    /// The pixels that the labels and title of the vertical axis take.
    pub fn left_margin(&self) -> f64 {
        let widest = self.y_ticks().labelled.iter().map(|(_, label)| text_width(label)).fold(0.0, f64::max);
        if self.has_y_labels { widest + 36.0 } else { 6.0 }
    }

    fn y_ticks(&self) -> Ticks {
        self.y.ticks(self.size.1 / if self.panel.has_equal_axes { LABEL_ROOM.0 } else { LABEL_ROOM.1 })
    }

    fn x_ticks(&self) -> Ticks {
        let ticks = self.x.ticks(self.size.0 / LABEL_ROOM.0);
        let widest = ticks.labelled.iter().map(|(_, label)| text_width(label) + 12.0).fold(0.0, f64::max);
        if widest > LABEL_ROOM.0 { self.x.ticks(self.size.0 / widest) } else { ticks }
    }

    fn across(&self, x: f64) -> f64 {
        self.corner.0 + self.size.0 * self.x.share(x)
    }

    fn down(&self, y: f64) -> f64 {
        self.corner.1 + self.size.1 * (1.0 - self.y.share(y))
    }

    pub fn place(&self, datum: &Datum) -> Place {
        (self.across(datum.x), self.down(datum.y))
    }

    /// `margin` is the room to the left, which stacked panels share so that their titles line up.
    pub fn draw(&self, canvas: &Canvas, margin: f64) {
        let ((left, top), (right, bottom)) = (self.corner, self.far_corner());
        canvas.group("grid", || self.draw_grid(canvas));
        let (areas, others): (Vec<_>, Vec<_>) =
            self.panel.series.iter().partition(|own| own.style == Style::Area);
        canvas.group("areas", || areas.iter().for_each(|area| self.draw_area(canvas, area)));
        canvas.group("caption", || canvas.text((left, top - 9.0), &self.panel.caption, Words::Left));
        canvas.group("x axis", || self.draw_x_axis(canvas));
        canvas.group("y axis", || self.draw_y_axis(canvas, margin));
        let outline = [(left, top), (right, top), (right, bottom), (left, bottom), (left, top)];
        canvas.group("frame", || canvas.line(&outline, Colour::INK, 1.0));
        let (lines, points): (Vec<_>, Vec<_>) = others.into_iter().partition(|series| series.is_line());
        for series in points {
            canvas.group(&format!("points {}", series.name()), || self.draw_points(canvas, series));
        }
        for series in lines {
            canvas.group(&format!("line {}", series.name()), || self.draw_line(canvas, series));
        }
        canvas.group("notes", || self.draw_notes(canvas));
        if self.panel.is_empty() {
            canvas.text(((left + right) / 2.0, (top + bottom) / 2.0), "no data", Words::Centre);
        }
    }

    pub fn far_corner(&self) -> Place {
        (self.corner.0 + self.size.0, self.corner.1 + self.size.1)
    }

    fn draw_grid(&self, canvas: &Canvas) {
        let ((left, top), (right, bottom)) = (self.corner, self.far_corner());
        for (value, _) in &self.x_ticks().labelled {
            canvas.line(&[(self.across(*value), top), (self.across(*value), bottom)], Colour::GRID, 1.0);
        }
        for (value, _) in &self.y_ticks().labelled {
            canvas.line(&[(left, self.down(*value)), (right, self.down(*value))], Colour::GRID, 1.0);
        }
        if self.panel.has_zero_line {
            canvas.line(&[(left, self.down(0.0)), (right, self.down(0.0))], Colour::GREY, 1.0);
        }
    }

    fn draw_x_axis(&self, canvas: &Canvas) {
        let (ticks, bottom) = (self.x_ticks(), self.far_corner().1);
        let mut comb = vec![(self.far_corner().0, bottom), (self.corner.0, bottom)];
        for (value, label) in &ticks.labelled {
            let x = self.across(*value);
            comb.extend([(x, bottom), (x, bottom + 5.0), (x, bottom)]);
            if self.has_x_labels {
                canvas.text((x, bottom + 15.0), label, Words::Centre);
            }
        }
        let minor = ticks.minor.iter().map(|value| self.across(*value));
        comb.extend(minor.flat_map(|x| [(x, bottom), (x, bottom + 2.5), (x, bottom)]));
        canvas.line(&comb, Colour::INK, 0.8);
        if self.has_x_labels {
            let title = shortened(&self.x.title(&ticks), self.size.0 + 40.0);
            canvas.text((self.corner.0 + self.size.0 / 2.0, bottom + 34.0), &title, Words::Centre);
        }
    }

    fn draw_y_axis(&self, canvas: &Canvas, margin: f64) {
        let (ticks, left) = (self.y_ticks(), self.corner.0);
        let mut comb = vec![(left, self.corner.1), (left, self.far_corner().1)];
        for (value, label) in &ticks.labelled {
            let y = self.down(*value);
            comb.extend([(left, y), (left - 5.0, y), (left, y)]);
            if self.has_y_labels {
                canvas.text((left - 8.0, y), label, Words::Right);
            }
        }
        let minor = ticks.minor.iter().map(|value| self.down(*value));
        comb.extend(minor.flat_map(|y| [(left, y), (left - 2.5, y), (left, y)]));
        canvas.line(&comb, Colour::INK, 0.8);
        if self.has_y_labels {
            let place = (left - margin + 14.0, self.corner.1 + self.size.1 / 2.0);
            canvas.text(place, &self.y.title(&ticks), Words::Upright);
        }
    }

    fn draw_area(&self, canvas: &Canvas, area: &Series) {
        canvas.area(&Vec::from_iter(area.data.iter().map(|corner| self.place(corner))), area.ink());
    }

    fn draw_line(&self, canvas: &Canvas, series: &Series) {
        for stretch in
            series.data.split(|datum| !self.panel.shows(datum)).filter(|stretch| !stretch.is_empty())
        {
            let vertices = thinning::line(stretch.iter().map(|datum| self.place(datum)).collect());
            match (vertices.as_slice(), series.style) {
                ([alone], _) => canvas.marker(*alone, LINE_WIDTH, series.ink(), false),
                (_, Style::Dashed) => canvas.dashed_line(&vertices, series.ink(), LINE_WIDTH),
                _ => canvas.line(&vertices, series.ink(), LINE_WIDTH),
            }
        }
    }

    fn draw_points(&self, canvas: &Canvas, series: &Series) {
        let markers =
            thinning::markers(self.panel.shown(series).map(|datum| (self.place(datum), datum)).collect());
        let radius = match series.data.len() {
            // Larger, so that it shows around a filled marker in the same place.
            0..=40 if series.style == Style::Open => 1.4 * MARKER_RADIUS,
            0..=40 => MARKER_RADIUS,
            41..=150 => 2.3,
            _ => 1.6,
        };
        for ((x, y), datum) in markers {
            let (top, bottom) = (self.down(datum.y + datum.y_error), self.down(datum.y - datum.y_error));
            let (left, right) = (self.across(datum.x - datum.x_error), self.across(datum.x + datum.x_error));
            for (from, to, cap) in
                [((x, top), (x, bottom), (radius, 0.0)), ((left, y), (right, y), (0.0, radius))]
            {
                // A bar that the marker would hide is left out.
                if (from.0 - to.0).hypot(from.1 - to.1) > 2.0 * radius {
                    let end =
                        |(x, y): Place| [(x, y), (x - cap.0, y - cap.1), (x + cap.0, y + cap.1), (x, y)];
                    canvas.line(&[end(from), end(to)].concat(), series.ink(), 1.0);
                }
            }
            canvas.marker((x, y), radius, series.ink(), series.style == Style::Open);
        }
    }

    /// Each goes to the corner of its place where it covers the least, and never over other words or the frame.
    fn draw_notes(&self, canvas: &Canvas) {
        let mut taken: Vec<Patch> = Vec::new();
        let whole = Patch { from: self.corner, to: self.far_corner() };
        let covered = |patch: &Patch| {
            let data = self.panel.series.iter().flat_map(|series| self.panel.shown(series));
            data.filter(|datum| patch.holds(self.place(datum))).count()
        };
        for (x, y, text) in &self.panel.notes {
            let ((x, y), width) = ((self.across(*x), self.down(*y)), 0.85 * text_width(text) + 6.0);
            let corners = [(2.0, -20.0), (-2.0 - width, -20.0), (2.0, 2.0), (-2.0 - width, 2.0)];
            let patches = corners
                .map(|(across, down)| (x + across, y + down))
                .map(|from| Patch { from, to: (from.0 + width, from.1 + 18.0) });
            let is_free = |patch: &Patch| {
                whole.holds(patch.from)
                    && whole.holds(patch.to)
                    && !taken.iter().any(|other| other.meets(patch))
            };
            if let Some(patch) = patches.into_iter().filter(is_free).min_by_key(covered) {
                canvas.text((patch.from.0 + 3.0, patch.from.1 + 9.0), text, Words::Note);
                taken.push(patch);
            }
        }
    }
}

struct Patch {
    from: Place,
    to: Place,
}

impl Patch {
    fn holds(&self, (x, y): Place) -> bool {
        (self.from.0..=self.to.0).contains(&x) && (self.from.1..=self.to.1).contains(&y)
    }

    fn meets(&self, other: &Self) -> bool {
        self.from.0 < other.to.0
            && other.from.0 < self.to.0
            && self.from.1 < other.to.1
            && other.from.1 < self.to.1
    }
}
