//! DC soundings as people write them down: spacings, and a resistivity, a resistance, or a voltage and a current.

use std::f64::consts::{LN_10, PI};

use rocklab_field::sources::{Reading, Source};
use rocklab_numerics::message;
use rocklab_numerics::warning::WarningKind;

use super::fault;
use super::table::{Values, stated_error};
use crate::table::{Column, Table};
use crate::units::Dimension::{Current, Length, Number, Resistance, Resistivity, Voltage};
use crate::{ReadError, ReadWarning};

pub(super) const COLUMNS: &[Column] = &[
    Column::new("ab2", Length)
        .aliases(&["ab/2", "ab half", "half ab", "l/2"])
        .alternative(2)
        .optional()
        .assume_si(),
    Column::new("spacing", Length)
        .aliases(&["wenner a", "a spacing", "electrode spacing", "a"])
        .alternative(3)
        .alternative(5)
        .optional(),
    Column::new("mn2", Length).aliases(&["mn/2", "mn half", "half mn"]).optional().assume_si(),
    Column::new("mn", Length).optional().assume_si(),
    Column::new("factor", Number)
        .or(Length)
        .aliases(&["k", "geometric factor", "k factor"])
        .optional()
        .any_unit(),
    Column::new("voltage", Voltage)
        .aliases(&["v", "dv", "delta v", "u", "potential", "spannung"])
        .alternative(5)
        .optional(),
    Column::new("current", Current).aliases(&["i", "strom"]).alternative(5).optional(),
    Column::new("resistance", Resistance).aliases(&["v/i", "u/i", "r"]).optional().any_unit(),
    Column::new("resistivity", Resistivity)
        .aliases(&[
            "apparent resistivity",
            "app res",
            "rho a",
            "rho app",
            "app rho",
            "rho s",
            "rho",
            "scheinbarer widerstand",
        ])
        .alternative(3)
        .optional()
        .assume_si(),
    Column::error_of("resistivity_stderr", "resistivity"),
];

/// Rounding of the geometric factor and of the result explains a smaller difference.
const AGREES: f64 = 0.006;
const MAX_NAMED: usize = 8;
const NO_VALUE: &str =
    "the row needs an apparent resistivity above zero, or MN/2 with a voltage and a current";

/// What was measured counts before what was worked out from it, where a slip of the pen is far likelier.
/// A spacing at which nothing was written down is taken out of `readings`.
pub(super) fn values(table: &mut Table, readings: &mut Vec<Reading>) -> Result<Values, ReadError> {
    let (mut values, mut errors, mut slips) = (Vec::new(), Vec::new(), Vec::new());
    let (mut kept, mut blank_lines) = (Vec::new(), Vec::new());
    for (row, reading) in readings.iter().enumerate() {
        let Source::Electrodes { ab2, mn2 } = reading.source else {
            return Err(fault(table, row, "the survey has no values; add the columns real and imag"));
        };
        let number = |name| table.number(name, row);
        let resistance = number("voltage").zip(number("current")).map(|(volts, amperes)| volts / amperes);
        let stated = number("resistivity").or(number("log10_resistivity").map(|log| 10_f64.powf(log)));
        // A column of V/I is itself worked out, and often rounded.
        let resistance = resistance.or(number("resistance").filter(|_| stated.is_none()));
        let measured = resistance
            .filter(|_| mn2 > 0.0)
            .map(|ohms| PI * (ab2 * ab2 - mn2 * mn2) / (2.0 * mn2) * ohms.abs());
        if resistance.is_none() && stated.is_none() {
            blank_lines.push(table.lines[row].to_string());
            continue;
        }
        let value = measured.or(stated).filter(|value| (1e-9..1e15).contains(value));
        let value = value.ok_or_else(|| fault(table, row, NO_VALUE))?;
        if let Some(stated) = stated.filter(|stated| (stated / value - 1.0).abs() > AGREES) {
            slips.push(format!("line {} (AB/2 = {ab2} m) states {stated} for {value:.2}", table.lines[row]));
        }
        let of_logarithm =
            number("log10_error").filter(|error| *error > 0.0).map(|error| error * LN_10 * value);
        errors.push(
            number("resistivity_stderr")
                .filter(|error| *error > 0.0)
                .or(of_logarithm)
                .or(stated_error(table, row, value)),
        );
        values.push(value.into());
        kept.push(*reading);
    }
    if kept.is_empty() {
        return Err(fault(table, 0, NO_VALUE));
    }
    *readings = kept;
    if !blank_lines.is_empty() {
        let lines = if blank_lines.len() == 1 { "line" } else { "lines" };
        table.warnings.push(ReadWarning::IncompleteRows.says(message!(
            "left out {lines} {} for lack of an apparent resistivity, or of a voltage and a current",
            first_few(blank_lines).join(", ")
        )));
    }
    if !slips.is_empty() {
        table.warnings.push(ReadWarning::ResistivityDisagrees.says(message!(
            "stated resistivities disagree with their voltage and current, which were used: {}",
            first_few(slips).join("; ")
        )));
    }
    Ok((values, errors))
}

fn first_few(mut all: Vec<String>) -> Vec<String> {
    let more = all.len().saturating_sub(MAX_NAMED);
    all.truncate(MAX_NAMED);
    all.extend((more > 0).then(|| format!("{more} more")));
    all
}
