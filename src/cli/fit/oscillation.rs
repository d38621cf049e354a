//! `rocklab fit oscillation`.

use rocklab_numerics::result::Measured;
use rocklab_properties::batch::Fits;
use rocklab_properties::conditions::Condition;
use rocklab_properties::kind::Kind;

use super::apparatus::{CoreArgs, StorageArgs};
use super::common::Common;
use super::given::{SourceArgs, condition};
use super::output::Format;
use crate::fits::batch::Request;
use crate::refusal::Refusal;

/// Permeability and storage from pore-pressure oscillations
///
/// A log has the columns time_s, upstream_pa and downstream_pa. A table of gain, lag_rad, period_s and pore_pa is
/// read too, a test in each row. --fix, --start and --prior take permeability and storage.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  rocklab fit oscillation log.csv --length 13mm --diameter 19mm \\\n    \
    --downstream-volume 9.6ml --fluid water --temperature 20degC")]
pub struct Args {
    #[command(flatten)]
    common: Common,
    /// The sine's period [default: found from the log]
    #[arg(long, value_parser = condition(Condition::Period))]
    period: Option<Measured>,
    #[command(flatten)]
    storage: StorageArgs,
    #[command(flatten)]
    core: CoreArgs,
    #[command(flatten)]
    source: SourceArgs,
}

pub fn request(args: Args) -> Result<(Request, Format), Refusal> {
    let mut conditions = args.core.conditions();
    args.storage.add_to(&mut conditions);
    conditions.set(Condition::Period, args.period);
    args.source.request(&args.common, Fits { given: conditions, ..Fits::of(Kind::Oscillation) })
}
