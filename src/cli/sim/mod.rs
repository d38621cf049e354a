//! `rocklab sim`.

mod instrument;
mod operator;
mod rig;

use std::io::{self, Write};
use std::path::PathBuf;

use rocklab_drivers::emulator::Emulator;
use rocklab_drivers::link::Port;
use rocklab_drivers::serve::Server;
use rocklab_drivers::{Clock, registry};

use super::operate::{self, Signals};
use super::{Exit, Failure, Outcome};
use crate::input::rig::FASTEST_SPEED;

/// Serve a simulated rig or one instrument on local ports, to rehearse with
#[derive(clap::Args)]
#[command(after_help = "Examples:
  rocklab sim experiment.toml --rig-out served.toml --speed 50
  rocklab run experiment.toml --rig served.toml       # in a second terminal
  rocklab sim --instrument sr830")]
pub struct Args {
    /// The experiment, whose rig, sample and [simulation] are served
    #[arg(
        value_name = "EXP.toml",
        required_unless_present = "instrument",
        conflicts_with = "instrument",
        requires = "rig_out"
    )]
    experiment: Option<PathBuf>,
    /// Write the rig file that leads to the emulators here
    #[arg(long, value_name = "FILE", conflicts_with = "instrument")]
    rig_out: Option<PathBuf>,
    /// Serve this rig instead of the experiment's
    #[arg(long, value_name = "RIG.toml", conflicts_with = "instrument")]
    rig: Option<PathBuf>,
    /// Run the emulators' clock this many times faster than real time
    #[arg(long, value_name = "N", default_value = "1", value_parser = |text: &str| operate::parse_speed(text, 1.0..=FASTEST_SPEED))]
    speed: f64,
    /// When stopped, print what truly happened to the vessel, as JSON
    #[arg(long, conflicts_with = "instrument")]
    audit: bool,
    /// Take typed lines that change what is in the impedance holder, to rehearse `rocklab calibrate`
    #[arg(long, conflicts_with = "instrument")]
    holder: bool,
    /// Serve one instrument wired to a dummy cell, and print its address
    #[arg(long, value_name = "DRIVER", value_parser = clap::builder::PossibleValuesParser::new(registry::names()))]
    instrument: Option<String>,
    /// How that instrument is reached, with that port's echo and prompts [default: its usual one, without them]
    #[arg(long, conflicts_with = "experiment")]
    link: Option<instrument::Link>,
    /// Its address behind the GPIB adapter
    #[arg(long, value_name = "N", default_value = "1", conflicts_with = "experiment",
          value_parser = clap::value_parser!(u8).range(0..=30))]
    gpib: u8,
    /// The seed of its noise
    #[arg(long, value_name = "N", default_value = "0", conflicts_with = "experiment")]
    seed: u64,
}

pub fn run(args: Args) -> Outcome {
    let signals = Signals::catch()?;
    operate::runtime(false)?.block_on(async {
        let clock = Clock::starting_at(0.0).accelerated(args.speed);
        let mut server = Server::new(clock);
        let simulation = match (&args.experiment, &args.rig_out, &args.instrument) {
            (Some(path), Some(rig_out), _) => {
                let (experiment, truth) = operate::load(path, args.rig.as_deref(), true)?;
                let simulation = rig::serve_all(&mut server, &experiment, &truth, rig_out, clock)?;
                operator::listen(&simulation, &experiment, args.holder);
                Some(simulation)
            }
            (_, _, driver) => {
                let port = instrument::serve_one(&mut server, driver.as_deref().unwrap_or_default(), &args)?;
                writeln!(io::stdout(), "{port}")?;
                None
            }
        };
        let signal = signals.wait().await;
        if let Some(simulation) = simulation.filter(|_| args.audit) {
            writeln!(io::stdout(), "{:#}", serde_json::json!(simulation.audit()))?;
        }
        Ok(Exit::from(signal))
    })
}

fn serve(server: &mut Server, emulator: Box<dyn Emulator>, on_serial: bool) -> Result<Port, Failure> {
    let port = if on_serial { server.on_pty(emulator) } else { server.on_tcp(emulator) };
    port.map_err(|error| {
        Failure::new(Exit::Instrument, format!("could not open a port to serve on: {error}"))
    })
}
