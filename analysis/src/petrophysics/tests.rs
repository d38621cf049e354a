use rand::rngs::StdRng;
use rand::{Rng, SeedableRng};
use rand_distr::StandardNormal;
use rocklab_numerics::curve::{Fitted, mean};
use rocklab_numerics::result::{Mark, Measured, Parameter};

use super::conduction::{self, Saturation};
use super::pump_log::{PumpReading, steady_states};
use super::two_pressures::{self, Loaded};
use super::{Pair, PetrophysicsWarning, creep, elasticity};
use crate::fluids::brine::ConductivityLaw;

#[track_caller]
fn assert_near(found: f64, expected: f64, share: f64) {
    assert!((found / expected - 1.0).abs() <= share, "{found} is not {expected}");
}

fn value(fitted: &Fitted, name: &str) -> f64 {
    fitted.fit.parameters[name].value
}

/// At 0, 1, ... `last` steps.
fn curve(last: u32, step: f64, y: impl Fn(f64) -> f64) -> Vec<Pair> {
    (0..=last).map(|i| f64::from(i) * step).map(|x| Pair::new(x, y(x))).collect()
}

fn saturations(pairs: &[(f64, f64)], brine_error: f64) -> Vec<Saturation> {
    let saturation = |&(fluid, rock): &(f64, f64)| Saturation {
        fluid: Measured { value: fluid, stderr: brine_error * fluid },
        rock: Measured { value: rock, stderr: f64::NAN },
    };
    pairs.iter().map(saturation).collect()
}

#[test]
fn a_salinity_series_gives_the_factor_and_the_surface_conductivity() {
    let series = saturations(&[(0.01, 0.00123), (0.1, 0.00292), (1.0, 0.0214), (10.0, 0.197)], 0.0);
    let found = conduction::salinity_series(&series).unwrap().fit.parameters;
    assert_near(found[0].value, 50.56, 1e-4);
    assert_near(found[0].stderr.unwrap(), 1.00, 0.01);
    assert_near(found[1].value, 1.020e-3, 5e-4);
    assert_near(found[1].stderr.unwrap(), 0.034e-3, 0.02);
}

#[test]
fn two_brines_hand_on_their_errors_and_fresh_ones_are_doubted() {
    let fitted = conduction::salinity_series(&saturations(&[(1.0, 0.03), (10.0, 0.21)], 0.01)).unwrap();
    assert_near(fitted.fit.parameters[0].total_stderr.unwrap(), 0.01_f64.hypot(0.1) / 0.18, 1e-9);
    let fresh = conduction::salinity_series(&saturations(&[(0.01, 0.0102), (0.1, 0.012)], 0.0)).unwrap();
    assert!(fresh.fit.warnings.iter().any(|warning| warning.is(PetrophysicsWarning::BrinesTooFresh)));
    assert!(conduction::salinity_series(&saturations(&[(1.0, 0.2), (10.0, 0.1)], 0.0)).is_err());
}

#[test]
fn archies_law_over_three_cores() {
    let cores =
        [(0.05, 350.0), (0.1, 105.0), (0.2, 24.0)].map(|(porosity, factor)| Pair::new(porosity, factor));
    let found = conduction::archie(&cores).unwrap();
    let [exponent, factor] = found.free.unwrap();
    assert_near(found.exponent.value, 1.9790, 5e-5);
    assert_near(exponent.value, 1.9331, 5e-5);
    assert_near(factor.value, 1.1187, 5e-5);
    assert!(
        conduction::archie(&cores[..1]).is_none() && conduction::archie(&cores[..2]).unwrap().free.is_none()
    );
}

