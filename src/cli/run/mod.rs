//! `rocklab run`.

mod folder;
mod hook;
mod listeners;
mod pacing;
mod post;
mod script;
pub mod witness;

use std::cell::RefCell;
use std::fmt::Display;
use std::io::{self, Write};
use std::path::PathBuf;
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, OnceLock};

use rocklab_drivers::Clock;

use super::messages::say;
use super::messages::typed;
use super::operate::{self, Progress};
use super::{Exit, Failure, Outcome, wire_log};
use crate::input::experiment::Experiment;
use crate::run::control::Halt;
use crate::run::engine::{self, Setting};
use crate::run::record::{Event, Header, NoteKind, Sink};
use crate::run::rig::{self, Links, RigSpec};
use crate::simulation::{Simulation, Truth};
use folder::Start;
use listeners::Listeners;
use post::{Origin, Post};
use script::Script;

/// Run an experiment, on its rig or on a simulated one
#[derive(clap::Args)]
#[command(after_help = "Examples:
  rocklab run lab/experiment.toml --simulate
  rocklab run core-7.toml --rig lab.toml --out runs/core-7 --listen 127.0.0.1:8080
  rocklab run core-7.toml --rig lab.toml --out runs/core-7 --resume")]
pub struct Args {
    /// The experiment file
    #[arg(value_name = "EXP.toml")]
    experiment: PathBuf,
    /// The run folder, which must be new or empty [default: runs/NAME-DATE-TIME]
    #[arg(short, long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Use this rig instead of the one that the experiment names
    #[arg(long, value_name = "RIG.toml")]
    rig: Option<PathBuf>,
    /// Open no port, and run on the simulated autoclave as fast as it goes
    #[arg(long)]
    simulate: bool,
    /// Simulate at N times real time
    #[arg(long, value_name = "N", requires = "simulate", value_parser = |text: &str| operate::parse_speed(text, 0.01..=1e9))]
    speed: Option<f64>,
    /// Continue the run in --out, or this experiment's latest in runs/
    #[arg(long)]
    resume: bool,
    /// Serve a live, read-only page of the run
    #[arg(long, value_name = "ADDR")]
    listen: Option<String>,
    /// Record every byte to and from the instruments in this new file; a resumed run adds to it
    #[arg(long, value_name = "FILE")]
    wire_log: Option<PathBuf>,
}

pub fn run(args: Args) -> Outcome {
    let (experiment, truth) = operate::load(&args.experiment, args.rig.as_deref(), args.simulate)?;
    let header = Header {
        plan: experiment.plan.clone(),
        files: experiment.files.clone(),
        program_version: env!("CARGO_PKG_VERSION").to_owned(),
        started: jiff::Timestamp::now(),
        simulated: args.simulate || experiment.rig.speed.is_some(),
        is_reload: false,
    };
    let start = Start::find(&args, &header)?;
    if start.is_complete {
        say(&format!("{} is complete; there is nothing to resume.", start.folder.display()));
        return Ok(Exit::Done);
    }
    let progress = Progress::start(header.plan.points.len())?;
    let outcome = operate::runtime(args.simulate)?.block_on(conduct(
        &args,
        &experiment,
        &truth,
        &header,
        &start,
        &progress,
    ));
    progress.finish();
    let (exit, summary) = outcome?;
    // The exit code says how the run ended, even if nobody reads the summary.
    let _ = io::stdout().write_all(summary.as_bytes());
    Ok(exit)
}

