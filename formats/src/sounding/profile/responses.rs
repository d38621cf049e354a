//! Our own table of responses, with a row for each station and period.

use std::collections::HashMap;
use std::sync::LazyLock;

use rocklab_field::profile::{Datum, Mode, Part, Profile, Transfer};
use rocklab_numerics::message;
use rocklab_numerics::warning::WarningKind;

use super::{ProfileFile, checked, fault, station};
use crate::cells::from_spreadsheet_safe;
use crate::table::{Column, Columns, Request, Sheet, Table};
use crate::units::Dimension::{Angle, Frequency, Length, Number, Resistivity, Time};
use crate::{ReadError, ReadOptions, ReadWarning};

/// The columns of each mode: resistivity and phase, each followed by its error.
const MODES: [(Mode, [&str; 4]); 2] = [
    (Mode::Te, ["rho_te", "rho_te_error", "phase_te", "phase_te_error"]),
    (Mode::Tm, ["rho_tm", "rho_tm_error", "phase_tm", "phase_tm_error"]),
];
/// Those of each transfer function: its two parts, and the error of either.
const TRANSFERS: [(Transfer, [&str; 3]); 4] = [
    (Transfer::Tipper, ["tipper_real", "tipper_imag", "tipper_error"]),
    (Transfer::Horizontal, ["horizontal_real", "horizontal_imag", "horizontal_error"]),
    (Transfer::Vertical, ["vertical_real", "vertical_imag", "vertical_error"]),
    (Transfer::Electric, ["electric_real", "electric_imag", "electric_error"]),
];

static COLUMNS: LazyLock<Columns> = LazyLock::new(|| {
    let mut columns = vec![
        Column::new("y", Length).aliases(&["offset", "distance"]),
        Column::new("period", Time).aliases(&["t", "periode", "per"]).alternative(1).assume_si(),
        Column::new("frequency", Frequency).aliases(&["f", "freq", "frequenz"]).alternative(2).assume_si(),
        Column::text("station").aliases(&["site"]).optional(),
        Column::new("z", Length).optional(),
        Column::new("elevation", Length).optional(),
        Column::new("depth", Length).optional(),
    ];
    for (_, [resistivity, resistivity_error, phase, phase_error]) in MODES {
        columns.extend([
            Column::new(resistivity, Resistivity).optional().assume_si(),
            Column::new(phase, Angle).optional(),
            Column::error_of(resistivity_error, resistivity),
            Column::error_of(phase_error, phase),
        ]);
    }
    columns.extend(
        TRANSFERS.iter().flat_map(|(_, names)| names.map(|name| Column::new(name, Number).optional())),
    );
    Columns::new(&columns)
});

/// The word with which the columns of a transfer function begin.
pub fn transfer_name(transfer: Transfer) -> &'static str {
    let names = TRANSFERS.iter().find(|(own, _)| *own == transfer);
    names.map_or("", |(_, [real, ..])| real.trim_end_matches("_real"))
}

pub(super) fn read(sheet: &Sheet, options: &ReadOptions) -> Result<Vec<ProfileFile>, ReadError> {
    sheet.tables(&Request::new(&COLUMNS, options)?)?.into_iter().map(of_table).collect()
}

fn of_table(mut table: Table) -> Result<ProfileFile, ReadError> {
    let mut profile = Profile { stations: Vec::new(), data: Vec::new() };
    let (mut known, mut buried) = (HashMap::new(), 0);
    for row in 0..table.rows() {
        let number = |name| table.number(name, row);
        if number("depth").is_some_and(|depth| depth != 0.0) {
            buried += 1;
            continue;
        }
        let (name, y) =
            (table.text("station", row).map(from_spreadsheet_safe), number("y").unwrap_or(f64::NAN));
        let index = *known.entry((name, (y + 0.0).to_bits())).or_insert(profile.stations.len());
        if index == profile.stations.len() {
            let z = number("z").or(number("elevation").map(|elevation| -elevation)).unwrap_or(0.0);
            profile
                .stations
                .push(station(name, index + 1, y, z).map_err(|problem| fault(&table, row, problem))?);
        }
        let period = number("period").or(number("frequency").map(f64::recip)).unwrap_or(f64::NAN);
        for (part, value, error) in values(&table, row) {
            let datum = checked(Datum { station: index, period, part, value, error });
            profile.data.push(datum.map_err(|problem| fault(&table, row, problem))?);
        }
    }
    if profile.data.is_empty() {
        let lacking = "found no rho_te, phase_te, rho_tm, phase_tm or tipper_real at the surface";
        return Err(ReadError::Unrelated(lacking.into()));
    }
    if buried > 0 {
        let said = message!("left out {buried} rows from below the ground");
        table.warnings.push(ReadWarning::IncompleteRows.says(said));
    }
    Ok(ProfileFile { profile, simulated: table.remarks.simulated(), warnings: table.warnings })
}

/// Each value of a row, with its error as a [`Datum`] has it.
fn values(table: &Table, row: usize) -> Vec<(Part, f64, f64)> {
    let number = |name| table.number(name, row);
    let error = |name| number(name).unwrap_or(0.0);
    let mut values = Vec::new();
    for (mode, [resistivity, resistivity_error, phase, phase_error]) in MODES {
        values.extend(
            number(resistivity).map(|own| (Part::Resistivity(mode), own, error(resistivity_error) / own)),
        );
        values.extend(number(phase).map(|own| (Part::Phase(mode), own, error(phase_error))));
    }
    for (transfer, [real, imaginary, either_error]) in TRANSFERS {
        values.extend(number(real).map(|own| (Part::Real(transfer), own, error(either_error))));
        values.extend(number(imaginary).map(|own| (Part::Imaginary(transfer), own, error(either_error))));
    }
    values
}
