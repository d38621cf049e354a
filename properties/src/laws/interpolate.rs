//! A property at a pressure between the measured ones, where no law is assumed.

use rocklab_numerics::result::{Mark, Parameter};

use crate::point::{add_common_error, common_error};

/// Pressures closer than this fraction count as one.
const SAME_PRESSURE: f64 = 0.02;
const MIN_OFFSET: f64 = 1e6;

/// Values at one pressure, in the logarithms in which they lie nearly straight.
struct Node {
    x: f64,
    y: f64,
    variance: f64,
    /// Their places in the data.
    members: Vec<usize>,
}

/// The value at `pressure` and the places of the data that gave it: a parabola in ln value against
/// ln(pressure + offset) through the two neighbours and the next nearest. Its departure from the straight line
/// counts as error. Outside the data the line is used, and the value is marked.
pub fn at_pressure(data: &[(f64, &Parameter)], pressure: f64) -> Option<(Parameter, Vec<usize>)> {
    let lowest = data.iter().map(|(pressure, _)| *pressure).fold(f64::INFINITY, f64::min);
    let offset = (0.5 * pressure).max(lowest).max(MIN_OFFSET);
    let x = (pressure + offset).ln();
    let nodes = nodes(data, offset);
    let inside = (nodes.first()?.x - SAME_PRESSURE..=nodes.last()?.x + SAME_PRESSURE).contains(&x);
    if nodes.len() == 1 && !inside {
        return None;
    }
    let near = neighbours(&nodes, x);
    let (line, parabola) = (through(near.get(..2).unwrap_or(&near), x), through(&near, x));
    let (y, variance) = if inside { parabola } else { line };
    let used: Vec<usize> = near.iter().flat_map(|node| node.members.iter().copied()).collect();
    let inputs = || used.iter().filter_map(|&place| data.get(place)).map(|(_, parameter)| *parameter);

    // Where the data have no errors, the result's is unknown too, and the curvature alone must tell if it is resolved.
    let bend = match near[..] {
        [first, second] => unknown_bend(first, second, offset, pressure, line.0),
        _ => (parabola.0 - line.0).abs(),
    };
    let relative = variance.sqrt().hypot(bend);
    // A value that is only handed on keeps the verdict of its fit, so that a table grades it as the fit did.
    let is_handed_on = near.iter().any(|node| node.members.len() == 1 && node.x == x);
    let resolved = inputs().all(|input| input.resolved) && (is_handed_on || relative.max(bend) < 0.5);
    let mut value = Parameter::new(y.exp(), y.exp() * relative, &inputs().next()?.unit, resolved);
    add_common_error(&mut value, common_error(inputs()));
    value.value.is_finite().then(|| (if inside { value } else { value.marked(Mark::Extrapolated) }, used))
}

/// Two pressures show no curvature. Laws of closing cracks lie between a power of the pressure and an exponential,
/// so the further of those two from `y` gives the error.
fn unknown_bend(first: &Node, second: &Node, offset: f64, pressure: f64, y: f64) -> f64 {
    let departure = |along: &dyn Fn(f64) -> f64| {
        let [from, to] = [first, second].map(|node| along(node.x.exp() - offset));
        (first.y + (second.y - first.y) * (along(pressure) - from) / (to - from) - y).abs()
    };
    departure(&|pascal| (pascal + MIN_OFFSET).ln()).max(departure(&|pascal| pascal))
}

fn nodes(data: &[(f64, &Parameter)], offset: f64) -> Vec<Node> {
    let singles = data.iter().enumerate().map(|(place, (pressure, parameter))| Node {
        x: (pressure + offset).ln(),
        y: parameter.value.ln(),
        variance: parameter.stderr.map_or(f64::NAN, |stderr| (stderr / parameter.value).powi(2)),
        members: vec![place],
    });
    let mut singles = Vec::from_iter(singles.filter(|node| node.x.is_finite() && node.y.is_finite()));
    singles.sort_by(|a, b| a.x.total_cmp(&b.x));
    singles.chunk_by(|a, b| b.x - a.x < SAME_PRESSURE).map(mean).collect()
}

/// Repeats that scatter more than their errors say get the error of their scatter.
fn mean(repeats: &[Node]) -> Node {
    let count = repeats.len() as f64;
    let average = |part: &dyn Fn(&Node) -> f64| repeats.iter().map(part).sum::<f64>() / count;
    let y = average(&|node| node.y);
    let scatter = average(&|node| (node.y - y).powi(2)) / (count - 1.0);
    Node {
        x: average(&|node| node.x),
        y,
        // `max` passes over the one that is unknown: the scatter of a single value, or errors that were not given.
        variance: (average(&|node| node.variance) / count).max(scatter),
        members: repeats.iter().flat_map(|node| node.members.iter().copied()).collect(),
    }
}

/// The pair around `x`, or the outermost pair, and then the nearest other.
fn neighbours(nodes: &[Node], x: f64) -> Vec<&Node> {
    let left = nodes.partition_point(|node| node.x < x).saturating_sub(1).min(nodes.len().saturating_sub(2));
    let others = left.checked_sub(1).into_iter().chain([left + 2]).filter_map(|place| nodes.get(place));
    let third = others.min_by(|a, b| (a.x - x).abs().total_cmp(&(b.x - x).abs()));
    nodes.iter().skip(left).take(2).chain(third).collect()
}

/// Lagrange's polynomial at `x`, and its variance.
fn through(nodes: &[&Node], x: f64) -> (f64, f64) {
    nodes.iter().fold((0.0, 0.0), |(y, variance), node| {
        let others = nodes.iter().filter(|other| other.x != node.x);
        let weight: f64 = others.map(|other| (x - other.x) / (node.x - other.x)).product();
        (y + weight * node.y, variance + weight * weight * node.variance)
    })
}

#[cfg(test)]
mod tests;
