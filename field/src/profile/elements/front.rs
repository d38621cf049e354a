//! Dense complex symmetric matrices, eliminated with the widest vectors that the processor has.
//!
//! The kernels are inlined by force: only then are they compiled for the instruction set chosen at run time. Their loops
//! count, since a call of an iterator that is not inlined would push the sums out of the registers.
#![allow(clippy::needless_range_loop)]

use num_complex::Complex64;
use pulp::{Arch, Simd};

pub const LANES: usize = 8;
/// The columns that are updated together, so that their sums stay in registers.
pub const GROUP: usize = 4;

/// Eight complex numbers: part of a column, or one unknown for eight right sides.
#[derive(Clone, Copy, Debug)]
#[repr(align(64))]
pub struct Piece {
    re: [f64; LANES],
    im: [f64; LANES],
}

impl Piece {
    pub const ZERO: Self = Self { re: [0.0; LANES], im: [0.0; LANES] };

    #[inline(always)]
    pub fn lane(&self, lane: usize) -> Complex64 {
        Complex64::new(self.re[lane % LANES], self.im[lane % LANES])
    }

    #[inline(always)]
    pub fn add(&mut self, lane: usize, value: Complex64) {
        self.re[lane % LANES] += value.re;
        self.im[lane % LANES] += value.im;
    }

    #[inline(always)]
    pub fn load<S: Simd>(&self, simd: S, part: usize) -> Vector<S> {
        Vector { simd, re: S::as_simd_f64s(&self.re).0[part], im: S::as_simd_f64s(&self.im).0[part] }
    }

    #[inline(always)]
    pub fn store<S: Simd>(&mut self, part: usize, vector: Vector<S>) {
        S::as_mut_simd_f64s(&mut self.re).0[part] = vector.re;
        S::as_mut_simd_f64s(&mut self.im).0[part] = vector.im;
    }

    /// Takes off `other` times `factor`.
    #[inline(always)]
    pub fn subtract<S: Simd>(&mut self, simd: S, other: &Self, factor: Complex64) {
        for part in parts::<S>() {
            self.store(part, self.load(simd, part).less(other.load(simd, part), factor));
        }
    }

    #[inline(always)]
    fn scale<S: Simd>(&mut self, simd: S, other: &Self, factor: Complex64) {
        let zero = Vector { simd, re: simd.splat_f64s(0.0), im: simd.splat_f64s(0.0) };
        for part in parts::<S>() {
            self.store(part, zero.less(other.load(simd, part), -factor));
        }
    }
}

/// As much of a piece as two registers hold.
#[derive(Clone, Copy)]
pub struct Vector<S: Simd> {
    simd: S,
    re: S::f64s,
    im: S::f64s,
}

/// The vectors of a piece.
#[inline(always)]
pub fn parts<S: Simd>() -> std::ops::Range<usize> {
    0..LANES / S::F64_LANES
}

impl<S: Simd> Vector<S> {
    /// Less `other` times `factor`.
    #[inline(always)]
    pub fn less(self, other: Self, factor: Complex64) -> Self {
        let simd = self.simd;
        let (re, im) = (simd.splat_f64s(factor.re), simd.splat_f64s(factor.im));
        Self {
            simd,
            re: simd.mul_add_e_f64s(other.im, im, simd.negate_mul_add_e_f64s(other.re, re, self.re)),
            im: simd.negate_mul_add_e_f64s(other.im, re, simd.negate_mul_add_e_f64s(other.re, im, self.im)),
        }
    }
}

/// A lower triangle, stored in bands of eight rows.
#[derive(Debug, Default)]
pub struct Front {
    size: usize,
    pieces: Vec<Piece>,
}

/// Where a band of rows begins.
#[inline(always)]
fn start(band: usize) -> usize {
    LANES * band * (band + 1) / 2
}

impl Front {
    /// Makes it a matrix of zeros.
    pub fn clear(&mut self, size: usize) {
        self.size = size;
        let count = start(size.div_ceil(LANES));
        let used = count.min(self.pieces.len());
        Arch::new().dispatch(
            #[inline(always)]
            || {
                for piece in &mut self.pieces[..used] {
                    *piece = Piece::ZERO;
                }
            },
        );
        if used < count {
            self.pieces.resize(count, Piece::ZERO);
        }
    }

    /// The row must not be above the column.
    #[inline(always)]
    pub fn add(&mut self, row: usize, column: usize, value: Complex64) {
        self.pieces[start(row / LANES) + column].add(row, value);
    }

    /// Adds what is left of another front, whose last rows have these rising places here.
    pub fn absorb(&mut self, other: &Self, places: &[usize]) {
        let first = other.size - places.len();
        for (row, &place) in (first..).zip(places) {
            let from = &other.pieces[start(row / LANES)..][first..=row];
            let to = &mut self.pieces[start(place / LANES)..];
            for column in 0..from.len() {
                to[places[column]].add(place, from[column].lane(row));
            }
        }
    }

