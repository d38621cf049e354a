//! Earths whose fields are known exactly.

use std::f64::consts::{FRAC_2_PI, PI, TAU};

use num_complex::Complex64;

use super::*;
use crate::{MU0, layered};

fn induction(period: f64) -> Complex64 {
    Complex64::new(0.0, TAU / period * MU0)
}

#[track_caller]
fn assert_near(found: Complex64, exact: Complex64, share: f64) {
    assert!((found / exact - 1.0).norm() < share, "{found} is not {exact}");
}

#[test]
fn random_layers_give_the_layered_fields_at_the_surface_and_at_depth() {
    let mut random = StdRng::seed_from_u64(1);
    for _ in 0..12 {
        let (mut bodies, mut layers, mut top) = (Vec::new(), Vec::new(), 0.0);
        for place in 0..5 {
            let resistivity = 10_f64.powf(random.random_range(-1.0..5.0));
            let thickness = if place == 4 { INF } else { 10_f64.powf(random.random_range(0.0..4.0)) };
            bodies.push(layer(top, resistivity));
            layers.push(layered::Layer::new(thickness, resistivity));
            top += thickness;
        }
        let (exact, period) =
            (layered::Earth::new(layers).unwrap(), 10_f64.powf(random.random_range(-4.0..5.0)));
        let (c, sites) =
            (exact.response(period).c, [0.0, 1.0].map(|share| share * exact.response(period).c.re));
        let sites = sites.map(|depth| Site { y: 30.0, depth });
        let found =
            forward(&level(&bodies), &sites, &[period], &ForwardOptions::default()).unwrap().responses;
        assert_near(found[0].te, induction(period) * c, 1e-4);
        assert_near(found[0].tm, induction(period) * c, 1e-4);
        assert!(found[0].tipper.norm() < 1e-6);
        let (fields, exact) = (found[1].fields, exact.fields(period, sites[1].depth));
        [fields.ex, fields.ey, fields.normal_e]
            .into_iter()
            .for_each(|own| assert_near(own, exact.electric, 1e-3));
        [fields.hy, fields.hx, fields.normal_h]
            .into_iter()
            .for_each(|own| assert_near(own, exact.magnetic, 1e-3));
    }
}

#[test]
fn a_sheet_over_an_insulator_and_a_perfect_conductor() {
    let (conductance, depth, period) = (500.0, 4e4, 100.0);
    let sheet = Sheet { y: [-INF, INF], z: 0.0, conductance };
    let earth = Earth::new(vec![layer(0.0, INF), layer(depth, 0.0)], vec![sheet], Ground::default()).unwrap();
    let exact = (conductance + (induction(period) * depth).inv()).inv();
    let found = responses(&earth, &[0.0], &[period])[0];
    assert_near(found.te, exact, 1e-4);
    assert_near(found.tm, exact, 1e-4);
}

#[test]
fn a_site_where_the_field_has_faded_says_so() {
    let sites = [5e3, 1e5].map(|depth| Site { y: 0.0, depth });
    let found = forward(&level(&[layer(0.0, 1.0)]), &sites, &[1.0], &ForwardOptions::default()).unwrap();
    assert_near(found.responses[0].fields.hx, (-induction(1.0).sqrt() * 5e3).exp(), 2e-3);
    assert!(found.responses[1].te.is_nan() && found.warnings[0].is(ProfileWarning::Faded));
}

/// TM beside an upright contact (d'Erceville and Kunetz 1962).
fn beside_contact(own: f64, other: f64, distance: f64, period: f64) -> Complex64 {
    let step = 0.02;
    let integrand = |k: f64| {
        let [g1, g2] = [own, other].map(|resistivity| (k * k + induction(period) / resistivity).sqrt());
        k * k * (g2.powi(-2) - g1.powi(-2)) * (-g1 * distance).exp() * other * g2 / (own * g1 + other * g2)
    };
    let integral: Complex64 =
        (-1500..300).map(|i| (step * f64::from(i)).exp()).map(|k| integrand(k) * k * step).sum();
    own * ((induction(period) / own).sqrt() - FRAC_2_PI * integral)
}

