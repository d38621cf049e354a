//! L D L' of a grid's equations by nested dissection (George 1973), with a dense front for each cut.
//!
//! The grid is halved again and again. An unknown is eliminated in the smallest part that holds all its cells.

use std::ops::Range;

use num_complex::Complex64;
use pulp::{Arch, Simd, WithSimd};

use super::front::{Front, GROUP, LANES, Piece, substitute_down, substitute_up};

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

    /// Visits the terms that a cell adds to the matrix, on both sides of the diagonal.
    fn terms(&self, column: usize, row: usize, visit: impl FnMut(u32, u32, Complex64));
}

/// A part of the grid.
struct Part {
    /// Its cells, unless it is made of two smaller parts.
    cells: Option<[Range<usize>; 2]>,
    /// Its pivots and then its rim, in the order of elimination.
    unknowns: Vec<u32>,
    /// Where its pivots are among all.
    pivots: Range<usize>,
    /// Where its columns of L are.
    lower: Range<usize>,
}

struct Dissection<'a, C> {
    cells: &'a C,
    /// How often the cells name each node.
    uses: Vec<u32>,
    parts: Vec<Part>,
}

impl<C: Cells> Dissection<'_, C> {
    /// Gives the part's rim: each unknown with the number of its uses so far.
    fn cut(&mut self, columns: Range<usize>, rows: Range<usize>) -> Vec<(u32, u32)> {
        let count = columns.len() * rows.len();
        let is_leaf = count <= 1 || count * self.cells.nodes_per_cell() <= LEAF_NODES;
        let mut met = Vec::new();
        if is_leaf {
            for column in columns.clone() {
                rows.clone().for_each(|row| self.cells.unknowns(column, row, |node| met.push((node, 1))));
            }
        } else if columns.len() >= rows.len() {
            let middle = columns.start + columns.len() / 2;
            met = self.cut(columns.start..middle, rows.clone());
            met.extend(self.cut(middle..columns.end, rows.clone()));
        } else {
            let middle = rows.start + rows.len() / 2;
            met = self.cut(columns.clone(), rows.start..middle);
            met.extend(self.cut(columns.clone(), middle..rows.end));
        }
        met.sort_by_key(|(node, _)| *node);
        met.dedup_by(|next, kept| {
            let is_same = next.0 == kept.0;
            kept.1 += if is_same { next.1 } else { 0 };
            is_same
        });
        let mut unknowns = Vec::with_capacity(met.len());
        met.retain(|&(node, uses)| {
            let is_inside = uses == self.uses[node as usize];
            unknowns.extend(is_inside.then_some(node));
            !is_inside
        });
        let pivots = unknowns.len();
        unknowns.extend(met.iter().map(|(node, _)| node));
        let (pivot, piece) = self.parts.last().map_or((0, 0), |last| (last.pivots.end, last.lower.end));
        self.parts.push(Part {
            cells: is_leaf.then_some([columns, rows]),
            pivots: pivot..pivot + pivots,
            lower: piece..piece + pivots * unknowns.len().div_ceil(LANES),
            unknowns,
        });
        met
    }
}

/// The parts, each after the two that it is made of.
fn dissect(cells: &impl Cells) -> Vec<Part> {
    let [columns, rows] = cells.extent();
    let mut uses = vec![0; cells.nodes()];
    for column in columns.clone() {
        rows.clone().for_each(|row| cells.unknowns(column, row, |node| uses[node as usize] += 1));
    }
    let mut dissection = Dissection { cells, uses, parts: Vec::new() };
    dissection.cut(columns, rows);
    let (mut parts, mut ranks) = (dissection.parts, vec![0; cells.nodes()]);
    for part in &parts {
        part.pivots.clone().zip(&part.unknowns).for_each(|(rank, node)| ranks[*node as usize] = rank);
    }
    for part in &mut parts {
        part.unknowns[part.pivots.len()..].sort_unstable_by_key(|node| ranks[*node as usize]);
    }
    parts
}

/// The factored matrix.
pub struct Factors {
    parts: Vec<Part>,
    lower: Vec<Piece>,
    inverses: Vec<Complex64>,
}

