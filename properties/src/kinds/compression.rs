//! Lengths or volumes under pressure.

use std::io::{self, Write};
use std::path::Path;

use rocklab_analysis::compression::{self, Options, Size, SizeAtPressure, Standard};
use rocklab_analysis::load_path;
use rocklab_formats::logs::read_compression;
use rocklab_formats::table::Table;
use rocklab_formats::units::Dimension;
use rocklab_formats::{ReadError, ReadOptions, Remarks, clean};
use rocklab_numerics::curve::{Fitted, given};
use rocklab_numerics::message;
use rocklab_numerics::result::{FitError, Parameter};
use rocklab_numerics::warning::{Warning, WarningKind};

use super::isotherms::{self, Group};
use super::{Choices, Read};
use crate::brine::ROOM_TEMPERATURE;
use crate::choices::{Branches, CompressionChoices, rows};
use crate::conditions::{Condition, Conditions};
use crate::fitted::{Curves, FittedObservation};
use crate::kind::Kind;
use crate::laws::decided::decide;
use crate::laws::relation::{add_error_of_gauges, size_of_lengths};
use crate::observation::{Data, Observation, Sizes};
use crate::point::{LoadPath, Order, PointResult, add_common_error};
use crate::quantity::Quantity;
use crate::sample::{Cell, State, count_pressures};
use crate::series::MIN_PRESSURES;
use crate::settings;
use crate::warnings::{ConditionsWarning, SampleWarning};

pub(super) fn read(path: &Path, options: &ReadOptions) -> Result<Vec<Read>, ReadError> {
    let found = read_compression(path, options);
    // A column of strains or of expelled fluid may have passed for one of volumes.
    let is_no_size = |table: &Table| {
        let heading = table.field("volume").map(|field| field.heading.to_lowercase()).unwrap_or_default();
        ["strain", "dehnung", "expelled"].iter().any(|word| heading.contains(word))
    };
    let tables = match found {
        Ok(tables) if !tables.iter().any(is_no_size) => tables,
        Ok(_) => return super::deformation::read(path, options),
        Err(error) => {
            return super::deformation::read(path, options).map_err(|other| match other {
                ReadError::Ambiguous(_) if error.is_unrelated() => other,
                _ => error.unless_meant_for(other),
            });
        }
    };
    Ok(tables.iter().map(|table| Read::of_table(table, Data::Compression(sizes(table)))).collect())
}

/// For [`CompressionChoices::standard`].
pub fn read_standard(path: &Path, options: &ReadOptions) -> Result<Sizes, ReadError> {
    match read_compression(path, options)?.as_slice() {
        [table] => Ok(sizes(table)),
        _ => Err(ReadError::Broken("it must hold one run".into())),
    }
}

fn sizes(table: &Table) -> Sizes {
    let is_volume = table.field("volume").is_some();
    let size = if is_volume { "volume" } else { "length" };
    let row = |row| {
        let error = |name: &str| table.number(&format!("{name}_stderr"), row).map(f64::abs);
        let (pressure, pressure_stderr) = (table.number("pressure", row)?, error("pressure"));
        Some(SizeAtPressure {
            pressure,
            pressure_stderr,
            size: table.number(size, row)?,
            size_stderr: error(size),
            temperature: None,
        })
    };
    let (dimension, unit) =
        table.field(size).map_or((Dimension::Length, None), |field| (field.dimension, field.unit));
    let mut sizes = Sizes { rows: Vec::new(), phases: Vec::new(), is_volume, dimension, unit };
    // Printed tables state a temperature or a phase only where it changes.
    let (mut temperature, mut phase) = (None, "");
    for place in 0..table.rows() {
        temperature = table.number("temperature", place).or(temperature);
        phase = table.text("phase", place).unwrap_or(phase);
        if let Some(found) = row(place) {
            sizes.rows.push(SizeAtPressure { temperature, ..found });
            sizes.phases.extend(table.field("phase").map(|_| phase.to_owned()));
        }
    }
    sizes
}

