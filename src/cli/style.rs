//! The flags for figures, and the style file that keeps them.

use std::path::{Path, PathBuf};

use rocklab_formats::text::quoted;
use rocklab_formats::units::{self, Dimension};
use rocklab_numerics::message;
use rocklab_numerics::message::Setting;
use serde::Deserialize;

use crate::present::plot::{ColourBy, FIGURE_NAMES, FigureStyle, FileFormat, PrintSize};
use crate::refusal::Refusal;
use crate::settings::PLOT;

const POINT: f64 = 0.0254 / 72.0;
const USUAL_FONT: f64 = 8.0 * POINT;
/// The widths, in heights of a letter, between which a figure can be laid out.
const WIDTHS: std::ops::RangeInclusive<f64> = 20.0..=400.0;
const LOG_AXES: [&str; 7] = ["phase", "time", "pressure", "flow", "depth", "permeability", "resistivity"];

/// A style file has the same names, with `_` for `-`.
#[derive(clap::Args, Clone, Default, Deserialize, PartialEq)]
#[command(next_help_heading = "Figures")]
#[serde(default, deny_unknown_fields)]
pub struct StyleArgs {
    /// A TOML file that keeps any of the choices below; a flag counts first
    #[arg(long, value_name = "FILE")]
    #[serde(skip)]
    style: Option<PathBuf>,
    /// The formats to write [default: svg]
    #[arg(long, value_name = "LIST", value_delimiter = ',')]
    plot_format: Vec<FileFormat>,
    /// The width on paper, such as 84mm
    #[arg(long, value_name = "LENGTH")]
    plot_width: Option<String>,
    /// The size of the axes' letters on paper [default with a width: 8pt]
    #[arg(long, value_name = "SIZE")]
    font_size: Option<String>,
    /// The resolution of a PNG, in dots per inch [default: 300]
    #[arg(long, value_name = "N")]
    dpi: Option<u32>,
    /// Units for all axes that they fit, such as mrad,bar,nD; "ohm m" turns resistances into resistivities
    #[arg(long, value_name = "UNITS", value_delimiter = ',')]
    plot_unit: Vec<String>,
    /// Axes to make logarithmic, such as phase or time
    #[arg(long, value_name = "LIST", value_delimiter = ',')]
    log_axis: Vec<String>,
    /// Leave out the title
    #[arg(long)]
    no_title: bool,
    /// Leave out the path of the data
    #[arg(long)]
    no_path: bool,
    /// Write only these figures, such as complex-plane,bode
    #[arg(long, value_name = "LIST", value_delimiter = ',')]
    figures: Vec<String>,
    /// Draw only these sweeps of each file, counted from 1
    #[arg(long, value_name = "LIST", value_delimiter = ',')]
    plot_sweeps: Vec<usize>,
    /// Draw all fits together, in one figure of each kind
    #[arg(long)]
    overlay: bool,
    /// Overlay, and colour by file, sample, or a condition such as temperature, effective or porosity
    #[arg(long, visible_alias = "color-by", value_name = "CONDITION")]
    #[serde(alias = "color_by")]
    colour_by: Option<String>,
}

impl StyleArgs {
    pub fn of_file(style: Option<PathBuf>) -> Self {
        Self { style, ..Self::default() }
    }

    pub fn is_given(&self) -> bool {
        *self != Self::default()
    }

    /// For a command that draws only into the folder of `--plot`.
    pub fn read_for(&self, folder: Option<&Path>) -> Result<FigureStyle, Refusal> {
        if folder.is_none() && self.is_given() {
            return Err(Refusal::Usage(message!("the figures need a folder; add {}", PLOT.with("DIR"))));
        }
        self.read()
    }

    pub fn read(&self) -> Result<FigureStyle, Refusal> {
        let Some(path) = &self.style else { return self.checked().map_err(refusal) };
        let kept = read_file(path).map_err(|why| Refusal::usage(format!("{}: {why}", path.display())))?;
        self.clone().over(kept).checked().map_err(refusal)
    }

    fn over(self, kept: Self) -> Self {
        fn list<T>(given: Vec<T>, kept: Vec<T>) -> Vec<T> {
            if given.is_empty() { kept } else { given }
        }
        Self {
            style: None,
            plot_format: list(self.plot_format, kept.plot_format),
            plot_width: self.plot_width.or(kept.plot_width),
            font_size: self.font_size.or(kept.font_size),
            dpi: self.dpi.or(kept.dpi),
            plot_unit: [kept.plot_unit, self.plot_unit].concat(),
            log_axis: list(self.log_axis, kept.log_axis),
            no_title: self.no_title || kept.no_title,
            no_path: self.no_path || kept.no_path,
            figures: list(self.figures, kept.figures),
            plot_sweeps: list(self.plot_sweeps, kept.plot_sweeps),
            overlay: self.overlay || kept.overlay,
            colour_by: self.colour_by.or(kept.colour_by),
        }
    }

