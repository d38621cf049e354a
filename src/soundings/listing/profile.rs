//! The rows of `profile forward` and `profile step`, and the table of data that `profile invert` reads.

use std::collections::BTreeMap;

use num_complex::Complex64;
use rocklab_field::profile::line::Line;
use rocklab_field::profile::step::Relaxations;
use rocklab_field::profile::{Datum, Mode, Part, Response, Station};
use rocklab_formats::sounding::profile::transfer_name;

use super::Record;
use crate::soundings::profile::{Modelled, StationStep};

fn mode_name(mode: Mode) -> &'static str {
    match mode {
        Mode::Te => "te",
        Mode::Tm => "tm",
    }
}

/// The column of a part, and that of its error.
pub(super) fn columns_of(part: Part) -> [String; 2] {
    let (value, error) = match part {
        Part::Resistivity(_) => ("rho_#_ohm_m", "rho_#_error_ohm_m"),
        Part::Phase(_) => ("phase_#_deg", "phase_#_error_deg"),
        Part::Real(_) => ("#_real", "#_error"),
        Part::Imaginary(_) => ("#_imag", "#_error"),
    };
    let name = match part {
        Part::Resistivity(mode) | Part::Phase(mode) => mode_name(mode),
        Part::Real(transfer) | Part::Imaginary(transfer) => transfer_name(transfer),
    };
    [value, error].map(|column| column.replace('#', name))
}

/// A datum's value and its error, in the unit of its column.
pub fn as_listed(datum: &Datum) -> (f64, f64) {
    match datum.part {
        Part::Resistivity(_) => (datum.value, datum.error * datum.value),
        Part::Phase(_) => (datum.value.to_degrees(), datum.error.to_degrees()),
        Part::Real(_) | Part::Imaginary(_) => (datum.value, datum.error),
    }
}

/// A row for each period and station, with the errors that are stated.
pub fn profile_data(stations: &[Station], data: &[Datum]) -> Vec<Record> {
    let mut parts = Vec::from_iter(data.iter().map(|datum| datum.part));
    parts.sort_by_key(|part| match *part {
        Part::Resistivity(mode) | Part::Phase(mode) => (None, Some(mode), *part),
        Part::Real(transfer) | Part::Imaginary(transfer) => (Some(transfer), None, *part),
    });
    parts.dedup();
    let mut rows = BTreeMap::<_, Vec<&Datum>>::new();
    for datum in data {
        rows.entry((datum.period.to_bits(), datum.station)).or_default().push(datum);
    }
    let (has_errors, has_heights) =
        (data.iter().any(|own| own.error > 0.0), stations.iter().any(|own| own.z != 0.0));
    let record = |row: Vec<&Datum>| {
        let (mut record, station) = (Record::default(), &stations[row[0].station]);
        record.set("period_s", row[0].period);
        record.set("y_m", station.y);
        let listed = |part: &Part| row.iter().find(|datum| datum.part == *part).map(|datum| as_listed(datum));
        for part in &parts {
            record.set(&columns_of(*part)[0], listed(part).map(|(value, _)| value));
        }
        for part in parts.iter().filter(|_| has_errors) {
            record.set(
                &columns_of(*part)[1],
                listed(part).map(|(_, error)| error).filter(|error| *error > 0.0),
            );
        }
        if has_heights {
            record.set("z_m", station.z);
        }
        record.set("station", station.name.as_str());
        record
    };
    rows.into_values().map(record).collect()
}

/// Period by period. Only what was asked for is added to the eight usual columns.
pub fn profile_responses(modelled: &Modelled, with_fields: bool) -> Vec<Record> {
    let stations = &modelled.profile.stations;
    if modelled.has_noise {
        return profile_data(stations, &modelled.profile.data);
    }
    let has_depths = modelled.responses.iter().any(|(_, own)| own.site.depth != 0.0);
    let record = |(station, response): &(usize, Response)| {
        let mut record = Record::default();
        record.set("period_s", response.period);
        record.set("y_m", response.site.y);
        for mode in [Mode::Te, Mode::Tm] {
            record.set(&columns_of(Part::Resistivity(mode))[0], response.apparent_resistivity(mode));
            record.set(&columns_of(Part::Phase(mode))[0], response.phase(mode).to_degrees());
        }
        record.set_parts("tipper", response.tipper);
        if has_depths {
            record.set("depth_m", response.site.depth);
        }
        if with_fields {
            record.set_fields(response);
        }
        if modelled.like.is_some() {
            record.set("station", stations[*station].name.as_str());
        }
        record
    };
    modelled.responses.iter().map(record).collect()
}

/// How the stations were brought on a line.
pub fn line_of_stations(line: &Line) -> Record {
    let mut record = Record::default();
    record.set("azimuth_deg", line.azimuth.to_degrees());
    record.set_angle("strike", Some(line.strike.direction));
    record.set("strike_from", line.strike.evidence.name());
    record.set("length_m", line.length);
    record.set("projected_length_m", line.projected_length);
    record
}

/// A row for each of the times that the station's periods cover.
pub fn steps_of_station(station: &StationStep, times: &[f64], has_model: bool) -> Vec<Record> {
    let record = |&time: &f64| {
        let step = |own: &Option<Relaxations>| own.as_ref()?.step(time);
        let impulse = station.across.as_ref().and_then(|own| own.impulse(time));
        let mut record = Record::default();
        record.set("station", station.name.as_str());
        record.set("y_m", station.y);
        record.set("time_s", time);
        record.set_number("step", step(&station.across));
        if has_model {
            record.set("modelled_step", step(&station.modelled).map(|own| own.value));
        }
        record.set("impulse_per_s", impulse.map(|own| own.value));
        record.set("impulse_error_per_s", impulse.and_then(|own| own.stderr));
        if let Some((rotation, [x, y])) = &station.as_read {
            record.set("rotation_deg", rotation.to_degrees());
            record.set_number("step_tx", step(x));
            record.set_number("step_ty", step(y));
        }
        record
    };
    let is_covered = |time: &&f64| station.measured().any(|own| own.step(**time).is_some());
    times.iter().filter(is_covered).map(record).collect()
}

/// How well a causal response fits each of a station's tippers, as it stands and conjugated.
pub fn causality(station: &StationStep) -> Record {
    let mut record = Record::default();
    record.set("station", station.name.as_str());
    record.set("y_m", station.y);
    let as_read = station.as_read.iter().flat_map(|(_, parts)| parts.iter().zip(["_tx", "_ty"]));
    for (fitted, ending) in [(&station.across, "")].into_iter().chain(as_read) {
        record.set(format!("rms{ending}"), fitted.as_ref().map(|own| own.rms));
        record.set(format!("conjugated_rms{ending}"), fitted.as_ref().map(|own| own.conjugated_rms));
    }
    record
}

impl Record {
    fn set_parts(&mut self, name: &str, value: Complex64) {
        self.set(format!("{name}_real"), value.re);
        self.set(format!("{name}_imag"), value.im);
    }

    /// The anomalous fields of TE and then all total fields, over the normal field at the surface.
    fn set_fields(&mut self, response: &Response) {
        let own = response.fields;
        let anomalous = [
            ("horizontal", own.hy - own.normal_h),
            ("vertical", own.hz),
            ("electric", own.ex - own.normal_e),
        ];
        let total =
            [("ex", own.ex), ("hy", own.hy), ("hx", own.hx), ("ey", own.ey), ("ez", own.ez), ("jy", own.jy)];
        for (name, value) in anomalous.into_iter().chain(total) {
            self.set_parts(name, value);
        }
    }
}