/// The cell in which these were measured, with a warning where that had to be assumed.
fn cell(sizes: &Sizes, conditions: &Conditions) -> Result<(Cell, Option<Warning>), FitError> {
    if sizes.is_volume {
        return Ok((Cell::Hydrostatic, None));
    }
    let assumed = || {
        ConditionsWarning::CellAssumed.says(message!(
            "the lengths were taken as heights in a piston-cylinder cell; under hydrostatic pressure k0 would be a \
             third of this, and in a core with free sides it is Young's modulus. Say which with {}",
            settings::CELL
        ))
    };
    Ok(conditions
        .cell
        .clone()
        .transpose()?
        .map_or_else(|| (Cell::PistonCylinder, Some(assumed())), |cell| (cell, None)))
}

/// A fit for each phase at each temperature. The temperatures of a phase are fitted together where that is asked
/// for, or where most rows have too few others at their own.
pub(super) fn fit(observation: &Observation, sizes: &Sizes, choices: &Choices) -> Vec<FittedObservation> {
    let mut fits = Vec::new();
    for phase in isotherms::phases(sizes) {
        let all = phase.isotherms(sizes);
        let full = Vec::from_iter(all.iter().filter(|isotherm| isotherm.can_stand_alone(sizes)));
        let lone = phase.rows.len() - full.iter().map(|isotherm| isotherm.rows.len()).sum::<usize>();
        if choices.compression.thermal || all.len() == 1 || 2 * lone > phase.rows.len() {
            let is_thermal = choices.compression.thermal || all.len() > 1;
            fits.push(fit_group(observation, sizes, &phase, is_thermal, choices));
            continue;
        }
        let cause = match lone {
            0 => message!("the table has {} temperatures, and each was fitted apart", all.len()),
            _ => message!(
                "each temperature was fitted apart, but for {lone} rows that have too few others at theirs"
            ),
        };
        let cure = message!("{} fits all together", settings::THERMAL);
        let mut warning = Some(SampleWarning::SeveralIsotherms.says(cause.with_cure(cure)));
        for isotherm in full {
            fits.push(fit_group(observation, sizes, isotherm, false, choices).warned(warning.take()));
        }
    }
    fits
}

fn fit_group(
    observation: &Observation,
    sizes: &Sizes,
    group: &Group,
    is_thermal: bool,
    choices: &Choices,
) -> FittedObservation {
    let pressures = rows::numbered(sizes.rows.iter().map(|row| row.pressure));
    let (used, missed) = choices.selection.used(&pressures, Dimension::Pressure);
    let (own, used): (Vec<_>, Vec<_>) = group.rows.iter().map(|row| (sizes.rows[*row], used[*row])).unzip();
    let (kept, left_out) = rows::part(&own, &used);
    let kept = Sizes { rows: kept, phases: Vec::new(), ..*sizes };
    let mut fitted =
        fit_sizes(&kept, &observation.conditions, &choices.compression, is_thermal).map_err(Into::into);
    if let Some((fitted, kelvin)) = fitted.as_mut().ok().zip(group.temperature.filter(|_| !is_thermal)) {
        fitted.fit.parameters.insert("temperature".into(), given(kelvin, "K"));
    }
    // Where the rig's compliance or a thermal pressure is taken out, the raw sizes would lie beside the curve.
    if let Ok(Fitted { series, .. }) = &mut fitted
        && let Some(series) =
            series.first_mut().filter(|_| choices.compression.standard.is_none() && !is_thermal)
    {
        rows::show_left_out(
            series,
            &Vec::from_iter(left_out.iter().map(|row| (row.pressure, row.size, row.size_stderr))),
        );
    }
    let curves = |series| Curves::Compression { series, is_volume: sizes.is_volume };
    let fitted = FittedObservation::of_curves(observation, fitted, curves).warned(missed);
    FittedObservation { branch: group.label.clone(), ..fitted }
}

