//! `rocklab fit compression`.

use std::path::PathBuf;

use clap::ValueEnum;
use rocklab_formats::text::quoted;
use rocklab_formats::units::{self, Dimension};
use rocklab_numerics::message;
use rocklab_numerics::result::Measured;
use rocklab_properties::batch::Fits;
use rocklab_properties::choices::{Branches, Choices, CompressionChoices};
use rocklab_properties::conditions::{Condition, Conditions};
use rocklab_properties::decisions::{Decision, Decisions};
use rocklab_properties::kind::Kind;
use rocklab_properties::kinds::compression::read_standard;
use rocklab_properties::observation::Sizes;
use rocklab_properties::sample;

use super::common::Common;
use super::deciding::{checked, one_of};
use super::given::{self, SourceArgs};
use super::output::Format;
use crate::fits::batch::Request;
use crate::refusal::Refusal;
use crate::settings::STANDARD;

/// Bulk modulus and crack porosity from volumes or lengths under pressure
///
/// A table has the columns pressure_pa and one of volume and length_m, and may have their errors, a
/// temperature and a phase. --fix, --start
/// and --prior take k0, k_prime, l0 and v0 (a bare v0 is in the file's unit), and with --cracks fit also
/// crack_porosity and closure_pressure. A table of axial, radial or volumetric strains or of expelled volumes gives
/// the moduli, the coefficients and the creep rate that its loads allow.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  rocklab fit compression quartz.csv --eos bm3 --plot figures")]
pub struct Args {
    #[command(flatten)]
    common: Common,
    /// The equation of state [default: murnaghan]
    #[arg(long, visible_alias = "model", value_parser = one_of(Kind::Compression, Decision::Model))]
    eos: Option<String>,
    /// How lengths were measured [default: the file's '# cell:' line, or piston-cylinder]
    #[arg(long, value_enum)]
    cell: Option<Cell>,
    /// auto (fitted where the data show them), none, fit, or the pressure above which they are shut [default: auto]
    #[arg(long, value_parser = checked(Kind::Compression, Decision::Cracks))]
    cracks: Option<String>,
    /// Which rows of a pressure cycle to fit
    #[arg(long, value_enum, default_value_t)]
    branch: Branch,
    /// Fit rows at several temperatures with one thermal equation, which also has alpha0 and theta [default: each apart]
    #[arg(long)]
    thermal: bool,
    /// Ignore the file's errors, and weigh all pressures alike
    #[arg(long)]
    unit_weights: bool,
    /// A run on a standard of like size, from which the rig's compliance is found and taken out
    #[arg(long, value_name = "FILE", requires = "standard_modulus")]
    standard: Option<PathBuf>,
    /// The standard's bulk modulus, such as 160GPa for steel
    #[arg(long, value_name = "PRESSURE", requires = "standard", value_parser = modulus)]
    standard_modulus: Option<f64>,
    /// The core's bulk volume, for a table of expelled volumes
    #[arg(long, value_name = "VOLUME", value_parser = given::condition(Condition::SampleVolume))]
    sample_volume: Option<Measured>,
    /// For the pore compressibility
    #[arg(long, value_parser = given::condition(Condition::Porosity))]
    porosity: Option<Measured>,
    /// The bulk modulus of the grains, such as 37GPa for quartz, for Biot's coefficient
    #[arg(long, value_name = "PRESSURE", value_parser = given::condition(Condition::GrainModulus))]
    grain_modulus: Option<Measured>,
    #[command(flatten)]
    source: SourceArgs,
}

#[derive(Clone, Copy, ValueEnum)]
enum Cell {
    /// In a rigid bore, where the height is in proportion to the volume
    PistonCylinder,
    /// Squeezed from all sides, and taken to shrink alike in each direction
    Hydrostatic,
    /// Loaded along its axis with its sides free, which gives Young's modulus
    Uniaxial,
}

#[derive(Clone, Copy, Default, ValueEnum)]
enum Branch {
    #[default]
    All,
    /// Every stretch on which the pressure rises
    Loading,
    Unloading,
    /// As for a sample's bulk modulus in a run or a table
    FirstLoading,
}

fn modulus(text: &str) -> Result<f64, String> {
    units::parse_positive(text, Dimension::Pressure).map_err(|error| error.to_string())
}

pub fn request(args: Args) -> Result<(Request, Format), Refusal> {
    let branches = match args.branch {
        Branch::All => Branches::All,
        Branch::Loading => Branches::Loading,
        Branch::Unloading => Branches::Unloading,
        Branch::FirstLoading => Branches::FirstLoading,
    };
    let mut conditions = Conditions::default();
    conditions.cell = args.cell.map(|cell| match cell {
        Cell::PistonCylinder => Ok(sample::Cell::PistonCylinder),
        Cell::Hydrostatic => Ok(sample::Cell::Hydrostatic),
        Cell::Uniaxial => Ok(sample::Cell::Uniaxial),
    });
    conditions.set(Condition::SampleVolume, args.sample_volume);
    conditions.set(Condition::Porosity, args.porosity);
    conditions.set(Condition::GrainModulus, args.grain_modulus);
    conditions.decisions = Decisions::default()
        .with(Decision::Model, args.eos.as_ref())
        .with(Decision::Cracks, args.cracks.as_ref());
    let compression = CompressionChoices {
        branches,
        unit_weights: args.unit_weights,
        thermal: args.thermal,
        standard: standard(&args)?,
        ..CompressionChoices::default()
    };
    let choices = Choices { compression, ..Choices::default() };
    args.source.request(&args.common, Fits { choices, given: conditions, ..Fits::of(Kind::Compression) })
}

fn standard(args: &Args) -> Result<Option<(Sizes, f64)>, Refusal> {
    let Some((path, modulus)) = args.standard.as_ref().zip(args.standard_modulus) else { return Ok(None) };
    let sizes = read_standard(path, &args.source.reading.options()).map_err(|error| {
        Refusal::Usage(message!("{STANDARD} {}: {}", quoted(&path.to_string_lossy()), error.message()))
    })?;
    Ok(Some((sizes, modulus)))
}
