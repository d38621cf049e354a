use proptest::prelude::*;
use rocklab_numerics::result::{Fit, Mark, Measured};

use super::reference::{Rig, TEMPERATURE, noisy};
use super::{assert_covers, assert_near, assert_warns, shared};
use crate::fluids::Fluid;
use crate::fluids::Substance::{Argon, Helium, Hydrogen, Nitrogen, Water};
use crate::permeability::PermeabilityWarning;
use crate::permeability::decay::series::{StepResponse, brace_ratio, eigenvalue};
use crate::permeability::decay::{self, Model, Options};
use crate::permeability::{Apparatus, Core, Reading, Reservoir};

const INFINITE: f64 = f64::INFINITY;
/// 0.15 % of the usual step.
const NOISE: f64 = 1500.0;

fn fit(log: &[Reading], apparatus: &Apparatus) -> Fit {
    decay::fit(log, apparatus, &Options::default()).unwrap().fit
}

fn by_brace(log: &[Reading], apparatus: &Apparatus) -> Fit {
    decay::fit(log, apparatus, &Options { model: Model::Brace, ..Options::default() }).unwrap().fit
}

fn without_porosity(apparatus: Apparatus) -> Apparatus {
    Apparatus { core: Core { porosity: None, ..apparatus.core }, ..apparatus }
}

/// Fits a log of `rig` with the usual noise, and checks the permeability.
#[track_caller]
fn recovered(rig: &Rig, log: &[Reading], within: f64) -> Fit {
    let fit = fit(&noisy(log, NOISE, 1), &rig.apparatus());
    let error = fit.parameters["permeability"].value / rig.permeability - 1.0;
    assert!(error.abs() < within, "off by {error}: {fit:#?}");
    fit
}

/// `rows` of a steady state, a time step apart, and then the log with its clock at `opening`.
fn after_waiting(log: &[Reading], pressures: [f64; 2], rows: u32, opening: f64) -> Vec<Reading> {
    let gap = log[1].time - log[0].time;
    let [upstream, downstream] = pressures;
    let waiting = (0..rows).map(|i| Reading {
        time: -gap * f64::from(rows - i),
        upstream,
        downstream,
        temperature: None,
    });
    waiting.chain(log.iter().copied()).map(|row| Reading { time: row.time + opening, ..row }).collect()
}

#[test]
fn the_series_gives_the_tabulated_roots_and_pressures() {
    for (a, b, roots, tau, pressures) in [
        (0.01, 0.01, [0.141304, 3.147946], 30.0, [0.771735, 0.223290]),
        (0.1, 0.5, [0.733671, 3.321123], 0.05, [0.975260, 0.000128]),
        (0.1, 0.5, [0.733671, 3.321123], 1.0, [0.886446, 0.280452]),
        (1.0, 1.0, [1.306542, 3.673194], 0.1, [0.723577, 0.006016]),
        (1.0, 1.0, [1.306542, 3.673194], 0.5, [0.514443, 0.152509]),
        (10.0, 2.0, [2.118625, 4.678730], 0.2, [0.122866, 0.022160]),
        (0.0, 1.0, [0.860334, 3.425618], 0.5, [1.0, 0.227474]),
        (1.0, 0.0, [0.860334, 3.425618], 0.5, [0.504522, 0.0]),
    ] {
        let response = StepResponse::new(a, b, 0.0);
        let found = [
            [eigenvalue(a, b, 1), eigenvalue(a, b, 2)],
            response.at(tau),
            response.at(0.0),
            response.at(0.01 - 1e-12),
        ];
        let expected = [roots, pressures, [1.0, 0.0], response.at(0.01)];
        assert!(
            found.as_flattened().iter().zip(expected.as_flattened()).all(|(x, y)| (x - y).abs() < 6e-7),
            "{found:?}"
        );
    }
}

