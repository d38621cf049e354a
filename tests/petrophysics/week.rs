//! `config/week.toml` against its hidden truth.

use crate::common::exits;
use crate::common::lab::Lab;
use crate::truth::{WEEK, found};

#[test]
fn a_week_with_a_note_and_a_reload_gives_back_its_truth() {
    let lab = WEEK.laboratory(2);
    let whole = lab.read("exp.toml");
    lab.edit("exp.toml", "to = \"80 degC\"", "to = \"50 degC\"");
    let run = lab.spawn(lab.run("--simulate"), "log");
    lab.wait_for("log", "settling until the resistivity");
    exits(0, &mut lab.command("pause run"));
    exits(0, &mut lab.command("note run The jacket looks dry"));
    lab.write("exp.toml", &whole);
    exits(0, &mut lab.command("reload run"));
    exits(0, &mut lab.command("continue run"));
    assert_eq!(run.finish(&lab, "log").status.code(), Some(0), "{}", lab.read("log"));

    let record = lab.json("run/run.json");
    assert!(record["notes"].to_string().contains("The jacket looks dry"));
    assert_eq!(lab.column("properties.csv", "temperature_c").last().unwrap().round(), 80.0);
    for (name, truth) in WEEK.properties(&lab.json("run/simulation-audit.json")) {
        let (value, error) = found(&record, name);
        println!("{name} is {value:.4e} +- {error:.1e}, and truly {truth:.4e}");
        assert!((value - truth).abs() <= 3.0 * error, "{name} is {value:e} +- {error:e}, and not {truth:e}");
        assert!(error < 0.05 * truth.abs() || name.ends_with("excess"), "{name} is {value:e} +- {error:e}");
    }
    let ((rate, error), truth) = (found(&record, "creep_rate"), true_creep_rate(&lab));
    println!("creep_rate is {rate:.4e} +- {error:.1e}, and truly {truth:.4e}");
    assert!((rate - truth).abs() <= 3.0 * error && error < 0.5 * truth);
}

/// Every closing and opening of the cracks so far creeps on, and a third of that is along the core.
fn true_creep_rate(lab: &Lab) -> f64 {
    let [times, pressures, holds] =
        ["time_s", "effective_mpa", "hold"].map(|name| lab.column("properties.csv", name));
    let first = holds.iter().position(|hold| hold.is_finite()).unwrap() - 1;
    let (middle, end) = (times[first] + 43_200.0, times[first] + 86_400.0);
    let (mut felt, mut closed, mut crept) = (0.0_f64, 0.0, 0.0);
    for point in 0..=first {
        felt = felt.clamp(pressures[point], 1.3 * pressures[point]);
        let change = 0.002 * (1.0 - (-felt / 15.0).exp()) - closed;
        let when = if point == 0 { 0.0 } else { times[point] - if point == first { 1200.0 } else { 3000.0 } };
        closed += change;
        crept += 0.02 * change * ((end - when) / (middle - when)).log10();
    }
    crept / 3.0 / 43_200.0
}