    /// Eliminates the first unknowns. `lower` gets L of L D L', a band after the other, and `inverses` 1 / D.
    ///
    /// No pivoting is needed, since the real part is positive and the imaginary part is too.
    #[inline(always)]
    pub fn eliminate<S: Simd>(&mut self, simd: S, lower: &mut [Piece], inverses: &mut [Complex64]) {
        let pivots = inverses.len();
        if pivots == 0 {
            return;
        }
        for (band, lower) in lower.chunks_exact_mut(pivots).enumerate() {
            for first in (0..self.size.min(LANES * (band + 1))).step_by(GROUP) {
                let (own, mirror) = (start(band) + first, start(first / LANES));
                let (done, lane) = (first.min(pivots), first & GROUP);
                for part in parts::<S>() {
                    let (group, mirrored) =
                        (&self.pieces[own..own + GROUP], &self.pieces[mirror..mirror + done]);
                    let mut sums = [
                        group[0].load(simd, part),
                        group[1].load(simd, part),
                        group[2].load(simd, part),
                        group[3].load(simd, part),
                    ];
                    for earlier in 0..done {
                        let (left, right) = (lower[earlier].load(simd, part), &mirrored[earlier]);
                        sums = [
                            sums[0].less(left, right.lane(lane)),
                            sums[1].less(left, right.lane(lane + 1)),
                            sums[2].less(left, right.lane(lane + 2)),
                            sums[3].less(left, right.lane(lane + 3)),
                        ];
                    }
                    let group = &mut self.pieces[own..own + GROUP];
                    group[0].store(part, sums[0]);
                    group[1].store(part, sums[1]);
                    group[2].store(part, sums[2]);
                    group[3].store(part, sums[3]);
                }
                for pivot in first..pivots.min(first + GROUP) {
                    let column = &self.pieces[start(band) + pivot];
                    if pivot / LANES == band {
                        inverses[pivot] = column.lane(pivot).inv();
                    }
                    lower[pivot].scale(simd, column, inverses[pivot]);
                    for later in pivot + 1..first + GROUP {
                        let factor = self.pieces[mirror + pivot].lane(later);
                        self.pieces[start(band) + later].subtract(simd, &lower[pivot], factor);
                    }
                }
            }
        }
    }
}

/// Solves L D y = x for the pivots, and passes the rest on. `x` is padded with zeros to whole groups.
#[inline(always)]
pub fn substitute_down<S: Simd>(simd: S, lower: &[Piece], inverses: &[Complex64], x: &mut [Piece]) {
    let pivots = inverses.len();
    for row in (0..x.len()).step_by(2) {
        let entries = &lower[row / LANES * pivots..][..pivots];
        let (known, pair) = x.split_at_mut(row);
        for part in parts::<S>() {
            let (mut first, mut second) = (pair[0].load(simd, part), pair[1].load(simd, part));
            for column in 0..row.min(pivots) {
                first = first.less(known[column].load(simd, part), entries[column].lane(row));
                second = second.less(known[column].load(simd, part), entries[column].lane(row + 1));
            }
            if row < pivots {
                second = second.less(first, entries[row].lane(row + 1));
            }
            pair[0].store(part, first);
            pair[1].store(part, second);
        }
    }
    for pivot in 0..pivots {
        let unscaled = x[pivot];
        x[pivot].scale(simd, &unscaled, inverses[pivot]);
    }
}

/// Solves L' x = y for the pivots, with the rest known. `x` is padded likewise.
#[inline(always)]
pub fn substitute_up<S: Simd>(simd: S, lower: &[Piece], pivots: usize, x: &mut [Piece]) {
    for group in (0..x.len() / GROUP).rev() {
        let (first, entries) = (group * GROUP, &lower[group * GROUP / LANES * pivots..][..pivots]);
        let (earlier, own) = x.split_at_mut(first);
        for column in (0..pivots.saturating_sub(first).min(GROUP)).rev() {
            let (unknown, known) = own.split_at_mut(column + 1);
            for row in column + 1..GROUP {
                unknown[column].subtract(
                    simd,
                    &known[row - column - 1],
                    entries[first + column].lane(first + row),
                );
            }
        }
        let (count, lane) = (first.min(pivots), first & GROUP);
        for part in parts::<S>() {
            let known = [
                own[0].load(simd, part),
                own[1].load(simd, part),
                own[2].load(simd, part),
                own[3].load(simd, part),
            ];
            for column in 0..count {
                let (entry, sum) = (&entries[column], earlier[column].load(simd, part));
                let sum = sum.less(known[0], entry.lane(lane)).less(known[1], entry.lane(lane + 1));
                earlier[column].store(
                    part,
                    sum.less(known[2], entry.lane(lane + 2)).less(known[3], entry.lane(lane + 3)),
                );
            }
        }
    }
}
