//! An earth in cross-section: the cells of a smooth section, or a model's bodies.

use rocklab_field::profile::{Body, Earth, Section, Station};
use rocklab_numerics::curve::extent;

use super::{Lengths, station_marks};
use crate::present::plot::{Axis, Colour, ColourScale, Figure, Panel, Series};
use crate::present::text::significant;

/// The share of the cells, at each end, that may lie beyond the colour scale.
const OUTLIERS: f64 = 0.005;
/// A model is drawn this share of its width and depth beyond all that it has.
const MARGIN: f64 = 0.15;

fn resistivity_scale(values: impl IntoIterator<Item = f64>, outliers: f64) -> ColourScale {
    ColourScale::of_resistivities(Axis::log("Resistivity", "Ω m"), values, outliers)
}

fn vertical_axis(is_from_the_ground: bool, lengths: Lengths) -> Axis {
    Axis::linear(if is_from_the_ground { "Depth" } else { "z, downwards" }, lengths.unit).reversed().tight()
}

/// Above it is drawn to scale in depth, and below against the logarithm, which shows the shallow cells.
pub(super) fn section(title: &str, section: &Section, stations: &[Station]) -> Figure {
    let (columns, rows) = section.core();
    let cells = Vec::from_iter(columns.clone().flat_map(|column| rows.clone().map(move |row| (column, row))));
    let index = |(column, row): (usize, usize)| column * section.rows() + row;
    let mut scaled_cells = Vec::from_iter(cells.iter().map(|cell| index(*cell)));
    if scaled_cells.iter().any(|cell| section.is_constrained(*cell)) {
        scaled_cells.retain(|cell| section.is_constrained(*cell));
    }
    let scale = resistivity_scale(scaled_cells.iter().map(|cell| section.resistivity[*cell]), OUTLIERS);
    let lengths = Lengths::for_span([section.y[columns.start], section.y[columns.end]]);
    let is_level = section.ground.iter().all(|z| *z == 0.0);
    let shallowest = 0.5 * section.depths.get(1).copied().unwrap_or(1.0);

    let panel = |axis: Axis, down: &dyn Fn(usize, usize) -> f64| {
        let area = |&(column, row): &(usize, usize)| {
            let corners = [(column, row), (column + 1, row), (column + 1, row + 1), (column, row + 1)];
            let corners =
                corners.map(|(column, row)| (lengths.of(section.y[column]), lengths.of(down(column, row))));
            let cell = index((column, row));
            let area = Series::area(corners, section.resistivity[cell], &scale);
            if section.is_constrained(cell) {
                area
            } else {
                area.shaded("shaded: not constrained by the data")
            }
        };
        Panel::new(lengths.along().tight(), axis).with_all(cells.iter().map(area))
    };
    let ground_at = |y: f64| {
        let next = section.y.partition_point(|edge| *edge < y).clamp(1, section.columns());
        let share = ((y - section.y[next - 1]) / (section.y[next] - section.y[next - 1])).clamp(0.0, 1.0);
        section.ground[next - 1] + share * (section.ground[next] - section.ground[next - 1])
    };
    let marks = |z: &dyn Fn(f64) -> f64| {
        station_marks(stations.iter().map(|own| (lengths.of(own.y), lengths.of(z(own.y)))))
    };
    let to_scale = panel(vertical_axis(is_level, lengths), &|column, row| section.corner(column, row)[1]);
    let logarithmic = panel(Axis::log("Depth", lengths.unit).reversed().tight(), &|_, row| {
        section.depths[row].max(shallowest)
    });
    Figure::new(title)
        .panel(to_scale.with(marks(&ground_at)))
        .panel(logarithmic.with(marks(&|_| shallowest)))
        .colour_scale(Some(scale))
}

