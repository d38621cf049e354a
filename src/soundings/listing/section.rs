//! The rows of `profile invert`.

use rocklab_field::profile::{Block, Blocks, Body, Datum, Earth, Mode, Section};

use super::Record;
use super::profile::{as_listed, columns_of, profile_data};
use crate::soundings::profile::{Inverted, Kind};

/// In the columns of a model.
fn body(body: &Body, with_slopes: bool) -> Record {
    let mut record = Record::default();
    let slopes =
        [("z_from_end_m", body.top[1]), ("z_to_end_m", body.base[1])].into_iter().filter(|_| with_slopes);
    let edges =
        [("y_from_m", body.y[0]), ("y_to_m", body.y[1]), ("z_from_m", body.top[0]), ("z_to_m", body.base[0])];
    for (name, value) in edges.into_iter().chain([("resistivity_ohm_m", body.resistivity)]).chain(slopes) {
        record.set_edge(name, value);
    }
    record
}

impl Record {
    /// An infinite value stays one, as the words `inf` and `-inf`.
    fn set_edge(&mut self, name: &str, value: f64) {
        if value.is_infinite() { self.set(name, value.to_string()) } else { self.set(name, value) }
    }
}

/// A row for each cell, column by column.
pub fn cells(section: &Section) -> Vec<Record> {
    let is_level = section.ground.iter().all(|z| *z == section.ground[0]);
    let record = |cell: usize| {
        let (column, row) = (cell / section.rows(), cell % section.rows());
        let [top, base] =
            [row, row + 1].map(|edge| [column, column + 1].map(|side| section.corner(side, edge)[1]));
        let (y, resistivity) = ([section.y[column], section.y[column + 1]], section.resistivity[cell]);
        let mut record = body(&Body { y, top, base, resistivity }, !is_level);
        record.set("sensitivity", section.sensitivity[cell]);
        record.set("constrained", section.is_constrained(cell));
        record.set("padding", !section.inner.contains(&column));
        record
    };
    (0..section.resistivity.len()).map(record).collect()
}

/// The fitted earth as a model that can be read again.
pub fn bodies(earth: &Earth, blocks: &[Block]) -> Vec<Record> {
    let has_slopes = earth.bodies().iter().any(|own| own.top[0] != own.top[1] || own.base[0] != own.base[1]);
    let mut records = Vec::new();
    for (index, own) in earth.bodies().iter().enumerate() {
        let block = blocks.iter().find(|block| block.bodies.contains(&index));
        let mut record = body(own, has_slopes);
        record.set("name", block.map(|block| block.name.as_str()));
        record.set("fixed", block.is_none_or(|block| block.fixed));
        records.push(record);
    }
    for sheet in earth.sheets() {
        let mut record = body(&Body::rectangle(sheet.y[0], sheet.y[1], sheet.z, sheet.z, f64::NAN), false);
        record.set("conductance_s", sheet.conductance);
        records.push(record);
    }
    records
}

/// A row for each block.
pub fn blocks(found: &Blocks, blocks: &[Block]) -> Vec<Record> {
    let record = |(block, resolution): (&Block, &f64)| {
        let parameter = found.fit.parameters.get(&block.name);
        let removal = found.removals.iter().find(|removal| removal.name == block.name);
        let mut record = Record::default();
        record.set("name", block.name.as_str());
        record.set("resistivity_ohm_m", parameter.map(|own| own.value));
        record.set("resistivity_stderr_ohm_m", parameter.and_then(|own| own.stderr));
        record.set("resolved", parameter.map(|own| own.resolved));
        record.set("fixed", block.fixed);
        record.set("resolution", *resolution);
        if !found.removals.is_empty() {
            record.set("rms_without", removal.map(|own| own.rms));
            record.set("chi_square_rise", removal.map(|own| own.chi_square_rise));
            record.set("needed", removal.map(|own| own.is_needed));
        }
        record
    };
    blocks.iter().zip(&found.resolution).map(record).collect()
}

/// A row for each station, with its misfits and static shifts.
pub fn fitted_stations(inverted: &Inverted) -> Vec<Record> {
    let (kinds, shifts) = (inverted.kinds(), &inverted.misfit().shifts);
    let mut records = Vec::new();
    for (index, station) in inverted.survey.profile.stations.iter().enumerate() {
        let mut record = Record::default();
        record.set("station", station.name.as_str());
        record.set("y_m", station.y);
        record.set("rms", inverted.rms(Some(index), None));
        for kind in &kinds {
            record.set(format!("rms_{}", kind.name()), inverted.rms(Some(index), Some(*kind)));
        }
        for mode in [Mode::Te, Mode::Tm].into_iter().filter(|_| !shifts.is_empty()) {
            let shift = shifts.iter().find(|own| own.station == index && own.mode == mode);
            record.set(format!("static_shift_{}", Kind::Impedance(mode).name()), shift.map(|own| own.factor));
        }
        records.push(record);
    }
    records
}

/// The data with the errors that the fit gave them, and the model's values with the same errors.
pub fn measured_and_modelled(inverted: &Inverted) -> [Vec<Datum>; 2] {
    let pairs = inverted.survey.profile.data.iter().zip(&inverted.misfit().fitted);
    let measured = pairs.clone().map(|(datum, fitted)| Datum { error: fitted.error, ..*datum });
    let modelled =
        pairs.map(|(datum, fitted)| Datum { value: fitted.modelled, error: fitted.error, ..*datum });
    [measured.collect(), modelled.collect()]
}

/// Both of those as tables in the form that `profile forward` prints.
pub fn data_and_responses(inverted: &Inverted) -> [Vec<Record>; 2] {
    measured_and_modelled(inverted).map(|data| profile_data(&inverted.survey.profile.stations, &data))
}

/// A row for each value.
pub fn residuals(inverted: &Inverted) -> Vec<Record> {
    let [measured, modelled] = measured_and_modelled(inverted);
    let mut records = Vec::new();
    for ((measured, modelled), fitted) in measured.iter().zip(&modelled).zip(&inverted.misfit().fitted) {
        let (station, (value, error)) =
            (&inverted.survey.profile.stations[measured.station], as_listed(measured));
        let mut record = Record::default();
        record.set("station", station.name.as_str());
        record.set("y_m", station.y);
        record.set("period_s", measured.period);
        record.set("quantity", columns_of(measured.part)[0].as_str());
        record.set("measured", value);
        record.set("error", error);
        record.set("modelled", as_listed(modelled).0);
        record.set("residual", fitted.residual);
        records.push(record);
    }
    records
}
