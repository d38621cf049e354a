//! `rocklab safe`.

use std::path::PathBuf;
use std::sync::Arc;

use futures_util::future::join_all;
use rocklab_drivers::ErrorKind;
use rocklab_formats::units::{self, Dimension};

use super::operate::{self, Progress};
use super::{Exit, Failure, Outcome, messages};
use crate::input;
use crate::input::rig::impedance::Calibrations;
use crate::run::control::Halt;
use crate::run::engine::{self, Conclusion, Setting};
use crate::run::plan::{PerAxis, Sample};
use crate::run::rig::{self, RigSpec, SafeState};

/// Someone is waiting at the terminal, so a silent instrument gets no more than this many seconds.
const LONGEST_OUTAGE: f64 = 15.0;

/// Bring a rig to its safe state, however it was left
#[derive(clap::Args)]
#[command(after_help = "Examples:
  rocklab safe lab.toml
  rocklab safe lab.toml --unload --rate \"10 bar/min\"")]
pub struct Args {
    /// The rig file
    #[arg(value_name = "RIG.toml")]
    rig: PathBuf,
    /// Unload even if the rig file's safe state is to hold
    #[arg(long)]
    unload: bool,
    /// Unload no faster than this [default: the rig's limits]
    #[arg(long, value_parser = |text: &str| units::parse_positive(text, Dimension::PressureRate))]
    rate: Option<f64>,
    /// Of the core in the press, for its axial stress and rate [default: the rig's largest]
    #[arg(long, value_parser = |text: &str| units::parse_positive(text, Dimension::Length))]
    diameter: Option<f64>,
}

pub fn run(args: Args) -> Outcome {
    let spec = input::rig::load(&args.rig, Calibrations::Ignored).map_err(Failure::config)?;
    // Too wide a core would let the press down too fast, and call a load that is left no load.
    if let Some(diameter) = args.diameter.filter(|diameter| !spec.takes(*diameter)) {
        let [diameter, widest] =
            [diameter, spec.largest_diameter].map(|size| units::show(size, Dimension::Length));
        return Err(Failure::usage(format!(
            "--diameter {diameter} does not fit the rig, which takes up to {widest}"
        )));
    }
    let progress = Progress::start(0)?;
    let conclusion = operate::runtime(false)?.block_on(make_safe(&args, &spec, &progress));
    progress.finish();
    let conclusion = conclusion?;
    let verdict = operate::last_words(&conclusion.verdict, &spec, false).join("\n");
    if !conclusion.verdict.unconfirmed.is_empty() {
        return Err(Failure::new(Exit::Instrument, verdict));
    }
    messages::print(&verdict)?;
    // What was wrong with the rig as it was found has been said, and has been dealt with.
    Ok(operate::exit_code(conclusion.halt.as_ref().filter(|halt| matches!(halt, Halt::Signal(_)))))
}

async fn make_safe(args: &Args, spec: &RigSpec, progress: &Progress) -> Result<Conclusion, Failure> {
    let signals = operate::Signals::guard(progress)?;
    let _awake = operate::stay_awake().inspect_err(|warning| progress.say(format!("warning: {warning}")));
    let clock = operate::clock(spec, 0.0);
    let sample = Sample { diameter: args.diameter.unwrap_or(spec.largest_diameter), ..spec.largest_sample() };
    let operator = progress.clone();
    let links = operate::claim(spec, clock)?
        .with_operator(Arc::new(move |request| operator.say(format!("OPERATOR: {request}"))));
    let mut rig = rig::connect(spec, &sample, links).map_err(Failure::usage)?;
    rig.supervision.outage = rig.supervision.outage.min(LONGEST_OUTAGE);

    let answers = join_all(rig.instruments.iter().map(|instrument| instrument.identify())).await;
    // One that refuses is there, and only differs from the rig file.
    if answers.iter().all(|answer| answer.as_ref().is_err_and(|error| error.kind != ErrorKind::Refused)) {
        let list: String =
            answers.iter().filter_map(|a| a.as_ref().err()).map(|e| format!("\n  - {e}")).collect();
        let message =
            format!("THE VESSEL MAY NOT BE SAFE: no instrument answers, so nothing was done.{list}");
        return Err(Failure::new(Exit::Instrument, message));
    }
    let limits = spec.limits(&sample);
    let rates =
        PerAxis::from_fn(|axis| args.rate.map_or(limits.rate[axis], |rate| rate.min(limits.rate[axis])));
    let wanted = if args.unload { SafeState::Unload } else { rig.supervision.safe_state };
    let terminal = progress.clone();
    let stop = || signals.received().map(Halt::Signal);
    let setting = Setting::unattended(&rig, clock, Arc::new(move |event| terminal.send(&event)), &stop);
    Ok(engine::make_safe(&setting, limits, wanted, rates).await)
}
