//! `rocklab fit impedance`.

use clap::{ArgGroup, ValueEnum};
use rocklab_analysis::impedance::Options;
use rocklab_numerics::result::Measured;
use rocklab_properties::batch::Fits;
use rocklab_properties::conditions::{Condition, Conditions};
use rocklab_properties::decisions::Decision;
use rocklab_properties::kind::Kind;
use rocklab_properties::kinds::Choices;

use super::common::Common;
use super::deciding::{checked, one_of};
use super::given::{SourceArgs, condition};
use super::output::Format;
use super::spectra::SpectraArgs;
use crate::fits::batch::Request;
use crate::refusal::Refusal;

const AFTER_HELP: &str = "\
Parameters for --fix, --start and --prior, with arcs numbered from the fastest:
  arcs    r1 (or rho1), tau1, n1, r2, ...; r0 (or rho0),
          inductance, stray, delay, drift, drift_curve
  Pelton  r0 (or rho0), m1, tau1, c1, m2, tau2, c2
  circuit R0, C1, L0, W1, CPE1_q, CPE1_n, Wo2_r, Wo2_tau, ...; delay, drift, drift_curve

Elements of --circuit: R, C, L, CPE, W, Wo, Ws, G, Zarc, HN, TLMQ

Examples:
  rocklab fit impedance sweeps/ --format csv > fits.csv
  rocklab fit impedance core.z --length 21.8mm --diameter 24.6mm --band 25mHz..1MHz --plot plots
  rocklab fit impedance cell.z --arcs 1 --extras resistance --fix n1=1
  rocklab fit impedance cell.z --circuit 'R0-p(R1,CPE1)-Wo2'
  rocklab fit impedance sip.csv --diameter 25mm --electrode-spacing 20mm --ip";

/// Fit arcs, Pelton's model or any circuit to impedance spectra, with no start values
#[derive(clap::Args)]
#[command(after_help = AFTER_HELP, group(ArgGroup::new("along").args(["length", "electrode_spacing"]).multiple(true)))]
pub struct Args {
    #[command(flatten)]
    common: Common,
    /// How many arcs (1 to 5) or Pelton terms (1 or 2) [default: auto]
    #[arg(long, visible_alias = "terms", value_name = "auto|N", value_parser = checked(Kind::Impedance, Decision::Arcs))]
    arcs: Option<String>,
    /// What to fit besides the arcs: what the data demand, none, or a list of resistance,inductance,stray,delay,drift,skew,loop [default: auto]
    #[arg(long, value_name = "auto|none|LIST", value_parser = checked(Kind::Impedance, Decision::Extras))]
    extras: Option<String>,
    /// What each misfit is divided by [default: modulus; for Pelton's model, errors where the file has them]
    #[arg(long, value_parser = one_of(Kind::Impedance, Decision::Weight))]
    weight: Option<String>,
    /// Test whether the sweep is that of a steady, linear sample (Kramers-Kronig)
    #[arg(long, value_enum, default_value = "on")]
    validity: Switch,
    /// Set aside single points that lie far off the curve [default: on]
    #[arg(long, value_parser = one_of(Kind::Impedance, Decision::Outliers))]
    outliers: Option<String>,
    /// Also compute the distribution of relaxation times
    #[arg(long)]
    drt: bool,
    /// The core's length, for resistivity and permittivity
    #[arg(long, requires = "diameter", value_parser = condition(Condition::Length))]
    length: Option<Measured>,
    /// The core's diameter
    #[arg(long, requires = "along", value_parser = condition(Condition::Diameter))]
    diameter: Option<Measured>,
    /// The distance between the potential electrodes on a core that is fed through its faces, in place of its length
    #[arg(long, value_name = "LENGTH", value_parser = condition(Condition::ElectrodeSpacing))]
    electrode_spacing: Option<Measured>,
    /// Resistivity over resistance for any holder, in place of length and diameter
    #[arg(long, value_name = "LENGTH", conflicts_with = "electrode_spacing", value_parser = condition(Condition::GeometricFactor))]
    geometric_factor: Option<Measured>,
    /// The sweeps are a pressure or temperature series: keep each arc's number throughout
    #[arg(long)]
    series: bool,
    #[command(flatten)]
    spectra: SpectraArgs,
    #[command(flatten)]
    source: SourceArgs,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
enum Switch {
    On,
    Off,
}

pub fn request(args: Args) -> Result<(Request, Format), Refusal> {
    let mut conditions = Conditions::default();
    conditions.set(Condition::Length, args.length);
    conditions.set(Condition::Diameter, args.diameter);
    conditions.set(Condition::ElectrodeSpacing, args.electrode_spacing);
    conditions.set(Condition::GeometricFactor, args.geometric_factor);
    conditions.decisions = args
        .spectra
        .decisions()
        .with(Decision::Arcs, args.arcs)
        .with(Decision::Extras, args.extras)
        .with(Decision::Weight, args.weight)
        .with(Decision::Outliers, args.outliers);
    let impedance =
        Options { validity: args.validity == Switch::On, distribution: args.drt, ..Options::default() };
    let choices = Choices { impedance, ..Choices::default() };
    args.source.request(
        &args.common,
        Fits { choices, is_series: args.series, given: conditions, ..Fits::of(Kind::Impedance) },
    )
}