#[test]
fn the_worked_example_with_units_is_reproduced_and_inverted() {
    let core = Core { length: 0.05.into(), diameter: 0.025.into(), porosity: Some(0.05.into()) };
    let [a, b] = [1e-5, 5e-6].map(|volume| 0.05 * core.volume() / volume);
    let per_second = 1e-18 / (1e-3 * 0.05 * 4.5e-10 * 0.05 * 0.05);
    for (found, expected) in [
        (a, 0.122718),
        (b, 0.245437),
        (eigenvalue(a, b, 1).powi(2) * per_second, 6.28974e-3),
        ((a + b) * per_second, 6.54498e-3),
    ] {
        assert_near(found, expected, 5e-6);
    }
    let response = StepResponse::new(a, b, 0.0);
    let at = |time: f64| response.at(time * per_second).map(|part| 10e6 + 1e6 * part);
    for (time, expected) in
        [(10.0, [10.944164, 10.010449]), (100.0, [10.800488, 10.268457]), (300.0, [10.668617, 10.517394])]
    {
        (0..2).for_each(|side| assert_near(at(time)[side], expected[side] * 1e6, 1e-7));
    }
    let log: Vec<Reading> = (0..=30)
        .map(|i| 10.0 * f64::from(i))
        .map(|time| Reading { time, upstream: at(time)[0], downstream: at(time)[1], temperature: None })
        .collect();
    let fluid = Fluid { substance: None, viscosity: Some(1e-3), compressibility: Some(4.5e-10) };
    let apparatus = Apparatus {
        core,
        upstream: Reservoir::rigid(1e-5),
        downstream: Reservoir::rigid(5e-6),
        fluid,
        ..Apparatus::default()
    };
    let exact = fit(&log, &apparatus);
    assert_near(exact.parameters["permeability"].value, 1e-18, 1e-4);
    assert_eq!(exact.warnings, []);
    assert_near(fit(&log, &without_porosity(apparatus)).parameters["storage"].value, 0.05 * 4.5e-10, 1e-3);
    assert_near(by_brace(&log, &apparatus).parameters["permeability"].value, 1e-18 * 6.28974 / 6.54498, 1e-3);
}

#[test]
fn braces_error_is_as_tabulated() {
    let ratios = [0.01, 0.03, 0.1, 0.3, 1.0, 3.0, 10.0];
    let equal = [-0.17, -0.50, -1.6, -4.8, -14.7, -34.9, -65.5];
    let one_infinite = [-0.33, -0.99, -3.3, -9.2, -26.0, -52.6, -79.6];
    for (i, ratio) in ratios.into_iter().enumerate() {
        assert_near(100.0 * (brace_ratio(ratio, ratio) - 1.0), equal[i], 0.03);
        assert_near(100.0 * (brace_ratio(0.0, ratio) - 1.0), one_infinite[i], 0.03);
    }
}

/// A log that ends when the difference, or the far side if the sample swallows the step, is half way.
fn half_way(rig: &Rig, rows: u32) -> Vec<Reading> {
    let whole = rig.log(8.0, 160);
    let (first, last) = (whole[0], whole[159]);
    let far_side_due = |row: &Reading| {
        rig.volumes[1] == INFINITE
            || (row.downstream - first.downstream) / (last.downstream - first.downstream) > 0.4
    };
    let end =
        whole.iter().find(|row| row.difference() / first.difference() < 0.5 && far_side_due(row)).unwrap();
    rig.log(end.time / rig.time_constant(), rows)
}

