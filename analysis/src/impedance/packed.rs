//! A spectrum laid out for the hot loops: blocks of as many points as the processor takes at once.

use pulp::{Arch, Simd, WithSimd};

use super::data::Data;

const CACHE_LINE_BYTES: usize = 64;
/// So many spare numbers let the blocks begin on a cache line.
const SPARE: usize = CACHE_LINE_BYTES / size_of::<f64>();

pub struct PackedPoints {
    pub arch: Arch,
    lanes: usize,
    count: usize,
    /// The number of pairs in a block.
    stride: usize,
    memory: Vec<f64>,
    /// The part of `memory` that begins on a cache line.
    blocks: std::ops::Range<usize>,
}

impl PackedPoints {
    /// Each block begins with [`Data::packed`], then has the pairs of `following`, and then zeros.
    pub fn new(arch: Arch, data: &Data, stride: usize, following: &[(f64, f64)]) -> Self {
        let (lanes, count) = (arch.dispatch(LaneCount), data.points.len());
        let length = count.next_multiple_of(lanes) * 2 * stride;
        let mut memory = vec![0.0; length + SPARE];
        let first = memory.as_ptr().align_offset(CACHE_LINE_BYTES).min(SPARE);
        for point in 0..count.next_multiple_of(lanes) {
            let block = first + point / lanes * stride * 2 * lanes;
            for (pair, (re, im)) in data.packed(point).iter().chain(following).enumerate() {
                let place = block + pair * 2 * lanes + point % lanes;
                (memory[place], memory[place + lanes]) = (*re, *im);
            }
        }
        Self { arch, lanes, count, stride, memory, blocks: first..first + length }
    }

    pub fn blocks(&mut self) -> &mut [f64] {
        &mut self.memory[self.blocks.clone()]
    }

    /// The first number of that pair for every point, and then the second for every point.
    pub fn column(&self, pair: usize) -> Vec<f64> {
        let Self { lanes, count, stride, .. } = *self;
        let blocks = self.memory[self.blocks.clone()].chunks_exact(2 * stride * lanes);
        let mut column = Vec::with_capacity(2 * count + lanes);
        for part in [0, 1] {
            for block in blocks.clone() {
                column.extend_from_slice(&block[(2 * pair + part) * lanes..][..lanes]);
            }
            column.truncate((part + 1) * count);
        }
        column
    }
}

struct LaneCount;

impl WithSimd for LaneCount {
    type Output = usize;
    fn with_simd<S: Simd>(self, _: S) -> usize {
        S::F64_LANES
    }
}
