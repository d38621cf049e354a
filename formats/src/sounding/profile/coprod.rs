//! The format MT2DData, in which HMCMT2D has the COPROD2 data: impedances in ohm.

use num_complex::Complex64;
use rocklab_field::profile::{Datum, Mode, Profile};

use super::lists::{List, fault, has_format, index};
use super::{ProfileFile, checked, station};
use crate::ReadError;
use crate::text::quoted;

const KEYS: [&str; 5] = ["Receiver Location", "Frequencies", "DataType", "DataComp", "Data Block"];

pub(super) fn recognises(text: &str) -> bool {
    has_format(text, "MT2DDATA")
}

pub(super) fn read(text: &str) -> Result<ProfileFile, ReadError> {
    let [receivers, frequencies, kind, components, block] = KEYS.map(|key| List::find(text, key, &KEYS));
    let (receivers, frequencies, kind, components, block) =
        (receivers?, frequencies?, kind?, components?, block?);
    if !kind.value.eq_ignore_ascii_case("impedance") {
        return Err(ReadError::broken(format!(
            "only impedances are read, but it holds {}",
            quoted(kind.value)
        )));
    }
    let (places, hertz, modes, rows) =
        (receivers.rows()?, frequencies.numbers()?, modes(&components)?, block.rows()?);
    receivers.require(places.len())?;
    frequencies.require(hertz.len())?;
    block.require(rows.len())?;

    let mut profile = Profile { stations: Vec::new(), data: Vec::new() };
    for ((line, place), number) in places.iter().zip(1..) {
        let [y, z] = place[..] else { return Err(fault(*line, "a receiver needs its y and z")) };
        profile.stations.push(station(None, number, y, z).map_err(|problem| fault(*line, problem))?);
    }
    for (line, row) in rows {
        let [frequency, receiver, component, real, imaginary, error] = row[..] else {
            return Err(fault(line, "a row needs its frequency, receiver, component, two parts and error"));
        };
        let pair = || {
            let station = index(receiver, places.len(), "receiver")?;
            let period = hertz[index(frequency, hertz.len(), "frequency")?].recip();
            let mode = modes[index(component, modes.len(), "component")?];
            let impedance = Complex64::new(real, imaginary) * if mode == Mode::Tm { -1.0 } else { 1.0 };
            let [resistivity, phase] = Datum::of_impedance(station, period, mode, impedance, error);
            Ok([checked(resistivity)?, checked(phase)?])
        };
        profile.data.extend(pair().map_err(|problem: String| fault(line, problem))?);
    }
    Ok(ProfileFile { profile, simulated: false, warnings: Vec::new() })
}

fn modes(components: &List) -> Result<Vec<Mode>, ReadError> {
    let mut modes = Vec::new();
    for (line, names) in &components.lines {
        for name in names.split_whitespace() {
            modes.push(match name.to_ascii_uppercase().as_str() {
                "ZXY" => Mode::Te,
                "ZYX" => Mode::Tm,
                _ => return Err(fault(*line, format!("{} is neither ZXY nor ZYX", quoted(name)))),
            });
        }
    }
    components.require(modes.len())?;
    Ok(modes)
}
