//! L D L' of a grid's equations, with a dense front for each part of its dissection.
//!
//! The solutions take more time in reading L from memory than in arithmetic. So L is kept only where values are
//! wanted, the right side is eliminated along with the matrix, and many more solutions share one pass over it.

use num_complex::Complex64;
use pulp::{Arch, Simd, WithSimd};

use super::dissection::{Cells, Part, dissect};
use super::front::{Front, GROUP, LANES, Piece, substitute_down, substitute_up};

/// The factored matrix.
pub struct Factors {
    parts: Vec<Part>,
    /// For each part, where its columns of L and the inverses of its pivots begin, if they are kept.
    starts: Vec<Option<(usize, usize)>>,
    lower: Vec<Piece>,
    inverses: Vec<Complex64>,
    /// For each unknown node, its part and its place there.
    homes: Vec<Option<(u32, u32)>>,
}

/// How many pieces a part's columns of L have.
fn pieces(part: &Part) -> usize {
    part.pivots * part.unknowns.len().div_ceil(LANES)
}

/// How many pieces a part has for each eight right sides.
pub fn padded(part: &Part) -> usize {
    part.unknowns.len().next_multiple_of(GROUP)
}

impl Factors {
    /// If only some nodes are `wanted`, no others can be solved for.
    pub fn new(cells: &impl Cells, wanted: Option<&[u32]>) -> Self {
        let (parts, mut homes) = (dissect(cells), vec![None; cells.nodes()]);
        for (own, part) in (0..).zip(&parts) {
            (0..)
                .zip(&part.unknowns[..part.pivots])
                .for_each(|(place, node)| homes[*node as usize] = Some((own, place)));
        }
        let mut is_kept = vec![wanted.is_none(); parts.len()];
        for (own, _) in wanted.unwrap_or_default().iter().filter_map(|node| homes[*node as usize]) {
            is_kept[own as usize] = true;
        }
        for (own, part) in parts.iter().enumerate() {
            is_kept[part.whole] |= is_kept[own];
        }
        let kept = parts.iter().zip(&is_kept).filter(|(_, is_kept)| **is_kept);
        let lower = Vec::with_capacity(kept.map(|(part, _)| pieces(part)).sum());
        let mut factors = Self { parts, starts: Vec::new(), lower, inverses: Vec::new(), homes };
        factors.eliminate(cells, &is_kept);
        factors
    }

    fn eliminate(&mut self, cells: &impl Cells, is_kept: &[bool]) {
        const ABSENT: usize = usize::MAX;
        let (arch, mut places) = (Arch::new(), vec![ABSENT; cells.nodes() + 1]);
        let mut lower = vec![Piece::ZERO; self.parts.iter().map(pieces).max().unwrap_or(0)];
        let mut inverses =
            vec![Complex64::ZERO; self.parts.iter().map(|part| part.pivots).max().unwrap_or(0)];
        // For each depth, room for both halves of a part.
        let depths = self.parts.iter().map(|part| part.depth + 2).max().unwrap_or(0);
        let mut fronts: Vec<[(Front, &[usize]); 2]> = (0..depths).map(|_| Default::default()).collect();
        for (own, (part, is_kept)) in self.parts.iter().zip(is_kept).enumerate() {
            let (larger, smaller) = fronts.split_at_mut(part.depth + 1);
            let (front, rim) = &mut larger[part.depth][usize::from(part.whole == own + 1)];
            front.clear(part.unknowns.len());
            *rim = &part.places;
            if part.leaf.is_some() {
                part.unknowns.iter().enumerate().for_each(|(place, node)| places[*node as usize] = place);
            } else {
                smaller[0].iter().for_each(|(half, rim)| front.absorb(half, rim));
            }
            for (column, row) in part.cells() {
                cells.terms(column, row, |first, second, value| {
                    let (first, second) = (places[first as usize], places[second as usize]);
                    if first >= second && first != ABSENT {
                        front.add(first, second, value);
                    }
                });
            }
            let (lower, inverses) = (&mut lower[..pieces(part)], &mut inverses[..part.pivots]);
            arch.dispatch(Elimination { front, lower, inverses });
            self.starts.push(is_kept.then_some((self.lower.len(), self.inverses.len())));
            if *is_kept {
                self.lower.extend_from_slice(lower);
                self.inverses.extend_from_slice(inverses);
            }
        }
    }

    pub fn unknowns(&self) -> usize {
        self.parts.iter().map(|part| part.pivots).sum()
    }

    /// A part's columns of L and the inverses of its pivots.
    fn of(&self, own: usize) -> Option<(&[Piece], &[Complex64])> {
        let (part, (piece, pivot)) = (&self.parts[own], self.starts[own]?);
        Some((&self.lower[piece..][..pieces(part)], &self.inverses[pivot..][..part.pivots]))
    }

