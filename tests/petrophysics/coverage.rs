//! How often the 95 % intervals of a sample's properties hold the truth, on rigs that err.
//!
//! `ROCKLAB_WEEKS` is the number of seeds, and `ROCKLAB_FIRST_SEED` the first. With `ROCKLAB_KEEP`, the runs stay in
//! that folder, and only their results are derived again the next time.

use std::path::{Path, PathBuf};

use rayon::prelude::*;
use rocklab_numerics::curve::mean;
use serde_json::Value;

use crate::common::exits;
use crate::truth::{DAY, Hidden, LIMESTONE, found};

/// Fewer seeds can show only a gross miss.
const ENOUGH_SEEDS: usize = 50;

struct Outcome {
    name: &'static str,
    truth: f64,
    value: f64,
    error: f64,
}

#[test]
fn over_many_seeds_the_intervals_hold_the_truth() {
    judge(&over_seeds(&DAY, 2, &[]));
}

#[test]
fn with_another_core_and_plan_the_intervals_hold_the_truth() {
    // This core does not creep, so its hold shows only how the gauge's zero wanders.
    judge(&over_seeds(&LIMESTONE, 1, &[("creep_rate", 0.0)]));
}

fn over_seeds(hidden: &Hidden, usual_count: u64, more: &[(&'static str, f64)]) -> Vec<Vec<Outcome>> {
    let number = |name, usual| std::env::var(name).map_or(usual, |text| text.parse().unwrap());
    let (first, count) = (number("ROCKLAB_FIRST_SEED", 101), number("ROCKLAB_WEEKS", usual_count));
    let of_seed = |seed| {
        let (record, audit) = simulate(hidden, seed);
        let outcome = |&(name, truth): &(&'static str, f64)| {
            let (value, error) = found(&record, name);
            Outcome { name, truth, value, error }
        };
        hidden.properties(&audit).iter().chain(more).map(outcome).collect()
    };
    (first..first + count).into_par_iter().map(of_seed).collect()
}

/// The run's record and the simulator's audit.
fn simulate(hidden: &Hidden, seed: u64) -> (Value, Value) {
    let lab = hidden.laboratory(seed);
    let name = format!("{}-{seed}", Path::new(hidden.plan).file_stem().unwrap().display());
    let folder = std::env::var_os("ROCKLAB_KEEP").map_or(lab.path(""), PathBuf::from).join(name);
    let line = if folder.exists() { "export" } else { "run exp.toml --simulate --out" };
    exits(0, lab.command(line).arg(&folder));
    let json = |file| serde_json::from_slice(&std::fs::read(folder.join(file)).unwrap()).unwrap();
    (json("run.json"), json("simulation-audit.json"))
}

fn judge(seeds: &[Vec<Outcome>]) {
    let miss = |outcome: &Outcome| (outcome.value - outcome.truth) / outcome.error;
    let is_held = |outcome: &&Outcome| miss(outcome).abs() <= 1.96;
    let (mut failures, mut table) = (Vec::new(), String::new());
    for (place, Outcome { name, .. }) in seeds[0].iter().enumerate() {
        let outcomes = || seeds.iter().map(|outcomes| &outcomes[place]);
        let held = outcomes().filter(is_held).count();
        let bias = mean(outcomes().map(miss));
        let spread = mean(outcomes().map(|outcome| miss(outcome).powi(2))).sqrt();
        // A share of a truth that is nearly zero says nothing.
        let error = match *name {
            "activation_energy_excess" => {
                format!("{:.0} J/mol", mean(outcomes().map(|outcome| outcome.error)))
            }
            "creep_rate" => format!("{:.1e} /s", mean(outcomes().map(|outcome| outcome.error))),
            _ => format!("{:.2} %", 100.0 * mean(outcomes().map(|outcome| outcome.error / outcome.truth))),
        };
        table += &format!("| `{name}` | {error} | {held} | {spread:.2} | {bias:.2} |\n");
        let is_sound = if seeds.len() >= ENOUGH_SEEDS {
            held as f64 >= 0.9 * seeds.len() as f64 && spread >= 0.5
        } else {
            spread < 3.0
        };
        failures.extend((!is_sound).then_some(*name));
    }
    // One property is held in all of 50 seeds too often by chance, so the upper bound is for all together.
    let held = seeds.iter().flatten().filter(is_held).count() as f64 / seeds.iter().flatten().count() as f64;
    println!("{table}Together, {:.1} % are held.", 100.0 * held);
    assert_eq!(failures, [""; 0]);
    assert!(seeds.len() < ENOUGH_SEEDS || (0.9..=0.99).contains(&held));
}