#[test]
fn random_contacts_give_the_integral_of_derceville_and_kunetz() {
    let mut random = StdRng::seed_from_u64(2);
    for _ in 0..6 {
        let [left, right] = [(); 2].map(|()| 10_f64.powf(random.random_range(0.0..3.5)));
        let period = 10_f64.powf(random.random_range(-2.0..3.0));
        let earth = level(&[layer(0.0, left), Body::rectangle(0.0, INF, 0.0, INF, right)]);
        for found in responses(&earth, &[-2000.0, -100.0, 10.0, 5000.0], &[period]) {
            let (own, other) = if found.site.y < 0.0 { (left, right) } else { (right, left) };
            assert_near(found.tm, beside_contact(own, other, found.site.y.abs(), period), 3e-4);
        }
    }
}

#[test]
fn three_slabs_on_a_perfect_conductor_give_weavers_series() {
    let (slabs, half, depth, period) = ([10.0, 1.0, 2.0], 1e4, 5e4, 300.0);
    let exact = |y: f64| {
        let slab = usize::from(y > -half) + usize::from(y > half);
        let wavenumber = (induction(period) / slabs[slab]).sqrt();
        let mut slope = wavenumber * (wavenumber * depth).tanh();
        for n in 0..2000 {
            let k = f64::from(2 * n + 1) * PI / (2.0 * depth);
            let g = slabs.map(|resistivity| (k * k + induction(period) / resistivity).sqrt());
            let (c, r) = (g.map(|g| 2.0 * k / (depth * g * g)), [0, 1, 2].map(|i| slabs[i] * g[i]));
            let across = (-2.0 * half * g[1]).exp();
            let matrix = [r[0] + r[1], (r[0] - r[1]) * across, (r[2] - r[1]) * across, r[2] + r[1]];
            let sides = [r[0] * (c[0] - c[1]), r[2] * (c[2] - c[1])];
            let determinant = matrix[0] * matrix[3] - matrix[1] * matrix[2];
            let left = (sides[0] * matrix[3] - matrix[1] * sides[1]) / determinant;
            let right = (matrix[0] * sides[1] - sides[0] * matrix[2]) / determinant;
            slope -= k * match slab {
                0 => (c[1] - c[0] + left + right * across) * (g[0] * (y + half)).exp(),
                1 => left * (-g[1] * (y + half)).exp() + right * (g[1] * (y - half)).exp(),
                _ => (c[1] - c[2] + left * across + right) * (-g[2] * (y - half)).exp(),
            };
        }
        slabs[slab] * slope
    };
    for found in responses(&published::model("2D-0"), &[-25e3, -10.5e3, -7e3, 0.0, 9e3, 30e3], &[period]) {
        assert_near(found.tm, exact(found.site.y), 3e-4);
    }
}

/// Far from its ends a slope is a tilted half-space, and the layers under it dip with it.
#[test]
fn a_long_slope_is_a_tilted_half_space() {
    let (tangent, period) = (0.5_f64, 1e-3);
    let ground = Ground::new(vec![[-2e4, -1e4], [2e4, 1e4]]).unwrap();
    let cover = Body { y: [-2e4, 2e4], top: [-INF; 2], base: [-1e4 + 50.0, 1e4 + 50.0], resistivity: 100.0 };
    let earth = Earth::new(vec![layer(-INF, 10.0), cover], Vec::new(), ground).unwrap();
    let cosine = tangent.atan().cos();
    let layers = vec![layered::Layer::new(50.0 * cosine, 100.0), layered::Layer::new(INF, 10.0)];
    let exact = induction(period) * layered::Earth::new(layers).unwrap().response(period).c;
    for (electrodes, share) in [(Electrodes::OnSlope, 1.0), (Electrodes::Level, cosine)] {
        let options = ForwardOptions { electrodes, ..ForwardOptions::default() };
        let found = forward(&earth, &on_ground(&[0.0]), &[period], &options).unwrap().responses[0];
        assert_near(found.tm, share * exact, 1e-4);
        assert_near(found.fields.ez, tangent * cosine / share * found.fields.ey, 1e-4);
        assert_near(found.te, exact / cosine, 0.01);
        assert_near(found.tipper, tangent.into(), 0.02);
    }
}
