//! Blocks from simulated data.

use std::sync::atomic::{AtomicBool, Ordering};

use super::*;
use crate::Core;

fn block(name: &str, bodies: &[usize]) -> Block {
    Block { name: name.to_owned(), bodies: bodies.to_vec(), fixed: false, prior: None, test: false }
}

/// An earth, its blocks with their true resistivities, and data without noise.
struct Survey {
    model: BlockModel,
    truth: Vec<f64>,
    clean: Profile,
    options: Options,
}

impl Survey {
    /// The blocks start from this resistivity.
    fn new(earth: Earth, blocks: Vec<Block>, start: f64, clean: Profile, noise: f64) -> Self {
        let truth = blocks.iter().map(|block| earth.bodies()[block.bodies[0]].resistivity).collect();
        let mut model = BlockModel { earth, blocks, cores: Vec::new(), borehole: None };
        for body in model.blocks.iter().flat_map(|block| &block.bodies) {
            model.earth.set_resistivity(*body, start);
        }
        Self {
            model,
            truth,
            clean,
            options: Options { error_floor: noise, tipper_floor: 0.4 * noise, ..Options::default() },
        }
    }

    fn invert(&self, profile: &Profile) -> Blocks {
        invert_blocks(profile, &self.model, &self.options, Watch::none()).unwrap()
    }

    /// For each block, how far the fit is from the truth in its own errors.
    fn deviations(&self, seed: u64) -> Vec<f64> {
        let found = self.invert(&noisy(&self.clean, &self.options, seed));
        found
            .fit
            .parameters
            .values()
            .zip(&self.truth)
            .map(|(own, truth)| (own.value - truth) / own.stderr.unwrap())
            .collect()
    }
}

/// Schmucker's (1992) four mirrored blocks: Ex and Hy at the centre, and Hz at the edge.
fn rhine_graben(periods: i32) -> Survey {
    let mut bodies = vec![layer(0.0, 100.0), Body::rectangle(-INF, INF, 15e3, 21e3, 10.0)];
    for (top, centre, flanks) in [(0.0, 2.38, 1.30), (2e3, 1.77, 9.9)] {
        let sides = [(-8e3, 8e3, centre), (-16e3, -8e3, flanks), (8e3, 16e3, flanks)];
        bodies.extend(sides.map(|(left, right, own)| Body::rectangle(left, right, top, top + 2e3, own)));
    }
    let blocks = vec![
        block("centre", &[2]),
        block("flanks", &[3, 4]),
        block("deep centre", &[5]),
        block("deep flanks", &[6, 7]),
    ];
    let periods =
        Vec::from_iter((0..periods).map(|i| 18.75 * 384_f64.powf(f64::from(i) / f64::from(periods - 1))));
    let transfers = [Transfer::Electric, Transfer::Horizontal, Transfer::Vertical];
    let mut clean = simulated(
        &level(&bodies),
        &[0.0, 16e3],
        &periods,
        &[transfers.map(Part::Real), transfers.map(Part::Imaginary)].concat(),
    );
    let is_vertical =
        |part| matches!(part, Part::Real(Transfer::Vertical) | Part::Imaginary(Transfer::Vertical));
    clean.data.retain(|datum| is_vertical(datum.part) == (datum.station == 1));
    Survey::new(level(&bodies), blocks, 10.0, clean, 0.025)
}

/// A conductor and a resistor in a host that is not known either, in both modes with the tipper.
fn two_bodies() -> Survey {
    let earth = level(&[
        layer(0.0, 100.0),
        Body::rectangle(-2000.0, 0.0, 400.0, 1400.0, 5.0),
        Body::rectangle(0.0, 2000.0, 400.0, 1400.0, 400.0),
    ]);
    let clean =
        simulated(&earth, &[-1000.0, 1000.0, 3000.0], &[0.03, 1.0], &[&IMPEDANCES[..], &TIPPER].concat());
    Survey::new(
        earth,
        vec![block("host", &[0]), block("conductor", &[1]), block("resistor", &[2])],
        30.0,
        clean,
        0.02,
    )
}