fn fit_sizes(
    sizes: &Sizes,
    conditions: &Conditions,
    choices: &CompressionChoices,
    is_thermal: bool,
) -> Result<Fitted, FitError> {
    let (cell, assumed) = cell(sizes, conditions)?;
    let size = if sizes.is_volume { Size::Volume } else { size_of_lengths(cell) };
    let mut options = Options { size, standard: standard(sizes, choices)?, ..choices.options.clone() };
    put_v0_in_si(sizes, choices, &mut options)?;
    let mut rows = chosen_rows(&sizes.rows, choices.branches);
    if rows.is_empty() {
        return Err(FitError(message!("the pressures never run that way; leave out {}", settings::BRANCH)));
    }
    if choices.unit_weights {
        rows.iter_mut().for_each(|row| (row.pressure_stderr, row.size_stderr) = (None, None));
    }
    let mut fitted = if is_thermal {
        compression::fit_thermal(&rows, &options)
    } else {
        compression::fit(&rows, &options)
    }?;
    add_error_of_gauges(&mut fitted.fit, &rows, size, &conditions.accuracy);
    let length = conditions.get(Condition::Length).ok().flatten().filter(|_| !sizes.is_volume);
    if let Some((modulus, length)) = fitted.fit.parameters.get_mut("k0").zip(length) {
        add_common_error(modulus, length.relative());
    }
    if let Some((_, unloaded)) = fitted.fit.parameters.first_mut() {
        unloaded.unit = sizes.dimension.si_unit().into();
    }
    fitted.fit.warnings.extend(assumed);
    Ok(fitted)
}

fn standard(sizes: &Sizes, choices: &CompressionChoices) -> Result<Option<Standard>, FitError> {
    let Some((standard, modulus)) = &choices.standard else { return Ok(None) };
    if (standard.is_volume, standard.dimension) != (sizes.is_volume, sizes.dimension) {
        return Err(FitError::new("the standard and the sample must both give lengths, or both volumes"));
    }
    Ok(Some(Standard { points: standard.rows.clone(), modulus: *modulus }))
}

fn put_v0_in_si(sizes: &Sizes, choices: &CompressionChoices, options: &mut Options) -> Result<(), FitError> {
    if choices.v0_is_as_reported {
        return Ok(());
    }
    let factor = match sizes.unit.filter(|_| sizes.dimension == Dimension::Volume) {
        Some(unit) if !choices.v0_has_unit => unit.to_si(1.0),
        None if choices.v0_has_unit => {
            return Err(FitError::new("the file has no volumes with a unit, so give v0 without one"));
        }
        _ => 1.0,
    };
    let constraints = &mut options.constraints;
    let values = constraints.fix.iter_mut().chain(&mut constraints.start);
    values.filter(|(name, _)| name == "v0").for_each(|(_, value)| *value *= factor);
    for (_, prior) in constraints.prior.iter_mut().filter(|(name, _)| name == "v0") {
        (prior.value, prior.spread) = (prior.value * factor, prior.spread * factor);
    }
    Ok(())
}

fn chosen_rows(rows: &[SizeAtPressure], wanted: Branches) -> Vec<SizeAtPressure> {
    let branches = load_path::branches(&Vec::from_iter(rows.iter().map(|row| row.pressure)));
    let running = |unloading: bool| {
        branches
            .iter()
            .filter(move |branch| branch.unloading == unloading)
            .filter_map(|branch| rows.get(branch.rows.clone()))
    };
    let has_enough =
        |rows: &&[SizeAtPressure]| count_pressures(rows.iter().map(|row| row.pressure)) >= MIN_PRESSURES;
    match wanted {
        Branches::All => rows.to_vec(),
        Branches::Loading => running(false).flatten().copied().collect(),
        Branches::Unloading => running(true).flatten().copied().collect(),
        Branches::FirstLoading => running(false).find(has_enough).unwrap_or_default().to_vec(),
    }
}

