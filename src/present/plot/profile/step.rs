//! Step responses: along the line at a few times, and against time at each station.

use rocklab_field::profile::step::Relaxations;

use super::{Lengths, Named, map};
use crate::present::plot::transfer::with_errors;
use crate::present::plot::{Axis, Colour, Figure, Panel, Series};
use crate::present::text::significant;
use crate::soundings::profile::{StationStep, Steps};

/// No more panels fit a page.
const MAX_TIMES: usize = 6;
const CURVE_POINTS: u32 = 60;

fn step_axis() -> Axis {
    Axis::linear("Step response", "").spanning(0.1)
}

pub fn profile_steps(steps: &Steps) -> Vec<Named> {
    let mut figures = Vec::from_iter(along_the_line(steps).map(|figure| ("steps".to_owned(), figure)));
    figures.extend(
        steps.stations.iter().map(|own| (format!("step-{}", own.name), against_time(own, &steps.times))),
    );
    figures.extend(map::of_survey(&steps.survey));
    figures
}

fn along_the_line(steps: &Steps) -> Option<Figure> {
    let placed = Vec::from_iter(steps.stations.iter().filter_map(|own| Some((own.y?, own))));
    let lengths = Lengths::for_span(placed.iter().map(|(y, _)| *y));
    let times = steps.main_times();
    let panel = |time: &f64| {
        let at = |pick: fn(&StationStep) -> &Option<Relaxations>| {
            placed.iter().filter_map(move |(y, own)| Some((lengths.of(*y), pick(own).as_ref()?.step(*time)?)))
        };
        let modelled = at(|own| &own.modelled).map(|(y, step)| (y, step.value));
        Panel::new(lengths.along(), step_axis())
            .with(with_errors("from the data", 1.0, at(|own| &own.across)))
            .with(Series::line("modelled", modelled))
            .zero_line()
            .height(0.45)
            .caption(&format!("after {} s", significant(*time, 3)))
    };
    let panels = times.iter().step_by(times.len().div_ceil(MAX_TIMES).max(1)).map(panel);
    let figure = panels.filter(|own| !own.is_empty()).fold(Figure::new(&steps.survey.name), Figure::panel);
    (placed.len() > 1 && !figure.is_empty()).then_some(figure)
}

fn against_time(station: &StationStep, times: &[f64]) -> Figure {
    let curve = |label: &str, fitted: &Relaxations| {
        let (first, last) = fitted.times;
        let times = (0..=CURVE_POINTS)
            .map(|step| first * (last / first).powf(f64::from(step) / f64::from(CURVE_POINTS)));
        Series::line(label, times.filter_map(|time| Some((time, fitted.step(time)?.value))))
    };
    let mut panel = Panel::new(Axis::log("Time after the step", "s"), step_axis()).zero_line();
    if let Some(across) = &station.across {
        let values = times.iter().filter_map(|time| Some((*time, across.step(*time)?)));
        panel = panel
            .with(with_errors("from the data", 1.0, values))
            .with(curve("", across).colour(Colour::nth(0)));
    }
    panel = panel.with_all(station.modelled.iter().map(|own| curve("modelled", own).colour(Colour::nth(1))));
    let as_read = station.as_read.iter().flat_map(|(_, parts)| parts.iter().zip([("Tx", 2), ("Ty", 3)]));
    for (part, (name, colour)) in as_read {
        let label = format!("the file's {name}");
        panel =
            panel.with_all(part.iter().map(|own| curve(&label, own).dashed().colour(Colour::nth(colour))));
    }
    Figure::new(&station.name).panel(panel)
}