#[test]
fn exact_data_give_the_true_blocks() {
    for survey in [rhine_graben(4), two_bodies()] {
        let found = survey.invert(&survey.clean);
        assert!(found.ending == Ending::Reached && found.misfit.rms < 0.05, "{}", found.misfit.rms);
        for ((own, truth), resolution) in
            found.fit.parameters.values().zip(&survey.truth).zip(found.resolution)
        {
            assert!((own.value - truth).abs() < 0.15 * own.stderr.unwrap(), "{own:?} is not {truth}");
            assert!(resolution > 0.9);
        }
    }
}

/// The shares of 95 % intervals that hold the truth, and the root mean square of the deviations.
fn coverage(name: &str, survey: &Survey, draws: u64) -> (f64, f64) {
    let deviations = Vec::from_iter((0..draws).map(|seed| survey.deviations(seed)));
    let held = |block: usize| deviations.iter().filter(|own| own[block].abs() < 1.96).count();
    let held = Vec::from_iter((0..survey.truth.len()).map(held));
    let spread = rocklab_numerics::curve::mean(deviations.concat().iter().map(|own| own * own)).sqrt();
    println!("{name}: of {draws} intervals {held:?} hold the truth; the deviations are {spread:.2} errors");
    (held.iter().sum::<usize>() as f64 / deviations.concat().len() as f64, spread)
}

/// `PROFILE_DRAWS` asks for a campaign with all twelve periods, which must cover the truth 90 to 98 times in 100.
#[test]
fn the_errors_are_as_large_as_the_scatter() {
    let Ok(draws) = std::env::var("PROFILE_DRAWS") else {
        let (share, spread) = coverage("Rhine Graben", &rhine_graben(4), 12);
        assert!(share >= 0.85 && (0.7..1.3).contains(&spread));
        return;
    };
    for (name, survey) in [("Rhine Graben", rhine_graben(12)), ("two bodies", two_bodies())] {
        assert!((0.90..=0.98).contains(&coverage(name, &survey, draws.parse().unwrap()).0));
    }
}

/// With Ex at the centre and 10 % of the anomaly on each part, Schmucker's own formula claims 4.5 %.
#[test]
fn the_squares_error_is_that_of_the_true_derivative() {
    let earth = level(&[layer(0.0, 10.0), Body::rectangle(-1e4, 1e4, 0.0, 2e4, 1.0)]);
    let parts = [Part::Real(Transfer::Electric), Part::Imaginary(Transfer::Electric)];
    let mut clean = simulated(&earth, &[0.0], &[100.0, 200.0, 500.0, 1000.0], &parts);
    for pair in clean.data.chunks_mut(2) {
        let error = 0.1 * pair[0].value.hypot(pair[1].value);
        pair.iter_mut().for_each(|datum| datum.error = error);
    }
    let survey = Survey::new(earth, vec![block("square", &[1])], 10.0, clean, 0.0);
    let square = &survey.invert(&survey.clean).fit.parameters["square"];
    assert!(
        (square.value - 1.0).abs() < 0.01 && (square.stderr.unwrap() - 0.102).abs() < 0.003,
        "{square:?}"
    );
}

#[test]
fn a_block_is_tested_by_taking_it_out() {
    let mut survey = two_bodies();
    let mut bodies = survey.model.earth.bodies().to_vec();
    bodies.insert(1, Body::rectangle(2000.0, 4000.0, 400.0, 1400.0, 30.0));
    survey.model.earth = level(&bodies);
    let tested = |name, body| Block { test: true, ..block(name, &[body]) };
    survey.model.blocks =
        vec![block("host", &[0]), tested("nothing", 1), tested("conductor", 2), block("resistor", &[3])];
    let removals = survey.invert(&noisy(&survey.clean, &survey.options, 1)).removals;
    assert!(!removals[0].is_needed && removals[0].chi_square_rise > -0.1, "{removals:?}");
    assert!(removals[1].is_needed && removals[1].rms > 5.0, "{removals:?}");
    survey.model.blocks[0].test = true;
    let refusal = invert_blocks(&survey.clean, &survey.model, &survey.options, Watch::none()).unwrap_err();
    assert!(refusal.to_string().starts_with("host cannot be taken out"));
}

