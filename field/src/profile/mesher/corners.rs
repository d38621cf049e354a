//! The points where contacts meet or bend. TM's electric field is infinite there, so the cells must be small.

use std::f64::consts::{FRAC_2_PI, PI};
use std::ops::RangeInclusive;

use super::layout::Layout;

pub struct Corner {
    pub line: usize,
    /// The horizons that meet in it.
    pub horizons: RangeInclusive<usize>,
    /// The field goes as the distance to this power. It is a half, as at the tip of a sheet, unless it is less.
    pub exponent: f64,
    /// From 0 where nothing happens to 1 at a right angle of high contrast.
    pub strength: f64,
    /// Of the best conductor that touches it and is not perfect.
    pub least_resistivity: f64,
}

pub fn corners(layout: &Layout) -> Vec<Corner> {
    let mut corners = Vec::new();
    for line in 1..layout.lines.len() - 1 {
        let mut first = 0;
        for together in layout.z[line][..layout.zones()].chunk_by(|a, b| a == b) {
            corners.extend(corner(layout, line, first..=first + together.len() - 1));
            first += together.len();
        }
    }
    corners
}

fn corner(layout: &Layout, line: usize, horizons: RangeInclusive<usize>) -> Option<Corner> {
    let (first, last, strips) = (*horizons.start(), *horizons.end(), [line - 1, line]);
    let dips = |strip: usize| {
        let is_contact = |horizon: &usize| {
            *horizon == 0
                || layout.resistivity_of(strip, horizon - 1) != layout.resistivity_of(strip, *horizon)
        };
        let width = layout.lines[strip + 1] - layout.lines[strip];
        let dip = |horizon: usize| (layout.z[strip + 1][horizon] - layout.z[strip][horizon]).atan2(width);
        Vec::from_iter(horizons.clone().filter(is_contact).map(dip))
    };
    let bend = match (&dips(line - 1)[..], &dips(line)[..]) {
        ([left], [right]) => (left - right).abs() / PI,
        ([] | [_], [] | [_]) => 0.0,
        _ => 1.0,
    };
    let below = strips.map(|strip| layout.resistivity_of(strip, last));
    let (exponent, contrast) = match first.checked_sub(1) {
        Some(zone) => {
            let above = strips.map(|strip| layout.resistivity_of(strip, zone));
            let exponent = exponent([above[0], above[1], below[1], below[0]]);
            // Contrasts that cancel in TM still bend the field.
            let is_crossing = above[0] != above[1] && above[0] != below[0];
            (exponent, if is_crossing { (1.0 - exponent).max(0.01) } else { 1.0 - exponent })
        }
        None if below[0] == below[1] => (1.0, 0.0),
        None => (1.0, (below[0] / below[1]).ln().abs() / 6.0),
    };
    let strength = (3.0 * bend.max(contrast)).min(1.0);
    let zones = first.saturating_sub(1)..=last;
    let around = zones.flat_map(|zone| strips.map(|strip| layout.resistivity_of(strip, zone)));
    let least_resistivity = around.filter(|own| *own > 0.0).fold(f64::INFINITY, f64::min);
    (strength > 1e-5).then_some(Corner {
        line,
        horizons,
        exponent: exponent.min(0.5),
        strength,
        least_resistivity,
    })
}

/// The least power of the distance in a steady field where four quadrants meet, given in order around the point.
///
/// It is 1 on a straight contact, 2/3 at a block's corner of high contrast, and tends to 0 on a chequerboard.
fn exponent(quadrants: [f64; 4]) -> f64 {
    let greatest = quadrants.iter().fold(f64::MIN_POSITIVE, |greatest, own| own.max(greatest));
    let [a, b, c, d] = quadrants.map(|own| (own / greatest).max(1e-12));
    let both_ways = |ratio: f64| ratio + ratio.recip();
    let pairs: f64 = [a / b, a / c, a / d, b / c, b / d, c / d].map(both_ways).iter().sum();
    let diagonals = (both_ways(a * c / (b * d)) - 2.0).max(0.0);
    FRAC_2_PI * (pairs + 4.0).sqrt().atan2(diagonals.sqrt())
}
