//! The order in which a grid's unknowns are eliminated: nested dissection (George 1973).
//!
//! The grid is halved again and again. An unknown is eliminated in the smallest part that holds all its cells.

use std::ops::Range;

use num_complex::Complex64;

/// A part is not halved once it has no more nodes than about this.
const LEAF_NODES: usize = 24;

/// Equations that are summed from the cells of a grid.
pub trait Cells {
    /// The columns and the rows.
    fn extent(&self) -> [Range<usize>; 2];

    /// How many nodes there are, whether unknown or not.
    fn nodes(&self) -> usize;

    /// How many nodes each cell adds to the grid.
    fn nodes_per_cell(&self) -> usize;

    /// Visits a cell's unknown nodes.
    fn unknowns(&self, column: usize, row: usize, visit: impl FnMut(u32));

    /// Visits the terms that a cell adds to the matrix, on both sides of the diagonal. The right side is one more row,
    /// whose number is `nodes()`.
    fn terms(&self, column: usize, row: usize, visit: impl FnMut(u32, u32, Complex64));
}

/// A part of the grid.
pub struct Part {
    /// Its columns and rows, unless it is made of two smaller parts.
    pub leaf: Option<[Range<usize>; 2]>,
    /// The place in the list of the part that holds it. The whole grid has its own.
    pub whole: usize,
    /// How many parts hold it.
    pub depth: usize,
    /// Its pivots and then its rim, in the order of elimination. The right side comes last.
    pub unknowns: Vec<u32>,
    pub pivots: usize,
    /// The places of its rim among the unknowns of the part that holds it.
    pub places: Vec<usize>,
}

impl Part {
    /// The column and row of each of a leaf's cells.
    pub fn cells(&self) -> impl Iterator<Item = (usize, usize)> + use<> {
        let [columns, rows] = self.leaf.clone().unwrap_or_default();
        columns.flat_map(move |column| rows.clone().map(move |row| (column, row)))
    }
}

struct Dissection<'a, C> {
    cells: &'a C,
    /// How often the cells name each node.
    uses: Vec<u32>,
    /// How often the part in hand names each node. All are zero between parts.
    counts: Vec<u32>,
    parts: Vec<Part>,
}

impl<C: Cells> Dissection<'_, C> {
    /// Gives the part's place in the list, and the number of uses so far of each node of its rim.
    fn cut(&mut self, columns: Range<usize>, rows: Range<usize>, depth: usize) -> (usize, Vec<(u32, u32)>) {
        let count = columns.len() * rows.len();
        let halves = if count <= 1 || count * self.cells.nodes_per_cell() <= LEAF_NODES {
            Vec::new()
        } else if columns.len() >= rows.len() {
            halved(&columns).map(|half| self.cut(half, rows.clone(), depth + 1)).into()
        } else {
            halved(&rows).map(|half| self.cut(columns.clone(), half, depth + 1)).into()
        };
        let leaf = halves.is_empty().then_some([columns, rows]);
        let whole = self.parts.len();
        let mut part = Part { leaf, whole, depth, unknowns: Vec::new(), pivots: 0, places: Vec::new() };
        let mut met = Vec::with_capacity(halves.iter().map(|(_, rim)| rim.len()).sum::<usize>().max(64));
        let mut meet = |node: u32, uses: u32| {
            if self.counts[node as usize] == 0 {
                met.push((node, 0));
            }
            self.counts[node as usize] += uses;
        };
        part.cells().for_each(|(column, row)| self.cells.unknowns(column, row, |node| meet(node, 1)));
        for (half, rim) in halves {
            self.parts[half].whole = whole;
            rim.into_iter().for_each(|(node, uses)| meet(node, uses));
        }
        part.unknowns.reserve(met.len() + 1);
        met.retain_mut(|(node, uses)| {
            *uses = std::mem::take(&mut self.counts[*node as usize]);
            let is_inside = *uses == self.uses[*node as usize];
            if is_inside {
                part.unknowns.push(*node);
            }
            !is_inside
        });
        part.pivots = part.unknowns.len();
        part.unknowns.extend(met.iter().map(|(node, _)| node));
        part.unknowns.push(self.cells.nodes() as u32);
        self.parts.push(part);
        (whole, met)
    }
}

fn halved(range: &Range<usize>) -> [Range<usize>; 2] {
    let middle = range.start + range.len() / 2;
    [range.start..middle, middle..range.end]
}

/// The parts, each after the two that it is made of.
pub fn dissect(cells: &impl Cells) -> Vec<Part> {
    let [columns, rows] = cells.extent();
    let mut uses = vec![0; cells.nodes()];
    for column in columns.clone() {
        rows.clone().for_each(|row| cells.unknowns(column, row, |node| uses[node as usize] += 1));
    }
    let mut dissection = Dissection { cells, uses, counts: vec![0; cells.nodes()], parts: Vec::new() };
    dissection.cut(columns, rows, 0);
    let (mut parts, mut is_on_rim) = (dissection.parts, vec![false; cells.nodes() + 1]);
    // A rim takes the order that its nodes have in the larger part, so that a lower triangle adds to a lower triangle.
    for own in (0..parts.len() - 1).rev() {
        let (smaller, larger) = parts.split_at_mut(own + 1);
        let part = &mut smaller[own];
        part.places.reserve(part.unknowns.len() - part.pivots);
        part.unknowns.drain(part.pivots..).for_each(|node| is_on_rim[node as usize] = true);
        for (place, node) in larger[part.whole - own - 1].unknowns.iter().enumerate() {
            if std::mem::take(&mut is_on_rim[*node as usize]) {
                part.unknowns.push(*node);
                part.places.push(place);
            }
        }
    }
    parts
}
