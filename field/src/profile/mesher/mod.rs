//! A mesh for one earth, period and polarisation, with small cells only where the sites feel them.

mod corners;
mod layout;

use rocklab_numerics::result::FitError;

use self::corners::{Corner, corners};
use self::layout::Layout;
use super::earth::{Earth, SAME_PLACE};
use super::elements::{Mesh, Wanted, bytes_needed};
use super::grading::{Grading, even_out};
use super::memory;
use super::response::{Mode, Site, skin_depth};

/// A site that is more skin depths down than this has no field to speak of.
const FADED: f64 = 22.0;
/// The sides and the top are this many times as far away as the bottom. Between unequal sides the field settles only
/// as one over the distance.
const MARGIN: f64 = 300.0;
/// The least size of a cell, in metres.
const SMALLEST: f64 = 10.0 * SAME_PLACE;
const TOO_LARGE: &str = "use fewer rectangles, points of the ground or stations";

/// How fine a mesh is.
#[derive(Clone, Copy, Debug)]
pub(super) struct Level {
    /// Of the elements.
    pub order: usize,
    /// The size of the cells at a contact, in skin depths.
    skin: f64,
    /// Their size at a corner, as a share of its distance from the nearest site.
    corner: f64,
    /// Their size at a site, as a share of its distance from the nearest corner.
    site: f64,
    /// How many skin depths beyond the deepest site it ends.
    reach: f64,
    /// The logarithm of the ratio of neighbouring cells.
    growth: f64,
}

/// Each is several times as accurate as the one before. The first is only for the steps of an inversion.
pub(super) const LEVELS: [Level; 6] = [
    Level { order: 2, skin: 0.5, corner: 0.08, site: 0.5, reach: 4.0, growth: 1.0 },
    Level { order: 3, skin: 0.6, corner: 0.03, site: 0.5, reach: 5.0, growth: 1.1 },
    Level { order: 4, skin: 0.6, corner: 0.008, site: 0.45, reach: 6.0, growth: 1.1 },
    Level { order: 5, skin: 0.5, corner: 0.002, site: 0.4, reach: 7.0, growth: 1.1 },
    Level { order: 6, skin: 0.4, corner: 4e-4, site: 0.3, reach: 8.0, growth: 1.1 },
    Level { order: 7, skin: 0.3, corner: 5e-5, site: 0.2, reach: 9.0, growth: 1.1 },
];

/// What stays the same from mesh to mesh.
#[derive(Clone, Copy)]
pub(super) struct Mesher<'a> {
    pub earth: &'a Earth,
    pub sites: &'a [Site],
    /// In bytes, for all the solutions that are under way at once.
    pub memory: u64,
    pub at_once: f64,
}

impl Mesher<'_> {
    pub fn mesh(&self, period: f64, mode: Mode, level: Level) -> Result<Mesh, FitError> {
        // Derivatives need the field everywhere too, but their meshes are far coarser than those that check them.
        let is_on_ground = self.sites.iter().all(|site| site.depth == 0.0);
        let wanted = if is_on_ground { Wanted::OnGround } else { Wanted::Everywhere };
        let fits = |columns, rows| {
            memory::check(
                self.at_once * bytes_needed(columns, rows, level.order, wanted),
                self.memory,
                TOO_LARGE,
            )
        };
        let mut layout = Layout::new(self.earth, self.sites, period, &fits)?;
        let deepest = self.sites.iter().map(|site| layout.place_of(*site).1).max().unwrap_or(0);
        let damping = cut_off(&mut layout, deepest, period, level.reach);
        let margin = add_margins(&mut layout, period);
        let mut sizes = Sizes {
            layout: &layout,
            level,
            period,
            damping,
            at_lines: vec![f64::INFINITY; layout.lines.len()],
            at_horizons: vec![f64::INFINITY; layout.zones() + 1],
        };
        sizes.follow_contacts();
        sizes.follow_corners(self.sites, mode);
        let (across, down) = (sizes.across(), sizes.down(deepest, margin));
        let count = |zone: usize| down.iter().map(|line| line[zone].count()).max().unwrap_or(0);
        let rows = Vec::from_iter((0..=layout.zones()).map(count));
        fits(across.iter().map(Grading::count).sum(), rows.iter().sum())?;
        Ok(fill(&layout, &across, &down, &rows, margin, self.earth.bodies().len()))
    }
}