#[test]
fn permeability_is_within_one_per_cent_from_half_a_noisy_decay() {
    let ratios = [
        [1e-3, 1e-3],
        [0.03, 0.1],
        [0.3, 0.3],
        [1.0, 1.0],
        [3.0, 3.0],
        [0.5, 4.0],
        [0.0, 0.01],
        [0.0, 1.0],
        [0.0, 3.0],
        [0.02, 0.0],
        [2.0, 0.0],
    ];
    let fluids = [
        (Water, [11e6, 10e6]),
        (Water, [4e6, 5e6]),
        (Argon, [11e6, 10e6]),
        (Nitrogen, [3e6, 1e6]),
        (Helium, [4e6, 5e6]),
    ];
    let (mut worst, mut brace_far_off, mut uncovered, mut case) = ([0.0_f64; 2], 0, 0, 0);
    for ratios in ratios {
        for (fluid, start) in fluids {
            case += 1;
            let rig = Rig {
                fluid,
                start,
                porosity: 0.04,
                permeability: 10f64.powi(-16 - case % 7),
                ..Rig::default()
            }
            .with_ratios(ratios);
            let log = noisy(&half_way(&rig, 600), 0.0015 * (start[0] - start[1]), case as u64);
            let error = |fit: &Fit| (fit.parameters["permeability"].value / rig.permeability - 1.0).abs();
            for (i, apparatus) in [rig.apparatus(), without_porosity(rig.apparatus())].iter().enumerate() {
                let fit = fit(&log, apparatus);
                // Where the far side is open, half a decay shows little but the product of permeability and porosity.
                if i == 1 && ratios == [2.0, 0.0] {
                    let stated = fit.parameters["permeability"].stderr.unwrap() / rig.permeability;
                    eprintln!("far side open, no porosity: off by {:.3}, stated {stated:.3}", error(&fit));
                    assert!(stated > 0.01, "{fit:#?}");
                    uncovered += usize::from(error(&fit) > 3.0 * stated);
                    if error(&fit) > 0.05 {
                        assert_warns(&fit, "give --porosity");
                    }
                    continue;
                }
                assert!(error(&fit) < 0.01, "{ratios:?} {fluid} {start:?}: {fit:#?}");
                worst[i] = worst[i].max(error(&fit));
            }
            brace_far_off += usize::from(error(&by_brace(&log, &rig.apparatus())) > 0.15);
        }
    }
    eprintln!(
        "{case} decays: worst errors {worst:?} with and without the porosity; Brace over 15 % off on {brace_far_off}"
    );
    assert!(brace_far_off >= 15);
    assert_eq!(uncovered, 0);
}

#[test]
fn intervals_cover_the_truth() {
    let liquid = Rig::default().with_ratios([0.3, 0.6]);
    let vented = Rig { start: [4e6, 5e6], ..Rig::default() }.with_ratios([2.0, 0.0]);
    let gas = Rig { fluid: Argon, volumes: [INFINITE, 5e-6], start: [10e6, 9e6], ..Rig::default() };
    for (name, rig, apparatus) in [
        ("decay, liquid", liquid, liquid.apparatus()),
        ("decay, storage fitted", liquid, without_porosity(liquid.apparatus())),
        ("decay, gas", gas, gas.apparatus()),
        ("decay, vented", vented, without_porosity(vented.apparatus())),
    ] {
        let log = rig.log(0.8, 150);
        assert_covers(name, rig.permeability, 300, |seed| {
            fit(&noisy(&log, NOISE, seed), &apparatus).parameters["permeability"].clone()
        });
    }
}

#[test]
fn a_gas_that_is_known_only_by_its_viscosity_is_fitted_with_measured_storages() {
    let rig = Rig { fluid: Argon, porosity: 1e-4, start: [1.02e6, 1e6], ..Rig::default() };
    let gas = Argon.at(1.01e6, TEMPERATURE).unwrap();
    let [upstream, downstream] =
        rig.volumes.map(|volume| Reservoir::Storage((volume * gas.compressibility).into()));
    let fluid = Fluid { viscosity: Some(gas.viscosity), ..Fluid::default() };
    let apparatus = Apparatus { upstream, downstream, fluid, ..without_porosity(rig.apparatus()) };
    assert_near(fit(&rig.log(3.0, 100), &apparatus).parameters["permeability"].value, rig.permeability, 0.01);
}

