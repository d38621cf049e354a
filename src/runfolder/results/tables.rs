//! The files that sum up a run: `run.json`, `properties.csv` and the compression tables.

use std::collections::HashMap;
use std::io::{self, Write};
use std::path::Path;

use indexmap::IndexMap;
use rocklab_formats::cells::{exact, spreadsheet_safe};
use rocklab_formats::units::{Dimension, ZERO_CELSIUS};
use rocklab_numerics::result::Parameter;
use rocklab_properties::caveat::{Caveat, list_caveats};
use rocklab_properties::conditions::{Condition, Conditions};
use rocklab_properties::kinds;
use rocklab_properties::kinds::pressure_law::MEASURED_AT;
use rocklab_properties::laws::relation::{marks_of, size_at_pressure};
use rocklab_properties::observation::{Data, Observation, Provenance, Sizes};
use rocklab_properties::point::PointResult;
use rocklab_properties::quantity::{Quantity, column_name, in_order};
use rocklab_properties::series::Sorter;

use super::json::RunJson;
pub use super::reviewed::PROPERTIES_FILE;
use super::{Analysis, replace_file};

pub const RUN_FILE: &str = "run.json";
const SIMULATED_FILE: &str = "SIMULATED.txt";
const SIMULATED: &str =
    "Everything in this folder, readings.csv too, comes from the simulated rig. Nothing was measured.\n";
const CONDITIONS: [&str; 7] =
    ["sample", "point", "confining_mpa", "axial_mpa", "pore_mpa", "effective_mpa", "temperature_c"];
const TAIL: [&str; 6] = ["unloading", "series", "in_situ_mpa", "complete", "simulated", "marks"];

/// Writes what it can, and returns the errors.
pub fn write(folder: &Path, analysis: &Analysis) -> Vec<io::Error> {
    let mut outcomes = Vec::new();
    if analysis.simulated {
        outcomes.push(replace_file(&folder.join(SIMULATED_FILE), |out| out.write_all(SIMULATED.as_bytes())));
    }
    outcomes.push(replace_file(&folder.join(PROPERTIES_FILE), |out| write_points(analysis, out)));
    let mut lengths: IndexMap<&str, Vec<&PointResult>> = IndexMap::new();
    for point in &analysis.points {
        if let Some(source) = point.source_of(Quantity::Length) {
            lengths.entry(&source.file).or_default().push(point);
        }
    }
    for (file, points) in lengths {
        outcomes.push(replace_file(&folder.join(file), |out| compression(analysis, &points, out)));
    }
    outcomes.push(replace_file(&folder.join(RUN_FILE), |out| {
        serde_json::to_writer_pretty(&mut *out, &RunJson::of(analysis))?;
        writeln!(out)
    }));
    outcomes.into_iter().filter_map(Result::err).collect()
}

pub fn write_points(analysis: &Analysis, out: &mut dyn Write) -> io::Result<()> {
    let found = analysis.points.iter().flat_map(|point| point.values.keys().copied());
    let names = in_order(found.chain([Quantity::Permeability]));
    let heading = |name: &Quantity| column_name(&name.name(), name.describe().dimension.si_unit());
    let mut header = Vec::from(CONDITIONS.map(String::from));
    for name in &names {
        header.extend([heading(name), format!("{}_stderr", heading(name))]);
    }
    header.extend(TAIL.map(String::from));
    header.extend(MEASURED_AT.map(|(_, column)| column_name(column, "MPa")));
    header.extend(["time_s", "cycle", "hold"].map(String::from));
    header.push("grade".into());
    header.extend(names.iter().map(|name| format!("{}_total_stderr", heading(name))));

    let numbered = Sorter::new(&analysis.points).series(&analysis.points).into_iter().zip(1_usize..);
    let series: HashMap<_, _> =
        numbered.flat_map(|(points, n)| points.into_iter().map(move |p| (p.number, n))).collect();
    let mut writer = csv::Writer::from_writer(out);
    writer.write_record(header)?;
    for point in &analysis.points {
        let (state, megapascal) = (&point.state, |pascal: f64| exact(pascal.round() / 1e6));
        let mut row = vec![spreadsheet_safe(&analysis.sample.id).into_owned(), point.number.to_string()];
        row.extend(
            [state.pressure.confining, state.pressure.axial, state.pressure.pore, state.effective]
                .map(megapascal),
        );
        row.push(state.temperature.map(|kelvin| format!("{:.4}", kelvin - ZERO_CELSIUS)).unwrap_or_default());
        for value in names.iter().map(|name| point.values.get(name)) {
            let numbers = [value.map(|value| value.value), value.and_then(|value| value.stderr)];
            row.extend(numbers.map(|number| number.map(exact).unwrap_or_default()));
        }
        row.extend([
            point.unloading.to_string(),
            series.get(&point.number).map(usize::to_string).unwrap_or_default(),
            analysis.sample.in_situ_pressure.map(megapascal).unwrap_or_default(),
            point.complete.to_string(),
            analysis.simulated.to_string(),
            list_caveats(point.values.iter().map(|(name, value)| (name, Caveat::of(value)))),
        ]);
        let measured_at =
            |(quantity, _)| point.source_of(quantity).map(|source| megapascal(source.effective));
        row.extend(MEASURED_AT.map(measured_at).map(Option::unwrap_or_default));
        row.push(point.past.time.map(|time| format!("{time:.3}")).unwrap_or_default());
        row.extend(
            [point.past.cycle, point.past.hold]
                .map(|count| count.map(|it| it.to_string()).unwrap_or_default()),
        );
        row.push(point.grade().map(|grade| grade.to_string()).unwrap_or_default());
        let total = |name| point.values.get(name).and_then(Parameter::error).map(exact).unwrap_or_default();
        row.extend(names.iter().map(total));
        writer.write_record(row)?;
    }
    writer.flush()
}

fn compression(analysis: &Analysis, points: &[&PointResult], out: &mut dyn Write) -> io::Result<()> {
    let mut conditions = Conditions::of_core(&analysis.sample);
    conditions.simulated = analysis.simulated;
    conditions.marks = marks_of(points, &[Quantity::Length]);
    let source = points.iter().find_map(|point| point.source_of(Quantity::Length));
    conditions.accuracy = source.map(|source| source.accuracy.clone()).unwrap_or_default();
    conditions.cell = points.first().map(|first| Ok(first.target.cell));
    conditions.set(Condition::Temperature, points.first().and_then(|first| first.target.temperature));
    let rows = points.iter().filter_map(|point| size_at_pressure(point, Quantity::Length)).collect();
    let data = Data::Compression(Sizes {
        rows,
        phases: Vec::new(),
        is_volume: false,
        dimension: Dimension::Length,
        unit: None,
    });
    kinds::write(
        &Observation { data, conditions, provenance: Provenance::default(), warnings: Vec::new() },
        &[],
        out,
    )
}
