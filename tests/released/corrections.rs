//! The flags that `docs/upgrading.md` names give the release's numbers back.

use serde_json::Value;

use crate::common::lab::Lab;
use crate::common::{ONE_SWEEP, assert_within, exits, in_project, rocklab};

fn fitted(line: &str, name: &str) -> f64 {
    let mut command = rocklab();
    command.current_dir(in_project("")).args(line.split(' ')).args(["--format", "json"]);
    let fits: Value = serde_json::from_slice(&exits(0, &mut command).stdout).unwrap();
    fits[0]["parameters"][name]["value"].as_f64().unwrap()
}

#[test]
fn a_lattice_edge_can_still_be_fitted_as_a_length_under_a_piston() {
    let line = "fit compression formats/tests/reading/cases/eos-lattice-not-volume.csv";
    assert_within(fitted(line, "k0"), 220e9, 0.01);
    assert_within(fitted(&format!("{line} --column length=2 --cell piston-cylinder"), "k0"), 596.489e9, 1e-4);
}

#[test]
fn an_arc_that_is_now_the_electrodes_can_still_be_counted() {
    let line = "fit impedance tests/fixtures/fits/electrode-in-r-sample.csv";
    assert_within(fitted(line, "r_sample"), 42.0, 0.001);
    assert_within(fitted(&format!("{line} --electrode 2"), "r_sample"), 56.4, 0.005);
}

#[test]
fn a_table_can_still_leave_out_the_instruments_accuracy() {
    let lab = Lab::new(ONE_SWEEP);
    exits(0, &mut lab.run("--simulate"));
    let relative_error = |name: &str, flag: &str| {
        exits(0, &mut lab.command(&format!("table run --view points --out run/{name} {flag}")));
        lab.column(name, "rho1_ohm_m_stderr")[0] / lab.column(name, "rho1_ohm_m")[0]
    };
    let (total, own) = (relative_error("total.csv", ""), relative_error("own.csv", "--fit-errors"));
    // The lock-in's 1.4 % counts as a limit, so over the root of three.
    assert_within((total * total - own * own).sqrt(), 0.014 / 3_f64.sqrt(), 0.05);
}
