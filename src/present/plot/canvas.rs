//! Lines, markers and words on a page, written as SVG with its parts grouped and named.

use std::cell::RefCell;
use std::collections::HashMap;
use std::fmt::{Arguments, Write};

use super::colour::{Colour, Shape};

/// In CSS pixels from the top left.
pub type Place = (f64, f64);

/// Places are written as whole numbers, so each pixel is this many units.
const FINENESS: f64 = 10.0;
const LONGEST_ID: usize = 40;
const FONT: &str = "Helvetica,Arial,sans-serif";
pub const TEXT_SIZE: f64 = 13.0;
/// Marks a file as one that may be drawn again.
pub const SIGNATURE: &str = "data-generator=\"rocklab\"";

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Words {
    Left,
    Centre,
    Right,
    /// Centred, reading upwards.
    Upright,
    Heading,
    Note,
    /// Right-aligned, and meant to be noticed.
    Stamp,
}

/// A generous guess, since the reader's font is not known.
pub fn text_width(text: &str) -> f64 {
    let width = |c: char| match c {
        '.' | ',' | ' ' | 'i' | 'l' | 't' | 'f' | 'r' | '(' | ')' => 0.35,
        '⁰'..='⁻' | '¹' | '²' | '³' => 0.42,
        '\u{2e80}'.. | 'm' | 'w' | 'M' | 'W' => 1.0,
        _ if c.is_uppercase() => 0.72,
        _ => 0.58,
    };
    TEXT_SIZE * text.chars().map(width).sum::<f64>()
}

/// Cuts the middle out of a text that is too wide, since paths and names differ at their ends.
pub fn shortened(text: &str, width: f64) -> String {
    if text_width(text) <= width {
        return text.to_owned();
    }
    let letters: Vec<char> = text.chars().collect();
    let cut = |keep: usize| -> String {
        letters.iter().take(keep).chain(&['…']).chain(letters.iter().skip(letters.len() - keep)).collect()
    };
    (0..(letters.len() / 2).min(200))
        .rev()
        .map(cut)
        .find(|text| text_width(text) <= width)
        .unwrap_or_default()
}

#[derive(Default)]
pub struct Canvas {
    svg: RefCell<String>,
    /// How often each name of a group has been used.
    names: RefCell<HashMap<String, usize>>,
}

/// A whole SVG document. With `millimetres`, the length of a pixel, it has that size on paper.
pub fn document(size: Place, millimetres: Option<f64>, draw: impl FnOnce(&Canvas)) -> String {
    let (across, down) = fine(size);
    let [width, height] = [size.0, size.1].map(|pixels| match millimetres {
        Some(each) => format!("{:.2}mm", pixels * each),
        None => format!("{}", pixels.ceil()),
    });
    let canvas = Canvas::default();
    canvas.write(format_args!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" {SIGNATURE} width=\"{width}\" height=\"{height}\" \
         viewBox=\"0 0 {across} {down}\" stroke-linejoin=\"round\" font-family=\"{FONT}\">"
    ));
    canvas.group("background", || canvas.fill((0.0, 0.0), size, Colour::PAPER));
    draw(&canvas);
    canvas.write(format_args!("</svg>"));
    canvas.svg.into_inner()
}

fn fine((x, y): Place) -> (i32, i32) {
    ((x * FINENESS).round() as i32, (y * FINENESS).round() as i32)
}

fn star() -> [Place; 10] {
    std::array::from_fn(|corner| {
        let (sine, cosine) = (std::f64::consts::TAU * corner as f64 / 10.0).sin_cos();
        let reach = if corner % 2 == 0 { 2.2 } else { 0.9 };
        (reach * sine, -reach * cosine)
    })
}

fn hex(colour: Colour) -> String {
    let [red, green, blue] = colour.rgb;
    format!("#{red:02x}{green:02x}{blue:02x}")
}

fn stroke(colour: Colour, width: f64) -> String {
    format!("fill=\"none\" stroke=\"{}\" stroke-width=\"{}\"", hex(colour), (width * FINENESS) as u32)
}

fn listed(vertices: impl Iterator<Item = Place>) -> String {
    let mut text = String::new();
    for (x, y) in vertices.map(fine) {
        let _ = write!(text, "{}{x},{y}", if text.is_empty() { "" } else { " " });
    }
    text
}

