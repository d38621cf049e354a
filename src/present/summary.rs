//! A run's results for the terminal.

use std::collections::BTreeSet;

use rocklab_formats::units::{Dimension, show};
use rocklab_numerics::result::Parameter;
use rocklab_numerics::warning::Warning;
use rocklab_properties::caveat::Caveat;
use rocklab_properties::point::PointResult;
use rocklab_properties::quantity::{Description, Qualifier, Quantity, in_order};

use crate::present::text::{
    Align, BRACKETS, Width, grid, significant, terminal_safe, warning_line, with_error,
};
use crate::runfolder::results::Analysis;
use crate::runfolder::results::warnings::plain;

const MAX_WARNINGS: usize = 12;

pub fn summary(analysis: &Analysis, width: Width) -> String {
    let mut caveats = BTreeSet::new();
    let quantities = in_order(analysis.points.iter().flat_map(|point| point.values.keys().copied()));
    let (arcs, others): (Vec<_>, Vec<_>) = quantities.into_iter().partition(|quantity| quantity.is_arc());
    let mut parts = vec![heading(analysis)];
    parts.extend([others, arcs].iter().map(|columns| points(&analysis.points, columns, width, &mut caveats)));
    parts.push(parameters(analysis, &mut caveats));
    if analysis.points.iter().any(|point| !point.values.is_empty()) {
        let signs = caveats.iter().map(|caveat| format!("{} {}\n", caveat.sign(), caveat.meaning()));
        parts.push(format!(
            "{BRACKETS}\nIt includes the errors of instruments, geometry, volumes and fluid, where they are known.\n{}",
            String::from_iter(signs)
        ));
    }
    parts.push(warnings(&analysis.warnings));
    parts.retain(|part| !part.is_empty());
    width.wrap(&parts.join("\n"))
}

fn heading(analysis: &Analysis) -> String {
    let ending = if analysis.running { "running" } else { analysis.ending.name() };
    format!(
        "{}{}: {ending}, {} of {} points in {}\n",
        terminal_safe(&analysis.sample.id),
        if analysis.simulated { " (SIMULATED, not a measurement)" } else { "" },
        analysis.points.iter().filter(|point| point.complete).count(),
        analysis.planned_points,
        show(analysis.duration, Dimension::Time),
    )
}

fn points(
    points: &[PointResult],
    columns: &[Quantity],
    width: Width,
    caveats: &mut BTreeSet<Caveat>,
) -> String {
    if columns.is_empty() {
        return String::new();
    }
    let heated = points.iter().any(|point| point.target.temperature.is_some());
    let mut rows =
        vec![vec!["point".to_owned(), "effective".to_owned()], vec![String::new(), "MPa".to_owned()]];
    for point in points {
        let number = format!("{}{}", point.number, if point.unloading { " down" } else { "" });
        rows.push(vec![number, significant(point.state.effective / 1e6, 4)]);
    }
    let mut add_column = |label: &str, unit: &str, cells: Vec<String>| {
        let cells = [label.to_owned(), unit.to_owned()].into_iter().chain(cells);
        rows.iter_mut().zip(cells).for_each(|(row, cell)| row.push(cell));
    };
    if heated {
        let about = Quantity::Temperature.describe();
        let cell = |kelvin| format!("{:.1}", about.usual_unit().from_si(kelvin));
        let cells = points.iter().map(|point| point.state.temperature.map(cell).unwrap_or_default());
        add_column("T", about.unit, cells.collect());
    }
    for quantity in columns {
        let about = quantity.describe();
        let cells = points.iter().map(|point| point.values.get(quantity).map(|v| value(v, &about, caveats)));
        add_column(&about.label, about.unit, cells.map(Option::unwrap_or_default).collect());
    }
    width.grid(&rows, &[Align::Left], 2)
}

fn parameters(analysis: &Analysis, caveats: &mut BTreeSet<Caveat>) -> String {
    let mut rows = Vec::new();
    for (property, parameter) in
        analysis.properties.parameters.iter().filter(|(property, _)| !property.quantity.is_arc())
    {
        let about = property.describe();
        let mut notes = Vec::new();
        if about.dimension == Dimension::Permeability {
            notes.push(format!("{} m2", with_error(parameter.value, parameter.error(), parameter.resolved)));
        }
        if let Some(own) = parameter.total_stderr.and(parameter.stderr) {
            notes.push(format!(
                "error of the fit alone {} %",
                significant(100.0 * own / parameter.value.abs(), 2)
            ));
        }
        if property.is(Qualifier::AtLowest) {
            // The lowest of one branch, which need not be that of the run.
            notes.extend(
                analysis
                    .properties
                    .origins
                    .get(property)
                    .and_then(|origin| origin.model.split(';').next())
                    .map(str::to_owned),
            );
        }
        let shown = value(parameter, &about, caveats);
        rows.push(vec![about.label, shown, about.unit.to_owned(), notes.join(", ")]);
    }
    let in_situ = analysis.sample.in_situ_pressure.filter(|_| !rows.is_empty());
    rows.extend(
        in_situ.map(|pascal| vec!["in-situ pressure".into(), significant(pascal / 1e6, 4), "MPa".into()]),
    );
    grid(&rows, &[Align::Left, Align::Right, Align::Left, Align::Left])
}

fn value(parameter: &Parameter, about: &Description, seen: &mut BTreeSet<Caveat>) -> String {
    let (unit, caveats) = (about.usual_unit(), Caveat::of(parameter));
    let mut text = with_error(
        unit.from_si(parameter.value),
        parameter.error().map(|error| unit.from_si(error)),
        parameter.resolved,
    );
    text.extend(caveats.iter().map(|caveat| caveat.sign()));
    seen.extend(caveats);
    text
}

fn warnings(warnings: &[Warning]) -> String {
    let lines = warnings
        .iter()
        .take(MAX_WARNINGS)
        .map(|warning| warning_line(warning, &plain(&warning.message)) + "\n");
    let rest = (warnings.len() > MAX_WARNINGS)
        .then(|| format!("and {} more warnings in run.json\n", warnings.len() - MAX_WARNINGS));
    lines.chain(rest).collect()
}
