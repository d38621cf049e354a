//! `rocklab fit flow`.

use rocklab_analysis::permeability::flow::{self, Metered};
use rocklab_properties::batch::Fits;
use rocklab_properties::conditions::typed;
use rocklab_properties::kind::Kind;
use rocklab_properties::kinds::Choices;

use super::apparatus::CoreArgs;
use super::common::Common;
use super::given::SourceArgs;
use super::output::Format;
use crate::fits::batch::Request;
use crate::refusal::Refusal;

/// Permeability from steady flow, with Klinkenberg's correction and a check for inertia
///
/// A table has the columns upstream_pa, downstream_pa and flow_m3_s, a steady state in each row. A table of
/// mean_pressure_pa and permeability_m2, such as `fit decay --format csv` prints, is corrected for slip too.
/// --fix, --start and --prior take permeability, klinkenberg_b and flow_offset.
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  rocklab fit flow rates.csv --length 50mm --diameter 25mm --fluid nitrogen \\\n    \
    --temperature 21degC --flow-at downstream"
)]
pub struct Args {
    #[command(flatten)]
    common: Common,
    /// Where a gas's volume was measured: downstream (the default), upstream, mean, standard (0 degC and 1 atm),
    /// or an absolute pressure
    #[arg(long, value_name = "PLACE", value_parser = typed::metered)]
    flow_at: Option<Metered>,
    /// Take a fluid that has no table for an ideal gas
    #[arg(long)]
    gas: bool,
    #[command(flatten)]
    core: CoreArgs,
    #[command(flatten)]
    source: SourceArgs,
}

pub fn request(args: Args) -> Result<(Request, Format), Refusal> {
    let mut conditions = args.core.conditions();
    conditions.flow_at = args.flow_at.map(Ok);
    let choices =
        Choices { flow: flow::Options { gas: args.gas, ..Default::default() }, ..Choices::default() };
    args.source.request(&args.common, Fits { choices, given: conditions, ..Fits::of(Kind::Flow) })
}
