//! Soundings with controlled sources through the commands, and against other people's values and measurements.
#![allow(clippy::unwrap_used)]

mod common;

use std::collections::HashMap;
use std::f64::consts::{PI, TAU};

use common::lab::Lab;
use common::{ONE_SWEEP, assert_within, exits, shared, stderr, stdout};
use indexmap::IndexMap;
use num_complex::Complex64;
use serde_json::Value;

type Row = HashMap<String, String>;

const CONDUCTOR: &str = "thickness_m,resistivity_ohm_m\n500,100\n200,10\ninf,100\n";

fn rows(text: &str) -> Vec<Row> {
    csv::ReaderBuilder::new()
        .comment(Some(b'#'))
        .from_reader(text.as_bytes())
        .deserialize()
        .map(Result::unwrap)
        .collect()
}

fn value(row: &Row) -> Complex64 {
    Complex64::new(row["real"].parse().unwrap(), row["imag"].parse().unwrap_or(0.0))
}

fn inverted(lab: &Lab, files: &[&str], options: &str) -> Value {
    let mut command = lab.command(&format!("sounding invert --format json {options}"));
    command.args(files.iter().map(|file| {
        if lab.path(file).exists() {
            lab.path(file)
        } else {
            shared(&format!("data/controlled-sources/{file}"))
        }
    }));
    serde_json::from_slice(&exits(0, &mut command).stdout).unwrap()
}

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap()
}

#[test]
fn raw_records_are_stacked_and_inverted_through_their_notch() {
    let lab = Lab::new(ONE_SWEEP);
    lab.write("model.csv", CONDUCTOR);
    let times = String::from_iter((1..=1500).map(|sample| format!("wire,1000,0,5000,{sample},dHz/dt\n")));
    lab.write("survey.csv", &format!("source,length_m,x_m,y_m,time_ms,component\n{times}"));
    let clean = rows(&stdout(&exits(0, &mut lab.command("sounding forward model.csv --survey survey.csv"))));
    let mut text = format!(
        "# simulated: yes\ntime_ms{}\n",
        String::from_iter((1..=20).map(|record| format!(",r{record}_mV")))
    );
    let mut seed = 1_u32;
    for sample in -500..=1500_i32 {
        let signal = usize::try_from(sample - 1)
            .map_or(0.0, |place| -4e-7 * PI * 1e5 * 40.0 * 1e3 * value(&clean[place]).re);
        let mut record = |record: i32| {
            seed = seed.wrapping_mul(1_664_525).wrapping_add(1_013_904_223);
            let hum = 0.02 * (TAU * 50.0 * f64::from(sample) / 1e3 + f64::from(record)).sin();
            format!(",{}", signal + hum + 2e-3 * (f64::from(seed) / f64::from(u32::MAX) - 0.5))
        };
        text += &format!("{sample}{}\n", String::from_iter((0..20).map(&mut record)));
    }
    lab.write("records.csv", &text);
    let line = "sounding stack records.csv --source wire --length 1km --receiver 0m,5km --current 40A --area 1e5m2 --plot figures";
    let stacked = exits(0, &mut lab.command(line));
    assert!(stderr(&stacked).contains("hum at 50.0 Hz") && lab.path("figures/records-stack.svg").is_file());
    lab.write("stacked.csv", &stdout(&stacked));
    let found = &inverted(&lab, &["stacked.csv"], "--error-floor 1% --plot figures")[0];
    assert_eq!((&found["model"], &found["simulated"]), (&"3 layers".into(), &true.into()));
    assert_within(number(&found["parameters"]["conductance2"]["value"]), 20.0, 0.15);
    assert_within(number(&found["parameters"]["rho1"]["value"]), 100.0, 0.05);
}