impl Factors {
    pub fn new(cells: &impl Cells) -> Self {
        const ABSENT: usize = usize::MAX;
        let (arch, parts) = (Arch::new(), dissect(cells));
        let (pivots, pieces) = parts.last().map_or((0, 0), |last| (last.pivots.end, last.lower.end));
        let (mut lower, mut inverses) = (Vec::with_capacity(pieces), vec![Complex64::ZERO; pivots]);
        let (mut places, mut rim) = (vec![ABSENT; cells.nodes()], Vec::new());
        let (mut waiting, mut spare): (Vec<(&Part, Front)>, Vec<Front>) = Default::default();
        for part in &parts {
            let mut front = spare.pop().unwrap_or_default();
            front.clear(part.unknowns.len());
            part.unknowns.iter().enumerate().for_each(|(place, node)| places[*node as usize] = place);
            if let Some([columns, rows]) = &part.cells {
                for (column, row) in
                    columns.clone().flat_map(|column| rows.clone().map(move |row| (column, row)))
                {
                    cells.terms(column, row, |first, second, value| {
                        let (first, second) = (places[first as usize], places[second as usize]);
                        if first >= second && first != ABSENT {
                            front.add(first, second, value);
                        }
                    });
                }
            } else {
                for (half, rest) in waiting.drain(waiting.len() - 2..) {
                    rim.clear();
                    rim.extend(half.unknowns[half.pivots.len()..].iter().map(|node| places[*node as usize]));
                    front.absorb(&rest, &rim);
                    spare.push(rest);
                }
            }
            lower.resize(part.lower.end, Piece::default());
            arch.dispatch(Elimination {
                front: &mut front,
                lower: &mut lower[part.lower.clone()],
                inverses: &mut inverses[part.pivots.clone()],
            });
            waiting.push((part, front));
        }
        Self { parts, lower, inverses }
    }

    pub fn unknowns(&self) -> usize {
        self.inverses.len()
    }

    /// Replaces eight right sides by their solutions. Nodes that are not unknown keep what they have.
    pub fn solve(&self, x: &mut [Piece]) {
        Arch::new().dispatch(Substitution { factors: self, x });
    }
}

struct Elimination<'a> {
    front: &'a mut Front,
    lower: &'a mut [Piece],
    inverses: &'a mut [Complex64],
}

impl WithSimd for Elimination<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        self.front.eliminate(simd, self.lower, self.inverses);
    }
}

struct Substitution<'a> {
    factors: &'a Factors,
    x: &'a mut [Piece],
}

impl WithSimd for Substitution<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let (Factors { parts, lower, inverses }, x) = (self.factors, self.x);
        let largest = parts.iter().map(|part| part.unknowns.len()).max().unwrap_or(0);
        let mut own = vec![Piece::default(); largest + GROUP];
        for part in parts {
            // A station's source touches few parts.
            if part.unknowns[..part.pivots.len()].iter().all(|node| x[*node as usize].is_zero()) {
                continue;
            }
            let own = gather(&mut own, x, &part.unknowns);
            substitute_down(simd, &lower[part.lower.clone()], &inverses[part.pivots.clone()], own);
            scatter(own, x, &part.unknowns);
        }
        for part in parts.iter().rev() {
            let own = gather(&mut own, x, &part.unknowns);
            substitute_up(simd, &lower[part.lower.clone()], part.pivots.len(), own);
            scatter(own, x, &part.unknowns[..part.pivots.len()]);
        }
    }
}

#[inline(always)]
fn gather<'a>(own: &'a mut [Piece], all: &[Piece], nodes: &[u32]) -> &'a mut [Piece] {
    let own = &mut own[..nodes.len().next_multiple_of(GROUP)];
    for (place, own) in own.iter_mut().enumerate() {
        *own = nodes.get(place).map_or(Piece::default(), |node| all[*node as usize]);
    }
    own
}

#[inline(always)]
fn scatter(own: &[Piece], all: &mut [Piece], nodes: &[u32]) {
    for (place, node) in nodes.iter().enumerate() {
        all[*node as usize] = own[place];
    }
}
