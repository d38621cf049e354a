//! The cells of a smooth section, from the stations' places and the data's skin depths.

use rocklab_numerics::curve::{extent, rounded};
use rocklab_numerics::least_squares::statistics::median;
use rocklab_numerics::message;
use rocklab_numerics::result::FitError;
use rocklab_numerics::warning::{Warning, WarningKind};

use crate::profile::data::Options;
use crate::profile::earth::{Body, Ground, distinct_places};
use crate::profile::grading::{Grading, even_out};
use crate::profile::misfit::Observed;
use crate::profile::response::skin_depth;
use crate::profile::section::Section;
use crate::profile::warnings::ProfileWarning;

/// A short line gets about so many columns. A long one gets two for each station.
const COLUMNS: usize = 48;
/// About so many rows are aimed at, as far as the ratio of neighbouring rows allows.
const ROWS: f64 = 32.0;
const ROW_GROWTH: (f64, f64) = (1.12, 1.35);
/// The ratio of neighbouring columns of padding.
const PADDING_GROWTH: f64 = 2.0;
/// The logarithm of that ratio in a gap between stations.
const GAP_GROWTH: f64 = 0.5;
/// Gentler slopes count as level.
const LEVEL: f64 = 0.005;

/// A uniform section, and for each cell whether it is known.
pub struct Grid {
    pub section: Section,
    pub is_known: Vec<bool>,
    /// The usual distance between stations.
    pub spacing: f64,
}

impl Grid {
    pub fn new(
        observed: &Observed,
        options: &Options,
        warnings: &mut Vec<Warning>,
    ) -> Result<Self, FitError> {
        let places = observed.places();
        if places.len() < 2 {
            return Err(FitError::new(
                "a section needs stations at two places or more; one station is a sounding",
            ));
        }
        for (body, number) in options.known.iter().zip(1..) {
            if let Some(fault) = body.fault() {
                return Err(FitError(message!("row {number} of the known units: {fault}")));
            }
        }
        let spacing = median(&mut Vec::from_iter(places.windows(2).map(|pair| pair[1] - pair[0])));
        let width = spacing / (COLUMNS / places.len()).clamp(2, 6) as f64;
        let (shallow, deep) = skin_depths(observed);
        let bottom = (2.0 * deep).max(4.0 * width);
        let (y, inner) = columns(&places, width, 1.5 * bottom, &options.known);
        let ground = match &options.ground {
            Some(ground) => ground.clone(),
            None => ground_through_stations(observed, spacing, warnings)?,
        };
        let ground = Vec::from_iter(y.iter().map(|y| ground.z_at(*y)));
        let mut depths = rows((0.25 * shallow).min(0.5 * width), bottom);
        follow_known(&mut depths, &options.known, median(&mut ground[inner.clone()].to_vec()));
        let cells = (y.len() - 1) * (depths.len() - 1);
        let (resistivity, sensitivity) = (vec![observed.ln_typical().exp(); cells], vec![0.0; cells]);
        let mut section = Section { y, ground, depths, resistivity, sensitivity, inner };
        let is_known = (0..cells).map(|cell| fill_if_known(&mut section, cell, &options.known)).collect();
        Ok(Self { section, is_known, spacing })
    }
}

/// The least and the greatest of the data's skin depths, leaving out a few wild ones.
fn skin_depths(observed: &Observed) -> (f64, f64) {
    let resistivities = observed.resistivities().into_iter();
    let mut depths =
        Vec::from_iter(resistivities.map(|(resistivity, period)| skin_depth(resistivity, period)));
    depths.sort_by(f64::total_cmp);
    let wild = depths.len() / 100;
    (depths[wild].clamp(1e-2, 1e7), depths[depths.len() - 1 - wild].clamp(1e-2, 1e7))
}