#[test]
fn raw_records_may_have_their_times_anywhere_and_a_row_of_units() {
    let lab = Lab::new(ONE_SWEEP);
    let stack = |head: &str, row: &dyn Fn(i32, f64) -> String| {
        let rows = (-20..60).map(|time| row(time, if time > 0 { 100.0 / f64::from(time) } else { 0.0 }));
        lab.write("records.csv", &format!("{head}\n{}", String::from_iter(rows)));
        lab.command("sounding stack records.csv --notch none --rate 1kHz")
    };
    let usual = |time, volts| format!("{time},{volts},{},{}\n", 1.01 * volts, 0.99 * volts);
    let times_last = |time, volts| format!("{volts},{},{},{time}\n", 1.01 * volts, 0.99 * volts);
    let expected = stdout(&exits(0, &mut stack("time_ms,a_mV,b_mV,c_mV", &usual)));
    assert_eq!(stdout(&exits(0, &mut stack("a_mV,b_mV,c_mV,time_ms", &times_last))), expected);
    assert_eq!(stdout(&exits(0, &mut stack("time,a,b,c\nms,mV,mV,mV", &usual))), expected);
    let damaged = exits(1, &mut stack("time_ms,a_mV,b_mV,c_mV\n-21,0,n/a,0", &usual));
    assert!(stderr(&damaged).contains("line 2: 'n/a' is no number"), "{}", stderr(&damaged));
}

#[test]
fn a_printed_survey_is_read_back_and_inverted_with_a_station() {
    let lab = Lab::new(ONE_SWEEP);
    lab.write("model.csv", "thickness_m,resistivity_ohm_m,anisotropy\n20,300,\n170,30,1.8\ninf,2000,1\n");
    lab.write(
        "sheet.csv",
        &format!(
            "AB/2 (m);MN/2 (m)\n{}",
            String::from_iter((0..25).map(|step| format!("{};0\n", (3.0 * 1.35_f64.powi(step)).round())))
        ),
    );
    lab.write(
        "dc.csv",
        &stdout(&exits(0, &mut lab.command("sounding forward model.csv --survey sheet.csv --plot figures"))),
    );
    lab.write(
        "mt.csv",
        &stdout(&exits(0, &mut lab.command("sounding forward model.csv --periods 10us..1s"))),
    );
    let found = inverted(&lab, &["dc.csv", "mt.csv"], "--joint --error-floor 1% --plot figures");
    assert_within(number(&found[0]["parameters"]["anisotropy2"]["value"]), 1.8, 0.01);
    assert_eq!(
        (found.as_array().unwrap().len(), &found[0]["soundings"][1]["method"]),
        (1, &"magnetotelluric".into())
    );
}

#[test]
fn a_faulty_row_is_named_with_its_cure() {
    let lab = Lab::new(ONE_SWEEP);
    lab.write("model.csv", CONDUCTOR);
    for (row, words) in [
        ("wire,,0,500,step-off,1,Ex", "needs a length"),
        ("hed,,0,0,step-off,1,Ex", "lies on the source"),
        ("wire,100,10,0,step-off,1,Ex", "lies on the wire"),
        ("coil,,0,500,step-off,1,Ex", "write one of hed"),
        ("hed,,0,500,step-off,0,Ex", "between 1 ns"),
        ("hed,,0,500,step-off,1,Bq", "is no component"),
    ] {
        lab.write(
            "survey.csv",
            &format!("source,length_m,x_m,y_m,signal,time_s,component\nhed,,5,5,step-off,1,Ex\n{row}\n"),
        );
        let said = stderr(&exits(1, &mut lab.command("sounding forward model.csv --survey survey.csv")));
        assert!(said.contains("survey.csv") && said.contains("line 3") && said.contains(words), "{said}");
    }
}

#[test]
#[ignore = "reads ../shared"]
fn every_value_of_empymod_is_met() {
    let lab = Lab::new(ONE_SWEEP);
    let mut earths = IndexMap::<[String; 4], Vec<Row>>::new();
    for row in rows(&std::fs::read_to_string(shared("data/controlled-sources/reference.csv")).unwrap()) {
        earths
            .entry(
                ["resistivity_ohm_m", "thickness_m", "anisotropy", "cole_cole"].map(|name| row[name].clone()),
            )
            .or_default()
            .push(row);
    }
    let (mut count, mut worst) = (0, 0.0_f64);
    for ([resistivities, thicknesses, anisotropies, cole_cole], expected) in &earths {
        let mut model = "resistivity_ohm_m,thickness_m,anisotropy,chargeability,tau_s,exponent\n".to_owned();
        for (place, resistivity) in resistivities.split(' ').enumerate() {
            let polarisation =
                cole_cole.strip_prefix(&format!("{}:", place + 1)).unwrap_or("::").replace(':', ",");
            let thickness = thicknesses.split_whitespace().nth(place).unwrap_or("inf");
            model += &format!(
                "{resistivity},{thickness},{},{polarisation}\n",
                anisotropies.split_whitespace().nth(place).unwrap_or("1")
            );
        }
        let columns = "source,length_m,x_m,y_m,ab2_m,mn2_m,signal,frequency_hz,time_s,component";
        let line =
            |row: &Row| Vec::from_iter(columns.split(',').map(|name| row[name].as_str())).join(",") + "\n";
        lab.write("model.csv", &model);
        lab.write("survey.csv", &format!("{columns}\n{}", String::from_iter(expected.iter().map(line))));
        let found =
            rows(&stdout(&exits(0, &mut lab.command("sounding forward model.csv --survey survey.csv"))));
        for (found, expected) in found.iter().zip(expected) {
            let error = (value(found) / value(expected) - 1.0).norm();
            assert!(error < 1e-4, "{found:?} is not {expected:?}");
            (count, worst) = (count + 1, worst.max(error));
        }
    }
    println!("worst of {count}: {worst:.1e}");
    assert_eq!(count, 534);
}

