//! No command costs a run its record, and a computer that dies or sleeps is owned up to.
#![cfg(unix)]

use std::collections::BTreeMap;
use std::path::PathBuf;

use crate::common::{exits, stderr};
use crate::lab::{EXPERIMENT, Lab, check_results, fault};

/// A run that was killed during its second point, so that most of it is in `run.sqlite-wal`.
fn killed() -> Lab {
    let lab = Lab::new(EXPERIMENT);
    let run = lab.spawn(lab.run("--simulate --speed 200"), "log");
    lab.wait_for("run/properties.csv", "short,1,");
    lab.wait_for("log", "point 2/2  settling");
    drop(run);
    lab
}

fn contents(lab: &Lab) -> BTreeMap<PathBuf, Vec<u8>> {
    let files =
        walkdir::WalkDir::new(lab.path("run")).into_iter().flatten().filter(|entry| entry.path().is_file());
    files.map(|entry| (entry.path().to_owned(), std::fs::read(entry.path()).unwrap())).collect()
}

const READERS: [&str; 4] =
    ["table run", "report run --out all.html", "fit decay run", "export run --out elsewhere"];

#[test]
fn reading_a_killed_run_changes_nothing_and_says_that_it_was_left_under_pressure() {
    let lab = killed();
    std::fs::remove_file(lab.path("run/run.sqlite-shm")).unwrap();
    let before = contents(&lab);
    for command in READERS {
        exits(0, &mut lab.command(command));
        assert!(contents(&lab) == before, "{command}");
    }
    assert_eq!(lab.json("run/run.json")["vessel"], "unconfirmed");
    let record = lab.json("elsewhere/run.json");
    let words = record["vessel_text"].as_str().unwrap();
    assert!(words.contains("STILL UNDER PRESSURE") && words.contains("Last readings: confining "), "{words}");
    assert!(record["vessel"] == "unconfirmed" && lab.read("all.html").contains(words));
}

#[test]
fn files_that_are_ahead_of_their_store_are_never_replaced() {
    let lab = killed();
    std::fs::remove_file(lab.path("run/run.sqlite-wal")).unwrap();
    // Each kind of file must be enough by itself.
    for witness in ["readings.csv", "run.json", "properties.csv", "spectra/"] {
        let before = contents(&lab);
        for (code, command) in [
            (1, "export run"),
            (1, "report run"),
            (1, "table run"),
            (2, "run exp.toml --out run --simulate --resume"),
        ] {
            let said = stderr(&exits(code, &mut lab.command(command)));
            assert!(said.contains("run.sqlite-wal") && said.contains(witness), "{said}");
            assert!(contents(&lab) == before, "{command}");
        }
        let _ = std::fs::remove_file(lab.path("run").join(witness));
    }
    assert!(stderr(&exits(0, &mut lab.command("export run --out elsewhere"))).contains("run.sqlite-wal"));
}

#[test]
fn an_empty_store_does_not_cost_its_log() {
    let lab = killed();
    lab.write("run/run.sqlite", "");
    let before = contents(&lab);
    for command in READERS.into_iter().chain(["export run", "run exp.toml --out run --simulate --resume"]) {
        lab.command(command).output().unwrap();
        assert!(contents(&lab) == before, "{command}");
    }
}

#[test]
fn a_table_is_not_replaced_by_a_shorter_one_because_an_input_failed() {
    let lab = Lab::new(EXPERIMENT);
    exits(0, &mut lab.run("--simulate"));
    lab.edit("exp.toml", "short", "other");
    exits(0, &mut lab.command("run exp.toml --simulate --out other"));
    let commands = [("table run other --out t.csv", "t.csv"), ("report run other --out r.html", "r.html")];
    let before = commands.map(|(command, file)| (exits(0, &mut lab.command(command)), lab.read(file)).1);
    lab.write("other/run.sqlite", "");
    for ((command, file), before) in commands.into_iter().zip(before) {
        assert!(stderr(&exits(1, &mut lab.command(command))).contains("is kept as it is"));
        assert_eq!(lab.read(file), before);
    }
}