#[test]
fn a_plain_decay_gets_no_extra_terms_and_no_warnings() {
    let rig = Rig::default();
    for log in [
        rig.log(3.0, 20),
        noisy(&rig.log(3.0, 20), NOISE, 1),
        rig.log(40.0, 500),
        noisy(&rig.log(40.0, 5000), NOISE, 2),
    ] {
        let fit = fit(&log, &rig.apparatus());
        assert_near(fit.parameters["permeability"].value, rig.permeability, 0.01);
        assert!(fit.warnings.is_empty() && fit.model == "exact", "{fit:#?}");
    }
}

#[test]
fn the_opening_is_found_however_the_log_begins() {
    for ratios in [[0.02, 0.05], [1.0, 1.0], [0.0, 0.05], [0.0, 1.0]] {
        let rig = Rig::default().with_ratios(ratios);
        let log = rig.log(2.0, 400);
        // Equal pressures, a charged reservoir behind its valve, and one that loses pressure to a dead volume.
        for upstream in [10e6, 11e6, 11.1e6] {
            for (rows, opening) in [(6, 0.0), (40, 1.7e9), (600, 600.0 * log[1].time)] {
                let fit = recovered(&rig, &after_waiting(&log, [upstream, 10e6], rows, opening), 0.01);
                assert!(
                    (fit.parameters["opening"].value - opening).abs() < 3.0 * log[1].time,
                    "{ratios:?} {upstream} {rows}: {fit:#?}"
                );
            }
        }
        recovered(&rig, &log[20..], 0.01);
    }
}

#[test]
fn a_step_on_the_downstream_side_is_recognised() {
    for volumes in [[INFINITE, 2e-7], [4e-7, 2e-7]] {
        let rig = Rig { volumes, soaked: 0, ..Rig::default() };
        let log = rig.log(1.0, 400);
        recovered(&rig, &log, 0.01);
        recovered(&rig, &after_waiting(&log, [11e6; 2], 10, 500.0), 0.01);
    }
}

#[test]
fn a_thermal_transient_is_left_out() {
    for (fluid, size) in [(Argon, 0.3e6), (Argon, -0.2e6), (Water, 0.03e6)] {
        let rig = Rig { fluid, ..Rig::default() };
        let fading = 0.02 * rig.time_constant();
        let warm =
            |row: &Reading| Reading { upstream: row.upstream + size * (-row.time / fading).exp(), ..*row };
        let log: Vec<Reading> = rig.log(2.0, 500).iter().map(warm).collect();
        assert_warns(&recovered(&rig, &log, 0.01), "left out");
        recovered(&rig, &after_waiting(&log, [10e6; 2], 20, 77.0), 0.01);
    }
}

#[test]
fn a_slow_or_unsteady_upstream_pressure_is_followed() {
    for fluid in [Water, Argon] {
        let rig = Rig { fluid, volumes: [INFINITE, 5e-7], start: [10e6; 2], ..Rig::default() };
        let constant = rig.time_constant();
        let ramp = |time: f64| 10e6 + 1e6 * ((time - 0.1 * constant) / (0.4 * constant)).clamp(0.0, 1.0);
        let lagging = |time: f64| 11e6 - 1e6 * (-time / (0.1 * constant)).exp();
        let wandering = |time: f64| 11e6 + 4e4 * (5.0 * time / constant).sin();
        let times: Vec<f64> = (0..500).map(|i| constant * f64::from(i) / 300.0).collect();
        for (drive, upstream) in [(&ramp as &dyn Fn(f64) -> f64, 10e6), (&lagging, 10e6), (&wandering, 11e6)]
        {
            let log = Rig { start: [upstream, 10e6], ..rig }.solve(&times, Some(drive));
            assert!(recovered(&rig, &log, 0.01).model.contains("measured upstream"));
        }
    }
}

