use rand::rngs::StdRng;
use rand::{Rng, SeedableRng};
use rand_distr::StandardNormal;

use super::*;
use crate::profile::{self, Body, Earth, ForwardOptions, Ground, Site};

fn periods(from: f64, decades: i32, per_decade: i32) -> Vec<f64> {
    (0..=decades * per_decade)
        .map(|step| from * 10_f64.powf(f64::from(step) / f64::from(per_decade)))
        .collect()
}

/// Diffusion into a half-space, 0.4 exp(-√(iωτ)), whose step response is 0.4 erfc(√(τ/t) / 2). It is no finite sum.
fn diffusion(period: f64) -> Complex64 {
    0.4 * (-Complex64::new(0.0, TAU * 20.0 / period).sqrt()).exp()
}

fn diffusion_step(time: f64) -> f64 {
    0.4 * libm::erfc(0.5 * (20.0 / time).sqrt())
}

fn noisy(error: f64, dice: &mut StdRng) -> Vec<(f64, Element)> {
    let mut value = |period| {
        let noise = Complex64::new(dice.sample(StandardNormal), dice.sample(StandardNormal));
        (period, Element::with_stderr(diffusion(period) + error * noise, Some(error)))
    };
    periods(1.0, 5, 6).into_iter().map(&mut value).collect()
}

#[test]
fn diffusion_has_its_closed_form_and_only_within_the_band() {
    let exact = |period| (period, Element { value: diffusion(period), variance: None });
    let fitted = Relaxations::fit(&Vec::from_iter(periods(1.0, 5, 6).into_iter().map(exact)), None).unwrap();
    for time in [1.0, 3.0, 10.0, 100.0, 3000.0] {
        assert!((fitted.step(time).unwrap().value - diffusion_step(time)).abs() < 1e-3, "{time}");
        let slope = (diffusion_step(1.001 * time) - diffusion_step(time)) / (0.001 * time);
        assert!((fitted.impulse(time).unwrap().value - slope).abs() * time < 3e-3, "{time}");
    }
    assert_eq!((fitted.step(0.1), fitted.step(2e4)), (None, None));
    assert_eq!(fitted.causality(), Causality::Causal);
}

#[test]
fn two_errors_hold_the_truth_and_are_not_much_too_large() {
    let mut dice = StdRng::seed_from_u64(7);
    let mut misses = Vec::new();
    for _ in 0..200 {
        let fitted = Relaxations::fit(&noisy(0.01, &mut dice), Some(0.0)).unwrap();
        assert_eq!(fitted.causality(), Causality::Causal);
        for time in [1.0, 10.0, 100.0, 1000.0] {
            let step = fitted.step(time).unwrap();
            misses.push((step.value - diffusion_step(time)).abs() / step.stderr.unwrap());
        }
    }
    let share = |limit: f64| misses.iter().filter(|miss| **miss < limit).count() as f64 / misses.len() as f64;
    assert!(share(1.96) > 0.93 && share(1.0) < 0.8, "{} {}", share(1.96), share(1.0));
}

#[test]
fn a_conjugated_tipper_and_one_without_an_imaginary_part_are_told_apart() {
    let data = noisy(0.005, &mut StdRng::seed_from_u64(1));
    let verdict = |change: fn(Complex64) -> Complex64| {
        let changed =
            data.iter().map(|(period, own)| (*period, Element { value: change(own.value), ..*own }));
        Relaxations::fit(&Vec::from_iter(changed), Some(0.0)).unwrap().causality()
    };
    assert_eq!(verdict(|own| -own), Causality::Causal);
    assert_eq!(verdict(|own| own.conj()), Causality::OnlyConjugated);
    assert_eq!(verdict(|own| own.re.into()), Causality::NotCausal);
    assert!(Relaxations::fit(&data[..2], None).is_none());
}

/// Schmucker's (1986) square, 10 km beyond its edge. The values are from Talbot's inverse Laplace transform.
#[test]
fn schmuckers_square_has_the_step_responses_of_a_laplace_transform() {
    let far = f64::INFINITY;
    let bodies = vec![Body::rectangle(-far, far, 0.0, far, 10.0), Body::rectangle(-1e4, 1e4, 0.0, 2e4, 1.0)];
    let earth = Earth::new(bodies, Vec::new(), Ground::default()).unwrap();
    let computed =
        profile::forward(&earth, &[Site::on_ground(2e4)], &periods(1.0, 5, 3), &ForwardOptions::default())
            .unwrap();
    let fitted = |value: fn(&profile::Response) -> Complex64| {
        let data =
            computed.responses.iter().map(|own| (own.period, Element { value: value(own), variance: None }));
        Relaxations::fit(&Vec::from_iter(data), None).unwrap()
    };
    let (tipper, vertical) = (fitted(|own| own.tipper), fitted(|own| own.fields.hz));
    for (time, of_tipper, of_vertical, rate) in [
        (1.0, 0.022, 0.021, 0.0234),
        (3.0, 0.068, 0.064, 0.0183),
        (10.0, 0.159, 0.145, 0.00755),
        (30.0, 0.242, 0.226, 0.00225),
        (100.0, 0.277, 0.283, 0.00019),
        (300.0, 0.238, 0.260, -0.00021),
        (1000.0, 0.150, 0.160, -0.00008),
    ] {
        assert!((tipper.step(time).unwrap().value - of_tipper).abs() < 0.001, "{time}");
        assert!((vertical.step(time).unwrap().value - of_vertical).abs() < 0.001, "{time}");
        assert!((vertical.impulse(time).unwrap().value - rate).abs() < 1e-5 + 0.03 * rate.abs(), "{time}");
    }
}