/// Ends the layout where the field has died away on every path. Gives for each horizon the skin depths by which it
/// lies under the deepest site.
fn cut_off(layout: &mut Layout, deepest: usize, period: f64, reach: f64) -> Vec<f64> {
    let (mut passed, mut at_sites) = (vec![0.0], FADED);
    for zone in 0..layout.zones() {
        if zone == deepest {
            at_sites = at_sites.min(passed[zone]);
        }
        // Under a slope the shortest path is not the upright one.
        let (secant, relief) = layout.tilt_of(zone);
        let (mut least, mut longest) = (f64::INFINITY, 0.0_f64);
        for strip in 0..layout.materials.len() {
            let skin = skin_depth(layout.resistivity_of(strip, zone), period);
            let thickness = layout.thickness(strip, zone).min(layout.thickness(strip + 1, zone));
            least = least.min(if thickness > 0.0 {
                (thickness / secant).max(thickness - relief) / skin
            } else {
                0.0
            });
            longest = longest.max(skin);
        }
        let left = at_sites + reach - passed[zone];
        if least >= left {
            // A perfect conductor keeps one row, which holds the field on its top.
            let kept = if longest > 0.0 { left.max(0.5) * longest } else { 1.0 };
            let kept = (kept * secant).min(kept + relief);
            for z in &mut layout.z {
                z.truncate(zone + 2);
                z[zone + 1] = z[zone + 1].min(z[zone] + kept);
            }
            break;
        }
        passed.push(passed[zone] + least);
    }
    passed.iter().map(|passed| (passed - at_sites).max(0.0)).collect()
}

/// Moves the outermost lines far out, and gives how far.
fn add_margins(layout: &mut Layout, period: f64) -> f64 {
    let (last, zones) = (layout.lines.len() - 1, layout.zones());
    let depth = layout.z.iter().map(|z| z[zones] - z[0]).fold(0.0, f64::max);
    // A current that is trapped above a resistive layer leaks away over as much as that layer's skin depth.
    let outer = (0..zones).flat_map(|zone| [0, last - 1].map(|strip| layout.resistivity_of(strip, zone)));
    let leak = 3.0 * skin_depth(outer.fold(0.0, f64::max), period);
    let margin = (MARGIN * depth).max(leak) + 10.0 * (layout.lines[last] - layout.lines[0]);
    layout.lines[0] -= margin;
    layout.lines[last] += margin;
    margin
}

/// The greatest size of the cells beside each line and horizon.
struct Sizes<'a> {
    layout: &'a Layout,
    level: Level,
    period: f64,
    damping: Vec<f64>,
    at_lines: Vec<f64>,
    at_horizons: Vec<f64>,
}

