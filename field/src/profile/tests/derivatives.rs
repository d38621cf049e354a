//! The adjoint derivatives against central differences.

use super::super::elements::Mesh;
use super::super::mesher::{LEVELS, Mesher};
use super::super::misfit::Observed;
use super::super::predict::Predictor;
use super::*;

/// Every part at every station, with errors of 1.
fn everything(ys: &[f64], periods: &[f64]) -> Profile {
    let transfers = [Transfer::Tipper, Transfer::Horizontal, Transfer::Vertical, Transfer::Electric];
    let parts = Vec::from_iter(
        IMPEDANCES.into_iter().chain(transfers.map(Part::Real)).chain(transfers.map(Part::Imaginary)),
    );
    let mut profile = simulated(&level(&[layer(0.0, 1.0)]), ys, periods, &parts);
    profile.data.iter_mut().for_each(|datum| datum.error = 1.0);
    profile
}

/// The worst difference for these materials, each as a share of its own largest derivative.
fn worst(observed: &Observed, meshes: &[Mesh], order: usize, materials: &[usize]) -> f64 {
    const STEP: f64 = 3e-2;
    let (watch, plain) = (Watch::none(), |task: usize| meshes[task].clone());
    let exact =
        Predictor { observed, mesh: &plain, order, watch }.with_slopes(&<[f64]>::to_vec).unwrap().slopes;
    let mut worst = 0.0_f64;
    for &material in materials {
        let [far_below, below, above, far_above] = [-2.0, -1.0, 1.0, 2.0].map(|steps: f64| {
            let mesh = |task: usize| {
                let mut mesh = plain(task);
                mesh.resistivity[material] *= (steps * STEP).exp();
                mesh
            };
            Predictor { observed, mesh: &mesh, order, watch }.values().unwrap()
        });
        let largest = exact.iter().map(|row| row[material].abs()).fold(0.0, f64::max);
        assert!(largest > 1e-4, "{material} has no effect");
        for (i, row) in exact.iter().enumerate() {
            let difference = (8.0 * (above[i] - below[i]) - (far_above[i] - far_below[i])) / (12.0 * STEP);
            worst = worst.max((difference - row[material]).abs() / largest);
        }
    }
    println!("derivatives are off by {worst:.1e}");
    worst
}

#[test]
fn those_of_bodies_under_hills_and_sheets() {
    let bodies = vec![
        layer(0.0, 100.0),
        Body { y: [-800.0, 300.0], top: [100.0, 250.0], base: [900.0; 2], resistivity: 3.0 },
        Body::rectangle(1500.0, INF, -INF, 400.0, 20.0),
        layer(8000.0, 0.0),
    ];
    let ground = Ground::new(vec![[-1000.0, 0.0], [0.0, -200.0], [1000.0, 50.0]]).unwrap();
    let earth =
        Earth::new(bodies, vec![Sheet { y: [-INF, -2000.0], z: 0.0, conductance: 5.0 }], ground).unwrap();
    // They stand on the sheet, on a slope and on a contact.
    let ys = [-3000.0, -400.0, 1500.0];
    let (profile, sites) = (everything(&ys, &[0.5]), on_ground(&ys));
    for electrodes in [Electrodes::Level, Electrodes::OnSlope] {
        let observed = Observed::new(&profile, &Options { electrodes, ..Options::default() }).unwrap();
        let mesher = Mesher { earth: &earth, sites: &sites, memory: u64::MAX, at_once: 1.0 };
        let meshes = Vec::from_iter(
            observed.tasks.iter().map(|task| mesher.mesh(task.period, task.mode, LEVELS[0]).unwrap()),
        );
        assert!(worst(&observed, &meshes, 2, &[0, 1, 2, 4]) < 1e-6);
    }
}

#[test]
fn those_of_a_rough_sections_cells() {
    let mut random = StdRng::seed_from_u64(3);
    let section = Section {
        y: vec![-9000.0, -3000.0, -1000.0, 0.0, 1000.0, 3000.0, 9000.0],
        ground: vec![0.0, 0.0, -100.0, -150.0, 50.0, 0.0, 0.0],
        depths: vec![0.0, 100.0, 300.0, 900.0, 3000.0],
        resistivity: (0..24).map(|_| 10_f64.powf(random.random_range(0.5..2.5))).collect(),
        sensitivity: Vec::new(),
        inner: 1..5,
    };
    let profile = everything(&[-2000.0, -500.0, 500.0], &[0.1, 10.0]);
    let observed = Observed::new(&profile, &Options::default()).unwrap();
    let meshes = Vec::from_iter(observed.tasks.iter().map(|task| section.mesh(task.period, &[])));
    assert!(worst(&observed, &meshes, 2, &Vec::from_iter(0..24)) < 1e-6);
    assert!(worst(&observed, &meshes, 4, &[8, 13]) < 1e-6);
}