#[test]
fn an_offset_a_leak_and_extra_storage_are_fitted_where_they_are_real() {
    let rig = Rig::default();
    let shifted = |log: Vec<Reading>| {
        log.iter().map(|row| Reading { downstream: row.downstream + 2e4, ..*row }).collect::<Vec<_>>()
    };
    assert_near(recovered(&rig, &shifted(rig.log(5.0, 400)), 0.01).parameters["offset"].value, 2e4, 0.05);
    assert_warns(
        &recovered(&rig, &shifted(after_waiting(&rig.log(0.5, 400), [10e6; 2], 30, 0.0)), 0.01),
        "offset of 2",
    );

    let rate = 0.005 / rig.time_constant();
    for leaks in [[rate, 0.0], [0.0, rate], [rate, rate]] {
        let fit = recovered(&rig, &Rig { leaks, ..rig }.log(4.0, 400), 0.01);
        assert_near(fit.parameters["leak_rate"].value, rate, 0.05);
    }
    let fit = recovered(&rig, &Rig { porosity: 0.2, ..rig }.log(2.0, 400), 0.01);
    assert_near(fit.parameters["storage"].value, 0.2 * fit.parameters["compressibility"].value, 0.03);
    assert_warns(&fit, "Brace's formula would be");
}

#[test]
fn the_largest_pulses_are_fitted() {
    let water = Rig { start: [60e6, 10e6], ..Rig::default() };
    recovered(&water, &water.log(1.5, 400), 0.003);
    for (volumes, porosity) in
        [([1e-5, 1e-5], 0.001), ([1e-5, 2e-6], 0.1), ([INFINITE, 5e-6], 0.02), ([5e-6, INFINITE], 0.05)]
    {
        for start in [[10e6, 0.1e6], [50e6, 20e6], [0.5e6, 2e6]] {
            let rig = Rig { fluid: Argon, volumes, porosity, start, ..Rig::default() };
            let log = noisy(&rig.log(1.5, 400), 0.0015 * (start[0] - start[1]), 3);
            let fit = fit(&log, &rig.apparatus());
            assert!(
                (fit.parameters["permeability"].value / rig.permeability - 1.0).abs() < 0.01,
                "{volumes:?} {start:?} {fit:#?}"
            );
        }
    }
}

#[test]
fn a_runs_short_decays_come_within_five_per_cent() {
    for (fluid, constants) in [(Water, 0.05), (Water, 0.3), (Argon, 0.05), (Argon, 1.6)] {
        let rig = Rig {
            fluid,
            volumes: [INFINITE, 5e-6],
            start: [10.1e6, 8.1e6],
            length: 0.01,
            diameter: 0.03,
            ..Rig::default()
        };
        let end = constants * rig.time_constant();
        let log =
            rig.solve(&(0..120).map(|i| end * (f64::from(i) / 119.0).powi(3)).collect::<Vec<_>>(), None);
        let fit = recovered(&rig, &after_waiting(&log, [8.1e6; 2], 4, 0.0), 0.02);
        assert_eq!(
            fit.warnings.iter().any(|warning| warning.is(PermeabilityWarning::ShortDecay)),
            constants < 0.35
        );
    }
}

#[test]
fn a_flat_log_gives_an_upper_bound() {
    for (constants, transient) in [(1e-5, 0.0), (5e-4, 0.0), (1e-4, 5e4)] {
        let rig = Rig { permeability: 1e-24, porosity: 1e-4, ..Rig::default() };
        let end = constants * rig.time_constant();
        let warm = |row: &Reading| Reading {
            upstream: row.upstream + transient * (-40.0 * row.time / end).exp(),
            ..*row
        };
        let log: Vec<Reading> = rig.log(constants, 300).iter().map(warm).collect();
        for log in [noisy(&log, NOISE, 4), noisy(&after_waiting(&log, [10e6; 2], 20, 60.0), NOISE, 5), log] {
            let bound = &fit(&log, &rig.apparatus()).parameters["permeability"];
            assert!(bound.marks == [Mark::UpperBound] && !bound.resolved && bound.stderr.is_none());
            assert!((1.0..0.01 / constants).contains(&(bound.value / rig.permeability)), "{bound:?}");
        }
    }
}

