//! Pressures and temperature through a run.

use rocklab_formats::units::ZERO_CELSIUS;

use super::{Axis, Colour, Figure, Panel, Series};
use crate::run::plan::{self, Plan};
use crate::run::record::Reading;

/// So many of a run's readings are drawn.
pub const HISTORY_READINGS: usize = 12_000;

/// Time in the unit that suits this span, and the seconds in that unit.
pub fn time_axis(span: f64) -> (Axis, f64) {
    let units = [("d", 86_400.0), ("h", 3600.0), ("min", 60.0)];
    let (unit, seconds) = units.into_iter().find(|(_, seconds)| span >= 3.0 * seconds).unwrap_or(("s", 1.0));
    (Axis::linear("Time", unit), seconds)
}

/// Shows the pressures that the plan applies. A sensor's silence breaks its line.
pub fn load_history(title: &str, plan: &Plan, readings: &[Reading]) -> Figure {
    let (time, seconds) = time_axis(readings.last().map_or(0.0, |reading| reading.time));
    let line = |label: &str, colour: usize, value: fn(&Reading) -> Option<f64>, convert: fn(f64) -> f64| {
        let points =
            readings.iter().map(|reading| (reading.time / seconds, value(reading).map_or(f64::NAN, convert)));
        let is_read = readings.iter().any(|reading| value(reading).is_some());
        is_read.then(|| Series::line(label, points).colour(Colour::nth(colour)))
    };
    let applies = |axis: plan::Axis| plan.points.iter().any(|point| point.pressure[axis] > 0.0);
    let (is_pressed, is_wet) = (applies(plan::Axis::Axial), applies(plan::Axis::Pore));
    let mega = |pascal| pascal / 1e6;
    let load = [
        line("confining", 0, |r| r.confining, mega).filter(|_| applies(plan::Axis::Confining) || !is_pressed),
        line("axial", 1, |r| r.axial, mega).filter(|_| is_pressed),
    ];
    let pore = [line("upstream", 2, |r| r.pore_up, mega), line("downstream", 3, |r| r.pore_down, mega)];
    let heat = [line("", 4, |r| r.temperature, |kelvin| kelvin - ZERO_CELSIUS), None];
    let panels = [
        (Axis::linear("Pressure", "MPa"), 0.65, load),
        (Axis::linear("Pore", "MPa"), 0.4, pore.map(|series| series.filter(|_| is_wet))),
        (Axis::linear("T", "°C").spanning(1.2), 0.3, heat),
    ];
    let panels = panels.map(|(y, height, lines)| {
        Panel::new(time.clone(), y).with_all(lines.into_iter().flatten()).height(height)
    });
    panels.into_iter().filter(|panel| !panel.is_empty()).fold(Figure::new(title), Figure::panel)
}
