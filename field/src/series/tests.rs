//! Tests of the plumbing, and simulated series for the tests of what builds on it.

use std::f64::consts::TAU;
use std::sync::Arc;

use num_complex::Complex64;
use rand::prelude::*;
use rand_distr::StandardNormal;
use rocklab_numerics::fourier;

use super::cascade::{Tiling, Visitor, Window, scan};
use super::timeline::Timeline;
use super::*;

pub(crate) fn white(random: &mut StdRng, count: usize) -> Vec<f64> {
    (0..count).map(|_| random.sample(StandardNormal)).collect()
}

/// Through a filter whose gain is given against frequency over the rate. The series is taken to repeat.
pub(crate) fn filtered(values: &[f64], gain: impl Fn(f64) -> Complex64) -> Vec<f64> {
    let count = values.len();
    let mut spectrum = Vec::from_iter(values.iter().map(Complex64::from));
    fourier::forward(count).process(&mut spectrum);
    for (bin, value) in spectrum.iter_mut().enumerate() {
        let is_positive = bin > 0 && 2 * bin < count;
        *value = if is_positive { *value * gain(bin as f64 / count as f64) } else { Complex64::ZERO };
    }
    fourier::inverse(count).process(&mut spectrum);
    spectrum.iter().map(|value| 2.0 * value.re / count as f64).collect()
}

/// With a power that falls as that of the natural magnetic field does.
pub(crate) fn red(random: &mut StdRng, count: usize) -> Vec<f64> {
    filtered(&white(random, count), |frequency| frequency.powf(-0.9).into())
}

pub(crate) fn sine(count: usize, cycles_a_sample: f64, amplitude: f64) -> Vec<f64> {
    (0..count).map(|index| amplitude * (TAU * cycles_a_sample * index as f64 + 1.0).sin()).collect()
}

pub(crate) fn add(values: &mut [f64], others: &[f64], factor: f64) {
    values.iter_mut().zip(others).for_each(|(value, other)| *value += factor * other);
}

/// In nT and mV/km.
pub(crate) fn recording(rate: f64, channels: impl IntoIterator<Item = (Channel, Vec<f64>)>) -> Recording {
    let traces = channels.into_iter().map(|(channel, values)| Trace::in_usual_units(channel, values));
    Recording { rate, traces: traces.collect(), ..Recording::default() }
}

fn in_millivolts_per_nanotesla(response: Complex64) -> String {
    format!("{:.3} at {:.2}", response.norm() / 1e9, response.arg().to_degrees())
}

#[test]
fn a_coil_follows_its_makers_formula() {
    let coil = Coil { model: CoilModel::Mfs06, chopper: true };
    assert_eq!(in_millivolts_per_nanotesla(coil.response(0.1)), "19.994 at 88.57");
    assert_eq!(in_millivolts_per_nanotesla(coil.response(1.0)), "194.028 at 75.95");
    let off = Coil { chopper: false, ..coil }.response(0.72) / coil.response(0.72);
    assert!((off - Complex64::new(0.5, 0.5)).norm() < 1e-12);
    let other = Coil { model: CoilModel::Mfs07, chopper: true }.response(32.0);
    assert!((other.norm() / 1e9 - 640.0 / 2_f64.sqrt()).abs() < 1e-3);
}

#[test]
fn a_table_is_interpolated_in_logarithms_across_the_turn_of_its_phase() {
    let at = |size: f64, degrees: f64| Complex64::from_polar(size, degrees.to_radians());
    let curve = ResponseCurve::new(vec![(100.0, at(400.0, -170.0)), (1.0, at(4.0, 170.0))]).unwrap();
    let measured = Calibration::Measured(curve.clone());
    assert!((measured.response(10.0) - at(40.0, 180.0)).norm() < 1e-9);
    assert!(measured.covers(100.0) && !measured.covers(101.0) && !measured.covers(0.9));

    let coil = Coil { model: CoilModel::Mfs06, chopper: true };
    let continued = Calibration::Coil(coil, Some(curve));
    let expected = at(4.0, 170.0) * coil.response(0.01) / coil.response(1.0);
    assert!(continued.covers(0.01) && (continued.response(0.01) - expected).norm() < 1e-12);
    assert!(ResponseCurve::new(vec![(1.0, at(1.0, 0.0)), (2.0, at(0.0, 0.0))]).is_err());
}

/// Keeps the first lane of every window.
struct Keeper(Tiling, Vec<Vec<f64>>);

impl Visitor for Keeper {
    fn tiling(&self) -> Tiling {
        self.0
    }

    fn visit(&mut self, window: &Window) {
        self.1.push(window.lane(0).to_vec());
    }
}

/// The first lane, cut, repaired and decimated.
fn at_level(recording: &Recording, level: usize) -> Vec<f64> {
    let mut timeline = Timeline::of(recording).unwrap();
    timeline.cut_clipping(|_| String::new()).unwrap();
    let length = timeline.longest_stretch().div_ceil(1 << level);
    let mut keepers = [Keeper(Tiling { level, length, hop: length }, Vec::new())];
    scan(&timeline, &mut keepers).unwrap();
    keepers[0].1.concat()
}

