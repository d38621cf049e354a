//! `rocklab calibrate`.

mod guide;
mod result;

use std::path::{Path, PathBuf};

use rocklab_drivers::Clock;
use rocklab_formats::units::{self, Dimension, show};
use rocklab_properties::accuracy::{Accuracy, Measurand};

use super::messages::say;
use super::operate::{self, Signals};
use super::{Exit, Failure, Outcome};
use crate::input;
use crate::input::rig::impedance::Calibrations;
use crate::run::measure::impedance::excitation_off;
use crate::run::rig;
use crate::run::rig::impedance::{ImpedanceBench, ImpedanceSpec};
use crate::simulation::Simulation;
use guide::{Operator, Request, guide};

const USUAL_AMPLITUDE: f64 = 0.2;

/// Calibrate the impedance holder: open, shorted and with a known resistor
#[derive(clap::Args)]
#[command(after_help = "Examples:
  rocklab calibrate lab.toml
  rocklab calibrate lab.toml --load \"9.998 kohm\" --amplitude \"100 mV\"
  rocklab calibrate lab.toml --simulate")]
pub struct Args {
    /// The rig file
    #[arg(value_name = "RIG.toml")]
    rig: PathBuf,
    /// The value of the known resistor; best near that of the cores [default: ask]
    #[arg(long, value_parser = |text: &str| units::parse_positive(text, Dimension::Resistance))]
    load: Option<f64>,
    /// How far that resistor may be off, such as 0.1%. It then counts in place of the instruments' accuracy
    #[arg(long, value_name = "SHARE", value_parser = |text: &str| Accuracy::parse(text, Measurand::Impedance))]
    load_accuracy: Option<Accuracy>,
    /// Rms [default: 200 mV, or the nearest that the rig allows]
    #[arg(long, value_parser = |text: &str| units::parse_positive(text, Dimension::Voltage))]
    amplitude: Option<f64>,
    /// Calibrate the simulated rig, without questions, and open no port
    #[arg(long)]
    simulate: bool,
}

pub fn run(args: Args) -> Outcome {
    let spec = input::rig::load(&args.rig, Calibrations::Ignored).map_err(Failure::config)?;
    let lacking =
        || Failure::usage(format!("{} has no [impedance] section to calibrate", args.rig.display()));
    let volts = amplitude(spec.impedance.as_ref().ok_or_else(lacking)?, args.amplitude)?;
    // Finding out now that the folder cannot be written spares the operator half an hour.
    let folder = args.rig.parent().filter(|folder| *folder != Path::new("")).unwrap_or(Path::new("."));
    let unwritable = |error| Failure::usage(format!("cannot write beside {}: {error}", args.rig.display()));
    drop(tempfile::tempfile_in(folder).map_err(unwritable)?);

    let signals = Signals::catch()?;
    let (calibration, is_off) = operate::runtime(args.simulate)?.block_on(async {
        let clock = if args.simulate { Clock::starting_at(0.0) } else { spec.clock(0.0) };
        let simulation =
            args.simulate.then(|| Simulation::idle(&spec, clock)).transpose().map_err(Failure::usage)?;
        let links =
            simulation.as_ref().map_or_else(|| operate::claim(&spec, clock), |sim| Ok(sim.links()))?;
        let rig = rig::connect(&spec, &spec.largest_sample(), links).map_err(Failure::usage)?;
        let bench = rig.impedance.as_ref().ok_or_else(lacking)?;
        let cell = simulation.as_ref().and_then(Simulation::cell);
        let mut operator = cell.map_or_else(Operator::at_terminal, |cell| Operator::Simulated(cell.clone()));
        let simulated = args.simulate || spec.speed.is_some();
        let work = guide(
            bench,
            &clock,
            &mut operator,
            Request {
                volts,
                load: args.load,
                load_accuracy: args.load_accuracy.map(|limit| limit.share),
                simulated,
            },
        );
        let outcome = tokio::select! {
            outcome = work => outcome,
            signal = signals.wait() => Err(Failure::new(signal.into(), "stopped; no calibration was stored")),
        };
        let is_off = switch_off(bench).await;
        outcome.map(|calibration| (calibration, is_off))
    })?;
    let name = result::store(&calibration, &args.rig, folder).map_err(unwritable)?;
    let written = result::report(&calibration, &name);
    if !is_off {
        return Ok(Exit::Instrument);
    }
    written?;
    Ok(Exit::Done)
}

fn amplitude(spec: &ImpedanceSpec, wanted: Option<f64>) -> Result<f64, Failure> {
    let (least, largest) = spec.amplitudes_of(spec.bands.iter());
    let volts = wanted.unwrap_or(USUAL_AMPLITUDE.max(least).min(largest));
    if (least..=largest).contains(&volts) {
        return Ok(volts);
    }
    let [volts, least, largest] = [volts, least, largest].map(|value| show(value, Dimension::Voltage));
    Err(Failure::usage(format!("the rig cannot measure at {volts}; stay within {least} to {largest}")))
}

/// Gives whether the excitation is known to be off. Only then are the front panels given back.
async fn switch_off(bench: &ImpedanceBench) -> bool {
    let unconfirmed = excitation_off(bench).await;
    for error in &unconfirmed {
        say(&format!("THE EXCITATION MAY STILL BE ON: {error}"));
    }
    for instrument in bench.exciters.iter().filter(|_| unconfirmed.is_empty()) {
        if let Err(error) = instrument.release().await {
            say(&format!("the front panel may be locked: {error}"));
        }
    }
    unconfirmed.is_empty()
}
