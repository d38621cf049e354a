//! Values as colours against distance and period.

use rocklab_field::profile::{Datum, Fitted, Part};
use rocklab_numerics::curve::extent;

use super::{Named, Values, axis_of, label};
use crate::present::plot::{Axis, ColourScale, Figure, Panel, Series};
use crate::soundings::listing::as_listed;
use crate::soundings::profile::Kind;

/// The share of the values, at each end, that may lie beyond the colour scale.
const OUTLIERS: f64 = 0.01;
/// The scale of residuals ends at so many errors.
const LARGE_RESIDUAL: f64 = 4.0;

/// Where each value's tile begins and ends.
struct Tiles {
    ys: Vec<f64>,
    /// The logarithms of the periods.
    logs: Vec<f64>,
}

/// Half way to each neighbour, and as far again at an end.
fn edges(all: &[f64], value: f64) -> [f64; 2] {
    let place = all.partition_point(|own| *own < value);
    let before = place.checked_sub(1).map(|before| value - all[before]);
    let after = all.get(place + 1).map(|after| after - value);
    [value - 0.5 * before.or(after).unwrap_or(1.0), value + 0.5 * after.or(before).unwrap_or(1.0)]
}

fn distinct(values: impl Iterator<Item = f64>) -> Vec<f64> {
    let mut values = Vec::from_iter(values);
    values.sort_by(f64::total_cmp);
    values.dedup();
    values
}

impl Tiles {
    /// `None` for a single station or a single period, which make no picture.
    fn of(values: Values) -> Option<Self> {
        let ys = distinct(values.stations.iter().map(|station| station.y));
        let all = values.measured.iter().chain(values.modelled).chain(values.left_out);
        let logs = distinct(all.map(|datum| Self::log_of(datum.period)));
        (ys.len() > 1 && logs.len() > 1).then_some(Self { ys, logs })
    }

    /// Periods that files have rounded differently share a row.
    fn log_of(period: f64) -> f64 {
        (period.log10() * 100.0).round() / 100.0
    }

    fn panel<'a>(
        &self,
        name: &str,
        values: Values,
        scale: &ColourScale,
        data: impl Iterator<Item = (&'a Datum, f64)>,
    ) -> Panel {
        let lengths = values.lengths();
        let area = |(datum, value): (&Datum, f64)| {
            let [left, right] = edges(&self.ys, values.stations[datum.station].y).map(|y| lengths.of(y));
            let [short, long] = edges(&self.logs, Self::log_of(datum.period)).map(|log| 10_f64.powf(log));
            Series::area([(left, short), (right, short), (right, long), (left, long)], value, scale)
        };
        let periods = Axis::log("Period", "s").reversed().tight();
        Panel::new(lengths.along().tight(), periods).with_all(data.map(area)).height(0.5).caption(name)
    }
}

/// A figure for each quantity, with the measured values above the modelled ones.
pub(super) fn of_values(title: &str, values: Values) -> Vec<Named> {
    let Some(tiles) = Tiles::of(values) else { return Vec::new() };
    let name = |part: &Part| match part {
        Part::Resistivity(_) => "resistivity",
        Part::Phase(_) => "phase",
        _ => Kind::of(*part).name(),
    };
    let mut parts = values.parts();
    parts.sort_by_key(name);
    let mut figures = Vec::new();
    for parts in parts.chunk_by(|a, b| name(a) == name(b)) {
        let all = values.measured.iter().chain(values.modelled).filter(|datum| parts.contains(&datum.part));
        let (all, axis) = (all.map(|datum| as_listed(datum).0), axis_of(parts[0]));
        let (least, largest) = extent(all.clone());
        let scale = match parts[0] {
            Part::Resistivity(_) => ColourScale::of_resistivities(axis, all, OUTLIERS),
            // A high phase shows a conductor below, so it is red as conductors are.
            Part::Phase(_) => {
                ColourScale::about(axis, 45.0, (largest - 45.0).max(45.0 - least).clamp(5.0, 45.0))
            }
            _ => ColourScale::about(axis, 0.0, largest.max(-least).clamp(0.02, 2.0)),
        };
        let mut figure = Figure::new(title);
        for part in parts {
            for (source, data) in [("measured", values.measured), ("modelled", values.modelled)] {
                let own =
                    data.iter().filter(|datum| datum.part == *part).map(|datum| (datum, as_listed(datum).0));
                if !data.is_empty() {
                    figure = figure.panel(tiles.panel(
                        &format!("{}, {source}", label(*part)),
                        values,
                        &scale,
                        own,
                    ));
                }
            }
        }
        figures.push((format!("pseudosection-{}", name(&parts[0])), figure.colour_scale(Some(scale))));
    }
    figures
}

pub(super) fn of_residuals(title: &str, values: Values, fitted: &[Fitted]) -> Option<Named> {
    let tiles = Tiles::of(values)?;
    let scale =
        ColourScale::about(Axis::linear("Measured less modelled, in errors", ""), 0.0, LARGE_RESIDUAL);
    let panel = |part: Part| {
        let own = values.measured.iter().zip(fitted).filter(|(datum, _)| datum.part == part);
        let name = match part {
            Part::Resistivity(_) => format!("{}, resistivity", label(part)),
            Part::Phase(_) => format!("{}, phase", label(part)),
            _ => label(part),
        };
        tiles.panel(&name, values, &scale, own.map(|(datum, fitted)| (datum, fitted.residual)))
    };
    let figure = values.parts().into_iter().map(panel).fold(Figure::new(title), Figure::panel);
    Some(("pseudosection-residuals".to_owned(), figure.colour_scale(Some(scale))))
}