#[test]
fn a_folder_that_vanishes_is_rescued_and_can_be_resumed() {
    for lost in ["run", "run/run.sqlite", "run/run.sqlite-wal"] {
        let lab = Lab::new(EXPERIMENT);
        let run = lab.spawn(lab.run("--simulate --speed 200"), "log");
        lab.wait_for("log", "point 2/2  ramping");
        while lab.path(lost).exists() {
            let _ = std::fs::remove_dir_all(lab.path(lost)).or_else(|_| std::fs::remove_file(lab.path(lost)));
        }
        let output = run.finish(&lab, "log");
        let said = stderr(&output);
        assert_eq!(output.status.code(), Some(1), "{said}");
        assert!(said.contains("run-rescued") && said.contains("The vessel is unloaded"), "{said}");
        let _ = std::fs::remove_dir_all(lab.path("run"));
        std::fs::rename(lab.path("run-rescued"), lab.path("run")).unwrap();
        assert_eq!(lab.json("run/run.json")["ending"], "failed");
        let times = lab.column("readings.csv", "time_s");
        assert!(times[0] < 1.0 && times.windows(2).all(|pair| pair[1] - pair[0] < 2.0));
        exits(0, &mut lab.run("--simulate --resume"));
        assert_eq!(check_results(&lab), Ok(()));
    }
}

const HOOK: &str = r#"notify = ["sh", "-c", "echo \"$ROCKLAB_ENDING $ROCKLAB_VESSEL $ROCKLAB_VESSEL_TEXT\" > $ROCKLAB_EVENT"] #"#;

#[test]
fn a_holding_rig_is_said_to_hold_in_the_same_words_everywhere() {
    let lab = Lab::on("gas-autoclave", &format!("{EXPERIMENT}{}", fault("overload", "axial", 110.0, None)));
    lab.edit("rig.toml", "safe_state = \"unload\"", "safe_state = \"hold\"");
    lab.edit("rig.toml", "# notify", HOOK);
    let said = stderr(&exits(4, &mut lab.run("--simulate")));
    let record = lab.json("run/run.json");
    let words = record["vessel_text"].as_str().unwrap();
    assert!(words.contains("STILL UNDER PRESSURE") && words.contains("upstream 6.0"), "{words}");
    assert_eq!(
        (&record["vessel"], lab.read("end")),
        (&"holding".into(), format!("tripped holding {words}\n"))
    );
    assert!(said.contains(words) && lab.read("run/report.html").contains(words));
}

#[test]
fn the_hook_and_the_terminal_hear_of_a_run_that_was_killed() {
    let lab = Lab::on("gas-autoclave", &EXPERIMENT.replace("\"20 s\"", "\"300 h\""));
    lab.edit("rig.toml", "# notify", HOOK);
    let run = lab.spawn(lab.run("--simulate --speed 200"), "log");
    lab.wait_for("log", "settling");
    drop(run);
    for file in ["end", "log"] {
        lab.wait_for(file, "STILL UNDER PRESSURE when last read.\nLast readings: confining 1");
    }
    assert!(lab.read("end").starts_with("interrupted unconfirmed THE VESSEL MAY NOT BE SAFE"));
}

#[test]
fn a_pause_is_a_gap_on_record_that_trips_nothing_and_its_measurement_is_repeated() {
    let lab = Lab::new(EXPERIMENT);
    let _server = lab.serve(60);
    let mut command = lab.run("--rig served.toml");
    // Without the system's inhibitor on the path, the computer cannot be kept awake.
    command.env("PATH", "");
    let run = lab.spawn(command, "log");
    lab.wait_for("log", "measuring decay");
    std::thread::sleep(std::time::Duration::from_secs(1));
    run.signal("STOP");
    // That is six minutes for the rig, past its `outage` and its watchdog.
    std::thread::sleep(std::time::Duration::from_secs(7));
    run.signal("CONT");
    let output = run.finish(&lab, "log");
    let said = stderr(&output);
    assert_eq!(output.status.code(), Some(0), "{said}");
    assert!(said.contains("without readings or interlocks") && said.contains("repeating the step"), "{said}");
    assert_eq!(said.contains("could not keep the computer awake"), cfg!(target_os = "linux"), "{said}");
    assert_eq!(check_results(&lab), Ok(()));
    assert!(lab.column("readings.csv", "time_s").windows(2).any(|pair| pair[1] - pair[0] > 400.0));
}

