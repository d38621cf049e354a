//! Averaged periodograms, an octave from each level of decimation.

use std::f64::consts::PI;
use std::ops::Range;
use std::sync::Arc;

use num_complex::Complex64;
use rocklab_numerics::fourier::{self, Fft};
use rocklab_numerics::least_squares::statistics::median;

use crate::series::cascade::{CLEAN_SHARE, Tiling, Visitor, Window, hann, length_at};
use crate::series::timeline::Timeline;

/// The length of a window. Where a level has fewer samples, it is the last, and has one window.
const LONGEST_WINDOW: usize = 4096;
const SHORTEST_WINDOW: usize = 16;
/// Lower bins hold the mean and the trend.
const LOWEST_BIN: usize = 3;
/// A window may lack this share of its samples, which then count as no change.
const MISSING_SHARE: f64 = 0.05;

/// The gain of the delay line y(k) = x(k) - x(k - n) at a frequency, given as a share of the rate.
pub fn delay_line_gain(delay: usize, share_of_rate: f64) -> f64 {
    2.0 * (PI * share_of_rate * delay as f64).sin().abs()
}

/// The sums of one level. They are of first differences, which flatten the spectrum so that less of it leaks.
pub(crate) struct Octave {
    tiling: Tiling,
    /// Of this level, in hertz.
    rate: f64,
    /// The bins that this level stands for. Those beside them are summed too, as their background.
    pub bins: Range<usize>,
    transform: Arc<dyn Fft<f64>>,
    taper: Vec<f64>,
    /// For each lane.
    pub powers: Vec<Powers>,
    /// For each pair of lanes that was asked for.
    pub pairs: Vec<CrossPowers>,
}

/// Of one lane.
#[derive(Clone)]
pub(crate) struct Powers {
    pub sums: Vec<f64>,
    pub windows: usize,
    /// Of windows that do not overlap, each over its own median, so that no burst outweighs the others.
    pub levelled: Vec<f64>,
    pub levelled_windows: usize,
}

/// Of two lanes, over the windows that both have.
pub(crate) struct CrossPowers {
    pub lanes: [usize; 2],
    /// For each of the level's own bins: both powers, and the first times the conjugate of the second.
    pub sums: Vec<(f64, f64, Complex64)>,
    pub windows: usize,
}

impl Octave {
    /// The levels that cover a timeline, from the highest frequencies down.
    pub fn all(timeline: &Timeline, pairs: &[[usize; 2]]) -> Vec<Self> {
        let longest = 0..timeline.longest_stretch() as i64;
        let mut octaves = Vec::new();
        for level in 0.. {
            let available = length_at(&longest, level).saturating_sub(1);
            let size = available.min(LONGEST_WINDOW);
            if size < SHORTEST_WINDOW {
                break;
            }
            let is_last = available <= LONGEST_WINDOW;
            let bin_at = |share: f64| (share * size as f64).ceil() as usize;
            let highest = if level == 0 { size / 2 } else { bin_at(CLEAN_SHARE) };
            let bins = if is_last { LOWEST_BIN } else { bin_at(0.5 * CLEAN_SHARE) }..highest;
            let zeros = vec![0.0; (size / 2).min(highest * 5 / 4)];
            let powers = Powers { sums: zeros.clone(), windows: 0, levelled: zeros, levelled_windows: 0 };
            let cross = |lanes: &[usize; 2]| CrossPowers {
                lanes: *lanes,
                sums: vec![(0.0, 0.0, Complex64::ZERO); bins.len()],
                windows: 0,
            };
            octaves.push(Self {
                tiling: Tiling { level, length: size + 1, hop: size / 2 },
                rate: timeline.rate / (1_u64 << level) as f64,
                transform: fourier::forward(size),
                taper: Vec::from_iter((0..size).map(|index| hann(index, size))),
                powers: vec![powers; timeline.lanes.len()],
                pairs: pairs.iter().map(cross).collect(),
                bins,
            });
            if is_last {
                break;
            }
        }
        octaves
    }

    /// The distance between bins, in hertz.
    pub fn resolution(&self) -> f64 {
        self.rate / self.taper.len() as f64
    }

    /// What turns one window's squared coefficient at a bin into a one-sided density per hertz.
    pub fn to_density(&self, bin: f64) -> f64 {
        let size = self.taper.len() as f64;
        // The mean square of Hann's window is three eighths.
        2.0 / (0.375 * size * self.rate * delay_line_gain(1, bin / size).powi(2))
    }

    fn coefficients(&self, samples: &[f64]) -> Option<Vec<Complex64>> {
        let changes = Vec::from_iter(samples.windows(2).map(|pair| pair[1] - pair[0]));
        let known = changes.iter().filter(|change| !change.is_nan());
        let (count, sum) = known.fold((0.0, 0.0), |(count, sum), change| (count + 1.0, sum + change));
        if count < (1.0 - MISSING_SHARE) * changes.len() as f64 {
            return None;
        }
        let trend = sum / count;
        let tapered =
            |(change, taper): (&f64, &f64)| if change.is_nan() { 0.0 } else { (change - trend) * taper };
        let mut values = Vec::from_iter(changes.iter().zip(&self.taper).map(tapered).map(Complex64::from));
        self.transform.process(&mut values);
        Some(values)
    }
}

impl Visitor for Octave {
    fn tiling(&self) -> Tiling {
        self.tiling
    }

    fn visit(&mut self, window: &Window) {
        let lanes = Vec::from_iter((0..self.powers.len()).map(|lane| self.coefficients(window.lane(lane))));
        for (powers, values) in self.powers.iter_mut().zip(&lanes) {
            if let Some(values) = values {
                powers.add(values, &self.bins, window.number.is_multiple_of(2));
            }
        }
        for pair in &mut self.pairs {
            let [Some(first), Some(second)] = pair.lanes.map(|lane| lanes[lane].as_ref()) else { continue };
            for (sums, bin) in pair.sums.iter_mut().zip(self.bins.clone()) {
                sums.0 += first[bin].norm_sqr();
                sums.1 += second[bin].norm_sqr();
                sums.2 += first[bin] * second[bin].conj();
            }
            pair.windows += 1;
        }
    }
}

impl Powers {
    fn add(&mut self, values: &[Complex64], bins: &Range<usize>, is_independent: bool) {
        let own = Vec::from_iter(values[..self.sums.len()].iter().map(Complex64::norm_sqr));
        self.sums.iter_mut().zip(&own).for_each(|(sum, power)| *sum += power);
        self.windows += 1;
        if !is_independent {
            return;
        }
        let level = median(&mut own[bins.clone()].to_vec());
        if level.is_normal() {
            self.levelled.iter_mut().zip(&own).for_each(|(sum, power)| *sum += power / level);
            self.levelled_windows += 1;
        }
    }
}
