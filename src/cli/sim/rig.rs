//! A whole rig's emulators, and the rig file that leads to them.

use std::path::Path;

use rocklab_drivers::Clock;
use rocklab_drivers::link::Port;
use rocklab_drivers::serve::Server;

use super::serve;
use crate::cli::Failure;
use crate::cli::messages::{say, typed};
use crate::input::experiment::Experiment;
use crate::input::rig::{EMULATED_HEADING, redirected};
use crate::runfolder::results::{Readers, replace_in_folder};
use crate::simulation::{Simulation, Truth};

pub fn serve_all(
    server: &mut Server,
    experiment: &Experiment,
    truth: &Truth,
    rig_out: &Path,
    clock: Clock,
) -> Result<Simulation, Failure> {
    let Experiment { plan, rig, .. } = experiment;
    let simulation = Simulation::new(truth, plan, rig, clock).map_err(Failure::usage)?;
    let each = simulation.emulators().into_iter().zip(&rig.ports);
    let ports =
        each.map(|(emulator, real)| serve(server, emulator, matches!(real.port, Port::Serial { .. })));
    let text = redirected(rig, &ports.collect::<Result<Vec<_>, _>>()?, clock.speed());
    write_rig(
        rig_out,
        &text.ok_or_else(|| Failure::usage("this rig file cannot be written again with other ports"))?,
    )?;

    let (count, speed, path) = (rig.instruments.len(), clock.speed(), typed(rig_out));
    say(&format!(
        "Serving {count} emulated instruments at {speed} x real time. Use --rig {path}; stop with Ctrl-C."
    ));
    Ok(simulation)
}

/// The file appears whole, so that a script may wait for it. Only an earlier one of its kind is replaced.
fn write_rig(path: &Path, text: &str) -> Result<(), Failure> {
    let is_ours = || {
        std::fs::read(path).is_ok_and(|old| old.is_empty() || old.starts_with(EMULATED_HEADING.as_bytes()))
    };
    if path.exists() && !(path.is_file() && is_ours()) {
        let path = path.display();
        return Err(Failure::usage(format!(
            "{path} exists and was not written by `rocklab sim`; give --rig-out another name"
        )));
    }
    replace_in_folder(path, Readers::OwnerOnly, |file| file.write_all(text.as_bytes()))
        .map_err(|error| Failure::usage(format!("cannot write {}: {error}", path.display())))
}