#[test]
fn spikes_and_what_follows_the_decay_are_left_out() {
    let rig = Rig::default();
    let mut log = rig.log(1.0, 400);
    (log[100].upstream, log[250].downstream) = (0.0, 25e6);
    log[350..].iter_mut().for_each(|row| (row.upstream, row.downstream) = (10.5e6, 10.5e6));
    let fit = recovered(&rig, &log, 0.01);
    assert_warns(&fit, "2 readings");
    assert_warns(&fit, "jump");
}

#[test]
fn a_change_of_temperature_is_reported_with_its_effect() {
    let rig = Rig::default();
    let with = |rise: f64| {
        let warm = |(i, row): (usize, &Reading)| Reading {
            temperature: Some(TEMPERATURE + rise * i as f64 / 199.0),
            ..*row
        };
        recovered(&rig, &rig.log(2.0, 200).iter().enumerate().map(warm).collect::<Vec<_>>(), 0.01)
    };
    assert_warns(&with(1.0), "changes the viscosity by 2.");
    assert_eq!(with(0.005).warnings, []);

    // The extremes of a noisy thermometer are no change, even where a slight drift is plain.
    let (mut scatter, log) = (super::noise(1), rig.log(0.5, 3000));
    let read = |(i, row): (usize, &Reading)| Reading {
        temperature: Some(TEMPERATURE + 0.01 * (i as f64 / 3000.0 + scatter())),
        ..*row
    };
    assert_eq!(recovered(&rig, &Vec::from_iter(log.iter().enumerate().map(read)), 0.01).warnings, []);
}

#[test]
fn the_total_error_is_what_moving_each_input_does() {
    let rig = Rig { volumes: [INFINITE, 5e-7], ..Rig::default() };
    let (log, plain) = (rig.log(2.0, 300), rig.apparatus());
    let build = |value: [f64; 3], stderr: f64| {
        let measured = |value: f64| Measured { value, stderr: stderr * value };
        let core = Core {
            length: measured(rig.length * value[0]),
            diameter: measured(rig.diameter * value[1]),
            ..plain.core
        };
        Apparatus {
            core,
            downstream: Reservoir::Volume { volume: measured(5e-7 * value[2]), compliance: 0.0.into() },
            ..plain
        }
    };
    let found = fit(&log, &build([1.0; 3], 0.02)).parameters["permeability"].clone();
    let noisy_log = noisy(&log, 2e4, 1);
    let moved = |value| fit(&noisy_log, &build(value, 0.0)).parameters["permeability"].value;
    let shifts = [[1.02, 1.0, 1.0], [1.0, 1.02, 1.0], [1.0, 1.0, 1.02]]
        .map(|value| moved(value) / moved([1.0; 3]) - 1.0);
    let expected = shifts.iter().chain(&[0.005, 0.003]).map(|shift| shift * shift).sum::<f64>().sqrt();
    assert_near(found.total_stderr.unwrap() / found.value, expected, 0.06);
}

#[test]
fn the_errors_of_compliance_and_temperature_count() {
    let rig = Rig { volumes: [INFINITE, 5e-6], ..Rig::default() };
    let half = 2.5e-6 * Water.at(10.5e6, TEMPERATURE).unwrap().compressibility;
    let total = |compliance: f64, temperature_stderr| {
        let compliance = Measured { value: half, stderr: compliance * half };
        let downstream = Reservoir::Volume { volume: 2.5e-6.into(), compliance };
        let fit = fit(&rig.log(1.0, 200), &Apparatus { downstream, temperature_stderr, ..rig.apparatus() });
        fit.parameters["permeability"].total_stderr.unwrap() / rig.permeability
    };
    assert_near(total(0.2, 0.0), 0.1, 0.05);
    // Water's viscosity falls by 2.4 % a kelvin.
    assert_near(total(0.0, 2.0), 0.047, 0.05);
}

