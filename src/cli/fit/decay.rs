//! `rocklab fit decay`.

use rocklab_properties::batch::Fits;
use rocklab_properties::decisions::{Decision, Decisions};
use rocklab_properties::kind::Kind;

use super::apparatus::{CoreArgs, StorageArgs};
use super::common::Common;
use super::deciding::one_of;
use super::given::SourceArgs;
use super::output::Format;
use crate::fits::batch::Request;
use crate::refusal::Refusal;

/// Permeability from pulse-decay logs
///
/// A log has the columns time_s, upstream_pa and downstream_pa, or others that say the same. The valve's opening
/// is found in it. --fix, --start and --prior take permeability, storage, offset and leak_rate.
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  rocklab fit decay log.csv --length 50mm --diameter 25mm --porosity 2% \\\n    \
    --upstream-volume 10ml --downstream-volume 5ml --fluid argon --temperature 21degC"
)]
pub struct Args {
    #[command(flatten)]
    common: Common,
    /// [default: exact]
    #[arg(long, value_parser = one_of(Kind::Decay, Decision::Model))]
    model: Option<String>,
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
    conditions.decisions = Decisions::default().with(Decision::Model, args.model);
    args.source.request(&args.common, Fits { given: conditions, ..Fits::of(Kind::Decay) })
}
