//! `rocklab probe`.

use std::io::{self, Write};
use std::path::PathBuf;

use futures_util::future::join_all;
use rocklab_drivers::link::serial_ports;
use rocklab_drivers::roles::Instrument;

use super::messages::say;
use super::{Exit, Failure, Outcome, operate, wire_log};
use crate::input;
use crate::input::rig::impedance::Calibrations;
use crate::present::text::{Width, terminal_safe};
use crate::run::rig::{self, InstrumentSpec, Rig, RigSpec, survey};
use crate::simulation::Simulation;

/// Ask each instrument who it is and what it reads; moves nothing
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  rocklab probe rig.toml\n  rocklab probe rig.toml --wire-log wire.log\n  rocklab probe"
)]
pub struct Args {
    /// The rig file; without one, only the serial ports are listed
    #[arg(value_name = "RIG.toml")]
    rig: Option<PathBuf>,
    /// Also show each instrument's settings
    #[arg(long, requires = "rig")]
    settings: bool,
    /// Ask the simulated rig, and open no port
    #[arg(long, requires = "rig")]
    simulate: bool,
    /// Record every byte in this new file
    #[arg(long, value_name = "FILE", requires = "rig")]
    wire_log: Option<PathBuf>,
}

/// What one instrument said.
#[derive(Default)]
struct Report {
    heading: String,
    lines: Vec<(String, String)>,
    failures: Vec<String>,
}

pub fn run(args: Args) -> Outcome {
    let mut out = io::stdout().lock();
    let Some(path) = &args.rig else {
        list_serial_ports(&mut out)?;
        return Ok(Exit::Done);
    };
    let spec = input::rig::load(path, Calibrations::Any).map_err(Failure::config)?;
    let reports = operate::runtime(args.simulate)?.block_on(ask_all(&spec, &args))?;
    let written = write_reports(&mut out, &reports, &spec, args.simulate);
    for note in input::rig::notes(&spec) {
        say(&format!("note: {note}"));
    }
    // A script must learn of a failure even if it has stopped reading.
    let failed = reports.iter().filter(|report| !report.failures.is_empty()).count();
    if failed > 0 {
        let failures = Vec::from_iter(reports.iter().flat_map(|report| report.failures.clone())).join("\n");
        let message = format!("{failed} of {} instruments failed:\n{failures}", reports.len());
        return Err(Failure::new(Exit::Instrument, message));
    }
    written?;
    Ok(Exit::Done)
}

fn write_reports(out: &mut impl Write, reports: &[Report], spec: &RigSpec, simulate: bool) -> io::Result<()> {
    if simulate || spec.speed.is_some() {
        writeln!(out, "SIMULATED: these answers come from emulators.\n")?;
    }
    for report in reports {
        writeln!(out, "{}", terminal_safe(&report.heading))?;
        let width = report.lines.iter().map(|(name, _)| name.chars().count()).max().unwrap_or(0);
        for (name, value) in &report.lines {
            let line = format!("  {:width$}  {}", terminal_safe(name), terminal_safe(value));
            writeln!(out, "{}", Width::of_stdout().hang(&line, width + 4))?;
        }
    }
    if simulate {
        return Ok(());
    }
    writeln!(out)?;
    list_serial_ports(out)
}

async fn ask_all(spec: &RigSpec, args: &Args) -> Result<Vec<Report>, Failure> {
    let links = if args.simulate {
        Simulation::idle(spec, rocklab_drivers::Clock::starting_at(0.0)).map_err(Failure::usage)?.links()
    } else {
        operate::claim(spec, spec.clock(0.0))?
    };
    let links = links.logged(args.wire_log.as_deref().map(|log| wire_log::open(log, false)).transpose()?);
    let rig = rig::connect(spec, &spec.largest_sample(), links)
        .map_err(|error| Failure::new(Exit::Instrument, error))?;
    let each = spec.instruments.iter().zip(&rig.instruments);
    Ok(join_all(each.map(|(described, instrument)| ask(spec, &rig, described, &**instrument, args.settings)))
        .await)
}

async fn ask(
    spec: &RigSpec,
    rig: &Rig,
    described: &InstrumentSpec,
    instrument: &dyn Instrument,
    with_settings: bool,
) -> Report {
    let mut report =
        Report { heading: format!("{} on {}", described.name, spec.address(described)), ..Report::default() };
    for (name, answer) in survey(spec, rig, instrument, with_settings).await {
        let text = answer.unwrap_or_else(|error| {
            report.failures.push(error.to_string());
            "FAILED".into()
        });
        report.lines.push((name, text));
    }
    report
}

fn list_serial_ports(out: &mut impl Write) -> io::Result<()> {
    match serial_ports() {
        Ok(ports) if ports.is_empty() => writeln!(out, "Serial ports on this computer: none"),
        Ok(ports) => {
            writeln!(out, "Serial ports on this computer:")?;
            let mut lines = ports.iter().map(|port| format!("  {}  {}", port.path, port.description));
            lines.try_for_each(|line| {
                writeln!(out, "{}", Width::of_stdout().wrap(&terminal_safe(line.trim_end())))
            })
        }
        Err(error) => writeln!(out, "Serial ports on this computer could not be listed: {error}"),
    }
}
