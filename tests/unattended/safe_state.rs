//! Signals, the two safe states, `rocklab safe`, the user's hook and a full disk.
#![cfg(unix)]

use crate::common::{exits, stderr, stdout};
use crate::lab::{EXPERIMENT, Lab, fault, heated};

/// Long enough that a signal always finds it settling.
fn slow() -> String {
    EXPERIMENT.replace("settle = \"20 s\"", "settle = \"300 h\"")
}

/// A lab with its own copy of the reference rig, changed as asked.
fn with_rig(experiment: &str, changes: &[(&str, &str)]) -> Lab {
    let lab = Lab::on("gas-autoclave", experiment);
    changes.iter().for_each(|(old, new)| lab.edit("rig.toml", old, new));
    lab
}

#[test]
fn each_signal_unloads_and_a_second_one_does_not_hurry_it() {
    for (signal, code) in [("INT", 130), ("TERM", 143), ("HUP", 129)] {
        let lab = Lab::new(&slow());
        let run = lab.spawn(lab.run("--simulate --speed 300"), "log");
        lab.wait_for("log", "settling");
        run.signal(signal);
        lab.wait_for("log", "unloading");
        run.signal("INT");
        let output = run.finish(&lab, "log");
        assert_eq!(output.status.code(), Some(code), "{}", stderr(&output));
        assert_eq!(lab.judge(&output), Ok(true));
        assert_eq!(lab.json("run/run.json")["ending"], "stopped");
    }
}

#[test]
fn a_hot_wet_core_cools_before_its_pore_pressure_drops() {
    let lab = Lab::new(&format!("{}{}", heated(&slow()), fault("overload", "axial", 3000.0, None)));
    let output = exits(4, &mut lab.run("--simulate"));
    assert_eq!(lab.judge(&output), Ok(true));
    let audit = lab.audit();
    assert!(audit["highest_temperature"].as_f64().unwrap() > 273.15 + 74.0);
    assert!(audit["hottest_without_pore_pressure"].as_f64().unwrap() < 273.15 + 60.5);
}

#[test]
fn a_rig_that_asks_to_hold_keeps_its_pressure_but_not_with_a_leak() {
    let hold = [("safe_state = \"unload\"", "safe_state = \"hold\"")];
    let lab = with_rig(&format!("{}{}", slow(), fault("overload", "axial", 300.0, None)), &hold);
    let output = exits(4, &mut lab.run("--simulate"));
    assert_eq!(lab.judge(&output), Ok(false));
    assert!(stderr(&output).contains("STILL UNDER PRESSURE"));
    assert!((lab.audit()["last"]["confining"].as_f64().unwrap() - 12e6).abs() < 2e5);
    assert_eq!(lab.audit()["regulating"]["pore"], false);

    let lab = with_rig(&format!("{}{}", slow(), fault("jacket-leak", "", 300.0, None)), &hold);
    let output = exits(4, &mut lab.run("--simulate"));
    assert_eq!(lab.judge(&output), Ok(true));
}

#[test]
fn the_hook_hears_of_the_trip_and_the_end_with_names_kept_as_text() {
    let hook = r#"notify = ["sh", "-c", "echo \"$ROCKLAB_SAMPLE $ROCKLAB_ENDING $ROCKLAB_REASON\" > $ROCKLAB_EVENT"] #"#;
    let experiment =
        slow().replace("\"short\"", "\"$(touch x); y\"") + &fault("jacket-leak", "", 300.0, None);
    let lab = with_rig(&experiment, &[("# notify", hook)]);
    exits(4, &mut lab.run("--simulate"));
    assert!(lab.read("trip").starts_with("$(touch x); y  jacket leak"), "{}", lab.read("trip"));
    assert!(lab.read("end").starts_with("$(touch x); y tripped jacket leak"), "{}", lab.read("end"));
    assert!(!lab.path("x").exists());
}

#[test]
fn the_hook_hears_what_could_not_be_confirmed() {
    let hook = r#"notify = ["sh", "-c", "env > $ROCKLAB_EVENT"] #"#;
    let lab = with_rig(&(slow() + &fault("overload", "confining", 60.0, None)), &[("# notify", hook)]);
    exits(4, &mut lab.run("--simulate"));
    for variable in [
        "ROCKLAB_RUN=",
        "ROCKLAB_SIMULATED=true",
        "ROCKLAB_EXIT_CODE=4",
        "ROCKLAB_VESSEL=unconfirmed",
        "ROCKLAB_VESSEL_TEXT=THE VESSEL MAY NOT BE SAFE",
        "ROCKLAB_UNCONFIRMED=confining pressure at zero",
    ] {
        assert!(lab.read("end").lines().any(|line| line.starts_with(variable)), "no {variable}");
    }
}

#[test]
fn safe_holds_where_the_rig_file_asks_and_unloads_at_the_rate_given_when_told_to() {
    let lab = with_rig(&slow(), &[("safe_state = \"unload\"", "safe_state = \"hold\"")]);
    let _server = lab.serve(100);
    let run = lab.spawn(lab.run("--rig served.toml"), "log");
    lab.wait_for("log", "settling");
    drop(run);
    let held = stdout(&exits(0, &mut lab.command("safe served.toml")));
    assert!(held.contains("STILL UNDER PRESSURE"), "{held}");
    let unloaded = exits(0, &mut lab.command("safe served.toml --unload --rate 100bar/min"));
    assert!(stdout(&unloaded).contains("The vessel is unloaded"));
    // The 400 bar of axial stress alone take 4 min at that rate, and 12 s at the rig's limit.
    let said = stderr(&unloaded);
    assert!((4..=7).any(|minutes| said.contains(&format!("up to {minutes} min left"))), "{said}");
}

#[test]
fn a_disk_that_takes_no_more_ends_the_run_safely_and_keeps_what_was_written() {
    let lab = Lab::new(&slow());
    let limited =
        format!("ulimit -f 2000; exec '{}' run exp.toml --out run --simulate", env!("CARGO_BIN_EXE_rocklab"));
    let output = exits(1, std::process::Command::new("sh").args(["-c", &limited]).current_dir(lab.path("")));
    assert!(stderr(&output).contains("could not be written"), "{}", stderr(&output));
    assert!(lab.audit()["last"]["confining"].as_f64().unwrap() < 5e5);
    exits(0, &mut lab.command("export run"));
    assert!(lab.column("readings.csv", "confining_mpa").iter().any(|pressure| *pressure > 11.9));
}

#[test]
fn a_second_run_is_refused_and_safe_unloads_what_a_dead_one_left() {
    let lab = Lab::new(&slow());
    let _server = lab.serve(100);
    let run = lab.spawn(lab.run("--rig served.toml"), "log");
    lab.wait_for("log", "settling");
    let second = exits(2, &mut lab.command("run exp.toml --rig served.toml --out second --wire-log bytes"));
    assert!(stderr(&second).contains("another"), "{}", stderr(&second));
    assert!(lab.read("bytes").is_empty() && !lab.path("second").exists());
    exits(0, &mut lab.command("export run"));
    exits(0, &mut lab.command("table run"));

    drop(run);
    let safe = exits(0, &mut lab.command("safe served.toml"));
    assert!(
        stderr(&safe).contains("confining 12.0") || stderr(&safe).contains("confining 11.9"),
        "{}",
        stderr(&safe)
    );
    assert!(stdout(&safe).contains("The vessel is unloaded"));
    let again = exits(0, &mut lab.command("safe served.toml"));
    assert!(
        stderr(&again).contains("confining 0.0") || stderr(&again).contains("confining -0.0"),
        "{}",
        stderr(&again)
    );
}
