//! Every kind of fault at seeded random moments. `ROCKLAB_FAULT_RUNS=500` runs the whole campaign.

use std::collections::BTreeMap;

use rand::{Rng, SeedableRng, rngs::StdRng, seq::IndexedRandom};

use crate::common::{exits, stderr};
use crate::lab::{
    EXPERIMENT, LONG_PLANS, Lab, check_results, fault, heated, random_command, seeds, trials, with_long_steps,
};

const LINKS: &[&str] =
    &["confining", "axial", "pore", "upstream", "downstream", "valves", "impedance", "length", "heater"];
const GAUGES: &[&str] = &["confining", "axial", "upstream", "downstream"];
const KINDS: [(&str, &[&str]); 9] = [
    ("link-lost", LINKS),
    ("late-reply", LINKS),
    ("garbled-reply", LINKS),
    ("jacket-leak", &[""]),
    ("pump-stall", &["confining", "axial", "pore"]),
    ("sensor-stuck", &["confining", "axial", "upstream", "downstream", "temperature", "length"]),
    ("valve-stuck", &["inlet", "bypass", "valves"]),
    ("overload", &["impedance", "impedance", "confining", "upstream"]),
    ("overheat", &[""]),
];

/// Times in a run without faults.
struct Milestones {
    /// Every instrument is still needed after this.
    second_point: f64,
    end: f64,
}

fn milestones(experiment: &str) -> Milestones {
    let lab = Lab::new(experiment);
    let output = exits(0, &mut lab.run("--simulate"));
    assert_eq!(lab.judge(&output), Ok(true));
    assert_eq!(check_results(&lab), Ok(()));
    let (time, confining) =
        (lab.column("readings.csv", "time_s"), lab.column("readings.csv", "confining_mpa"));
    let second_point = time[confining.iter().position(|pressure| *pressure > 13.0).unwrap()] - 10.0;
    Milestones { second_point, end: time[time.len() - 1] }
}

struct Trial {
    kind: &'static str,
    role: &'static str,
    at: f64,
    lasts: Option<f64>,
    is_hot: bool,
    /// What the operator does meanwhile.
    commands: String,
}

impl Trial {
    fn is_link_fault(&self) -> bool {
        matches!(self.kind, "link-lost" | "late-reply" | "garbled-reply")
    }

    /// The exit codes that are right.
    fn endings(&self, run: &Milestones) -> &'static [i32] {
        let must_show = self.lasts.is_none() && self.at < run.second_point;
        let of_impedance = self.kind == "overload" && self.role == "impedance";
        // These are asked only when needed, so the end of the run may come first.
        let may_pass =
            matches!((self.kind, self.role), (_, "length" | "heater") | ("sensor-stuck", "temperature"));
        match (self.is_link_fault() || of_impedance, self.lasts, must_show && !may_pass) {
            (true, Some(_), _) => &[0],
            (true, None, true) => &[3],
            (true, None, false) => &[0, 3],
            (false, _, true) => &[4],
            (false, None, false) if self.kind == "sensor-stuck" => &[0, 3, 4],
            (false, ..) => &[0, 4],
        }
    }

    /// Whether all that it takes to unload still works.
    fn can_unload(&self) -> bool {
        let blinds_cooling = self.is_hot && matches!(self.role, "temperature" | "downstream" | "heater");
        let is_lasting = self.lasts.is_none();
        match self.kind {
            "sensor-stuck" => !blinds_cooling,
            "pump-stall" | "valve-stuck" => !is_lasting,
            "overload" | "overheat" | "jacket-leak" => true,
            _ => {
                !is_lasting
                    || !(blinds_cooling || matches!(self.role, "confining" | "axial" | "pore" | "valves"))
            }
        }
    }

    fn carry_out(&self, experiment: &str, run: &Milestones) -> Result<i32, String> {
        let injected = fault(self.kind, self.role, self.at, self.lasts) + &self.commands;
        let lab = Lab::new(&format!("{experiment}{injected}"));
        let output = lab.run("--simulate").output().unwrap();
        let code = output.status.code().unwrap_or(-1);
        let verdict = || {
            if !self.endings(run).contains(&code) {
                return Err(format!("exit code {code}"));
            }
            if !lab.judge(&output)? && self.can_unload() {
                return Err(format!("left under pressure\n{}", lab.audit()));
            }
            // A core that was warmed is no longer the truth's, and the record must show that.
            let was_warmed = self.kind == "overheat"
                && (lab.read("run/run.json").contains("the temperature moved")
                    || lab
                        .column("properties.csv", "temperature_c")
                        .iter()
                        .any(|t| (20.3..70.0).contains(t)));
            if code == 0 && !was_warmed { check_results(&lab) } else { Ok(()) }
        };
        verdict()
            .map(|()| code)
            .map_err(|why| format!("{injected}hot = {}\n{why}\n{}", self.is_hot, stderr(&output)))
    }
}