    fn checked(&self) -> Result<FigureStyle, Fault> {
        let usual = FigureStyle::default();
        let is_unit = |unit: &&String| Dimension::ALL.iter().any(|it| units::parse_unit(unit, *it).is_ok());
        if let Some(unit) = self.plot_unit.iter().find(|unit| !is_unit(unit)) {
            return Err((
                "plot_unit",
                format!("{} is no unit; write one such as mrad, bar or nD", quoted(unit)),
            ));
        }
        if self.dpi.is_some_and(|dpi| !(30..=2400).contains(&dpi)) {
            return Err(("dpi", "write a number from 30 to 2400".into()));
        }
        if self.plot_sweeps.contains(&0) {
            return Err(("plot_sweeps", "sweeps are counted 1, 2, 3 and so on".into()));
        }
        let colour_by =
            self.colour_by.as_deref().map(ColourBy::parse).transpose().map_err(|why| ("colour_by", why))?;
        let mut formats = if self.plot_format.is_empty() { usual.formats } else { self.plot_format.clone() };
        formats.sort_by_key(|format| format.extension());
        formats.dedup();
        Ok(FigureStyle {
            formats,
            print: self.print_size()?,
            dpi: self.dpi.map_or(usual.dpi, f64::from),
            units: self.plot_unit.iter().map(|unit| unit.trim().to_owned()).collect(),
            log_axes: among(&self.log_axis, &LOG_AXES).map_err(|why| ("log_axis", why))?,
            has_title: !self.no_title,
            has_path: !self.no_path,
            figures: among(&self.figures, &FIGURE_NAMES).map_err(|why| ("figures", why))?,
            sweeps: self.plot_sweeps.clone(),
            overlay: colour_by.or(self.overlay.then_some(ColourBy::Auto)),
        })
    }

    fn print_size(&self) -> Result<Option<PrintSize>, Fault> {
        let width = self.plot_width.as_deref().map(length).transpose().map_err(|why| ("plot_width", why))?;
        let font = self.font_size.as_deref().map(length).transpose().map_err(|why| ("font_size", why))?;
        let size = PrintSize { width, font: font.unwrap_or(USUAL_FONT) };
        if !(3.0 * POINT..=72.0 * POINT).contains(&size.font) {
            return Err(("font_size", "write a size from 3pt to 72pt".into()));
        }
        if width.is_some_and(|width| !WIDTHS.contains(&(width / size.font))) {
            let [least, most] = [WIDTHS.start(), WIDTHS.end()].map(|letters| 1e3 * letters * size.font);
            let cure = format!(
                "write a width from {:.0}mm to {:.0}mm, or choose another font size",
                least.ceil(),
                most.floor()
            );
            return Err(("plot_width", cure));
        }
        Ok(width.or(font).map(|_| size))
    }
}

/// The key whose value is wrong, and why.
type Fault = (&'static str, String);

fn refusal((key, why): Fault) -> Refusal {
    Refusal::Usage(message!("{}: {why}", Setting::new(key)))
}

fn read_file(path: &Path) -> Result<StyleArgs, String> {
    let text = rocklab_formats::text::read(path).map_err(|error| error.to_string())?;
    let kept: StyleArgs = toml::from_str(&text).map_err(|error| error.to_string())?;
    kept.checked().map_err(|(key, why)| format!("{key}: {why}"))?;
    Ok(kept)
}

/// A length, which may also be in printers' points.
fn length(text: &str) -> Result<f64, String> {
    match text.trim().strip_suffix("pt").map(|number| number.trim().parse::<f64>()) {
        Some(Ok(points)) => Ok(points * POINT),
        _ => units::parse_positive(text, Dimension::Length)
            .map_err(|_| format!("{} is no length; write one such as 84mm or 8pt", quoted(text))),
    }
}

fn among(given: &[String], known: &[&str]) -> Result<Vec<String>, String> {
    let checked = |word: &String| {
        let is_known = known.iter().any(|name| name.eq_ignore_ascii_case(word.trim()));
        let why = || format!("there is no {}; write some of {}", quoted(word), known.join(", "));
        is_known.then(|| word.trim().to_lowercase()).ok_or_else(why)
    };
    given.iter().map(checked).collect()
}