/// The rows as points, from which a sample's modulus is found as from a run's lengths.
pub(crate) fn load_path(
    observation: &Observation,
    sizes: &Sizes,
) -> Result<(LoadPath, Vec<Warning>), FitError> {
    let (cell, assumed) = cell(sizes, &observation.conditions)?;
    let quantity = if sizes.is_volume { Quantity::Volume } else { Quantity::Length };
    let (file, temperature) =
        (observation.provenance.to_string(), observation.conditions.state()?.temperature);
    let point = |(row, number): (&SizeAtPressure, usize)| {
        let mut point =
            PointResult::listed(number, State::at_effective(cell, row.pressure, 0.0, 0.0, temperature));
        let mut size =
            Parameter::new(row.size, row.size_stderr.unwrap_or(f64::NAN), sizes.dimension.si_unit(), true);
        size.marks.clone_from(&observation.conditions.marks);
        point.take_listed(&file, [(quantity, size)]);
        for source in &mut point.sources {
            source.effective_stderr = row.pressure_stderr;
            source.accuracy.clone_from(&observation.conditions.accuracy);
        }
        point
    };
    let mut points = Vec::from_iter(sizes.rows.iter().zip(1..).map(point));
    let decisions = &observation.conditions.decisions;
    let chosen = Choices::default().decided(Kind::Compression, decisions).map_err(FitError)?.compression;
    let mut in_si = chosen.options.clone();
    put_v0_in_si(sizes, &chosen, &mut in_si)?;
    if in_si.constraints != chosen.options.constraints {
        return Err(FitError(decisions.blame("give v0 with its unit".into())));
    }
    let missed = decide(&mut Vec::from_iter(&mut points), quantity, decisions, &Choices::default())
        .map_err(FitError)?;
    let kept_apart = keep_apart(&mut points, sizes)?;
    Ok((
        LoadPath { points, order: Order::Unknown },
        assumed.into_iter().chain(missed).chain(kept_apart).collect(),
    ))
}

/// A sample has one modulus: that of the first phase, nearest to room temperature. Other rows stay as mere points.
fn keep_apart(points: &mut [PointResult], sizes: &Sizes) -> Result<Option<Warning>, FitError> {
    let phases = Vec::from_iter(isotherms::phases(sizes).iter().map(|phase| phase.isotherms(sizes)));
    let from_room = |group: &Group| group.temperature.map_or(0.0, |kelvin| (kelvin - ROOM_TEMPERATURE).abs());
    let chosen = phases.iter().find_map(|all| {
        let usable = all.iter().filter(|group| group.pressure_count(sizes) >= MIN_PRESSURES);
        usable.min_by(|a, b| from_room(a).total_cmp(&from_room(b)))
    });
    for group in phases.iter().flatten() {
        for row in &group.rows {
            let point = &mut points[*row];
            point.state.temperature = group.temperature.or(point.state.temperature);
            (point.target, point.series) = (point.state, group.label.clone());
            let is_other = chosen.is_some_and(|chosen| chosen.label != group.label);
            point.sources.iter_mut().for_each(|source| source.is_left_out |= is_other);
        }
    }
    if chosen.is_none() && phases.iter().flatten().count() > 1 {
        return Err(FitError(message!(
            "a modulus needs {MIN_PRESSURES} pressures of one phase at one temperature; only a fit of the compression \
             by itself can use the thermal equation"
        )));
    }
    Ok(chosen.and_then(|chosen| chosen.label.as_ref()).map(|label| {
        let text = format!("the table has several temperatures or phases; the modulus is that of {label}");
        SampleWarning::SeveralIsotherms.says(text)
    }))
}

pub(super) fn write(sizes: &Sizes, remarks: &Remarks, mut out: &mut dyn Write) -> io::Result<()> {
    let header =
        if sizes.is_volume { ["volume_m3", "volume_stderr_m3"] } else { ["length_m", "length_stderr_m"] };
    let rows = sizes.rows.iter().map(|row| [row.pressure, row.size, row.size_stderr.unwrap_or(f64::NAN)]);
    clean::write_table(&mut out, remarks, &["pressure_pa", header[0], header[1]], rows)
}