async fn conduct(
    args: &Args,
    experiment: &Experiment,
    truth: &Truth,
    header: &Header,
    start: &Start,
    progress: &Progress,
) -> Result<(Exit, String), Failure> {
    let Experiment { plan, rig: spec, .. } = experiment;
    let signals = operate::Signals::guard(progress)?;
    let awake = (!args.simulate).then(operate::stay_awake);
    let clock = if args.simulate { Clock::starting_at(start.time) } else { operate::clock(spec, start.time) };
    let simulation = args.simulate.then(|| simulate(experiment, truth, start, clock)).transpose()?;
    let links = simulation
        .as_ref()
        .map_or_else(|| operate::claim(spec, clock), |simulation| Ok(simulation.links()))?;
    let events = Arc::new(OnceLock::<Sink>::new());
    let log = args.wire_log.as_deref().map(|log| wire_log::open(log, args.resume)).transpose()?;
    let links = attend(links.logged(log), &events, clock);
    let rig = rig::connect(spec, &plan.sample, links).map_err(Failure::usage)?;
    let page = args
        .listen
        .as_deref()
        .map(|address| listeners::serve(address, header, start, progress))
        .transpose()?;
    let instruments = engine::greet(&rig).await.map_err(|errors| not_started(&errors, start, spec))?;
    let changes = start.earlier_rig().map(|earlier| earlier.changes(header, &instruments));
    let changes =
        changes.transpose().map_err(|swapped| not_started(&swapped, start, spec))?.unwrap_or_default();

    let listeners = Listeners::start(start, header, &rig.supervision, page, simulation, progress)?;
    let sink = events.get_or_init(|| listeners.sink());
    let kind = if header.simulated { "SIMULATED run" } else { "Run" };
    progress.say(format!("{kind} of {} into {}", plan.sample.id, start.folder.display()));
    let may_sleep = awake.as_ref().and_then(|awake| awake.as_ref().err());
    let notes = experiment
        .notes
        .iter()
        .chain(&changes)
        .chain(may_sleep)
        .map(|text| (NoteKind::Warning, text.clone()));
    let notes = notes.chain(start.gap()).map(|(kind, text)| Event::note(clock.now(), kind, text));
    instruments.into_iter().chain(notes).for_each(|event| sink(event));

    let recorder = listeners.recorder();
    let is_paused = Arc::new(AtomicBool::new(false));
    if args.simulate {
        tokio::spawn(pacing::pace(clock, args.speed, recorder.clone(), is_paused.clone()));
    }
    let origin = Origin {
        experiment: args.experiment.clone(),
        rig: args.rig.clone(),
        is_in_memory: args.simulate,
        header: header.clone(),
    };
    // A run that cannot be spoken to is still better than none on a vessel that may be loaded.
    let post = Post::start(&start.folder, origin.clone(), recorder.clone(), is_paused).inspect_err(|error| {
        sink(Event::note(clock.now(), NoteKind::Warning, format!("this run cannot take commands: {error}")));
    });
    let stop = || signals.received().map(Halt::Signal).or_else(|| recorder.failure().map(Halt::Computer));
    let scripted = if args.simulate { truth.commands(start.time) } else { Vec::new() };
    let script = Script { origin: &origin, commands: RefCell::new(scripted.into()) };
    let requests = || script.next_request(clock.now()).or_else(|| post.as_ref().ok()?.next_request());
    let setting = Setting {
        requests: &requests,
        simulated_operator: args.simulate.then(|| truth.operator_takes()),
        ..Setting::unattended(&rig, clock, sink.clone(), &stop)
    };
    let conclusion = engine::run(&setting, plan, &experiment.estimate, &start.done).await;
    post.into_iter().for_each(Post::finish);
    Ok(listeners.finish(&conclusion, spec))
}

fn simulate(
    experiment: &Experiment,
    truth: &Truth,
    start: &Start,
    clock: Clock,
) -> Result<Simulation, Failure> {
    let simulation =
        Simulation::new(truth, &experiment.plan, &experiment.rig, clock).map_err(Failure::usage)?;
    if let Some(reading) = start.earlier.as_ref().and_then(|history| history.last_reading.as_ref()) {
        simulation.restore(reading, start.done.fluid.as_ref());
    }
    Ok(simulation)
}

/// Puts requests for a hand pump on the record.
fn attend(links: Links, events: &Arc<OnceLock<Sink>>, clock: Clock) -> Links {
    let events = Arc::clone(events);
    links.with_operator(Arc::new(move |request| {
        if let Some(sink) = events.get() {
            sink(Event::note(clock.now(), NoteKind::Operator, request.to_string()));
        }
    }))
}

fn not_started(faults: &[impl Display], start: &Start, rig: &RigSpec) -> Failure {
    let list: String = faults.iter().map(|fault| format!("\n  - {fault}")).collect();
    let rig = typed(rig.name());
    let mut cure = match &start.earlier {
        Some(_) => format!(
            ", so the vessel may still be under pressure. Mend the links, then resume or use `rocklab safe {rig}`."
        ),
        None => format!(". `rocklab probe {rig}` shows what answers, and --simulate needs no instrument."),
    };
    if let Some(killed) = start.earlier.as_ref().filter(|earlier| earlier.end.is_none()) {
        cure += &format!("\n{}", killed.verdict(false).lines().join("\n"));
    }
    Failure::new(Exit::Instrument, format!("the run did not start:{list}\nNothing was moved{cure}"))
}
