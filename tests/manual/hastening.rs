//! Makes the manual's simulated days and weeks cheap enough for a test.

use std::path::Path;

use toml::{Table, Value};

/// For a run whose results a page shows. The plan stays whole, and the rig beside it is read less often.
pub fn poll_seldom(experiment: &Path) {
    let rig = experiment.with_file_name("rig.toml");
    if let Ok(text) = std::fs::read_to_string(&rig) {
        std::fs::write(rig, text.replace("poll = \"1 s\"", "poll = \"10 s\"")).unwrap();
    }
}

/// For any other run. Each stage keeps its measurements, and loses its waits and all but its first points.
pub fn shorten(experiment: &Path) {
    let mut file: Table = std::fs::read_to_string(experiment).unwrap().parse().unwrap();
    for stage in file["stage"].as_array_mut().unwrap().iter_mut().filter_map(Value::as_table_mut) {
        stage.retain(|key, _| !["settle", "repeat", "cycles", "rate"].contains(&key));
        if let Some(Value::Array(pressures)) = stage.get_mut("confining") {
            pressures.truncate(3);
        }
        let measurements = stage.get_mut("measure").and_then(Value::as_array_mut).into_iter().flatten();
        for measurement in measurements.filter_map(Value::as_table_mut) {
            match measurement["kind"].as_str() {
                Some("impedance") => drop(measurement.insert("to".into(), "100 Hz".into())),
                Some("decay") => drop(measurement.insert("at_most".into(), "5 min".into())),
                _ => {}
            }
        }
    }
    std::fs::write(experiment, file.to_string()).unwrap();
}
