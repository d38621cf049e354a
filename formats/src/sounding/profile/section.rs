//! The section of a smooth inversion: back from the rows of its cells, and out as a VTK file.

use std::fmt::Write;

use rocklab_field::profile::{Body, Section};

use crate::cells::exact;

/// A spreadsheet may round the places of cells by this many metres, or by this share.
const ROUNDING: (f64, f64) = (0.01, 1e-5);

type OfCell<'a> = &'a dyn Fn(usize) -> f64;

/// A row of a section's file.
pub(super) struct Cell {
    pub body: Body,
    pub sensitivity: f64,
    pub is_padding: bool,
}

/// `None` unless the cells, in any order, are whole columns that hang from the ground.
pub(super) fn of_cells(cells: &mut [Cell]) -> Option<Section> {
    let is_sound = |Cell { body, .. }: &Cell| {
        let is_near_by = [body.y, body.top, body.base].as_flattened().iter().all(|edge| edge.abs() < 1e10);
        is_near_by && (1e-12..1e15).contains(&body.resistivity)
    };
    if !cells.iter().all(is_sound) {
        return None;
    }
    cells.sort_by(|a, b| a.body.y[0].total_cmp(&b.body.y[0]).then(a.body.top[0].total_cmp(&b.body.top[0])));
    let columns = Vec::from_iter(cells.chunk_by(|a, b| a.body.y == b.body.y));
    let first = cells.first()?.body;
    let bases = columns.first()?.iter().map(|cell| cell.body.base[0] - first.top[0]);
    let is_inner = |column: &&[Cell]| !column[0].is_padding;
    let mut section = Section {
        y: vec![first.y[0]],
        ground: vec![first.top[0]],
        depths: [0.0].into_iter().chain(bases).collect(),
        resistivity: cells.iter().map(|cell| cell.body.resistivity).collect(),
        sensitivity: cells.iter().map(|cell| cell.sensitivity).collect(),
        inner: columns.iter().position(is_inner)?..columns.iter().rposition(is_inner)? + 1,
    };
    let is_near = |a: f64, b: f64| (a - b).abs() <= ROUNDING.0.max(ROUNDING.1 * a.abs());
    for column in columns {
        let highest = column[0].body;
        let hangs_at = |(Cell { body, .. }, depths): (&Cell, &[f64])| {
            is_near(body.top[0], highest.top[0] + depths[0])
                && is_near(body.base[0], highest.top[0] + depths[1])
        };
        let is_whole = column.len() + 1 == section.depths.len()
            && column.iter().zip(section.depths.windows(2)).all(hangs_at);
        if !is_whole || section.y.last() != Some(&highest.y[0]) {
            return None;
        }
        section.y.push(highest.y[1]);
        section.ground.push(highest.top[1]);
    }
    section.depths.is_sorted_by(|above, below| above < below).then_some(section)
}

/// A structured grid in VTK's legacy text format. Its x is along the profile and its z is up, in metres.
pub fn section_as_vtk(section: &Section, is_simulated: bool) -> String {
    let (columns, rows) = (section.columns(), section.rows());
    let title = if is_simulated { "rocklab section from simulated data" } else { "rocklab section" };
    let mut text = format!("# vtk DataFile Version 3.0\n{title}\nASCII\nDATASET STRUCTURED_GRID\n");
    // Writing into a string cannot fail.
    let _ = writeln!(
        text,
        "DIMENSIONS {} {} 1\nPOINTS {} double",
        columns + 1,
        rows + 1,
        (columns + 1) * (rows + 1)
    );
    for row in 0..=rows {
        for column in 0..=columns {
            let [y, z] = section.corner(column, row);
            let _ = writeln!(text, "{} 0 {}", exact(y), exact(-z));
        }
    }
    let _ = writeln!(text, "CELL_DATA {}", columns * rows);
    let scalars: [(&str, OfCell); 4] = [
        ("log10_resistivity", &|cell| section.resistivity[cell].log10()),
        ("resistivity_ohm_m", &|cell| section.resistivity[cell]),
        ("sensitivity", &|cell| section.sensitivity[cell]),
        ("constrained", &|cell| f64::from(section.is_constrained(cell))),
    ];
    for (name, value) in scalars {
        let _ = writeln!(text, "SCALARS {name} double 1\nLOOKUP_TABLE default");
        for cell in (0..rows).flat_map(|row| (0..columns).map(move |column| column * rows + row)) {
            let _ = writeln!(text, "{}", exact(value(cell)));
        }
    }
    text
}
