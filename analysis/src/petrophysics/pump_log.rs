//! Steady flows from the log of a syringe pump's volume.

use rocklab_numerics::curve::{extent, mean};
use rocklab_numerics::least_squares::statistics::median;

use super::line::Line;
use super::pair::Pair;
use crate::permeability::flow::State;

const FEWEST_READINGS: usize = 6;
/// A difference of pressure is held while it stays within this share of itself, or within its noise.
const HELD: f64 = 0.03;
/// A step in the volume this many times the usual one is a refill.
const REFILL: f64 = 20.0;
/// What is held for less than this share of the longest stretch is a step on the way.
const BRIEF: f64 = 0.1;

#[derive(Clone, Copy, Debug)]
pub struct PumpReading {
    pub time: f64,
    pub upstream: f64,
    pub downstream: f64,
    /// What the pump holds, or what it has delivered.
    pub volume: f64,
}

impl PumpReading {
    fn difference(&self) -> f64 {
        self.upstream - self.downstream
    }
}

/// A state for each stretch at one difference of pressure. Its first third is left to the core's own storage.
pub fn steady_states(log: &[PumpReading]) -> Vec<State> {
    let stretches = Vec::from_iter(at_one_difference(log).into_iter().flat_map(between_refills));
    let longest = stretches.iter().map(|stretch| stretch.len()).max().unwrap_or(0);
    let is_held =
        |stretch: &&[PumpReading]| stretch.len() >= FEWEST_READINGS.max((BRIEF * longest as f64) as usize);
    let mut states = Vec::from_iter(
        stretches.into_iter().filter(is_held).filter_map(|stretch| state(&stretch[stretch.len() / 3..])),
    );
    // The volume may count either way. One sign for all keeps a leak at the smallest difference what it is.
    let work: f64 = states.iter().map(|state| state.flow * (state.upstream - state.downstream)).sum();
    states.iter_mut().for_each(|state| state.flow *= work.signum());
    states
}

/// From the end backwards, so that each stretch is judged by where it settled.
fn at_one_difference(mut log: &[PumpReading]) -> Vec<&[PumpReading]> {
    let mut steps =
        Vec::from_iter(log.windows(2).map(|pair| (pair[1].difference() - pair[0].difference()).abs()));
    let noise = 6.0 * median(&mut steps);
    let mut stretches = Vec::new();
    while let Some(last) = log.last() {
        let allowed = (HELD * last.difference().abs()).max(noise);
        let other =
            log.iter().rposition(|reading| (reading.difference() - last.difference()).abs() > allowed);
        let (before, stretch) = log.split_at(other.map_or(0, |place| place + 1));
        stretches.push(stretch);
        log = before;
    }
    stretches.reverse();
    stretches
}

fn between_refills(stretch: &[PumpReading]) -> Vec<&[PumpReading]> {
    let step = |a: &PumpReading, b: &PumpReading| b.volume - a.volume;
    let mut steps =
        Vec::from_iter(stretch.windows(2).map(|pair| step(&pair[0], &pair[1])).filter(|step| *step != 0.0));
    let mut sizes = Vec::from_iter(steps.iter().map(|step| step.abs()));
    let (usual, size) = (median(&mut steps), median(&mut sizes));
    // A gap in the log makes a long step too, but one in the usual direction.
    let is_refill = |change: f64| change.abs() > REFILL * size && change * usual < 0.0;
    stretch.chunk_by(|a, b| b.time >= a.time && !is_refill(step(a, b))).collect()
}

fn state(settled: &[PumpReading]) -> Option<State> {
    let volumes = Vec::from_iter(settled.iter().map(|reading| Pair::new(reading.time, reading.volume)));
    let flow = Line::through(&volumes).ok()?.slope();
    let (first, last) = extent(settled.iter().map(|reading| reading.time));
    // A line that meets every reading still knows them no better than their rounding in the computer.
    let rounding = f64::EPSILON * settled.first()?.volume.abs() / (last - first);
    Some(State {
        upstream: mean(settled.iter().map(|reading| reading.upstream)),
        downstream: mean(settled.iter().map(|reading| reading.downstream)),
        flow: flow.value,
        flow_stderr: Some(flow.stderr).filter(|stderr| *stderr > 1e3 * rounding),
    })
}
