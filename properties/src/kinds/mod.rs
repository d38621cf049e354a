//! A file for each kind of measurement: how it is read, fitted and written, and what it gives a point.
//!
//! No match here has a catch-all, so the compiler lists what a new kind lacks.

mod apparatus;
pub mod compression;
mod decay;
pub(crate) mod deformation;
mod direct;
mod flow;
pub mod impedance;
mod isotherms;
mod logs;
mod oscillation;
pub mod pressure_law;

use std::io::{self, Write};
use std::path::Path;

use rocklab_formats::table::Table;
use rocklab_formats::{ReadError, ReadOptions, Remarks};
use rocklab_numerics::result::{FitError, Parameter};
use rocklab_numerics::warning::WarningKind;

pub use crate::choices::Choices;
use crate::choices::rows::{Row, numbered};
use crate::conditions::{Condition, Conditions};
use crate::decisions::Decision;
use crate::fitted::{Curves, FittedObservation, NotFitted};
use crate::guard::guarded;
use crate::kind::Kind;
use crate::observation::{Data, Observation, Provenance};
use crate::quantity::{self, Quantity};
use crate::stop::{self, STOPPED};
use crate::warnings::ConditionsWarning;
pub use direct::mean_reading;

/// One sweep or test as a reader gives it, before anything else has its say on the conditions.
pub struct Read {
    pub observation: Observation,
    /// The mean confining pressure of the table's own column.
    confining: Option<f64>,
}

impl Read {
    fn new(data: Data, remarks: &Remarks, warnings: Vec<rocklab_numerics::warning::Warning>) -> Self {
        let (conditions, provenance) = (Conditions::from_remarks(remarks), Provenance::default());
        Self { observation: Observation { data, conditions, provenance, warnings }, confining: None }
    }

    fn of_table(table: &Table, data: Data) -> Self {
        let mut read = Self::new(data, &table.remarks, table.warnings.clone());
        read.confining = logs::column_mean(table, "confining");
        // A column of mere numbers may count the rows.
        let names = (0..table.rows()).filter_map(|row| table.text("sample", row));
        let names: indexmap::IndexSet<&str> = names.filter(|name| name.parse::<f64>().is_err()).collect();
        if names.len() > 1 {
            let text = format!("the rows name {} different samples, and were taken as one", names.len());
            read.observation.warnings.push(ConditionsWarning::SeveralSamples.says(text));
        }
        read
    }

    /// Call it once the options and the sample sheet are applied. It adds what only the data say of the conditions.
    pub fn complete(mut self) -> Observation {
        logs::complete_pressures(&mut self.observation, self.confining);
        deformation::reinterpret(&mut self.observation);
        self.observation
    }
}

/// Each sweep or test of a file.
pub fn read(
    kind: Kind,
    path: &Path,
    options: &ReadOptions,
    choices: &Choices,
) -> Result<Vec<Read>, ReadError> {
    if stop::is_asked() {
        return Err(ReadError::Broken(STOPPED.into()));
    }
    let mut found = match kind {
        Kind::Impedance => impedance::read(path, options),
        Kind::Decay => decay::read(path, options),
        Kind::Flow => flow::read(path, options),
        Kind::Oscillation => oscillation::read(path, options),
        Kind::Compression => compression::read(path, options),
        Kind::PressureLaw => pressure_law::read(path, options, &choices.law),
        Kind::Storage | Kind::Length | Kind::Strain | Kind::PumpVolume => {
            Err(ReadError::Usage(format!("only a run measures {}", kind.name()).into()))
        }
    }?;
    let (file, has_several) = (path.display().to_string(), found.len() > 1);
    for (read, part) in found.iter_mut().zip(1..) {
        read.observation.provenance = Provenance { file: file.clone(), part: has_several.then_some(part) };
    }
    Ok(found)
}

/// Each sweep or test of a file whose kind nobody has given. A log is a decay unless it states a period.
pub fn read_any(path: &Path, options: &ReadOptions) -> Result<Vec<Read>, ReadError> {
    let has_a_period = |read: &Read| read.observation.conditions.has(Condition::Period);
    let mut failure = ReadError::Unrelated("it holds no measurement of a kind that is known".into());
    for kind in Kind::of_files() {
        match read(kind, path, options, &Choices::default()) {
            Ok(found) if kind == Kind::Decay && found.iter().all(has_a_period) => {}
            Ok(found) => return Ok(found),
            Err(error) if failure.is_unrelated() && !error.is_unrelated() => failure = error,
            Err(_) => {}
        }
    }
    Err(failure)
}

/// One fit, or one for each branch, line or test of a table that has several. A fault in the program costs only
/// this observation. What has been decided about it counts before `choices`.
pub fn fit(observation: &Observation, choices: &Choices) -> Vec<FittedObservation> {
    if stop::is_asked() {
        return vec![unfitted(observation, FitError::new(STOPPED).into())];
    }
    let fitted = guarded(|| {
        let choices = &decided(observation, choices)?;
        Ok(match &observation.data {
            Data::Impedance(spectrum) => vec![impedance::fit(observation, spectrum, choices)],
            Data::Decay(log) => vec![decay::fit(observation, log, choices)],
            Data::Flow(states) => vec![flow::fit(observation, states, choices)],
            Data::ApparentPermeabilities(rows) => flow::correct_for_slip(observation, rows, choices),
            Data::Oscillation(log) => vec![oscillation::fit(observation, log, choices)],
            Data::Echoes(echoes) => oscillation::fit_echoes(observation, echoes, choices),
            Data::Storage(readings) => vec![direct::fit(observation, readings, Quantity::DownstreamStorage)],
            Data::Length(readings) => vec![direct::fit(observation, readings, Quantity::Length)],
            Data::Strain(gauged) | Data::PumpVolume(gauged) => vec![direct::fit_gauged(observation, gauged)],
            Data::Deformation(points) => vec![deformation::fit(observation, points, choices)],
            Data::Compression(sizes) => compression::fit(observation, sizes, choices),
            Data::PressureLaw(rows) => pressure_law::fit(observation, rows, choices),
        })
    });
    fitted.unwrap_or_else(|fault| vec![unfitted(observation, fault)])
}

