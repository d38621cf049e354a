//! `rocklab sounding invert`.

use std::path::PathBuf;

use rocklab_field::{Component, MAX_LAYERS, Options, layer_parameter};
use rocklab_formats::sounding::read_cores;
use rocklab_formats::units::{self, Dimension};

use super::stack::positive;
use crate::cli::fit::common::Common;
use crate::cli::fit::output::Format;
use crate::cli::reading::SoundingReadArgs;
use crate::fits::batch::{Request, Work};
use crate::fits::soundings::Soundings;
use crate::refusal::Refusal;

/// A layered earth from a magnetotelluric, DC or controlled-source sounding
///
/// It reads EDI, EMTF XML, Z, J and TEM-FAST files, and tables. The parameters are rho1, thickness1, rho2, ... from the top down. No start values are needed.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  rocklab sounding invert station.edi --plot figures
  rocklab sounding invert station.csv --layers 3 --prior 'rho2=200+-50 ohm m' --format json
  rocklab sounding invert field-sheet.csv station.edi --joint")]
pub struct Args {
    #[command(flatten)]
    common: Common,
    /// Which response of the tensor to invert [default: det, or the one that there is]
    #[arg(long)]
    component: Option<Choice>,
    /// The number of layers with the half-space [default: as many as the data call for]
    #[arg(long, value_name = "auto|N", value_parser = layers)]
    layers: Option<Layers>,
    /// The least error of each value or impedance, such as 5% [default: none for tables, 1% for TEM-FAST, else 2.5%]
    #[arg(long, value_name = "FRACTION", value_parser = error_floor)]
    error_floor: Option<f64>,
    /// A property table whose in-situ resistivities become priors and are plotted
    #[arg(long, visible_alias = "properties", value_name = "TABLE")]
    cores: Option<PathBuf>,
    /// Fit one earth to all the soundings, with anisotropy and static shift where they demand it
    #[arg(long)]
    joint: bool,
    /// How long the current of a TEM-FAST loop takes to switch off [default: from the loop's size]
    #[arg(long, value_name = "TIME", value_parser = positive(Dimension::Time))]
    ramp: Option<f64>,
    #[command(flatten)]
    reading: SoundingReadArgs,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Choice {
    #[value(alias = "determinant")]
    Det,
    Xy,
    Yx,
}

#[derive(Clone, Copy)]
struct Layers(Option<usize>);

fn layers(text: &str) -> Result<Layers, String> {
    match text.parse() {
        Ok(count @ 1..=MAX_LAYERS) => Ok(Layers(Some(count))),
        _ if text == "auto" => Ok(Layers(None)),
        _ => Err(format!("write auto or a number from 1 to {MAX_LAYERS}")),
    }
}

pub fn error_floor(text: &str) -> Result<f64, String> {
    let floor = units::parse(text, Dimension::Fraction).map_err(|error| error.to_string())?;
    if (0.0..1.0).contains(&floor) { Ok(floor) } else { Err("write a share from 0% to below 100%".into()) }
}

pub fn request(mut args: Args) -> Result<(Request, Format), Refusal> {
    let constraints =
        args.common.constraints(&[("rho#", Dimension::Resistivity), ("thickness#", Dimension::Length)])?;
    if let Some(name) = constraints.names().find(|name| layer_parameter(name).is_none()) {
        return Err(Refusal::usage(format!(
            "there is no {name}; layers are numbered from 1 to {MAX_LAYERS}"
        )));
    }
    let given = constraints.fix.iter().chain(&constraints.start).map(|(name, value)| (name, *value));
    let mut given = given.chain(constraints.prior.iter().map(|(name, prior)| (name, prior.value)));
    if let Some((name, _)) = given.find(|(_, value)| !(1e-30..=1e30).contains(value)) {
        return Err(Refusal::usage(format!(
            "{name} must be above zero, and between 1e-30 and 1e30 in SI units"
        )));
    }
    let read = |path: &PathBuf| read_cores(path).map_err(|error| Refusal::unread(path, &error));
    let cores = args.cores.as_ref().map(read).transpose()?.unwrap_or_default();
    let options = Options {
        component: args.component.map(|choice| match choice {
            Choice::Det => Component::Determinant,
            Choice::Xy => Component::Xy,
            Choice::Yx => Component::Yx,
        }),
        error_floor: args.error_floor,
        layers: args.layers.and_then(|layers| layers.0),
        constraints,
        cores: cores.cores.clone(),
    };
    let mut soundings =
        Soundings { options, cores, reading: args.reading.options(), ramp: args.ramp, joint: None };
    if args.joint {
        let (first, all) = soundings.read_all(&args.common.paths)?;
        // The one result goes under the name of the first file.
        (args.common.paths, soundings.joint) = (vec![first], Some(all));
    }
    args.common.request(Work::Soundings(Box::new(soundings)))
}