#[test]
fn slips_of_unit_are_named() {
    let rig = Rig::default();
    let (log, plain) = (rig.log(1.0, 100), rig.apparatus());
    let core = Core { length: 50.0.into(), ..plain.core };
    assert_warns(&fit(&log, &Apparatus { core, ..plain }), "length of 50000 mm is unlikely");
    assert_warns(
        &fit(&log, &Apparatus { downstream: Reservoir::rigid(5.0), ..plain }),
        "reservoir of 5000000 ml",
    );
    let swapped = Apparatus { upstream: plain.downstream, downstream: plain.upstream, ..plain };
    assert_warns(&fit(&log, &swapped), "which is which");
}

#[test]
fn storage_stands_in_for_volume() {
    for fluid in [Water, Argon] {
        let rig = Rig { fluid, volumes: [INFINITE, 5e-6], start: [10e6, 8e6], ..Rig::default() };
        let storage = 5e-6 * fluid.at(10e6, TEMPERATURE).unwrap().compressibility;
        let with_compliance = Reservoir::Volume { volume: 3e-6.into(), compliance: (0.4 * storage).into() };
        for downstream in [Reservoir::Storage(storage.into()), with_compliance]
            .into_iter()
            .take(if fluid == Water { 2 } else { 1 })
        {
            let fit = fit(&rig.log(1.0, 200), &Apparatus { downstream, ..rig.apparatus() });
            assert_near(fit.parameters["permeability"].value, rig.permeability, 0.004);
        }
    }
}

#[test]
#[ignore = "reads ../shared"]
fn the_real_hydrogen_log_is_in_the_accepted_range() {
    let reading = |line: &str| {
        let numbers: Vec<f64> =
            line.replacen('.', " ", 2).split([' ', ':']).map(|cell| cell.parse().unwrap()).collect();
        let time = 86400.0 * (numbers[0] + 30.0 * (numbers[1] - 11.0))
            + 3600.0 * numbers[3]
            + 60.0 * numbers[4]
            + numbers[5];
        Reading {
            time,
            upstream: 1e5 * numbers[6] + 97_700.0,
            downstream: 1e5 * numbers[7] + 97_700.0,
            temperature: Some(numbers[9] + 273.15),
        }
    };
    let log: Vec<Reading> =
        shared("permeability/permmod/measurement_file1.txt").lines().skip(1).map(reading).collect();
    let core = Core { length: 0.20382.into(), diameter: 0.10108.into(), porosity: None };
    let apparatus = Apparatus {
        core,
        upstream: Reservoir::rigid(168.3e-6),
        downstream: Reservoir::rigid(169.9e-6),
        fluid: Hydrogen.into(),
        ..Apparatus::default()
    };
    let own = Apparatus {
        fluid: Fluid { substance: None, viscosity: Some(8.704e-6), compressibility: Some(2.047e-7) },
        ..apparatus
    };
    for fit in [fit(&log, &apparatus), fit(&log, &own), by_brace(&log, &apparatus), by_brace(&log, &own)] {
        eprintln!("{}: {:?} {:?}", fit.model, fit.parameters["permeability"], fit.warnings);
        assert!((6.0e-19..6.7e-19).contains(&fit.parameters["permeability"].value), "{fit:#?}");
        assert!((fit.parameters["opening"].value - log[0].time - 65.5).abs() < 3.0, "{fit:#?}");
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 150, failure_persistence: None, rng_seed: prop::test_runner::RngSeed::Fixed(1), ..ProptestConfig::default() })]

    #[test]
    fn no_log_makes_a_fit_panic(rows in prop::collection::vec((0u8..3, 0u8..4, 0u8..3), 0..40), from in -5.0..5.0, gas: bool, held: bool) {
        let mut time: f64 = from;
        let reading = |&(gap, up, down): &(u8, u8, u8)| {
            time += f64::from(gap);
            Reading { time, upstream: 1e6 * f64::from(up / 3) + 2e6 * (-0.1 * time).exp(), downstream: 1e4 * f64::from(down), temperature: None }
        };
        let log: Vec<Reading> = rows.iter().map(reading).collect();
        let apparatus = Rig { fluid: if gas { Argon } else { Water }, volumes: [if held { INFINITE } else { 1e-5 }, 1e-5], ..Rig::default() }.apparatus();
        let outcomes = [decay::fit(&log, &apparatus, &Options::default()), crate::permeability::oscillation::fit(&log, &apparatus, &Default::default())];
        for fitted in outcomes.into_iter().flatten() {
            prop_assert!(fitted.fit.parameters.values().all(|parameter| parameter.value.is_finite()), "{:?}", fitted.fit);
        }
    }
}

