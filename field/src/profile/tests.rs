mod blocks;
mod closed_forms;
mod derivatives;
mod published;
mod random_earths;
mod real_lines;
mod sections;

use rand::rngs::StdRng;
use rand::{Rng, SeedableRng};
use rand_distr::StandardNormal;

use super::*;

const INF: f64 = f64::INFINITY;
const MODES: [Mode; 2] = [Mode::Te, Mode::Tm];

fn layer(top: f64, resistivity: f64) -> Body {
    Body::rectangle(-INF, INF, top, INF, resistivity)
}

fn level(bodies: &[Body]) -> Earth {
    Earth::new(bodies.to_vec(), Vec::new(), Ground::default()).unwrap()
}

fn on_ground(ys: &[f64]) -> Vec<Site> {
    ys.iter().map(|y| Site::on_ground(*y)).collect()
}

fn responses(earth: &Earth, ys: &[f64], periods: &[f64]) -> Vec<Response> {
    forward(earth, &on_ground(ys), periods, &ForwardOptions::default()).unwrap().responses
}

const IMPEDANCES: [Part; 4] =
    [Part::Resistivity(Mode::Te), Part::Phase(Mode::Te), Part::Resistivity(Mode::Tm), Part::Phase(Mode::Tm)];
const TIPPER: [Part; 2] = [Part::Real(Transfer::Tipper), Part::Imaginary(Transfer::Tipper)];

/// Simulated data with no noise, and with no stated errors.
fn simulated(earth: &Earth, ys: &[f64], periods: &[f64], parts: &[Part]) -> Profile {
    let station = |y: &f64| Station { name: format!("at {y}"), y: *y, z: earth.ground().z_at(*y) };
    let mut data = Vec::new();
    for (place, found) in responses(earth, ys, periods).iter().enumerate() {
        let (station, period) = (place % ys.len(), found.period);
        data.extend(parts.iter().map(|part| Datum {
            station,
            period,
            part: *part,
            value: found.part(*part),
            error: 0.0,
        }));
    }
    Profile { stations: ys.iter().map(station).collect(), data }
}

/// Adds noise as large as the floors.
fn noisy(profile: &Profile, options: &Options, seed: u64) -> Profile {
    let (mut profile, mut random) = (profile.clone(), StdRng::seed_from_u64(seed));
    for datum in &mut profile.data {
        let noise: f64 = random.sample(StandardNormal);
        match datum.part {
            Part::Resistivity(_) => datum.value *= (2.0 * options.error_floor * noise).exp(),
            Part::Phase(_) => datum.value += options.error_floor * noise,
            _ => datum.value += options.tipper_floor * noise,
        }
    }
    profile
}

fn codes(warnings: &[rocklab_numerics::warning::Warning]) -> Vec<&'static str> {
    warnings.iter().map(|warning| warning.code).collect()
}

fn shared(file: &str) -> String {
    std::fs::read_to_string(format!("{}/../../shared/data/profiles/{file}", env!("CARGO_MANIFEST_DIR")))
        .unwrap()
}

#[test]
fn a_faulty_earth_is_refused_with_the_place() {
    let refusal =
        |bodies: &[Body]| Earth::new(bodies.to_vec(), Vec::new(), Ground::default()).unwrap_err().to_string();
    let host = layer(0.0, 100.0);
    assert!(refusal(&[]).contains("no resistivity"));
    assert!(refusal(&[layer(50.0, 1.0)]).contains("below z = 0 m"));
    assert!(refusal(&[Body::rectangle(-INF, INF, 0.0, 500.0, 1.0)]).contains("below z = 500 m"));
    assert!(refusal(&[Body::rectangle(-INF, 0.0, 0.0, INF, 1.0)]).contains("at y = 1000 m"));
    assert!(refusal(&[host, Body::rectangle(5.0, 1.0, 0.0, 1.0, 1.0)]).starts_with("row 2: its left side"));
    assert!(refusal(&[host, Body::rectangle(0.0, 1.0, 9.0, 1.0, 1.0)]).starts_with("row 2: its top"));
    assert!(refusal(&[host, layer(1.0, -1.0)]).starts_with("row 2: its resistivity"));
    assert!(refusal(&[host, layer(1.0, f64::NAN)]).starts_with("row 2: its resistivity"));
    assert!(refusal(&[host, layer(f64::NAN, 1.0)]).starts_with("row 2: its edges"));
    assert!(
        Ground::new(vec![[0.0, 0.0], [5.0, 1.0], [5.0, 2.0]]).unwrap_err().to_string().starts_with("point 3")
    );
}

#[test]
fn what_would_not_fit_or_cannot_be_is_refused() {
    let earth = level(&[layer(0.0, 100.0), Body::rectangle(-500.0, 500.0, 0.0, 900.0, 0.0)]);
    let refusal = |y: f64, period: f64, memory: u64| {
        let options = ForwardOptions { memory, ..ForwardOptions::default() };
        forward(&earth, &on_ground(&[y]), &[period], &options).unwrap_err().to_string()
    };
    assert!(refusal(900.0, 1.0, 100_000).contains("GB of memory"));
    assert!(refusal(0.0, 1.0, u64::MAX).contains("touches a perfect conductor"));
    assert!(refusal(900.0, 0.0, u64::MAX).contains("a period must lie"));
    assert!(refusal(f64::NAN, 1.0, u64::MAX).contains("a station must be"));
}

#[test]
fn stations_on_a_kink_or_a_contact_get_steady_values_and_a_warning() {
    let ground = Ground::new(vec![[-900.0, 0.0], [0.0, -300.0], [900.0, 0.0]]).unwrap();
    let bodies = vec![layer(0.0, 100.0), Body::rectangle(2000.0, INF, 0.0, INF, 10.0)];
    let earth = Earth::new(bodies, Vec::new(), ground).unwrap();
    let sites = on_ground(&[0.0, 2000.0, 1999.9, 2000.1]);
    let Forward { warnings, responses, .. } =
        forward(&earth, &sites, &[1.0], &ForwardOptions::default()).unwrap();
    assert_eq!(codes(&warnings), ["station_on_kink", "station_on_contact"]);
    assert!((2.0 * responses[1].tm / (responses[2].tm + responses[3].tm) - 1.0).norm() < 0.003);
}
