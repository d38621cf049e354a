//! Other people's responses.

use num_complex::Complex64;

use super::*;

/// The COMMEMI models (Zhdanov and others 1997), a contact, Wannamaker's hill and Fischer's valley.
pub fn model(name: &str) -> Earth {
    let under = |resistivity: f64, points: [[f64; 2]; 4]| {
        Earth::new(vec![layer(0.0, resistivity)], Vec::new(), Ground::new(points.to_vec()).unwrap()).unwrap()
    };
    let right_of = |y: f64, resistivity: f64| Body::rectangle(y, INF, 0.0, INF, resistivity);
    match name {
        "2D-0" => level(&[layer(0.0, 10.0), right_of(-1e4, 1.0), right_of(1e4, 2.0), layer(5e4, 0.0)]),
        "2D-1" => level(&[layer(0.0, 100.0), Body::rectangle(-500.0, 500.0, 250.0, 2250.0, 0.5)]),
        "2D-4" => level(&[
            layer(0.0, 25.0),
            layer(500.0, 1000.0),
            layer(25e3, 5.0),
            Body::rectangle(-INF, -6e3, 500.0, 2e3, 10.0),
            Body::rectangle(-6e3, 2e3, 500.0, 4e3, 2.5),
            Body { y: [2e3, 5e3], top: [500.0; 2], base: [4e3, 1e3], resistivity: 2.5 },
            Body::rectangle(5e3, INF, 500.0, 1e3, 2.5),
        ]),
        "contact" => level(&[layer(0.0, 10.0), right_of(0.0, 100.0)]),
        "hill" => under(100.0, [[-1000.0, 0.0], [-225.0, -450.0], [225.0, -450.0], [1000.0, 0.0]]),
        _ => under(3000.0, [[-600.0, 0.0], [-100.0, 1000.0], [100.0, 1000.0], [600.0, 0.0]]),
    }
}

#[test]
#[ignore = "reads ../shared"]
fn every_row_of_the_shared_models() {
    let text = shared("models.csv");
    let rows = text.lines().skip(1).map(|line| line.split_once(',').unwrap());
    let rows = Vec::from_iter(rows.map(|(name, rest)| {
        (name, Vec::from_iter(rest.split(',').map(|cell| cell.parse::<f64>().unwrap())))
    }));
    assert_eq!(rows.len(), 64);
    let mut worst = [0.0_f64; 3];
    for rows in rows.chunk_by(|a, b| a.0 == b.0 && a.1[0] == b.1[0]) {
        let (name, period) = (rows[0].0, rows[0].1[0]);
        let sites = Vec::from_iter(rows.iter().map(|row| Site::on_ground(row.1[1])));
        let found = forward(&model(name), &sites, &[period], &ForwardOptions::default()).unwrap();
        assert!(found.warnings.is_empty(), "{name}: {:?}", found.warnings);
        let mut own = [0.0_f64; 3];
        for (found, (_, row)) in found.responses.iter().zip(rows) {
            for (mode, column) in MODES.into_iter().zip([2, 4]) {
                own[0] = own[0].max(100.0 * (found.apparent_resistivity(mode) / row[column] - 1.0).abs());
                own[1] = own[1].max((found.phase(mode).to_degrees() - row[column + 1]).abs());
            }
            own[2] = own[2].max((found.tipper - Complex64::new(row[6], row[7])).norm());
        }
        println!(
            "{name} at {period} s, {} unknowns: {own:.4?}; reported {:.5?}",
            found.unknowns, found.accuracy
        );
        worst = [0, 1, 2].map(|i| worst[i].max(own[i]));
    }
    assert!(worst[0] < 0.3 && worst[1] < 0.1 && worst[2] < 0.002, "{worst:?}");
}

/// Weaver's entry to COMMEMI for TE, which is itself good to 3 %, and converged values for both modes.
#[test]
fn commemi_2d_1() {
    let found = responses(&model("2D-1"), &[0.0, 500.0, 1000.0, 2000.0, 4000.0], &[0.1]);
    for (mode, values, share) in [
        (Mode::Te, [8.07, 14.1, 51.5, 95.71, 104.0], 0.03),
        (Mode::Te, [8.101, 14.20, 50.11, 95.84, 103.96], 0.001),
        (Mode::Tm, [9.704, 44.85, 94.75, 98.44, 99.74], 0.001),
    ] {
        for (found, value) in found.iter().zip(values) {
            assert!((found.apparent_resistivity(mode) / value - 1.0).abs() < share, "{found:?}");
        }
    }
}

#[track_caller]
fn assert_thousandths(found: Complex64, [re, im]: [i32; 2], within: f64) {
    let off = 1000.0 * found - Complex64::new(re.into(), im.into());
    assert!(off.re.abs().max(off.im.abs()) <= within, "{found} is not {re} and {im} thousandths");
}

/// Schmucker (1986). The first values are converged ones, and the second his own from coarse cells.
#[test]
fn schmuckers_square() {
    let earth = level(&[layer(0.0, 10.0), Body::rectangle(-1e4, 1e4, 0.0, 2e4, 1.0)]);
    let mut sites = on_ground(&[0.0, -1e4, -2e4]);
    sites.push(Site { y: 1250.0, depth: 8750.0 });
    let found = forward(&earth, &sites, &[300.0], &ForwardOptions::default()).unwrap().responses;
    let converged = [
        [[485, -122], [3132, 477], [501, -153], [0, 0]],
        [[578, -54], [1272, -17], [252, -99], [-485, -21]],
        [[725, 48], [1051, -71], [-53, -85], [-239, 98]],
    ];
    let his = [
        [[485, -124], [3132, 491], [508, -149]],
        [[577, -56], [1272, -16], [256, -92]],
        [[724, 47], [1051, -71], [-54, -87]],
    ];
    for ((found, converged), his) in found.iter().zip(converged).zip(his) {
        let Fields { ex, jy, hy, hz, .. } = found.fields;
        let own = [ex, jy, hy - 1.0, hz];
        own.into_iter().zip(converged).for_each(|(own, value)| assert_thousandths(own, value, 1.5));
        own.into_iter().zip(his).for_each(|(own, value)| assert_thousandths(own, value, 15.0));
    }
    assert_thousandths(found[3].fields.ex, [78, -248], 1.0);
    assert_thousandths(found[3].fields.hx, [318, -451], 1.0);
}

#[test]
fn schmuckers_thin_sheets() {
    let sheets = vec![
        Sheet { y: [-INF, INF], z: 0.0, conductance: 2000.0 },
        Sheet { y: [-1e4, 1e4], z: 0.0, conductance: 20_000.0 },
    ];
    let earth = Earth::new(vec![layer(0.0, 10.0)], sheets, Ground::default()).unwrap();
    let fields = responses(&earth, &[0.0], &[300.0])[0].fields;
    assert_thousandths(fields.ex, [183, -186], 1.0);
    assert_thousandths(fields.ey, [149, -14], 1.0);
}

/// Fischer (1986): over a narrow conductor TE stays near the host, and TM falls to the square of the contrast.
#[test]
fn a_narrow_graben() {
    let earth = level(&[layer(0.0, 1000.0), Body::rectangle(-10.0, 10.0, 0.0, 1000.0, 100.0)]);
    let found = responses(&earth, &[0.0], &[1.0])[0];
    assert!((found.apparent_resistivity(Mode::Te) - 979.0).abs() < 1.0);
    assert!((found.apparent_resistivity(Mode::Tm) - 10.2).abs() < 0.06);
}
