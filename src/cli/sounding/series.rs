//! The flags that say what a station's time series are.

use std::path::PathBuf;

use rocklab_field::series::Channel;
use rocklab_formats::series::{ColumnUse, Layout, Response, parse_time};
use rocklab_formats::units::{self, Dimension};

use crate::cli::reading::NotationArgs;
use crate::soundings::Files;

#[derive(clap::Args)]
#[command(next_help_heading = "What the files leave open")]
pub struct SeriesArgs {
    /// What each plain column holds, from the left: bx, by, bz, ex, ey, time or skip
    #[arg(long, value_delimiter = ',', value_name = "LIST")]
    channels: Vec<ColumnUse>,
    /// The sampling rate of plain columns, or the time between samples
    #[arg(long, value_parser = rate)]
    rate: Option<f64>,
    /// The time of the first row of plain columns, such as '2013-05-13 02:47:39', in UTC
    #[arg(long, alias = "start", value_name = "TIME", value_parser = time)]
    start_time: Option<f64>,
    /// A channel's response: a table of frequency_hz,amplitude,phase_deg, or a Metronix calibration
    ///
    /// The amplitude is the recorded value over the field in nT or mV/km. CHANNEL=none says that the values are that
    /// field.
    #[arg(long, value_name = "CHANNEL=FILE", value_parser = response)]
    response: Vec<(Channel, Response)>,
    /// The length of an electric line whose channel holds a voltage, such as ex=50m
    #[arg(long, value_delimiter = ',', value_name = "CHANNEL=LENGTH", value_parser = dipole)]
    dipole: Vec<(Channel, f64)>,
    /// Where a line or a sensor points, from north to east, such as ex=180deg
    #[arg(long, value_delimiter = ',', value_name = "CHANNEL=ANGLE", value_parser = azimuth)]
    azimuth: Vec<(Channel, f64)>,
    /// The station's name [default: as in the files, or that of the first]
    #[arg(long, value_name = "NAME")]
    station: Option<String>,
    #[command(flatten)]
    notation: NotationArgs,
}

impl SeriesArgs {
    pub fn files(&self, paths: &[PathBuf]) -> Files {
        let layout = Layout {
            channels: self.channels.clone(),
            rate: self.rate,
            start: self.start_time,
            responses: self.response.clone(),
            dipoles: self.dipole.clone(),
            azimuths: self.azimuth.clone(),
            reading: self.notation.options(),
            ..Layout::default()
        };
        Files { paths: paths.to_vec(), layout, name: self.station.clone() }
    }
}

fn rate(text: &str) -> Result<f64, String> {
    let step = |error| units::parse_positive(text, Dimension::Time).map(f64::recip).or(Err(error));
    let rate =
        units::parse_positive(text, Dimension::Frequency).or_else(step).map_err(|error| error.to_string())?;
    if (1e-6..=1e8).contains(&rate) {
        Ok(rate)
    } else {
        Err("a rate must lie between 1e-6 Hz and 1e8 Hz".into())
    }
}

pub fn time(text: &str) -> Result<f64, String> {
    parse_time(text).ok_or_else(|| "write it as in '2013-05-13 02:47:39'".into())
}

fn of_channel(text: &str) -> Result<(Channel, &str), String> {
    let (name, value) = text.split_once('=').ok_or("write it as CHANNEL=VALUE")?;
    Ok((Channel::named(name).ok_or("the channels are bx, by, bz, ex and ey")?, value))
}

pub fn response(text: &str) -> Result<(Channel, Response), String> {
    let (channel, file) = of_channel(text)?;
    Ok((channel, if file == "none" { Response::None } else { Response::File(file.into()) }))
}

fn dipole(text: &str) -> Result<(Channel, f64), String> {
    match of_channel(text)? {
        (channel, _) if !channel.is_electric() => Err("only ex and ey have a length".into()),
        (channel, length) => Ok((channel, positive(length, Dimension::Length)?)),
    }
}

pub fn azimuth(text: &str) -> Result<(Channel, f64), String> {
    match of_channel(text)? {
        (Channel::Bz, _) => Err("bz points down, and has no azimuth".into()),
        (channel, angle) => Ok((channel, quantity(angle, Dimension::Angle)?)),
    }
}

pub fn quantity(text: &str, dimension: Dimension) -> Result<f64, String> {
    units::parse(text, dimension).map_err(|error| error.to_string())
}

pub fn positive(text: &str, dimension: Dimension) -> Result<f64, String> {
    units::parse_positive(text, dimension).map_err(|error| error.to_string())
}
