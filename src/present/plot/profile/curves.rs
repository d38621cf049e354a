//! Values as curves: against period at one station, and along the line.

use rocklab_field::profile::{Datum, Mode, Part};

use super::{Lengths, Values, axis_of, colour_of, label};
use crate::present::plot::transfer::period_axis;
use crate::present::plot::{Axis, Colour, Figure, Panel, Series};
use crate::present::text::significant;
use crate::soundings::listing::as_listed;
use crate::soundings::profile::{Inverted, Kind};

/// No more can be told apart.
const MAX_PERIODS: usize = 6;

/// A panel for each axis, with the series of each part that has it.
fn panels(title: &str, across: &Axis, parts: &[Part], series: impl Fn(Part) -> Vec<Series>) -> Figure {
    let mut panels: Vec<Panel> = Vec::new();
    for &part in parts {
        let axis = axis_of(part);
        let place = panels.iter().position(|panel| panel.y == axis).unwrap_or(panels.len());
        if place == panels.len() {
            panels.push(Panel::new(across.clone(), axis).height(0.7));
        }
        panels[place].series.extend(series(part));
    }
    panels.into_iter().filter(|panel| !panel.is_empty()).fold(Figure::new(title), Figure::panel)
}

/// Each of the chosen data as its place across, its value and its error, from left to right.
fn picked(data: &[Datum], across: impl Fn(&Datum) -> Option<f64>) -> Vec<(f64, (f64, f64))> {
    let mut points = Vec::from_iter(data.iter().filter_map(|datum| Some((across(datum)?, as_listed(datum)))));
    points.sort_by(|a, b| a.0.total_cmp(&b.0));
    points
}

fn points(label: &str, picked: &[(f64, (f64, f64))]) -> Series {
    Series::points(label, picked.iter().map(|(x, (value, _))| (*x, *value)))
        .y_errors(picked.iter().map(|(_, (_, error))| *error))
}

fn line(label: &str, picked: &[(f64, (f64, f64))]) -> Series {
    Series::line(label, picked.iter().map(|(x, (value, _))| (*x, *value)))
}

pub(super) fn of_station(values: Values, index: usize, remark: &str) -> Figure {
    let (station, lengths) = (&values.stations[index], values.lengths());
    let title =
        format!("{} at {} {}{remark}", station.name, significant(lengths.of(station.y), 4), lengths.unit);
    panels(&title, &period_axis(), &values.parts(), |part| {
        let own = |data| {
            picked(data, |datum| (datum.station == index && datum.part == part).then_some(datum.period))
        };
        let (name, colour) = (label(part), colour_of(part));
        vec![
            points(&name, &own(values.measured)).colour(colour),
            line(&name, &own(values.modelled)).colour(colour),
            points("left out", &own(values.left_out)).y_errors(std::iter::repeat(0.0)).colour(colour).open(),
        ]
    })
}

/// A colour for each of a few periods. `None` for a single station.
pub(super) fn along_the_line(title: &str, values: Values) -> Option<Figure> {
    let mut periods = Vec::from_iter(values.modelled.iter().map(|datum| datum.period));
    periods.sort_by(f64::total_cmp);
    periods.dedup();
    if values.stations.len() < 2 || periods.is_empty() {
        return None;
    }
    let (lengths, every) = (values.lengths(), periods.len().div_ceil(MAX_PERIODS));
    let title = format!("{title}; dashed are TM and imaginary parts");
    Some(panels(&title, &lengths.along(), &values.parts(), |part| {
        let of_period = |(number, period): (usize, &f64)| {
            let is_own = |datum: &Datum| datum.period == *period && datum.part == part;
            let own = picked(values.modelled, |datum| {
                is_own(datum).then(|| lengths.of(values.stations[datum.station].y))
            });
            let curve = line(&format!("{} s", significant(*period, 3)), &own).colour(Colour::nth(number));
            let is_dashed = part.mode() == Mode::Tm || matches!(part, Part::Imaginary(_));
            if is_dashed { curve.dashed() } else { curve }
        };
        periods.iter().step_by(every).enumerate().map(of_period).collect()
    }))
}

/// Each station's misfit, and its static shifts.
pub(super) fn misfits(title: &str, inverted: &Inverted) -> Figure {
    let stations = &inverted.survey.profile.stations;
    let lengths = Lengths::for_span(stations.iter().map(|station| station.y));
    let colour = |kind: Kind| Colour::nth(Kind::ALL.iter().position(|own| *own == kind).unwrap_or(0));
    let mut misfits = Panel::new(lengths.along(), Axis::linear("RMS", "").spanning(1.5)).zero_line();
    let mut shifts = Panel::new(lengths.along(), Axis::log("Static shift", "").spanning(0.6)).height(0.7);
    for kind in inverted.kinds() {
        let rms =
            |index: usize| Some((lengths.of(stations[index].y), inverted.rms(Some(index), Some(kind))?));
        misfits = misfits
            .with(Series::points(&kind.label(), (0..stations.len()).filter_map(rms)).colour(colour(kind)));
        let own = inverted.misfit().shifts.iter().filter(|shift| Kind::Impedance(shift.mode) == kind);
        let factors = own.map(|shift| (lengths.of(stations[shift.station].y), shift.factor));
        shifts = shifts.with(Series::points("", factors).colour(colour(kind)));
    }
    [misfits, shifts].into_iter().filter(|panel| !panel.is_empty()).fold(Figure::new(title), Figure::panel)
}