#[test]
fn the_only_block_can_be_tested_and_a_perfect_conductor_can_be_fixed() {
    let earth =
        level(&[layer(0.0, 100.0), layer(5000.0, 0.0), Body::rectangle(0.0, 900.0, 200.0, 900.0, 5.0)]);
    let clean = simulated(&earth, &[400.0], &[1.0], &IMPEDANCES);
    let mut survey = Survey::new(earth, vec![Block { test: true, ..block("ore", &[2]) }], 50.0, clean, 0.02);
    assert!(survey.invert(&survey.clean).removals[0].is_needed);
    survey.model.blocks.push(Block { fixed: true, ..block("base", &[1]) });
    let Blocks { fit, removals, .. } = survey.invert(&survey.clean);
    assert!(removals[0].is_needed && fit.warnings.is_empty(), "{:?}", fit.warnings);
    assert!(fit.parameters["base"].value == 0.0 && (fit.parameters["ore"].value - 5.0).abs() < 0.05);
}

#[test]
fn fixed_blocks_priors_and_cores() {
    let mut survey = two_bodies();
    survey.options.error_floor = 0.3;
    survey.model.earth.set_resistivity(0, 100.0);
    survey.model.blocks[0].fixed = true;
    let alone = survey.invert(&survey.clean).fit.parameters["conductor"].clone();
    let spread = alone.stderr.unwrap() / alone.value;
    survey.model.blocks[1].prior = Some(BlockPrior { resistivity: alone.value * spread.exp(), spread });
    survey.model.cores = vec![Core { depth: 900.0, resistivity: 300.0, stderr: None, polarisation: None }];
    survey.model.borehole = Some(1000.0);
    let Blocks { fit, resolution, .. } = survey.invert(&survey.clean);
    assert_eq!(
        (fit.parameters["host"].value, fit.parameters["host"].stderr, resolution[0]),
        (100.0, None, 0.0)
    );
    // A prior as narrow as the data's own error moves the value half way, and supplies half of it.
    assert!(((fit.parameters["conductor"].value / alone.value).ln() / spread - 0.5).abs() < 0.1);
    assert!((resolution[1] - 0.5).abs() < 0.1, "{resolution:?}");
    assert!((300.0..400.0).contains(&fit.parameters["resistor"].value));
    assert_eq!(
        fit.warnings.iter().filter(|warning| warning.to_string().contains("from its prior")).count(),
        2
    );
}

#[test]
fn blocks_that_cannot_fit_are_not_resolved() {
    let mut survey = two_bodies();
    survey.model.blocks.remove(1);
    let Blocks { fit, ending, .. } = survey.invert(&survey.clean);
    assert!(ending == Ending::NotReached && codes(&fit.warnings).contains(&"blocks_hopeless_fit"));
    assert!(fit.parameters.values().all(|own| !own.resolved));
}

#[test]
fn a_stop_keeps_the_best_blocks_so_far() {
    let (survey, stop) = (two_bodies(), AtomicBool::new(false));
    let progress = |progress: Progress| {
        stop.fetch_or(progress.step == 1, Ordering::Relaxed);
    };
    let found = invert_blocks(
        &survey.clean,
        &survey.model,
        &survey.options,
        Watch { progress: &progress, stop: &stop },
    )
    .unwrap();
    assert_eq!((found.ending, codes(&found.fit.warnings)), (Ending::Stopped, vec!["inversion_stopped"]));
    assert!(found.fit.parameters["host"].value > 50.0);
}