/// The columns' edges, and the columns that are no padding. Every station is in the middle of a column.
fn columns(places: &[f64], width: f64, padding: f64, known: &[Body]) -> (Vec<f64>, std::ops::Range<usize>) {
    let (first, last) = (places[0], places[places.len() - 1]);
    let is_clear = |y: &f64| places.iter().all(|place| (place - y).abs() > 0.05 * width);
    let contacts =
        known.iter().flat_map(|body| body.y).filter(|y| (first - padding..last + padding).contains(y));
    let contacts = distinct_places(contacts.filter(is_clear).collect());
    let mut sizes = Vec::new();
    for (station, y) in places.iter().enumerate() {
        let others = [station.wrapping_sub(1), station + 1].map(|other| places.get(other));
        let nearest =
            others.into_iter().flatten().map(|other| (other - y).abs()).fold(f64::INFINITY, f64::min);
        let to_contact = contacts.iter().map(|contact| (contact - y).abs()).fold(f64::INFINITY, f64::min);
        sizes.push(width.min(0.6 * nearest).min(2.0 * to_contact));
    }
    even_out(&mut sizes, places, GAP_GROWTH);
    let mut edges = Vec::new();
    for (station, (y, size)) in places.iter().zip(&sizes).enumerate() {
        edges.extend([y - 0.5 * size, y + 0.5 * size]);
        if let (Some(next), Some(next_size)) = (places.get(station + 1), sizes.get(station + 1)) {
            let (start, end) = (y + 0.5 * size, next - 0.5 * next_size);
            let cap = (1.3 * width).max((end - start) / 8.0);
            let gap = Grading::new(end - start, [1.3 * size, 1.3 * next_size], cap, GAP_GROWTH);
            edges.extend(gap.edges(start, end, gap.count()));
        }
    }
    let (mut step, mut reached) = (width, 0.5 * width);
    while reached < padding {
        reached += step;
        edges.extend([first - reached, last + reached]);
        step *= PADDING_GROWTH;
    }
    edges.extend(contacts);
    edges.sort_by(f64::total_cmp);
    edges.dedup_by(|next, kept| *next - *kept < 1e-7);
    let inner = edges.partition_point(|y| *y < first - 1.6 * width)
        ..edges.partition_point(|y| *y < last + 1.6 * width) - 1;
    (edges, inner)
}

fn rows(first: f64, bottom: f64) -> Vec<f64> {
    let growth = (0.2 * bottom / first).powf(ROWS.recip()).clamp(ROW_GROWTH.0, ROW_GROWTH.1);
    let (mut depths, mut thickness) = (vec![0.0], first);
    while let Some(last) = depths.last().filter(|last| **last < bottom) {
        depths.push(last + thickness);
        thickness *= growth;
    }
    depths
}

/// Puts a row's edge on each level top and base of a known unit.
fn follow_known(depths: &mut Vec<f64>, known: &[Body], ground: f64) {
    let edges = known.iter().flat_map(|body| [body.top, body.base]).filter(|edge| edge[0] == edge[1]);
    let range = 0.1 * depths[1]..depths[depths.len() - 1];
    let wanted =
        distinct_places(edges.map(|edge| edge[0] - ground).filter(|depth| range.contains(depth)).collect());
    depths.retain(|depth| wanted.iter().all(|other| (depth - other).abs() > 0.08 * depth.min(*other)));
    *depths = distinct_places([&depths[..], &wanted].concat());
}

/// Gives a cell the resistivity of the last known unit that holds its middle, and says whether there is one.
fn fill_if_known(section: &mut Section, cell: usize, known: &[Body]) -> bool {
    let (column, row) = (cell / section.rows(), cell % section.rows());
    let (first, second) = (section.corner(column, row), section.corner(column + 1, row + 1));
    let [y, z] = [0, 1].map(|axis| 0.5 * (first[axis] + second[axis]));
    let Some(body) = known.iter().rfind(|body| body.holds(y, z)) else { return false };
    section.resistivity[cell] = body.resistivity.clamp(1e-4, 1e8);
    true
}

/// Stations that are projected to nearly one place may differ in height, so those heights are averaged.
fn ground_through_stations(
    observed: &Observed,
    spacing: f64,
    warnings: &mut Vec<Warning>,
) -> Result<Ground, FitError> {
    let mut used = Vec::from_iter(observed.profile.data.iter().map(|datum| datum.station));
    used.sort_unstable();
    used.dedup();
    let stations = Vec::from_iter(used.iter().map(|station| &observed.profile.stations[*station]));
    if let Some(station) = stations.iter().find(|station| !(-1e5..1e5).contains(&station.z)) {
        return Err(FitError(message!("{}: {} m is no elevation", station.name, -station.z)));
    }
    let height = |y: f64| {
        let weights = stations.iter().map(|station| (-((station.y - y) / (0.3 * spacing)).powi(2)).exp());
        let weighted = weights.clone().zip(&stations).map(|(weight, station)| weight * station.z);
        [y, weighted.sum::<f64>() / weights.sum::<f64>()]
    };
    let mut points = Vec::from_iter(observed.places().into_iter().map(height));
    points.dedup_by(|next, kept| next[0] - kept[0] < 1e-3);
    let slopes = points
        .windows(2)
        .map(|pair| (((pair[1][1] - pair[0][1]) / (pair[1][0] - pair[0][0])).abs(), pair[0][0]));
    let (steepest, place) = slopes.max_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default();
    if steepest < LEVEL {
        let (highest, lowest) = extent(stations.iter().map(|station| station.z));
        return Ground::new(vec![[0.0, 0.5 * (highest + lowest)]]);
    }
    if steepest > 0.7 {
        let (angle, place) = (steepest.atan().to_degrees(), rounded(place));
        let cause = message!(
            "the stations' elevations make the ground slope by {angle:.0} degrees after y = {place} m"
        );
        warnings
            .push(ProfileWarning::SteepGround.says(cause.with_cure("check them, since TM depends on it")));
    }
    Ground::new(points)
}