#[test]
#[ignore = "reads ../shared"]
fn the_australian_pair_is_fitted_apart_and_together() {
    let (lab, pair) = (Lab::new(ONE_SWEEP), ["australia-schlumberger.csv", "australia-magnetotelluric.csv"]);
    for (files, options, misfit) in
        [(&pair[..1], "", 10.59), (&pair[1..], "", 9.88), (&pair[..], "--joint", 61.48)]
    {
        let found = &inverted(&lab, files, options)[0];
        println!("{files:?}: {} {}", found["model"], found["chi_square"]);
        assert!(number(&found["chi_square"]) < misfit + 0.005, "{found}");
    }
}

#[test]
fn a_spacing_without_a_reading_costs_a_field_sheet_only_that_row() {
    let lab = Lab::new(ONE_SWEEP);
    let sheets = [
        "AB/2 (m),MN/2 (m),rho_a (ohm m)\n2,0.5,100\n4,0.5,\n8,0.5,101\n16,0.5,99\n32,0.5,100\n",
        "a (m),V (mV),I (mA)\n1,159.2,10\n2,,10\n4,39.8,10\n8,19.9,10\n16,9.95,10\n",
    ];
    for sheet in sheets {
        lab.write("sheet.csv", sheet);
        let found = &inverted(&lab, &["sheet.csv"], "--layers 1")[0];
        assert_within(number(&found["parameters"]["rho1"]["value"]), 100.0, 0.005);
        assert!(found["points"] == 4 && found["warnings"].to_string().contains("line 3"), "{found}");
    }
}

#[test]
#[ignore = "reads ../shared"]
fn the_slips_in_myanmars_field_sheets_are_named() {
    let lab = Lab::new(ONE_SWEEP);
    for (file, slips, rms) in [
        ("Aung_San_Feb_07_raw.csv", &[][..], 0.056),
        ("Mawlamyine_data_locations_1.csv", &["789.04 for 798.0", "452.79 for 520.25"][..], 1.0),
        ("Mawlamyine_data_locations_2.csv", &["129.01 for 130.43"][..], 0.085),
        ("Mawlamyine_data_locations_3.csv", &["106.17 for 109.17"][..], 0.042),
    ] {
        let found = &inverted(&lab, &[file], "--layers 3")[0];
        let said = found["warnings"].to_string();
        println!("{file}: {} {said}", found["rms"]);
        assert!(
            slips.iter().all(|slip| said.contains(slip)) && said.matches(" states ").count() == slips.len(),
            "{said}"
        );
        assert!(number(&found["rms"]) < rms && (rms < 1.0 || said.contains("jumps")), "{found}");
    }
}

#[test]
#[ignore = "reads ../shared"]
fn both_loop_transients_are_fitted_as_closely_as_by_their_authors() {
    let found = inverted(&Lab::new(ONE_SWEEP), &["2022052-comp-12-50.tem"], "");
    for (found, (name, rms)) in
        found.as_array().unwrap().iter().zip([("TEM_P2_21", 0.0096), ("TEM_P2_35", 0.015)])
    {
        println!("{name}: {} {} of {} gates", found["model"], found["rms"], found["points"]);
        assert!(found["station"] == name && number(&found["rms"]) <= rms, "{found}");
    }
}