    /// The solution for the cells' own right side. Nodes that are not unknown or not wanted have zero.
    pub fn solution(&self) -> Vec<Complex64> {
        let mut field = vec![Complex64::ZERO; self.homes.len()];
        let mut sides = vec![Vec::new(); self.parts.len()];
        if let (Some(whole), Some(side)) = (self.parts.last(), sides.last_mut()) {
            // The last row of L holds the reduced right side, which a last unknown of -1 passes to the others.
            side.resize(padded(whole), Piece::ZERO);
            side[whole.pivots].add(0, -Complex64::ONE);
        }
        self.substitute(&sides, 1, |part, x| {
            for (node, x) in part.unknowns[..part.pivots].iter().zip(x) {
                field[*node as usize] = x.lane(0);
            }
        });
        field
    }

    /// Solves for right sides that have few nodes, and leaves out those that are not unknown. Each leaf is visited with
    /// its unknowns' values, `padded` pieces for each eight right sides.
    pub fn solve(&self, sources: &[&[(u32, Complex64)]], mut visit: impl FnMut(&Part, &[Piece])) {
        let (batches, mut sides) = (sources.len().div_ceil(LANES), vec![Vec::new(); self.parts.len()]);
        for (number, (node, value)) in
            sources.iter().enumerate().flat_map(|(number, own)| own.iter().map(move |own| (number, own)))
        {
            let Some((own, place)) = self.homes[*node as usize] else { continue };
            let (side, size) = (&mut sides[own as usize], padded(&self.parts[own as usize]));
            side.resize(batches * size, Piece::ZERO);
            side[number / LANES * size + place as usize].add(number, *value);
        }
        for (own, part) in self.parts.iter().enumerate() {
            let (earlier, later) = sides.split_at_mut(own + 1);
            let (side, Some((lower, inverses))) = (&mut earlier[own], self.of(own)) else { continue };
            if side.is_empty() {
                continue;
            }
            let size = padded(&self.parts[part.whole]);
            let mut whole = part.whole.checked_sub(own + 1).map(|whole| &mut later[whole]);
            whole.iter_mut().for_each(|whole| whole.resize(batches * size, Piece::ZERO));
            for (batch, x) in side.chunks_exact_mut(padded(part)).enumerate() {
                let whole = whole.as_mut().map_or(&mut [][..], |whole| &mut whole[batch * size..]);
                Arch::new().dispatch(Reduction { part, lower, inverses, x, whole });
            }
        }
        self.substitute(&sides, batches, |part, x| {
            if part.leaf.is_some() {
                visit(part, x);
            }
        });
    }

    /// Goes from the whole grid to the leaves. `sides` are the parts' reduced right sides, or empty for zeros.
    fn substitute(&self, sides: &[Vec<Piece>], batches: usize, mut visit: impl FnMut(&Part, &[Piece])) {
        let arch = Arch::new();
        // The values of the part in hand, after those of all that hold it.
        let mut values = vec![Vec::new(); self.parts.iter().map(|part| part.depth + 2).max().unwrap_or(0)];
        for (own, part) in self.parts.iter().enumerate().rev() {
            let Some((lower, _)) = self.of(own) else { continue };
            let (larger, x) = values.split_at_mut(part.depth + 1);
            let (size, whole_size) = (padded(part), padded(&self.parts[part.whole]));
            if x[0].len() < batches * size {
                x[0].resize(batches * size, Piece::ZERO);
            }
            for (batch, x) in x[0].chunks_exact_mut(size).take(batches).enumerate() {
                let side = sides[own].get(batch * size..).unwrap_or_default();
                let whole = larger[part.depth].get(batch * whole_size..).unwrap_or_default();
                arch.dispatch(Substitution { part, lower, side, whole, x });
            }
            visit(part, &x[0][..batches * size]);
        }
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

/// Reduces a part's right sides, and moves what is left on its rim to the larger part.
struct Reduction<'a> {
    part: &'a Part,
    lower: &'a [Piece],
    inverses: &'a [Complex64],
    x: &'a mut [Piece],
    whole: &'a mut [Piece],
}

impl WithSimd for Reduction<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { part, lower, inverses, x, whole } = self;
        substitute_down(simd, lower, inverses, x);
        for (own, place) in part.places.iter().enumerate() {
            whole[*place].subtract(simd, &x[part.pivots + own], -Complex64::ONE);
        }
        x[part.pivots..].fill(Piece::ZERO);
    }
}

/// Solves for a part's pivots, with its rim taken from the larger part.
struct Substitution<'a> {
    part: &'a Part,
    lower: &'a [Piece],
    side: &'a [Piece],
    whole: &'a [Piece],
    x: &'a mut [Piece],
}

impl WithSimd for Substitution<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { part, lower, side, whole, x } = self;
        for (own, x) in x.iter_mut().enumerate() {
            let given = match part.places.get(own.wrapping_sub(part.pivots)) {
                Some(place) => Some(&whole[*place]),
                None => side.get(own),
            };
            *x = *given.unwrap_or(&Piece::ZERO);
        }
        substitute_up(simd, lower, part.pivots, x);
    }
}