#[test]
fn the_total_error_holds_what_wandering_zeros_do() {
    let rig = Rig { permeability: 1e-20, ..Rig::default() };
    let log = noisy(&rig.log(1.0, 300), 50.0, 1);
    let limit = 5e3;
    let gauges = rocklab_numerics::result::InstrumentError { gain: 0.0, zero: limit / 3_f64.sqrt() };
    let stated = fit(&log, &Apparatus { gauges, ..rig.apparatus() });
    let exact = fit(&log, &rig.apparatus());
    assert!(!exact.parameters.contains_key("wander"));
    let [with, without] = [&stated, &exact].map(|fit| &fit.parameters["permeability"]);
    assert!(with.stderr == without.stderr && with.error() > without.error());

    // Each gauge in turn, with a daily cycle of a tenth of the limit that begins at each of four hours.
    let mut variance = 0.0;
    for ([up, down], phase) in [[1.0, 0.0], [0.0, 1.0]]
        .into_iter()
        .flat_map(|side| [0.0, 0.25, 0.5, 0.75].map(|phase| (side, phase)))
    {
        let zero = |time: f64| 0.1 * limit * (std::f64::consts::TAU * (time / 86_400.0 + phase)).sin();
        let wandered = |row: &Reading| {
            let shift = zero(row.time) - zero(0.0);
            Reading { upstream: row.upstream + up * shift, downstream: row.downstream + down * shift, ..*row }
        };
        let found = fit(&Vec::from_iter(log.iter().map(wandered)), &rig.apparatus());
        variance += (found.parameters["permeability"].value / without.value - 1.0).powi(2) / 4.0;
    }
    let ratio = stated.parameters["wander"].value / variance.sqrt();
    assert!((0.8..1.25).contains(&ratio), "{ratio}");
}

#[test]
fn pores_that_store_more_than_their_porosity_are_not_cut_off_as_a_transient() {
    for (seed, times) in (1..=6).zip([2.0, 3.0].into_iter().cycle()) {
        let rig = Rig { porosity: 0.05 * times, volumes: [INFINITE, 3e-6], ..Rig::default() };
        let end = 1.6 * rig.time_constant();
        let log =
            rig.solve(&Vec::from_iter((0..500).map(|row| end * (f64::from(row) / 499.0).powi(3))), None);
        let stated = Rig { porosity: 0.05, ..rig }.apparatus();
        let [loose, tight] = [5e6, 1e8].map(|pascal| {
            let apparatus = Apparatus { effective_pressure: Some(pascal), ..stated };
            fit(&noisy(&log, 600.0, seed), &apparatus).parameters["permeability"].clone()
        });
        assert!((tight.value / rig.permeability - 1.0).abs() < 0.02, "{tight:?}");
        // Under little load, a pulse changes what cracks store.
        assert!(loose.stderr.unwrap() > 0.01 * loose.value && tight.stderr.unwrap() < 0.01 * tight.value);
    }
}
