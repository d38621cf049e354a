//! What every command does alike.
#![allow(clippy::unwrap_used)]

mod common;

use common::lab::Lab;
use common::{ONE_SWEEP, closed_pipe, commands_in, exits, in_project, rocklab, stderr, stdout};

#[test]
fn the_help_lists_the_laboratory_before_the_field() {
    let help = stdout(&exits(0, rocklab().arg("--help")));
    let commands = commands_in(&help);
    let place = |name| commands.iter().position(|listed| *listed == name).unwrap();
    assert!(["init", "run", "fit", "table", "sounding"].map(place).is_sorted(), "{help}");
}

#[test]
fn a_reader_that_has_gone_away_is_no_fault_and_a_pipe_gets_plain_text() {
    let lab = Lab::new(ONE_SWEEP);
    lab.write("earth.csv", "thickness_m,resistivity_ohm_m\ninf,100\n");
    for line in [
        "--help",
        "--version",
        "completions bash",
        "schema rig",
        "init lab",
        "check exp.toml",
        "probe lab/rig.toml --simulate",
        "run exp.toml --simulate --out run",
        "export run",
        "fit impedance run",
        "convert run/spectra/point-001.csv",
        "table run",
        "report run --out report.html",
        "sounding forward earth.csv --periods 60s",
    ] {
        let said = stderr(&exits(0, lab.command(line).stdout(closed_pipe())));
        assert!(!said.contains(['\x1b', '\r']) && !said.to_lowercase().contains("pipe"), "{line}: {said}");
    }
}

#[test]
fn a_fit_says_which_sheet_it_passed_over_and_which_values_lower_its_grade() {
    let said = |arguments: &[&str]| {
        let output = exits(0, rocklab().current_dir(in_project("examples")).args(arguments));
        stdout(&output) + &stderr(&output)
    };
    assert!(said(&["fit", "pressure-law", "archive"]).contains("samples.csv was not used"));
    assert!(
        !said(&["fit", "pressure-law", "archive", "--samples", "archive/samples.csv"]).contains("not used")
    );
    let alone = said(&["sounding", "invert", "field/schlumberger.csv", "--layers", "3"]);
    assert!(alone.contains("the grade is check because of the marks on rho2"), "{alone}");
}
