//! Earths that nobody chose, against a far finer mesh and against the symmetries of the equations.

use super::*;

struct Case {
    earth: Earth,
    sites: Vec<Site>,
    period: f64,
}

/// Layers and overlapping bodies from 0.1 to 10,000 ohm m. Some have hills, a sheet, a slope or a perfect conductor.
fn case(seed: u64) -> Case {
    let mut random = StdRng::seed_from_u64(seed);
    let mut between = |least: f64, most: f64| random.random_range(least..most);
    let mut bodies = vec![layer(-INF, 10_f64.powf(between(0.0, 4.0)))];
    for _ in 0..seed % 3 {
        bodies.push(layer(10_f64.powf(between(1.5, 4.5)), 10_f64.powf(between(0.0, 4.0))));
    }
    for place in 0..=seed % 4 {
        let (left, width) = (between(-4000.0, 3000.0), 10_f64.powf(between(1.5, 4.0)));
        let top = if between(0.0, 1.0) < 0.3 { -500.0 } else { 10_f64.powf(between(1.0, 3.5)) };
        let base = top.max(0.0) + 10_f64.powf(between(1.0, 4.0));
        let mut body = Body::rectangle(left, left + width, top, base, 10_f64.powf(between(-1.0, 4.0)));
        match (seed + place) % 7 {
            0 => body.y[1] = INF,
            1 => body.base[1] += between(0.0, 1.0) * width,
            2 if top > 300.0 => body.resistivity = 0.0,
            _ => {}
        }
        bodies.push(body);
    }
    let sheet = Sheet {
        y: [between(-5000.0, 0.0), between(0.0, 5000.0)],
        z: between(-300.0, 300.0),
        conductance: between(1.0, 300.0),
    };
    let hills = Vec::from_iter(
        (-2..=2).map(|i| [1500.0 * f64::from(i) + between(0.0, 900.0), between(-250.0, 250.0)]),
    );
    let ground = if seed % 5 < 2 { Ground::new(hills).unwrap() } else { Ground::default() };
    Case {
        earth: Earth::new(bodies, Vec::from_iter((seed % 6 == 1).then_some(sheet)), ground).unwrap(),
        sites: (0..5).map(|_| Site::on_ground(between(-6000.0, 6000.0))).collect(),
        period: 10_f64.powf(between(-3.0, 3.0)),
    }
}

fn solve(Case { earth, sites, period }: &Case, tolerance: f64) -> Forward {
    forward(earth, sites, &[*period], &ForwardOptions { tolerance, ..ForwardOptions::default() }).unwrap()
}

/// The worst difference: as a share of the apparent resistivity, or twice that in radians or in the tipper.
fn difference(first: &Response, second: &Response) -> f64 {
    let changes = [(first.te / second.te).ln(), (first.tm / second.tm).ln(), first.tipper - second.tipper];
    2.0 * changes.iter().map(|change| change.norm()).fold(0.0, f64::max)
}

/// `PROFILE_EARTHS` asks for more of them.
#[test]
fn the_tolerance_holds_against_a_far_finer_mesh() {
    let count = std::env::var("PROFILE_EARTHS").map_or(6, |count| count.parse().unwrap());
    let mut worst = 0.0_f64;
    for seed in 0..count {
        let case = case(seed);
        let (usual, fine) = (solve(&case, 0.003), solve(&case, 2e-4));
        let own =
            usual.responses.iter().zip(&fine.responses).map(|(a, b)| difference(a, b)).fold(0.0, f64::max);
        println!(
            "{seed}: off by {own:.1e} with {} unknowns, and reported {:.1e}",
            usual.unknowns, usual.accuracy.resistivity
        );
        assert!(usual.warnings.is_empty() || own < 0.003, "{seed}: {:?}", usual.warnings);
        usual.warnings.iter().for_each(|warning| println!("{warning}"));
        worst = worst.max(own);
    }
    assert!(worst < 0.003, "{worst}");
}

/// Mirroring turns the tipper round. Resistivities times s and periods over s give impedances times s.
#[test]
fn a_mirrored_and_scaled_earth_gives_the_same() {
    const SCALE: f64 = 7.0;
    for seed in 10..16 {
        let case = case(seed);
        let mirror = |[left, right]: [f64; 2]| [-right, -left];
        let swap = |[left, right]: [f64; 2]| [right, left];
        let body = |body: &Body| Body {
            y: mirror(body.y),
            top: swap(body.top),
            base: swap(body.base),
            resistivity: SCALE * body.resistivity,
        };
        let sheet =
            |sheet: &Sheet| Sheet { y: mirror(sheet.y), z: sheet.z, conductance: sheet.conductance / SCALE };
        let ground =
            Ground::new(case.earth.ground().points().iter().map(|[y, z]| [-y, *z]).collect()).unwrap();
        let (bodies, sheets) = (case.earth.bodies().iter().map(body), case.earth.sheets().iter().map(sheet));
        let other = Case {
            earth: Earth::new(bodies.collect(), sheets.collect(), ground).unwrap(),
            sites: case.sites.iter().map(|site| Site::on_ground(-site.y)).collect(),
            period: case.period / SCALE,
        };
        for (own, other) in solve(&case, 0.003).responses.iter().zip(solve(&other, 0.003).responses) {
            let back =
                Response { te: other.te / SCALE, tm: other.tm / SCALE, tipper: -other.tipper, ..other };
            assert!(difference(own, &back) < 1e-3, "{seed}: {own:?} {back:?}");
        }
    }
}

/// Where like squares touch at their corners, TM's field is far more singular than at a block's corner.
#[test]
fn a_chequerboard_settles() {
    let square = |y: f64, z: f64| Body::rectangle(y, y + 1000.0, z, z + 1000.0, 10.0);
    let earth = level(&[layer(0.0, 300.0), square(-1000.0, 100.0), square(0.0, 1100.0)]);
    let case = Case { earth, sites: on_ground(&[-500.0, 500.0]), period: 10.0 };
    let (usual, fine) = (solve(&case, 0.003), solve(&case, 2e-4));
    assert!(usual.warnings.is_empty(), "{:?}", usual.warnings);
    assert!(usual.responses.iter().zip(&fine.responses).all(|(a, b)| difference(a, b) < 0.003));
}
