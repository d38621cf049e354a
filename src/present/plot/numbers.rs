//! The numbers behind figures, as CSV.

use num_complex::Complex64;
use rocklab_analysis::impedance::{Distribution, ImpedanceFit};
use rocklab_analysis::permeability::flow::APPARENT_AGAINST_INVERSE_PRESSURE;
use rocklab_analysis::spectrum::{Spectrum, SpectrumUnit};
use rocklab_formats::cells::{exact, spreadsheet_safe};
use rocklab_numerics::curve::Series as Curve;
use rocklab_properties::fitted::{Curves, FittedObservation};
use rocklab_properties::quantity::{Subject, column_name};

use super::figure::Style;
use super::{Figure, FileFormat, Rendered};

/// How the two kinds of table begin, so that they are never taken for measurements.
pub const CURVES_START: &str = "source,series,";
pub const FIGURE_START: &str = "source,panel,";

/// Rows of text under a header.
struct Rows {
    header: Vec<String>,
    rows: Vec<Vec<String>>,
}

impl Rows {
    /// The source comes first and the word on simulation last, so that the two meet at the end of the header.
    fn file(self, source: &str, is_simulated: bool) -> Rendered {
        let line = |first: &str, cells: &[String], last: &str| {
            let mut writer = csv::Writer::from_writer(Vec::new());
            // Memory takes every byte.
            let _ = writer
                .write_record([first].into_iter().chain(cells.iter().map(String::as_str)).chain([last]));
            writer.into_inner().unwrap_or_default()
        };
        let source = spreadsheet_safe(source);
        let mut bytes = line("source", &self.header, "simulated");
        bytes.extend(self.rows.iter().flat_map(|row| line(&source, row, &is_simulated.to_string())));
        let mark = format!(",simulated\n{}", String::from_utf8_lossy(&line(&source, &[], "")).trim_end());
        Rendered { format: FileFormat::Csv, bytes, mark }
    }
}

fn optional(value: Option<f64>) -> String {
    value.map(exact).unwrap_or_default()
}

/// Each with the end of its file's name. All values are in SI units.
pub fn curves_of_fit(fitted: &FittedObservation, source: &str) -> Vec<(&'static str, Rendered)> {
    let tables = match &fitted.curves {
        Curves::None => Vec::new(),
        Curves::Spectrum(spectrum, fit) => {
            let distribution = fit.as_ref().and_then(|fit| fit.distribution.as_ref());
            let of_times = distribution.map(|found| ("drt", of_distribution(found, spectrum.unit)));
            [("curves", of_spectrum(spectrum, fit.as_deref()))].into_iter().chain(of_times).collect()
        }
        Curves::Pressures(series) => vec![("curves", of_series(series, "time_s", ("pressure", "Pa")))],
        Curves::Flow(series) if series.iter().any(|it| it.name == APPARENT_AGAINST_INVERSE_PRESSURE) => {
            vec![("curves", of_series(series, "inverse_pressure_per_pa", ("permeability", "m2")))]
        }
        Curves::Flow(series) => {
            vec![("curves", of_series(series, "flow_per_permeability_m_s", ("flow", "m3/s")))]
        }
        Curves::Compression { series, is_volume } => {
            let unloaded = fitted.fit.iter().find_map(|fit| fit.parameters.first());
            let size =
                (if *is_volume { "volume" } else { "length" }, unloaded.map_or("", |(_, it)| &it.unit));
            let (sizes, normalised) = series.split_at(series.len().min(1));
            vec![
                ("curves", of_series(sizes, "pressure_pa", size)),
                ("f-F-curves", of_series(normalised, "strain", ("normalised_pressure", "Pa"))),
            ]
        }
        Curves::Study { series, study } => {
            let across =
                if *study == rocklab_properties::studies::Study::Creep { "time_s" } else { "pressure_pa" };
            vec![("curves", of_series(series, across, ("strain", "")))]
        }
        Curves::Law { series, link, subject } => {
            let permeability = ("permeability", "m2");
            let value =
                if *subject == Subject::Permeability { permeability } else { ("resistivity", "ohm m") };
            vec![
                ("curves", of_series(series, "effective_pa", value)),
                ("link-curves", of_series(link, "formation_factor", permeability)),
            ]
        }
    };
    let filled = tables.into_iter().filter(|(_, table)| !table.rows.is_empty());
    filled.map(|(name, table)| (name, table.file(source, fitted.conditions.simulated))).collect()
}