/// The choices for this observation, unless it is rejected.
pub(crate) fn decided(observation: &Observation, choices: &Choices) -> Result<Choices, NotFitted> {
    let decisions = &observation.conditions.decisions;
    if decisions.is_rejected().map_err(FitError)? == Some(true) {
        return Err(NotFitted::Rejected(decisions.get(Decision::Reason).map(str::to_owned)));
    }
    Ok(choices.decided(observation.data.kind(), decisions).map_err(FitError)?)
}

/// An observation that has no fit. A spectrum can still be drawn.
pub fn unfitted(observation: &Observation, why: NotFitted) -> FittedObservation {
    let curves = if let Data::Impedance(spectrum) = &observation.data {
        Curves::Spectrum(spectrum.clone(), None)
    } else {
        Curves::None
    };
    FittedObservation::new(observation, Err(why), curves)
}

/// The points that can be left out one by one, each with its value where a figure has that against its position.
/// A log has too many for that.
pub fn rows(observation: &Observation) -> Vec<(Row, Option<f64>)> {
    let bare = |rows: Vec<Row>| rows.into_iter().map(|row| (row, None)).collect();
    match &observation.data {
        Data::Impedance(spectrum) => bare(numbered(spectrum.points.iter().map(|point| point.frequency))),
        Data::Flow(states) => bare(flow::differences(states)),
        Data::ApparentPermeabilities(listed) => bare(flow::mean_pressures(listed)),
        Data::Echoes(echoes) => bare(numbered(echoes.iter().map(|echo| echo.period))),
        Data::Compression(sizes) => {
            let pressures = numbered(sizes.rows.iter().map(|row| row.pressure));
            pressures.into_iter().zip(sizes.rows.iter().map(|row| Some(row.size))).collect()
        }
        Data::PressureLaw(table) => {
            let row = |point: &crate::point::PointResult| {
                let (position, permeability) = point.at_pressure(Quantity::Permeability)?;
                Some((Row { number: point.number, position }, Some(permeability.value)))
            };
            table.path.points.iter().filter_map(row).collect()
        }
        Data::Deformation(points) => bare(numbered(points.iter().map(|point| point.state.pressure.load()))),
        Data::Decay(_)
        | Data::Oscillation(_)
        | Data::Storage(_)
        | Data::Length(_)
        | Data::Strain(_)
        | Data::PumpVolume(_) => Vec::new(),
    }
}

/// What a fit gives the point at which it was measured.
pub fn values(fitted: &FittedObservation) -> Vec<(Quantity, Parameter)> {
    let Ok(fit) = &fitted.fit else { return Vec::new() };
    let by_name = |quantities: &[Quantity]| {
        let found = |quantity: &Quantity| Some((*quantity, fit.parameters.get(&quantity.name())?.clone()));
        quantities.iter().filter_map(found).collect()
    };
    match fitted.kind {
        Kind::Impedance => quantity::of_fit(fit).collect(),
        Kind::Decay | Kind::Oscillation => by_name(&[Quantity::Permeability]),
        Kind::Flow => by_name(&[Quantity::Permeability, Quantity::KlinkenbergB]),
        Kind::Storage => by_name(&[Quantity::DownstreamStorage]),
        Kind::Length => by_name(&[Quantity::Length]),
        Kind::Strain => by_name(&[Quantity::AxialStrain, Quantity::RadialStrain]),
        Kind::PumpVolume => by_name(&[Quantity::PumpVolume]),
        // Their rows are points themselves.
        Kind::Compression | Kind::PressureLaw => Vec::new(),
    }
}

/// Writes an observation as a file that reads back as the same one. `extra` lines go after its conditions.
pub fn write(observation: &Observation, extra: &[(&str, String)], mut out: &mut dyn Write) -> io::Result<()> {
    let mut remarks = observation.conditions.to_remarks(observation.data.kind() == Kind::Impedance);
    extra.iter().for_each(|(key, text)| remarks.set_text(key, text.as_str()));
    match &observation.data {
        Data::Impedance(spectrum) => rocklab_formats::clean::write_spectrum(&mut out, spectrum, &remarks),
        Data::Decay(log) | Data::Oscillation(log) => logs::write(log, &remarks, out),
        Data::Flow(states) => flow::write(states, &remarks, out),
        Data::Compression(sizes) => compression::write(sizes, &remarks, out),
        Data::ApparentPermeabilities(_)
        | Data::Echoes(_)
        | Data::Storage(_)
        | Data::Length(_)
        | Data::Strain(_)
        | Data::PumpVolume(_)
        | Data::Deformation(_)
        | Data::PressureLaw(_) => {
            Err(io::Error::other(format!("this {} has no file of its own", observation.data.kind().name())))
        }
    }
}