#[test]
fn decimation_keeps_slow_waves_in_place_and_lets_no_fast_one_alias() {
    let slow = sine(30_001, 0.19 / 8.0, 1.0);
    let mut values = slow.clone();
    for fast in [0.48, 0.24, 0.11] {
        add(&mut values, &sine(slow.len(), fast, 1.0), 1.0);
    }
    let found = at_level(&recording(1.0, [(Channel::Bx, values)]), 3);
    let worst =
        (20..found.len() - 20).map(|index| (found[index] - slow[8 * index]).abs()).fold(0.0, f64::max);
    assert!(worst < 3e-5, "{worst}");
}

#[test]
fn a_gap_shrinks_with_the_rate_and_then_closes() {
    let slow = sine(20_000, 1e-3, 1.0);
    let mut values = slow.clone();
    values[8180..8220].fill(f64::NAN);
    let recording = recording(1.0, [(Channel::Bx, values)]);
    let missing = |level| at_level(&recording, level).iter().filter(|value| value.is_nan()).count();
    assert_eq!([0, 2, 6].map(missing), [40, 10, 0]);
    assert!((at_level(&recording, 6)[128] - slow[8192]).abs() < 0.03);
}

#[test]
fn clipped_and_stuck_samples_are_cut_and_a_true_extreme_is_not() {
    let mut values = white(&mut StdRng::seed_from_u64(1), 5000);
    let beyond = values.iter().filter(|value| **value >= 2.5).count();
    values.iter_mut().for_each(|value| *value = value.min(2.5));
    let missing = |values| {
        at_level(&recording(1.0, [(Channel::Ex, values)]), 0).iter().filter(|it| it.is_nan()).count()
    };
    assert_eq!(missing(values), beyond);
    let mut values = sine(5000, 1e-3 * 2_f64.sqrt(), 1.0);
    values[1000..1300].fill(0.0);
    assert_eq!(missing(values), 300);
}

#[test]
fn spikes_and_steps_go_wherever_they_fall_but_what_two_channels_share_stays() {
    let mut random = StdRng::seed_from_u64(2);
    let (clean, mut other) = (white(&mut random, 20_000), white(&mut random, 20_000));
    let mut values = clean.clone();
    for place in [3, 5000, 8190, 8191, 16_384] {
        values[place] += 300.0;
    }
    values[12_000..].iter_mut().for_each(|value| *value += 500.0);
    for shared in [&mut values, &mut other] {
        shared[15_000..].iter_mut().for_each(|value| *value += 100.0);
    }
    let found = at_level(&recording(1.0, [(Channel::Ex, values), (Channel::By, other)]), 0);
    for (index, (found, clean)) in found.iter().zip(clean).enumerate() {
        let kept = if index >= 15_000 { 100.0 } else { 0.0 };
        assert!((found - clean - kept).abs() < 6.0, "{found} at {index}");
    }
}

#[test]
fn runs_are_joined_across_short_gaps_and_parted_at_long_ones() {
    let mut recording = recording(0.5, [(Channel::Bx, Vec::new())]);
    let run = |start: f64, count: usize| Run { start, samples: Arc::new(vec![1.0; count]) };
    recording.traces[0].runs =
        vec![run(1e9, 1000), run(1e9 + 2000.0, 1000), run(1e9 + 4100.0, 1000), run(2e9, 10)];
    assert_eq!(Timeline::of(&recording).unwrap().stretches, [0..3050, 500_000_000..500_000_010]);
}

#[test]
fn a_clock_offset_is_found_whatever_its_size_and_the_sensors_directions() {
    let mut random = StdRng::seed_from_u64(3);
    let field = [(); 2].map(|()| red(&mut random, 60_000));
    let mut station = |delay: f64, turn: f64| {
        let [x, y] = [turn, turn + TAU / 4.0].map(|azimuth| {
            let mut values = Vec::from_iter(red(&mut random, 60_000).iter().map(|noise| 0.3 * noise));
            add(&mut values, &field[0], azimuth.cos());
            add(&mut values, &field[1], azimuth.sin());
            filtered(&values, |frequency| Complex64::cis(-TAU * frequency * delay))
        });
        recording(2.0, [(Channel::Bx, x), (Channel::By, y)])
    };
    let local = station(0.0, 0.0);
    let timeline = Timeline::of(&local).unwrap();
    let find = |other: &Recording| {
        let lanes = [&timeline.lanes[0], &timeline.lanes[1]];
        clock::find_offset(&timeline, lanes, [&other.traces[0], &other.traces[1]]).unwrap()
    };
    for samples in [0.0, 0.4, -3.0, 36.3, -7200.0] {
        let found = find(&station(samples, 2.0)).unwrap();
        assert!((found - samples / 2.0).abs() < 0.015, "{found} s for {samples} samples");
    }
    let unrelated =
        recording(2.0, [Channel::Bx, Channel::By].map(|channel| (channel, red(&mut random, 60_000))));
    assert_eq!(find(&unrelated), None);
}
