//! Cells that grow steadily away from where they must be small.

/// The cells of one interval. Their size rises by `growth` times the distance from either end, up to a cap.
#[derive(Clone, Copy, Debug)]
pub(super) struct Grading {
    length: f64,
    growth: f64,
    /// The size at both ends.
    ends: [f64; 2],
    peak: f64,
}

impl Grading {
    /// Each cell is up to exp(`growth`) times its neighbour. Sizes may be infinite.
    pub fn new(length: f64, ends: [f64; 2], cap: f64, growth: f64) -> Self {
        let [first, last] = ends.map(|size| size.min(cap).min(1e3 * length));
        let ends = [first.min(last + growth * length), last.min(first + growth * length)];
        Self { length, growth, ends, peak: cap.min(0.5 * (ends[0] + ends[1] + growth * length)) }
    }

    /// The cells, not as whole numbers, in the rising, the level and the falling part.
    fn parts(&self) -> [f64; 3] {
        let level = self.length - (2.0 * self.peak - self.ends[0] - self.ends[1]) / self.growth;
        let [rising, falling] = self.ends.map(|size| (self.peak / size).ln() / self.growth);
        [rising, level / self.peak, falling].map(|cells| cells.max(0.0))
    }

    /// How many cells it needs; none if it has no length.
    pub fn count(&self) -> usize {
        if self.length <= 0.0 {
            return 0;
        }
        (self.parts().iter().sum::<f64>() - 0.2).ceil().max(1.0) as usize
    }

    /// The far edges of `count` cells from `start` to `end`.
    pub fn edges(&self, start: f64, end: f64, count: usize) -> impl Iterator<Item = f64> + use<> {
        let (Self { length, growth, ends, peak }, [rising, level, falling]) = (*self, self.parts());
        let total = rising + level + falling;
        (1..=count).map(move |edge| {
            let cells = total * edge as f64 / count as f64;
            if edge == count || length <= 0.0 {
                end
            } else if cells <= rising {
                start + ends[0] * (growth * cells).exp_m1() / growth
            } else if cells <= rising + level {
                start + (peak - ends[0]) / growth + (cells - rising) * peak
            } else {
                end - ends[1] * (growth * (total - cells)).exp_m1() / growth
            }
        })
    }
}

/// Lowers the sizes at rising places until none is more than its neighbours allow.
pub(super) fn even_out(sizes: &mut [f64], places: &[f64], growth: f64) {
    for i in 1..sizes.len() {
        sizes[i] = sizes[i].min(sizes[i - 1] + growth * (places[i] - places[i - 1]));
    }
    for i in (1..sizes.len()).rev() {
        sizes[i - 1] = sizes[i - 1].min(sizes[i] + growth * (places[i] - places[i - 1]));
    }
}