#[test]
fn a_brine_alone_has_its_own_activation_energy() {
    for (law, from, step, energy) in
        [(ConductivityLaw::Bench, 293.15, 3.0, 14.25e3), (ConductivityLaw::Wide, 373.15, 10.0, 7.85e3)]
    {
        let at = |i| from + step * f64::from(i);
        let brine = Vec::from_iter((0..=10).map(|i| Pair::new(at(i), law.conductivity(0.1, at(i)))));
        let ratios = Vec::from_iter(brine.iter().map(|pair| Pair::new(pair.x, 0.02)));
        let fitted = conduction::activation(&brine, Some(&ratios)).unwrap();
        assert_near(value(&fitted, "activation_energy"), energy, 3e-3);
        assert!(value(&fitted, "activation_energy_excess").abs() < 1e-6);
    }
}

#[test]
fn a_straight_curve_gets_its_average_slope_and_a_bent_one_its_tangent() {
    let straight =
        elasticity::uniaxial(&curve(3, 2e7, |s| s / 6e10), Some(&curve(3, 2e7, |s| -0.2 * s / 6e10)))
            .unwrap();
    assert_near(value(&straight, "young_modulus"), 6e10, 1e-9);
    assert_near(value(&straight, "poisson_ratio"), 0.2, 1e-9);
    // The slope at 50 MPa is 1.75 times that at the start, and the chord to there 1.25 times.
    let bent = elasticity::uniaxial(&curve(100, 1e6, |s| (s + s.powi(3) / 1e16) / 2e10), None).unwrap();
    assert_near(value(&bent, "young_modulus"), 2e10 / 1.75, 5e-3);
    assert_near(value(&bent, "young_modulus_secant"), 2e10 / 1.25, 1e-2);
    assert!(elasticity::uniaxial(&curve(3, 2e7, |s| -s / 6e10), None).is_err());
}

#[test]
fn expelled_volume_gives_the_pores_compressibility_and_biots_coefficient() {
    let (modulus, grains) = (10e9, 37e9);
    let seating = |pressure: f64| 1e-3 * (1.0 - (-pressure / 1e6).exp());
    let expelled = curve(10, 5e6, |pressure| pressure / modulus - pressure / grains + seating(pressure));
    let fitted =
        elasticity::pores(&expelled, Some(&curve(10, 5e6, |pressure| pressure / modulus)), Some(0.2.into()))
            .unwrap();
    assert_near(value(&fitted, "biot_coefficient"), 0.7297, 1e-4);
    assert_near(value(&fitted, "pore_compressibility"), 0.3649e-9, 2e-4);
    let by_pore_pressure =
        elasticity::against_pore_pressure(&fitted.fit.parameters["pore_compressibility"], grains);
    assert_near(by_pore_pressure.value, 0.3378e-9, 2e-4);

    let apparent = Parameter::new(value(&fitted, "expelled_per_pressure").recip(), 1e8, "Pa", true);
    assert_eq!(elasticity::modulus_from_expelled(&apparent, None).marks, [Mark::UpperBound]);
    let drained = elasticity::modulus_from_expelled(&apparent, Some(grains));
    assert_near(drained.value, modulus, 1e-6);
    assert_near(elasticity::biot_coefficient(&drained, grains).value, 0.7297, 1e-4);
}

/// The share of 95 % intervals that hold the mean slope of a curve with noise on it, and their rms miss in errors.
fn coverage(clean: &[Pair], noise: f64, name: &str, fit: impl Fn(&[Pair]) -> Fitted) -> (f64, f64) {
    let (mut random, truth) = (StdRng::seed_from_u64(1), value(&fit(clean), name));
    let misses = Vec::from_iter((0..1000).map(|_| {
        let noisy = |pair: &Pair| Pair::new(pair.x, pair.y + noise * random.sample::<f64, _>(StandardNormal));
        let found = &fit(&Vec::from_iter(clean.iter().map(noisy))).fit.parameters[name];
        (found.value - truth) / found.stderr.unwrap()
    }));
    let held = mean(misses.iter().map(|miss| f64::from(u8::from(miss.abs() <= 1.96))));
    (held, mean(misses.iter().map(|miss| miss * miss)).sqrt())
}

