//! The flags that choose a survey's data, and what all three commands say of it.

use std::path::{Path, PathBuf};

use rocklab_field::profile::line::{Evidence, StrikeChoice};
use rocklab_formats::ReadOptions;
use rocklab_formats::units::Dimension;
use rocklab_numerics::warning::Warning;
use serde_json::json;

use crate::cli::sounding::answer::Asker;
use crate::cli::sounding::periods::period;
use crate::cli::sounding::printing;
use crate::cli::sounding::series::quantity;
use crate::present::text::significant;
use crate::soundings::listing::{self, Record};
use crate::soundings::profile::{Survey, SurveyRequest};

#[derive(clap::Args, Clone, Default, PartialEq)]
#[command(next_help_heading = "The survey")]
pub struct SurveyArgs {
    /// The strike in degrees east of north, such as 30deg, or across the line [default: from the data]
    #[arg(long, value_name = "ANGLE|across", allow_hyphen_values = true, value_parser = strike)]
    strike: Option<StrikeChoice>,
    /// Use only these periods or frequencies, as in 10ms..1s or 1Hz..100Hz; an end may be left out
    #[arg(long, value_name = "FROM..TO", value_parser = band)]
    band: Option<(f64, f64)>,
    /// Leave out the stations of these names
    #[arg(long, value_name = "LIST", value_delimiter = ',')]
    exclude: Vec<String>,
}

fn strike(text: &str) -> Result<StrikeChoice, String> {
    match text {
        "auto" => Ok(StrikeChoice::FromData),
        "across" => Ok(StrikeChoice::AcrossLine),
        _ => quantity(text, Dimension::Angle).map(StrikeChoice::Towards),
    }
}

/// An open end reaches on in the direction of the other end's own unit, so `1Hz..` is all periods under 1 s.
fn band(text: &str) -> Result<(f64, f64), String> {
    let is_frequency = |end: &str| quantity(end, Dimension::Frequency).is_ok();
    match text.split_once("..").ok_or("write it as FROM..TO, such as 10ms..1s")? {
        ("", end) if is_frequency(end) => Ok((period(end)?, f64::INFINITY)),
        (start, "") if is_frequency(start) => Ok((0.0, period(start)?)),
        ("", end) => Ok((0.0, period(end)?)),
        (start, "") => Ok((period(start)?, f64::INFINITY)),
        (start, end) => Ok((period(start)?.min(period(end)?), period(start)?.max(period(end)?))),
    }
}

impl SurveyArgs {
    pub fn request(&self, paths: &[PathBuf], reading: ReadOptions) -> SurveyRequest {
        let Self { strike, band, exclude } = self.clone();
        SurveyRequest { paths: paths.to_vec(), reading, strike: strike.unwrap_or_default(), band, exclude }
    }
}

pub fn length(text: &str) -> Result<f64, String> {
    quantity(text, Dimension::Length)
}

pub fn shown_length(metres: f64) -> String {
    if metres.abs() < 1e3 {
        format!("{} m", significant(metres, 4))
    } else {
        format!("{} km", significant(metres / 1e3, 4))
    }
}

/// What every JSON object begins with.
pub fn summary(
    source: &Path,
    is_simulated: bool,
    warnings: &[Warning],
    survey: Option<&Survey>,
    asker: Asker,
) -> Record {
    let mut record = printing::summary("", source, is_simulated, warnings, asker.worded);
    record.0.shift_remove("station");
    if let Some(line) = survey.and_then(|survey| survey.line.as_ref()) {
        record.set("line", json!(listing::line_of_stations(line)));
    }
    record
}

/// The strike that was chosen and both lengths; nothing for data that came with their y.
pub fn line_in_words(survey: &Survey) -> String {
    let Some(line) = &survey.line else { return String::new() };
    let evidence = match line.strike.evidence {
        Evidence::Given => "as given",
        Evidence::TensorsAndTipper => "from the phase tensors; the tipper settles the 90 degrees",
        Evidence::TensorsAndLine => "from the phase tensors; the line settles the 90 degrees",
        Evidence::Tipper => "from the tipper",
        Evidence::FileAxes => "the files' own axes, since they lack diagonals",
        Evidence::Line => "at a right angle to the line",
    };
    let degrees = |angle: f64| (angle.to_degrees() * 10.0).round() / 10.0 + 0.0;
    let error =
        line.strike.direction.stderr.map(|error| format!(" ± {}", degrees(error))).unwrap_or_default();
    format!(
        "strike  {}{error} degrees east of north, {evidence}\nline    {} towards {} degrees, and {} across the strike\n",
        degrees(line.strike.direction.value),
        shown_length(line.length),
        degrees(line.azimuth),
        shown_length(line.projected_length)
    )
}
