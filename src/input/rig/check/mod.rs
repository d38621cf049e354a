//! A rig file as typed to a rig that is known to make sense.

mod roles;
mod vessel;

use std::path::Path;

use rocklab_properties::accuracy::{Accuracies, Accuracy, Measurand};

use super::examples::REFERENCE_RIG;
use super::file::{AccuracySection, RigFile};
use super::impedance::Calibrations;
use super::instruments;
use crate::input::config::{ConfigError, Fault, Source, Spanned};
use crate::run::rig::RigSpec;

/// Beyond this, real ports cannot keep up with the polling cycle.
pub const FASTEST_SPEED: f64 = 1000.0;

pub fn load(path: &Path, calibrations: Calibrations) -> Result<RigSpec, ConfigError> {
    read(&Source::read(path)?, path.parent().unwrap_or(Path::new("")), calibrations)
}

pub fn reference() -> Result<RigSpec, ConfigError> {
    parse("gas-autoclave.toml (built in)", REFERENCE_RIG)
}

pub fn parse(name: &str, text: &str) -> Result<RigSpec, ConfigError> {
    read(&Source::new(name, text), Path::new(""), Calibrations::Any)
}

fn read(source: &Source, folder: &Path, calibrations: Calibrations) -> Result<RigSpec, ConfigError> {
    if source.has("sample") && !source.has("instruments") {
        let fault = Fault::new("this is an experiment, not a rig file");
        return Err(source.blame(fault.cure("name the file that describes the instruments")));
    }
    let mut spec = whole(&source.parse()?, folder, calibrations).map_err(|fault| source.blame(fault))?;
    spec.files.insert(0, (source.name().to_owned(), source.text().to_owned()));
    Ok(spec)
}

fn whole(file: &RigFile, folder: &Path, calibrations: Calibrations) -> Result<RigSpec, Fault> {
    let spec = vessel::bare(&file.vessel, &file.supervision, folder)?;
    let atmosphere = spec.apparatus.atmosphere;
    let (mut instruments, ports) = instruments::check(&file.instruments, &file.lines, atmosphere)?;
    let mut spec = roles::assign(spec, file, &instruments)?;
    spec.apparatus.accuracy = accuracy(&file.accuracy)?;
    let hottest = spec.stated_limits.temperature;
    instruments::set_safeguards(&mut instruments, &file.instruments, &spec.roles, hottest, atmosphere)?;
    if let Some((section, impedance)) = file.impedance.as_ref().zip(spec.impedance.as_mut()) {
        let is_emulated = calibrations == Calibrations::Real && file.emulated.is_some();
        let calibrations = if is_emulated { Calibrations::Any } else { calibrations };
        spec.files.extend(section.calibrate(impedance, folder, calibrations)?);
    }
    Ok(RigSpec { instruments, ports, speed: speed(file)?, ..spec })
}

fn accuracy(section: &AccuracySection) -> Result<Accuracies, Fault> {
    let AccuracySection { impedance, phase, confining, axial, pore, flow, temperature, length, strain } =
        section;
    let texts = [impedance, phase, confining, axial, pore, flow, temperature, length, strain];
    let mut stated = Accuracies::default();
    for (measurand, text) in Measurand::ALL.into_iter().zip(texts) {
        if let Some(text) = text {
            stated.set(measurand, Accuracy::parse(text, measurand).map_err(|why| text.fault(why))?);
        }
    }
    Ok(stated)
}

fn speed(file: &RigFile) -> Result<Option<f64>, Fault> {
    match file.emulated.as_ref().map(|section| section.speed) {
        Some(speed) if !(1.0..=FASTEST_SPEED).contains(&*speed) => {
            Err(speed.fault("this is not a speed").cure(format!("write a number from 1 to {FASTEST_SPEED}")))
        }
        speed => Ok(speed.map(Spanned::into_inner)),
    }
}