/// All finite edges, the stations and a margin: y from and to, then z from and to.
fn window(earth: &Earth, stations: &[Station]) -> [f64; 4] {
    let ground = earth.ground().points();
    let ends =
        earth.bodies().iter().flat_map(|body| body.y).chain(earth.sheets().iter().flat_map(|sheet| sheet.y));
    let of_hills = ground.iter().map(|[y, _]| *y).filter(|_| !earth.ground().is_level());
    let (left, right) =
        extent(ends.chain(of_hills).chain(stations.iter().map(|own| own.y)).filter(|y| y.is_finite()));
    let (top, lowest) = extent(ground.iter().map(|[_, z]| *z));
    let levels = earth.bodies().iter().flat_map(|body| [body.top, body.base]).flatten();
    let deepest =
        levels.chain(earth.sheets().iter().map(|own| own.z)).filter(|z| z.is_finite()).fold(lowest, f64::max);
    let (width, height) = match (right - left, deepest - top) {
        (0.0, 0.0) => (1e3, 1e3),
        (0.0, height) => (height, height),
        (width, 0.0) => (width, width),
        both => both,
    };
    [left - MARGIN * width, right + MARGIN * width, top - 0.04 * height, deepest + 2.0 * MARGIN * height]
}

/// `names` gives some bodies a name, by their index.
pub(super) fn bodies(title: &str, earth: &Earth, stations: &[Station], names: &[(usize, &str)]) -> Figure {
    let [left, right, top, bottom] = window(earth, stations);
    let (lengths, ground) = (Lengths::for_span([left, right]), earth.ground());
    let place = |y: f64, z: f64| (lengths.of(y.clamp(left, right)), lengths.of(z.clamp(top, bottom)));
    // The scale reaches past the bodies, since names cannot be read on its darkest colours.
    let (least, largest) =
        extent(earth.bodies().iter().map(|body| body.resistivity).filter(|own| *own > 0.0));
    let beyond = (largest / least).powf(0.35);
    let scale = resistivity_scale([least / beyond, largest * beyond], 0.0);
    let is_level = ground.is_level() && ground.z_at(0.0) == 0.0;
    let mut panel = Panel::new(lengths.along().tight(), vertical_axis(is_level, lengths));

    // Where the ground rises above z = 0, the body that begins there reaches up to it.
    let at_the_top = earth.bodies().iter().filter(|body| body.top == [0.0; 2]);
    let raised = at_the_top.map(|body| Body { top: [top; 2], base: [0.0; 2], ..*body });
    for body in raised.chain(earth.bodies().iter().copied()) {
        let corners = [(0, body.top), (1, body.top), (1, body.base), (0, body.base)];
        panel = panel.with(Series::area(
            corners.map(|(side, z)| place(body.y[side], z[side])),
            body.resistivity,
            &scale,
        ));
    }
    let on_ground = |y: f64| place(y, ground.z_at(y.clamp(left, right)));
    let surface =
        Vec::from_iter([left].into_iter().chain(ground.points().iter().map(|[y, _]| *y)).chain([right]));
    let air = surface.iter().map(|y| on_ground(*y)).chain([place(right, top), place(left, top)]);
    panel = panel.with(Series::blank_area(air));
    panel = panel.with(Series::line("", surface.iter().map(|y| on_ground(*y))).colour(Colour::INK));

    for (sheet, number) in earth.sheets().iter().zip(0..) {
        let ys = surface.iter().map(|y| y.clamp(sheet.y[0], sheet.y[1]));
        let label = format!("sheet of {} S", significant(sheet.conductance, 3));
        let line = Series::line(&label, ys.map(|y| place(y, sheet.z.max(ground.z_at(y)))));
        panel = panel.with(line.dashed().colour(Colour::nth(2 + number)));
    }
    for (body, name) in names {
        let Body { y, top, base, resistivity } = earth.bodies()[*body];
        let [(from, high), (to, low)] = [place(y[0], top[0]), place(y[1], base[1])];
        panel = panel.note(
            0.5 * (from + to),
            0.5 * (high + low),
            &format!("{name}: {}", significant(resistivity, 3)),
        );
    }
    let marks = station_marks(stations.iter().map(|station| on_ground(station.y)));
    Figure::new(title).panel(panel.with(marks)).colour_scale(Some(scale))
}