#[test]
fn every_fault_at_a_random_moment_ends_safely() {
    let short = [EXPERIMENT.to_owned(), heated(EXPERIMENT)];
    let experiments = [short.clone(), short.map(|experiment| with_long_steps(&experiment))].concat();
    let runs = Vec::from_iter(experiments.iter().map(|experiment| milestones(experiment)));
    let (mut tally, mut failures) = (BTreeMap::<_, u32>::new(), Vec::new());
    for seed in seeds(trials("ROCKLAB_FAULT_RUNS", 18), 9) {
        let (mut random, (kind, roles)) = (StdRng::seed_from_u64(seed), KINDS[seed as usize % 9]);
        let is_hot = random.random_bool(0.2);
        let plan = usize::from(is_hot) + if seed >= LONG_PLANS { 2 } else { 0 };
        let mut trial = Trial {
            kind,
            role: roles.choose(&mut random).unwrap(),
            at: random.random_range(5.0..runs[plan].end),
            lasts: (kind != "jacket-leak" && random.random_bool(0.5)).then(|| random.random_range(1.0..60.0)),
            is_hot,
            commands: String::new(),
        };
        if seed >= LONG_PLANS {
            trial.commands = random_command(&["reload"], trial.at, &mut random);
        }
        match trial.carry_out(&experiments[plan], &runs[plan]) {
            Ok(code) => *tally.entry((kind, code)).or_default() += 1,
            Err(why) => failures.push(format!("=== seed {seed}{why}")),
        }
    }
    println!("runs by fault and exit code: {tally:?}");
    assert!(failures.is_empty(), "{} runs went wrong:\n{}", failures.len(), failures.join("\n"));
}

fn run_with(faults: &str, code: i32) -> (Lab, String) {
    let lab = Lab::new(&format!("{EXPERIMENT}{faults}"));
    let output = exits(code, &mut lab.run("--simulate"));
    lab.judge(&output).unwrap();
    (lab, stderr(&output))
}

#[test]
fn a_20_s_outage_completes_and_leaves_a_gap_on_record() {
    let (lab, said) = run_with(&fault("link-lost", "confining", 20.0, Some(20.0)), 0);
    assert!(said.contains("gas is back after a gap of 2"), "{said}");
    assert_eq!(check_results(&lab), Ok(()));
}

#[test]
fn a_jacket_leak_trips_and_unloads() {
    let (lab, said) = run_with(&fault("jacket-leak", "", 150.0, None), 4);
    assert!(lab.json("run/run.json")["reason"].as_str().unwrap().contains("jacket leak"), "{said}");
    assert!(said.contains("The vessel is unloaded"), "{said}");
}

#[test]
fn a_jacket_leak_past_the_pore_gauges_range_still_unloads() {
    let high = EXPERIMENT.replace("\"120 bar\", \"300 bar\"", "\"2000 bar\"").replace("\"20 s\"", "\"1 h\"");
    let lab = Lab::new(&format!("{high}{}", fault("jacket-leak", "", 1000.0, None)));
    let output = exits(4, &mut lab.run("--simulate"));
    assert_eq!(lab.judge(&output), Ok(true), "{}", stderr(&output));
}

#[test]
fn a_jacket_leak_while_the_pore_pressure_is_at_its_margin_unloads() {
    let slow = EXPERIMENT.replace("200 bar/min", "10 bar/min");
    for at in [30.0, 120.0, 250.0, 400.0] {
        let lab = Lab::new(&format!("{slow}{}", fault("jacket-leak", "", at, None)));
        let output = exits(4, &mut lab.run("--simulate"));
        assert_eq!(lab.judge(&output), Ok(true), "{}", stderr(&output));
    }
}

#[test]
fn a_heater_that_runs_away_during_unloading_is_cut_again() {
    let (lab, said) = run_with(&fault("overheat", "", milestones(EXPERIMENT).end - 150.0, None), 0);
    assert!(lab.audit()["highest_temperature"].as_f64().unwrap() < 273.15 + 22.0, "{said}");
}

#[test]
fn a_dead_lock_in_fails_safely_and_is_named() {
    let (lab, said) = run_with(&fault("link-lost", "lock-in", 30.0, None), 3);
    assert!(said.contains("excitation off: lock_in"), "{said}");
    assert!(lab.audit()["last"]["confining"].as_f64().unwrap() < 5e5);
}

#[test]
fn a_pore_pump_that_cannot_unload_keeps_the_confining_pressure_above_it() {
    let (lab, said) = run_with(&fault("link-lost", "pore", 150.0, None), 3);
    let last = &lab.audit()["last"];
    assert!(last["confining"].as_f64().unwrap() > last["pore_up"].as_f64().unwrap() + 1e6, "{last}");
    assert!(said.contains("MAY NOT BE SAFE") && said.contains("upstream pore pressure at zero"), "{said}");
}

#[test]
fn an_interlock_acts_within_two_cycles() {
    for role in GAUGES {
        let (_, said) = run_with(&fault("overload", role, 150.5, None), 4);
        let line = said.lines().find(|line| line.contains("GOING SAFE")).unwrap();
        assert!(line.contains("0:02:31") || line.contains("0:02:32"), "{line}");
    }
}

#[test]
fn each_interlock_names_its_cause() {
    for (kind, role, at, cause) in [
        ("overload", "confining", 60.0, "is at its rail"),
        ("overheat", "", 100.0, "over-temperature: 40."),
        ("valve-stuck", "inlet", 10.0, "the inlet valve should be shut but is open"),
        ("pump-stall", "confining", 20.0, "the confining pressure has stalled"),
        ("sensor-stuck", "confining", 20.0, "confining pressure is stuck"),
    ] {
        let lab = Lab::new(&format!("{EXPERIMENT}{}", fault(kind, role, at, None)));
        exits(4, &mut lab.run("--simulate"));
        let reason = lab.json("run/run.json")["reason"].to_string();
        assert!(reason.contains(cause), "{kind}: {reason}");
    }
}