fn names(unit: SpectrumUnit) -> (&'static str, &'static str) {
    match unit {
        SpectrumUnit::Ohm => ("z", "ohm"),
        SpectrumUnit::OhmMetre => ("rho", "ohm_m"),
    }
}

/// The residuals are measured less fitted, over the measured magnitude.
fn of_spectrum(spectrum: &Spectrum, fit: Option<&ImpedanceFit>) -> Rows {
    let (symbol, unit) = names(spectrum.unit);
    let arcs = Vec::from_iter(fit.iter().flat_map(|fit| fit.arcs.iter().zip(&fit.model.arcs)));
    let mut header = vec!["series".to_owned(), "frequency_hz".to_owned()];
    let of_arcs = arcs.iter().map(|(label, _)| format!("arc{}", label.number));
    let network = fit.and_then(|fit| fit.model.network.as_ref());
    let branches = |hertz: f64| network.map_or_else(Vec::new, |network| network.branches_at(hertz));
    let of_branches = (1..=branches(1.0).len()).map(|number| format!("branch{number}"));
    for name in [symbol.to_owned(), "model".to_owned()].into_iter().chain(of_arcs).chain(of_branches) {
        header.extend([format!("{name}_real_{unit}"), format!("{name}_imag_{unit}")]);
    }
    header.extend(["residual_real", "residual_imag", "used"].map(String::from));

    let mut rows = Vec::new();
    for (index, point) in spectrum.points.iter().enumerate() {
        let model = fit.and_then(|fit| fit.fitted.get(index).copied());
        let mut values = vec![Some(point.z), model];
        values.extend(arcs.iter().map(|(_, arc)| Some(arc.at(point.frequency))));
        values.extend(branches(point.frequency).into_iter().map(Some));
        values.push(model.map(|model| (point.z - model) / point.z.norm()));
        let parts = |value: Option<Complex64>| [optional(value.map(|z| z.re)), optional(value.map(|z| z.im))];
        let mut row = vec!["spectrum".to_owned(), exact(point.frequency)];
        row.extend(values.into_iter().flat_map(parts));
        row.push(fit.is_some_and(|fit| fit.used.get(index) == Some(&true)).to_string());
        rows.push(row);
    }
    Rows { header, rows }
}

fn of_distribution(distribution: &Distribution, unit: SpectrumUnit) -> Rows {
    let pairs = distribution.tau.iter().zip(&distribution.density);
    Rows {
        header: vec!["series".into(), "tau_s".into(), format!("density_{}", names(unit).1)],
        rows: pairs.map(|(tau, density)| vec!["distribution".into(), exact(*tau), exact(*density)]).collect(),
    }
}

/// The residuals are measured less fitted.
fn of_series(all: &[Curve], x: &str, (y, unit): (&str, &str)) -> Rows {
    let [measured, model, residual] = [y, "model", "residual"].map(|name| column_name(name, unit));
    let stderr = format!("{measured}_stderr");
    let mut rows = Vec::new();
    for series in all {
        for datum in &series.points {
            let residual = datum.fitted.map(|fitted| datum.y - fitted);
            let numbers = [Some(datum.x), Some(datum.y), datum.stderr, datum.fitted, residual].map(optional);
            rows.push(
                [&[series.name.to_owned()][..], &numbers, &[datum.fitted.is_some().to_string()]].concat(),
            );
        }
    }
    Rows { header: vec!["series".into(), x.into(), measured, stderr, model, residual, "used".into()], rows }
}

/// A row for each point and each vertex of a line, in the units of its axes.
pub fn curves_of_figure(figure: &Figure, source: &str) -> Rendered {
    let header = ["panel", "series", "drawn_as", "x_axis", "x", "x_stderr", "y_axis", "y", "y_stderr"];
    let mut rows = Vec::new();
    for (panel, number) in figure.panels.iter().zip(1_usize..) {
        for series in &panel.series {
            let manner = match series.style {
                Style::Filled => "point",
                Style::Open => "open point",
                Style::Solid | Style::Dashed => "line",
                Style::Area => "corner",
            };
            let error = |error: f64| optional((error > 0.0).then_some(error));
            for datum in &series.data {
                rows.push(vec![
                    number.to_string(),
                    spreadsheet_safe(series.name()).into_owned(),
                    manner.to_owned(),
                    panel.x.heading(),
                    exact(datum.x),
                    error(datum.x_error),
                    panel.y.heading(),
                    exact(datum.y),
                    error(datum.y_error),
                ]);
            }
        }
    }
    Rows { header: header.map(String::from).to_vec(), rows }.file(source, figure.is_simulated)
}