#[test]
fn a_bend_is_no_error_of_a_mean_slope_but_noise_is() {
    let expelled = curve(8, 1e7, |pressure| pressure / 4e10 - 0.002 * (-pressure / 15e6).exp_m1());
    let slowing = curve(12, 3600.0, |time| 2e-5 * (1.0 + time / 600.0).log10());
    let found = [1e-8, 1e-6, 3e-5]
        .map(|noise| {
            coverage(&expelled, noise, "expelled_per_pressure", |all| {
                elasticity::pores(all, None, None).unwrap()
            })
        })
        .into_iter()
        .chain(
            [3e-8, 1e-6].map(|noise| coverage(&slowing, noise, "creep_rate", |all| creep::fit(all).unwrap())),
        );
    for (held, miss) in found {
        assert!((0.9..=0.995).contains(&held) && miss > 0.5, "{held} are held, with an rms miss of {miss}");
    }
}

#[test]
fn creep_is_its_mean_rate_over_the_second_half() {
    let slowing = creep::fit(&curve(24, 1800.0, |time| 1e-3 + 2e-5 * (1.0 + time / 600.0).log10())).unwrap();
    assert_near(value(&slowing, "creep_rate"), 2e-5 * (73.0_f64 / 37.0).log10() / 21_600.0, 0.02);
    for last in [2, 24] {
        assert_near(
            value(&creep::fit(&curve(last, 1800.0, |time| 1e-9 * time)).unwrap(), "creep_rate"),
            1e-9,
            1e-3,
        );
    }
}

fn grid(law: impl Fn(f64, f64) -> f64) -> Vec<Loaded> {
    let pressures = [3e7, 5e7, 8e7, 12e7]
        .into_iter()
        .flat_map(|confining| [5e6, 15e6, 25e6].map(|pore| (confining, pore)));
    pressures.map(|(confining, pore)| Loaded { confining, pore, value: law(confining, pore) }).collect()
}

#[test]
fn the_pore_pressures_share_is_found_whatever_the_law() {
    let laws: [fn(f64) -> f64; 3] =
        [|p| (-p / 3e7).exp(), |p| (1.0 + p / 2e7).powi(-3), |p| (p / 1e6).powf(-0.8)];
    for (law, chi) in laws.into_iter().zip([0.6, 1.1, 0.85]) {
        let fitted =
            two_pressures::of_permeability(&grid(|confining, pore| 1e-17 * law(confining - chi * pore)))
                .unwrap();
        assert_near(value(&fitted, "effective_stress_coefficient"), chi, 1e-4);
    }
    let strains = grid(|confining, pore| 1e-4 + (confining - 0.73 * pore) / 1e10);
    let fitted = two_pressures::of_strain(&strains).unwrap();
    assert_near(value(&fitted, "biot_coefficient"), 0.73, 1e-5);
    assert_near(value(&fitted, "k_drained"), 1e10, 1e-5);
    let in_step =
        Vec::from_iter(strains.iter().map(|point| Loaded { pore: point.confining - 2e7, ..*point }));
    assert!(two_pressures::vary_apart(&strains) && !two_pressures::vary_apart(&in_step));
}

#[test]
fn a_pumps_log_gives_its_flows_past_transients_and_a_refill() {
    for counts_up in [1.0, -1.0] {
        let (mut volume, mut log) = (0.0, Vec::new());
        for row in 0..300 {
            let difference = 2e5 * f64::from(1 + row / 100);
            volume += 1e-14 * difference * (1.0 + 3.0 * (-f64::from(row % 100) / 4.0).exp());
            volume -= if row == 160 { 5e-5 } else { 0.0 };
            log.push(PumpReading {
                time: row.into(),
                upstream: 5e6 + difference,
                downstream: 5e6,
                volume: counts_up * volume,
            });
        }
        let states = steady_states(&log);
        assert_eq!(states.len(), 4);
        states
            .iter()
            .for_each(|state| assert_near(state.flow / (state.upstream - state.downstream), 1e-14, 5e-3));
    }
}
