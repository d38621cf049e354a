//! Finds the values that no two-dimensional earth gives, and that would bend a whole section.

use std::collections::HashSet;
use std::f64::consts::FRAC_PI_4;

use rocklab_numerics::message;
use rocklab_numerics::warning::{Warning, WarningKind};

use super::{LineWarning, listed};
use crate::profile::step::{Causality, Relaxations, transfer_of};
use crate::profile::{Datum, Part, Profile, Transfer};
use crate::settings::KEEP_SUSPECT;

/// A phase is out of its quadrant if it is so by two errors, and by this many radians.
const LEAST_EXCESS: f64 = 0.05;

fn is_out_of_quadrant(datum: &&Datum) -> bool {
    let excess = (datum.value - FRAC_PI_4).abs() - FRAC_PI_4;
    matches!(datum.part, Part::Phase(_)) && excess > (2.0 * datum.error).max(LEAST_EXCESS)
}

/// Leaves out each phase that is outside 0 to 90 degrees, with its apparent resistivity, unless they are to be kept.
pub fn screen_phases(profile: &mut Profile, keeps: bool) -> Option<Warning> {
    let key = |datum: &Datum| (datum.station, datum.period.to_bits(), datum.part.mode());
    let suspect: HashSet<_> = profile.data.iter().filter(is_out_of_quadrant).map(key).collect();
    if suspect.is_empty() {
        return None;
    }
    let stations: HashSet<_> = suspect.iter().map(|(station, ..)| *station).collect();
    let named = profile.stations.iter().enumerate().filter(|(index, _)| stations.contains(index));
    let cause = message!(
        "{} outside 0 to 90 degrees at {}, which means noise, 3-D ground or reversed lines",
        if suspect.len() == 1 { "1 phase is".to_owned() } else { format!("{} phases are", suspect.len()) },
        listed(&Vec::from_iter(named.map(|(_, station)| station.name.as_str())))
    );
    if keeps {
        return Some(LineWarning::OutOfQuadrant.says(cause));
    }
    let is_impedance = |datum: &Datum| matches!(datum.part, Part::Resistivity(_) | Part::Phase(_));
    profile.data.retain(|datum| !(is_impedance(datum) && suspect.contains(&key(datum))));
    let cure = message!("those impedances were left out, and {KEEP_SUSPECT} keeps them");
    Some(LineWarning::OutOfQuadrant.says(cause.with_cure(cure)))
}

/// Warns of each tipper that is not causal. One with the wrong time factor is left out, unless it is to be kept.
pub fn screen_tippers(profile: &mut Profile, floor: f64, keeps: bool) -> Vec<Warning> {
    let mut warnings = Vec::new();
    for index in 0..profile.stations.len() {
        let tipper = transfer_of(profile, index, Transfer::Tipper);
        let Some(fitted) = Relaxations::fit(&tipper, Some(floor)) else { continue };
        let Some(mut warning) = fitted.warning("the tipper") else { continue };
        if fitted.causality() == Causality::OnlyConjugated && !keeps {
            let parts = [Part::Real(Transfer::Tipper), Part::Imaginary(Transfer::Tipper)];
            profile.data.retain(|datum| datum.station != index || !parts.contains(&datum.part));
            warning.message =
                warning.message.with_cure(message!("it was left out, and {KEEP_SUSPECT} keeps it"));
        }
        warnings.push(warning.within(&profile.stations[index].name));
    }
    warnings
}