fn escaped(text: &str) -> String {
    // XML has no way to hold these.
    let text = text.replace(|c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}'), " ");
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

impl Canvas {
    fn write(&self, line: Arguments<'_>) {
        // Writing into a string cannot fail.
        let _ = writeln!(self.svg.borrow_mut(), "{line}");
    }

    /// What `draw` draws becomes one object in a drawing program, which lists it under this name.
    pub fn group(&self, name: &str, draw: impl FnOnce()) {
        let start = self.svg.borrow().len();
        draw();
        if self.svg.borrow().len() > start {
            let opening = format!("<g id=\"{}\">\n", self.unused_id(name));
            self.svg.borrow_mut().insert_str(start, &opening);
            self.write(format_args!("</g>"));
        }
    }

    fn unused_id(&self, name: &str) -> String {
        let words = name.split(|c: char| !c.is_ascii_alphanumeric()).filter(|word| !word.is_empty());
        let mut id = Vec::from_iter(words).join("-").to_lowercase();
        id.truncate(LONGEST_ID);
        let mut names = self.names.borrow_mut();
        let count = names.entry(id.clone()).or_default();
        *count += 1;
        if *count == 1 { id } else { format!("{id}_{count}") }
    }

    pub fn fill(&self, from: Place, to: Place, colour: Colour) {
        let ((x, y), (right, bottom), fill) = (fine(from), fine(to), hex(colour));
        let (width, height) = (right - x, bottom - y);
        self.write(format_args!(
            "<rect x=\"{x}\" y=\"{y}\" width=\"{width}\" height=\"{height}\" fill=\"{fill}\"/>"
        ));
    }

    /// It has a thin edge of its own colour, so that no seam shows between two.
    pub fn area(&self, corners: &[Place], colour: Colour) {
        let (points, paint) = (listed(corners.iter().copied()), hex(colour));
        self.write(format_args!(
            "<polygon points=\"{points}\" fill=\"{paint}\" stroke=\"{paint}\" stroke-width=\"6\"/>"
        ));
    }

    pub fn line(&self, vertices: &[Place], colour: Colour, width: f64) {
        let (points, stroke) = (listed(vertices.iter().copied()), stroke(colour, width));
        self.write(format_args!("<polyline points=\"{points}\" {stroke}/>"));
    }

    pub fn dashed_line(&self, vertices: &[Place], colour: Colour, width: f64) {
        let (points, stroke) = (listed(vertices.iter().copied()), stroke(colour, width));
        let (dash, gap) = fine((6.0, 4.0));
        self.write(format_args!(
            "<polyline points=\"{points}\" {stroke} stroke-dasharray=\"{dash} {gap}\"/>"
        ));
    }

    pub fn marker(&self, (x, y): Place, radius: f64, colour: Colour, is_open: bool) {
        let corners: &[Place] = match colour.shape {
            Shape::Circle => &[],
            Shape::Square => &[(-0.9, -0.9), (0.9, -0.9), (0.9, 0.9), (-0.9, 0.9)],
            Shape::Triangle => &[(0.0, -1.3), (1.2, 0.8), (-1.2, 0.8)],
            Shape::Star => &star(),
            Shape::Diamond => &[(0.0, -1.3), (1.3, 0.0), (0.0, 1.3), (-1.3, 0.0)],
        };
        let paint = if is_open { stroke(colour, 1.2) } else { format!("fill=\"{}\"", hex(colour)) };
        if corners.is_empty() {
            let ((x, y), radius) = (fine((x, y)), (radius * FINENESS) as i32);
            self.write(format_args!("<circle cx=\"{x}\" cy=\"{y}\" r=\"{radius}\" {paint}/>"));
        } else {
            let outline = corners.iter().map(|(across, down)| (x + radius * across, y + radius * down));
            self.write(format_args!("<polygon points=\"{}\" {paint}/>", listed(outline)));
        }
    }

    /// The place is at half the letters' height.
    pub fn text(&self, place: Place, text: &str, words: Words) {
        if text.is_empty() {
            return;
        }
        let (size, colour) = match words {
            Words::Heading => (TEXT_SIZE + 1.0, Colour::INK),
            Words::Note => (TEXT_SIZE - 2.0, Colour::INK),
            Words::Stamp => (TEXT_SIZE - 1.0, Colour::nth(1)),
            _ => (TEXT_SIZE, Colour::INK),
        };
        let anchor = match words {
            Words::Left | Words::Heading | Words::Note => "start",
            Words::Centre | Words::Upright => "middle",
            Words::Right | Words::Stamp => "end",
        };
        // Drawing programs differ on baselines that are named, so the place of the baseline is given.
        let ((x, middle), (_, y)) = (fine(place), fine((place.0, place.1 + 0.35 * size)));
        let manner = match words {
            Words::Upright => format!(" transform=\"rotate(-90 {x} {middle})\""),
            Words::Heading | Words::Stamp => " font-weight=\"bold\"".to_owned(),
            _ => String::new(),
        };
        let (size, fill, text) = (size * FINENESS, hex(colour), escaped(text));
        self.write(format_args!(
            "<text x=\"{x}\" y=\"{y}\" font-size=\"{size}\" text-anchor=\"{anchor}\" fill=\"{fill}\"{manner}>{text}</text>"
        ));
    }
}