#[test]
fn a_dead_instrument_is_never_said_to_be_back() {
    for role in ["confining", "axial", "pore", "valves"] {
        let lab = Lab::new(&format!("{EXPERIMENT}{}", fault("link-lost", role, 30.0, None)));
        let said = stderr(&exits(3, &mut lab.run("--simulate")));
        assert!(!said.contains("is back"), "{said}");
    }
}

#[test]
fn a_stuck_sensor_or_a_wrong_temperature_marks_its_measurements_in_every_table() {
    let plan = EXPERIMENT.replace("[\"120 bar\", \"300 bar\"]", "[\"120 bar\", \"200 bar\", \"300 bar\"]");
    let said = stderr(&exits(0, &mut Lab::new(&plan).run("--simulate")));
    let began = said
        .lines()
        .find(|line| line.contains("2/3  measuring impedance"))
        .and_then(crate::lab::stamp)
        .unwrap();
    for (injected, word) in [
        (fault("sensor-stuck", "upstream", began - 5.0, Some(15.0)), "sensor stuck"),
        (fault("overheat", "", began - 25.0, Some(20.0)), "temperature off"),
    ] {
        let lab = Lab::new(&format!("{plan}{injected}"));
        exits(0, &mut lab.run("--simulate"));
        exits(0, &mut lab.command("table run --view points --out points.csv --out points.md"));
        exits(0, &mut lab.command("table run --out samples.csv"));
        for file in ["run/properties.csv", "points.csv"] {
            let table = lab.read(file);
            let rows = Vec::from_iter(table.lines().skip(1).map(|row| {
                row.contains(&format!("resistivity: {word}"))
                    || row.contains(&format!("resistivity_ohm_m: {word}"))
            }));
            assert_eq!(rows[..2], [false, true], "{table}");
        }
        assert!(lab.read("samples.csv").contains(word), "{}", lab.read("samples.csv"));
        assert!(
            ["points.md", "run/report.html"].iter().all(|file| lab.read(file).contains("measured while"))
        );
    }
}

#[test]
fn a_decay_that_shows_no_difference_of_pressure_is_marked_as_bypassed() {
    let lab = Lab::new(&EXPERIMENT.replace("k0 = \"1 uD\"", "k0 = \"100 mD\""));
    exits(0, &mut lab.run("--simulate"));
    let record = lab.json("run/run.json");
    assert!(
        record["warnings"].to_string().contains("the step passed the core at once"),
        "{}",
        record["warnings"]
    );
    let is_unmarked = |point: &serde_json::Value| {
        let permeability = &point["values"]["permeability"];
        !permeability.is_null() && !permeability["marks"].to_string().contains("bypassed")
    };
    assert!(!record["points"].as_array().unwrap().iter().any(is_unmarked), "{}", record["points"]);
}

#[test]
fn a_second_measurement_of_one_kind_has_a_file_of_its_own_and_each_law_names_its_files() {
    let sweep = r#"{ kind = "impedance", from = "10 kHz", to = "30 Hz", per_decade = 3 },"#;
    let plan = EXPERIMENT
        .replace("{ kind = \"length\" },", sweep)
        .replace("[\"120 bar\",", "[\"120 bar\", \"200 bar\",");
    let lab = Lab::new(&plan);
    exits(0, &mut lab.run("--simulate"));
    let [first, second] =
        ["point-001.csv", "point-001_2.csv"].map(|name| lab.read(&format!("run/spectra/{name}")));
    assert!(first.lines().count() > second.lines().count() && second.contains("frequency_hz"));
    let origin = lab.json("run/run.json")["origins"]["permeability_k0"].to_string();
    assert!((1..=3).all(|point| origin.contains(&format!("decays/point-00{point}.csv"))), "{origin}");
}