impl Sizes<'_> {
    /// The size that follows the field into a material under this horizon.
    fn skin_size(&self, resistivity: f64, horizon: usize) -> f64 {
        if resistivity == 0.0 {
            return f64::INFINITY;
        }
        (self.level.skin * skin_depth(resistivity, self.period) * (0.4 * self.damping[horizon]).exp())
            .max(SMALLEST)
    }

    fn follow_contacts(&mut self) {
        let layout = self.layout;
        for (strip, zone) in
            (0..layout.materials.len()).flat_map(|strip| (0..layout.zones()).map(move |zone| (strip, zone)))
        {
            let own = layout.resistivity_of(strip, zone);
            let size = |other: f64| self.skin_size(own, zone).min(self.skin_size(other, zone));
            let above =
                zone.checked_sub(1).map_or(f64::INFINITY, |above| layout.resistivity_of(strip, above));
            let left = layout.resistivity_of(strip.saturating_sub(1), zone);
            let [at_top, at_left] =
                [above, left].map(|other| if other == own { f64::INFINITY } else { size(other) });
            self.at_horizons[zone] = self.at_horizons[zone].min(at_top);
            self.at_lines[strip] = self.at_lines[strip].min(at_left);
        }
    }

    fn follow_corners(&mut self, sites: &[Site], mode: Mode) {
        let layout = self.layout;
        let places = Vec::from_iter(sites.iter().map(|site| layout.place_of(*site)));
        let mut nearest_corners = vec![f64::INFINITY; sites.len()];
        for corner in corners(layout) {
            let (y, z) = (layout.lines[corner.line], layout.z[corner.line][*corner.horizons.start()]);
            let mut nearest_site = f64::INFINITY;
            for ((site, (line, _)), nearest_corner) in sites.iter().zip(&places).zip(&mut nearest_corners) {
                let mut distance = (site.y - y).hypot(layout.z[*line][0] + site.depth - z);
                if distance <= SMALLEST {
                    distance = 0.02 * self.surroundings(&corner);
                }
                nearest_site = nearest_site.min(distance);
                *nearest_corner = nearest_corner.min(distance / corner.strength.powf(0.25));
            }
            let size = self.corner_size(&corner, nearest_site, mode);
            self.limit(corner.line, corner.horizons, size);
        }
        for ((line, horizon), distance) in places.into_iter().zip(nearest_corners) {
            if horizon < layout.zones() {
                self.limit(line, horizon..=horizon, self.level.site * distance);
            }
        }
    }

    /// The distance over which the field changes at a corner on which a site stands.
    fn surroundings(&self, corner: &Corner) -> f64 {
        let (lines, line) = (&self.layout.lines, corner.line);
        let beside = (lines[line] - lines[line - 1]).min(lines[line + 1] - lines[line]);
        let below = self.layout.thickness(line, *corner.horizons.end());
        skin_depth(corner.least_resistivity, self.period).min(beside).min(below)
    }

    /// The error at a distance d from a corner in cells of size h goes as (h / d) to twice the corner's exponent.
    fn corner_size(&self, corner: &Corner, distance: f64, mode: Mode) -> f64 {
        let horizon = *corner.horizons.start();
        let allowed = self.level.corner * self.damping[horizon].exp() / corner.strength;
        let share = match mode {
            Mode::Te => 4.0 * allowed,
            Mode::Tm => allowed.powf(0.5 / corner.exponent).max(1e-7),
        };
        (share * distance).min(self.skin_size(corner.least_resistivity, horizon) / corner.strength.sqrt())
    }

    fn limit(&mut self, line: usize, horizons: std::ops::RangeInclusive<usize>, size: f64) {
        for own in self.at_horizons[horizons].iter_mut().chain([&mut self.at_lines[line]]) {
            *own = own.min(size.max(SMALLEST));
        }
    }

    /// The columns of each strip.
    fn across(&self) -> Vec<Grading> {
        let (lines, mut sizes) = (&self.layout.lines, self.at_lines.clone());
        even_out(&mut sizes, lines, self.level.growth);
        let strip = |left: usize| {
            let ends = [sizes[left], sizes[left + 1]];
            Grading::new(lines[left + 1] - lines[left], ends, f64::INFINITY, self.level.growth)
        };
        (0..lines.len() - 1).map(strip).collect()
    }

    /// For each line, the rows of the air and of each zone.
    fn down(&self, deepest: usize, margin: f64) -> Vec<Vec<Grading>> {
        let (layout, growth) = (self.layout, self.level.growth);
        // A buried site needs the field to be followed all the way down to it.
        let cap = |zone: usize| {
            let sizes = (0..layout.materials.len())
                .map(|strip| self.skin_size(layout.resistivity_of(strip, zone), 0));
            if zone < deepest { 2.0 * sizes.fold(f64::INFINITY, f64::min) } else { f64::INFINITY }
        };
        let caps = Vec::from_iter((0..layout.zones()).map(cap));
        let line = |z: &Vec<f64>| {
            let mut sizes = self.at_horizons.clone();
            for (zone, cap) in caps.iter().enumerate() {
                sizes[zone + 1] = sizes[zone + 1].min(*cap);
            }
            even_out(&mut sizes, z, growth);
            let air = Grading::new(
                z[0] - top_of_air(layout, margin),
                [f64::INFINITY, sizes[0]],
                f64::INFINITY,
                growth,
            );
            let zone = |zone: usize| {
                let thickness = z[zone + 1] - z[zone];
                Grading::new(
                    thickness,
                    [sizes[zone], sizes[zone + 1]],
                    caps[zone].max(thickness / 40.0),
                    growth,
                )
            };
            std::iter::once(air).chain((0..layout.zones()).map(zone)).collect()
        };
        layout.z.iter().map(line).collect()
    }
}

fn top_of_air(layout: &Layout, margin: f64) -> f64 {
    layout.z.iter().map(|z| z[0]).fold(f64::INFINITY, f64::min) - margin
}

/// `rows` counts those of the air and of each zone.
fn fill(
    layout: &Layout,
    across: &[Grading],
    down: &[Vec<Grading>],
    rows: &[usize],
    margin: f64,
    first_sheet: usize,
) -> Mesh {
    let top = top_of_air(layout, margin);
    let edges_on = |line: usize| {
        let mut edges = vec![top];
        for ((grading, end), count) in down[line].iter().zip(&layout.z[line]).zip(rows) {
            edges.extend(grading.edges(edges[edges.len() - 1], *end, *count));
        }
        edges
    };
    let (mut y, mut z, mut materials) = (vec![layout.lines[0]], vec![edges_on(0)], Vec::new());
    for (strip, grading) in across.iter().enumerate() {
        let ends = [layout.lines[strip], layout.lines[strip + 1]];
        let (left, right) = (edges_on(strip), edges_on(strip + 1));
        let by_zone = layout.materials[strip].iter().zip(&rows[1..]);
        let by_row =
            Vec::from_iter(by_zone.flat_map(|(material, count)| std::iter::repeat_n(*material, *count)));
        for edge in grading.edges(ends[0], ends[1], grading.count()) {
            y.push(edge);
            z.push(
                left.iter()
                    .zip(&right)
                    .map(|(left, right)| super::earth::along(ends, [*left, *right], edge))
                    .collect(),
            );
            materials.push(by_row.clone());
        }
    }
    Mesh { y, z, air_rows: rows[0], materials, resistivity: layout.resistivity.clone(), first_sheet }
}
