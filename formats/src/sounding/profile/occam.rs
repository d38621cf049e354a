//! Occam2DMT's data file.

use std::collections::BTreeSet;
use std::f64::consts::LN_10;

use rocklab_field::profile::{Datum, Mode, Part, Profile, Transfer};
use rocklab_numerics::message;
use rocklab_numerics::warning::WarningKind;

use super::lists::{List, fault, has_format, index};
use super::{ProfileFile, checked, station};
use crate::{ReadError, ReadWarning};

const KEYS: [&str; 4] = ["SITES", "OFFSETS", "FREQUENCIES", "DATA BLOCKS"];

pub(super) fn recognises(text: &str) -> bool {
    has_format(text, "OCCAM2MTDATA")
}

pub(super) fn read(text: &str) -> Result<ProfileFile, ReadError> {
    let [sites, offsets, frequencies, blocks] = KEYS.map(|key| List::find(text, key, &KEYS));
    let (sites, frequencies, blocks) = (sites?, frequencies?, blocks?);
    let (offsets, hertz, rows) = (offsets?.numbers()?, frequencies.numbers()?, blocks.rows()?);
    sites.require(sites.lines.len())?;
    frequencies.require(hertz.len())?;
    blocks.require(rows.len())?;
    if offsets.len() != sites.lines.len() {
        return Err(ReadError::Broken(message!(
            "it has {} offsets for {} sites",
            offsets.len(),
            sites.lines.len()
        )));
    }

    let mut profile = Profile { stations: Vec::new(), data: Vec::new() };
    for ((line, name), y) in sites.lines.iter().zip(offsets) {
        profile.stations.push(station(Some(name), 0, y, 0.0).map_err(|problem| fault(*line, problem))?);
    }
    let mut other_types = BTreeSet::new();
    for (line, row) in rows {
        let [site, frequency, kind, value, error, ..] = row[..] else {
            return Err(fault(line, "a row needs its site, frequency, type, value and error"));
        };
        let Some((part, value, error)) = in_si(kind, value, error) else {
            other_types.insert(kind.to_string());
            continue;
        };
        let datum = || {
            let station = index(site, sites.lines.len(), "site")?;
            let period = hertz[index(frequency, hertz.len(), "frequency")?].recip();
            checked(Datum { station, period, part, value, error })
        };
        profile.data.push(datum().map_err(|problem| fault(line, problem))?);
    }
    let other_types = Vec::from_iter(other_types.into_iter().take(10)).join(", ");
    let unread = message!("data of type {other_types} are not read; use the types 1 to 6, 9 and 10");
    if profile.data.is_empty() {
        return Err(ReadError::Broken(unread));
    }
    let warnings = Vec::from_iter((!other_types.is_empty()).then(|| ReadWarning::ColumnLeftOut.says(unread)));
    Ok(ProfileFile { profile, simulated: false, warnings })
}

/// What a row of this type holds, with its value and error as a [`Datum`] has them.
fn in_si(kind: f64, value: f64, error: f64) -> Option<(Part, f64, f64)> {
    let logarithm = |mode| (Part::Resistivity(mode), 10_f64.powf(value), error * LN_10);
    let resistivity = |mode| (Part::Resistivity(mode), value, error / value);
    let phase = |mode| (Part::Phase(mode), value.to_radians(), error.to_radians());
    match kind {
        1.0 => Some(logarithm(Mode::Te)),
        2.0 => Some(phase(Mode::Te)),
        3.0 => Some((Part::Real(Transfer::Tipper), value, error)),
        4.0 => Some((Part::Imaginary(Transfer::Tipper), value, error)),
        5.0 => Some(logarithm(Mode::Tm)),
        6.0 => Some(phase(Mode::Tm)),
        9.0 => Some(resistivity(Mode::Te)),
        10.0 => Some(resistivity(Mode::Tm)),
        _ => None,
    }
}
