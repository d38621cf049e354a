//! `rocklab fit pressure-law`.

use rocklab_numerics::result::Measured;
use rocklab_properties::batch::Fits;
use rocklab_properties::choices::{Choices, LawChoices};
use rocklab_properties::conditions::{Condition, Conditions};
use rocklab_properties::decisions::{Decision, Decisions};
use rocklab_properties::kind::Kind;
use rocklab_properties::quantity::Subject;

use super::common::Common;
use super::deciding::one_of;
use super::given::{SourceArgs, condition};
use super::output::Format;
use crate::fits::batch::Request;
use crate::refusal::Refusal;

/// Permeability or resistivity against effective pressure, and its value in situ
///
/// A table has the columns effective_pa and permeability_m2, as a run's properties.csv has. Loading and unloading
/// are fitted apart. With resistivities and the fluid's, it also gives the formation factor, Archie's exponent,
/// an estimate of permeability, and the exponent that links the two.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  rocklab fit pressure-law properties.csv --at 430bar --plot figures")]
pub struct Args {
    #[command(flatten)]
    common: Common,
    /// The law; --fix, --start and --prior take the names in its formula [default: aamodt; for resistivity, auto]
    #[arg(long, visible_alias = "model", value_parser = one_of(Kind::PressureLaw, Decision::Model))]
    law: Option<String>,
    /// Give the law's value at this effective pressure [default: a run's in-situ pressure]
    #[arg(long, value_name = "PRESSURE", value_parser = condition(Condition::At))]
    at: Option<Measured>,
    /// What to fit; the names of a resistivity's parameters have rho in place of k
    #[arg(long, value_enum, default_value_t)]
    quantity: Quantity,
    /// The pore fluid's resistivity, for the formation factor
    #[arg(long, value_name = "RESISTIVITY", value_parser = condition(Condition::FluidResistivity))]
    fluid_resistivity: Option<Measured>,
    /// The temperature at which it has that, so that it can be carried to the table's
    #[arg(long, value_name = "TEMPERATURE", value_parser = condition(Condition::FluidTemperature), requires = "fluid_resistivity")]
    fluid_temperature: Option<Measured>,
    /// Of a brine, in place of its resistivity, such as 0.1mol/kg
    #[arg(long, value_parser = condition(Condition::Salinity))]
    salinity: Option<Measured>,
    /// The connected porosity, for Archie's exponent
    #[arg(long, value_parser = condition(Condition::Porosity))]
    porosity: Option<Measured>,
    /// The aperture that the estimate of permeability from conductivity assumes [default: 0.5um]
    #[arg(long, value_name = "LENGTH", value_parser = condition(Condition::CrackWidth))]
    crack_width: Option<Measured>,
    #[command(flatten)]
    source: SourceArgs,
}

#[derive(Clone, Copy, Default, clap::ValueEnum)]
enum Quantity {
    #[default]
    Permeability,
    Resistivity,
}

pub fn request(args: Args) -> Result<(Request, Format), Refusal> {
    let subject = match args.quantity {
        Quantity::Permeability => Subject::Permeability,
        Quantity::Resistivity => Subject::Resistivity,
    };
    let mut conditions = Conditions::default();
    conditions.set(Condition::At, args.at);
    conditions.set(Condition::FluidResistivity, args.fluid_resistivity);
    conditions.set(Condition::FluidTemperature, args.fluid_temperature);
    conditions.set(Condition::Salinity, args.salinity);
    conditions.set(Condition::Porosity, args.porosity);
    conditions.set(Condition::CrackWidth, args.crack_width);
    conditions.decisions = Decisions::default().with(Decision::Model, args.law);
    let choices = Choices { law: LawChoices { subject, ..LawChoices::default() }, ..Choices::default() };
    args.source.request(&args.common, Fits { choices, given: conditions, ..Fits::of(Kind::PressureLaw) })
}
