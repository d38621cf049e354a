//! `rocklab init`.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::PathBuf;

use super::messages::{say, typed};
use super::{Exit, Failure, Outcome};
use crate::input::rig::EXAMPLES;

/// Write an example experiment and rig to start from; overwrites nothing
#[derive(clap::Args)]
#[command(after_help = "Examples:
  rocklab init lab
  rocklab init press --example compression --rig hand-pump")]
pub struct Args {
    /// Gets experiment.toml and rig.toml; made if need be
    dir: PathBuf,
    /// The experiment to start from
    #[arg(long, value_enum, default_value_t)]
    example: Example,
    /// The rig to start from
    #[arg(long, value_enum, default_value_t)]
    rig: Rig,
}

/// In the order of [`EXAMPLES`].
#[derive(Clone, Copy, Default, clap::ValueEnum)]
enum Rig {
    /// Gas controller, syringe pumps, press, heater, lock-in and potentiostat; runs every example
    #[default]
    GasAutoclave,
    /// Shared GPIB, a pump that speaks text commands, Modbus valves
    GpibBench,
    /// Analogue set-point and transducers, a Modbus pump
    AnalogueAutoclave,
    /// Two hand pumps and an LCR meter
    HandPump,
}

#[derive(Clone, Copy, Default, clap::ValueEnum)]
enum Example {
    /// Impedance and pulse decay at rising confining pressure
    #[default]
    Decay,
    /// Bulk modulus in a piston-cylinder cell
    Compression,
    /// Steady gas flow at several pore pressures
    Flow,
    /// Pore-pressure oscillation
    Oscillation,
    /// Loading and unloading, then axial stress
    Cycle,
    /// Impedance and pulse decay at several temperatures
    Heating,
    /// Saturation, load cycles, creep, a second brine and heating
    Week,
}

impl Example {
    fn text(self) -> &'static str {
        match self {
            Self::Decay => include_str!("../../config/urach-2125.toml"),
            Self::Compression => include_str!("../../config/compression.toml"),
            Self::Flow => include_str!("../../config/flow.toml"),
            Self::Oscillation => include_str!("../../config/oscillation.toml"),
            Self::Cycle => include_str!("../../config/cycle.toml"),
            Self::Heating => include_str!("../../config/heating.toml"),
            Self::Week => include_str!("../../config/week.toml"),
        }
    }
}

pub fn run(args: Args) -> Outcome {
    let (experiment, rig) = (args.dir.join("experiment.toml"), args.dir.join("rig.toml"));
    if let Some(taken) = [&experiment, &rig].into_iter().find(|path| path.symlink_metadata().is_ok()) {
        let taken = taken.display();
        return Err(Failure::usage(format!(
            "{taken} exists already, so nothing was written; name another folder"
        )));
    }
    let with_rig = args.example.text().replacen("[sample]", "rig = \"rig.toml\"\n\n[sample]", 1);
    for (path, text) in [(&experiment, with_rig.as_str()), (&rig, EXAMPLES[args.rig as usize])] {
        fs::create_dir_all(&args.dir)
            .and_then(|()| File::create_new(path)?.write_all(text.as_bytes()))
            .map_err(|error| Failure::usage(format!("could not write {}: {error}", path.display())))?;
    }
    writeln!(io::stdout(), "{}\n{}", experiment.display(), rig.display())?;
    let (experiment, rig) = (typed(experiment), typed(rig));
    say(&format!("Rehearse it with `rocklab run {experiment} --simulate`."));
    say(&format!(
        "Before a real run, put your own ports, calibrations and limits into {rig}, and try `rocklab probe {rig}`."
    ));
    Ok(Exit::Done)
}
