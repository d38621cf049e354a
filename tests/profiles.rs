//! `rocklab profile`, as a user runs it.
#![allow(clippy::unwrap_used, clippy::panic)]

mod common;

use std::collections::HashMap;

use common::lab::Lab;
use common::{assert_within, exits, rocklab, shared, stderr, stdout};
use num_complex::Complex64;
use serde_json::Value;

const MODEL: &str = "y_from_m,y_to_m,z_from_m,z_to_m,resistivity_ohm_m";
const RESPONSES: &str =
    "period_s,y_m,rho_te_ohm_m,phase_te_deg,rho_tm_ohm_m,phase_tm_deg,tipper_real,tipper_imag";
const SURVEY: &str = "--periods 10ms..10s --per-decade 1 --stations=-2km..2km:1km";

type Row = HashMap<String, String>;

/// With COMMEMI's model 2D-1, a milder block, Schmucker's square, and that block at the wrong resistivity.
fn lab() -> Lab {
    let lab = Lab::new("");
    lab.write("2d1.csv", &format!("{MODEL}\n-inf,inf,0,inf,100\n-500,500,250,2250,0.5\n"));
    lab.write("block.csv", &format!("{MODEL}\n-inf,inf,0,inf,100\n200,1500,200,1200,10\n"));
    lab.write("square.csv", &format!("{MODEL}\n-inf,inf,0,inf,10\n-10000,10000,0,20000,1\n"));
    lab.write("start.csv", &format!("{MODEL}\n-inf,inf,0,inf,100\n200,1500,200,1200,50\n"));
    lab
}

fn rows(csv: &str) -> Vec<Row> {
    let mut reader = csv::ReaderBuilder::new().comment(Some(b'#')).from_reader(csv.as_bytes());
    reader.deserialize().map(Result::unwrap).collect()
}

#[track_caller]
fn number(row: &Row, name: &str) -> f64 {
    row[name].parse().unwrap()
}

#[track_caller]
fn printed(lab: &Lab, line: &str) -> String {
    stdout(&exits(0, &mut lab.command(&format!("profile {line}"))))
}

#[track_caller]
fn json(lab: &Lab, line: &str) -> Value {
    serde_json::from_str(&printed(lab, &format!("{line} --format json"))).unwrap()
}

#[track_caller]
fn assert_near(found: f64, expected: f64, tolerance: f64) {
    assert!((found - expected).abs() <= tolerance, "{found} is not within {tolerance} of {expected}");
}

#[track_caller]
fn assert_narrow(text: &str) {
    assert!(text.lines().all(|line| line.chars().count() <= 100), "{text}");
}

fn has_code(result: &Value, code: &str) -> bool {
    result["warning_codes"].as_array().unwrap().contains(&code.into())
}

/// Writes the block's responses as the EDI files of a line that heads 100 degrees, over a strike of 35 degrees, with
/// their axes to the north. `tipper` may spoil a station's tipper, by its y.
fn write_line(lab: &Lab, tipper: impl Fn(f64, Complex64) -> Complex64) {
    std::fs::create_dir_all(lab.path("line")).unwrap();
    let all = rows(&printed(lab, &format!("forward block.csv {}", SURVEY.replace("decade 1", "decade 2"))));
    let (sin, cos) = 35_f64.to_radians().sin_cos();
    for (name, y) in [("c", -2e3), ("e", -1e3), ("a", 0.0), ("d", 1e3), ("b", 2e3)] {
        let own = Vec::from_iter(all.iter().filter(|row| number(row, "y_m") == y));
        let along = y / 25_f64.to_radians().cos();
        let (east, north) = 100_f64.to_radians().sin_cos();
        let place = format!("LAT={}\nLONG={}", along * north / 110_574.0, 30.0 + along * east / 111_320.0);
        let block = |name: &str, value: &dyn Fn(&Row) -> f64| {
            format!(
                ">{name} //{}\n{}\n",
                own.len(),
                Vec::from_iter(own.iter().map(|row| value(row).to_string())).join(" ")
            )
        };
        let mut text = format!(">HEAD\nDATAID=\"{name}\"\n{place}\n>=MTSECT\n");
        text += &block("FREQ", &|row| number(row, "period_s").recip());
        let impedance = |row: &Row, mode: &str| {
            let size = (5.0 * number(row, &format!("rho_{mode}_ohm_m")) / number(row, "period_s")).sqrt();
            Complex64::from_polar(size, number(row, &format!("phase_{mode}_deg")).to_radians())
        };
        for (element, of_te, of_tm) in [
            ("ZXX", -sin * cos, sin * cos),
            ("ZXY", cos * cos, sin * sin),
            ("ZYX", -sin * sin, -cos * cos),
            ("ZYY", sin * cos, -sin * cos),
        ] {
            let value = |row: &Row| of_te * impedance(row, "te") + of_tm * impedance(row, "tm");
            text += &(block(&format!("{element}R"), &|row| value(row).re)
                + &block(&format!("{element}I"), &|row| value(row).im));
        }
        for (element, share) in [("TX", -sin), ("TY", cos)] {
            let value = |row: &Row| {
                share * tipper(y, Complex64::new(number(row, "tipper_real"), number(row, "tipper_imag")))
            };
            text += &block(&format!("{element}R.EXP"), &|row| value(row).re);
            text += &block(&format!("{element}I.EXP"), &|row| value(row).im);
        }
        lab.write(&format!("line/{name}.edi"), &(text + ">END\n"));
    }
}

#[test]
fn forward_prints_commemis_values_under_the_fixed_names() {
    let lab = lab();
    let output =
        exits(0, &mut lab.command("profile forward 2d1.csv --periods 10Hz --stations=-500m,2km --plot f"));
    assert_eq!(stdout(&output).lines().next(), Some(RESPONSES));
    assert!(stderr(&output).contains("accuracy"));
    for (row, (y, te, tm, tipper)) in
        rows(&stdout(&output)).iter().zip([(-500.0, 14.20, 44.85, -0.285), (2e3, 95.84, 98.44, 0.069)])
    {
        assert_eq!(number(row, "y_m"), y);
        assert_within(number(row, "rho_te_ohm_m"), te, 0.003);
        assert_within(number(row, "rho_tm_ohm_m"), tm, 0.003);
        assert_near(number(row, "tipper_real"), tipper, 0.002);
    }
    assert!(lab.read("f/2d1-model.svg").contains("Resistivity") && lab.path("f/2d1-along.svg").exists());
}

#[test]
fn forward_gives_schmuckers_fields_his_sheets_and_a_hill() {
    let lab = lab();
    let line = "forward square.csv --periods 300s --stations -20km,1.25km --depth 0m,8.75km --fields";
    let square = rows(&printed(&lab, line));
    for (row, name, expected) in [
        (0, "horizontal_imag", -0.085),
        (0, "vertical_real", -0.239),
        (0, "electric_real", -0.275),
        (3, "hx_imag", -0.451),
    ] {
        assert_near(number(&square[row], name), expected, 0.002);
    }
    assert_narrow(&printed(&lab, &format!("{line} --format table")));

    let sheets = "-inf,-10000,0,0,,2000\n-10000,10000,0,0,,20000\n10000,inf,0,0,,2000\n";
    lab.write("sheets.csv", &format!("{MODEL},conductance_s\n-inf,inf,0,inf,10,\n{sheets}"));
    assert_near(
        number(
            &rows(&printed(&lab, "forward sheets.csv --periods 300s --stations 0m --fields"))[0],
            "ey_real",
        ),
        0.149,
        0.002,
    );

    lab.write("host.csv", &format!("{MODEL}\n-inf,inf,0,inf,100\n"));
    lab.write("hill.csv", "y_m,z_m\n-1000,0\n-225,-450\n225,-450\n1000,0\n");
    let hill = rows(&printed(&lab, "forward host.csv --ground hill.csv --periods 0.5s --stations 0m"));
    assert_within(number(&hill[0], "rho_tm_ohm_m"), 33.097, 0.003);
}

#[test]
fn mistakes_are_refused_with_their_file_and_their_cure() {
    let lab = lab();
    lab.write("gap.csv", &format!("{MODEL}\n-inf,0,0,inf,100\n"));
    lab.write("bad.csv", &format!("{MODEL}\n-inf,inf,0,inf,100\n0,10,5,,3\n"));
    lab.write("data.csv", &printed(&lab, "forward block.csv --periods 1s,10s --stations 0m,1km"));
    for (code, line, said) in [
        (1, "forward gap.csv --periods 1s --stations 0m", "gap.csv"),
        (1, "forward bad.csv --periods 1s --stations 0m", "bad.csv: line 3"),
        (2, "forward block.csv --periods 1s --stations 500", "unit"),
        (2, "forward block.csv --periods 1s --stations 0m..1km", "step"),
        (2, "forward block.csv --periods 1s --stations 0m --strike 3deg", "--strike"),
        (1, "step data.csv", "three periods"),
        (2, "step data.csv --strike 10deg", "--strike"),
        (2, "step data.csv --exclude nobody", "s01 and s02"),
        (2, "invert data.csv --modes vertical", "--modes"),
        (2, "invert data.csv --band 1ms..2ms", "--band"),
        (2, "invert data.csv --blocks start.csv --test lake", "rho2"),
        (1, "invert block.csv", "block.csv"),
    ] {
        let output = exits(code, &mut lab.command(&format!("profile {line}")));
        assert!(stderr(&output).contains(said), "{line}: {}", stderr(&output));
    }
}

#[test]
fn the_step_response_of_the_square_is_that_of_a_laplace_transform() {
    let lab = lab();
    lab.write(
        "square-data.csv",
        &printed(&lab, "forward square.csv --periods 1s..1e5s --per-decade 3 --stations 20km"),
    );
    let steps = rows(&printed(&lab, "step square-data.csv --times 3s,30s,1000s --format csv"));
    assert_eq!(steps.len(), 3);
    for (row, expected) in steps.iter().zip([0.068, 0.242, 0.150]) {
        assert_near(number(row, "step"), expected, 0.001);
    }
    assert_narrow(&printed(&lab, "step square-data.csv"));
    assert!(
        stderr(&exits(2, &mut lab.command("profile step square-data.csv --times 1ms"))).contains("cover")
    );
}

#[test]
fn a_line_is_turned_and_projected_and_its_steps_are_those_of_its_model() {
    let lab = lab();
    write_line(&lab, |y, tipper| if y == 2e3 { tipper.conj() } else { tipper });
    let result = json(&lab, "step line --model block.csv --plot f");
    assert_near(result["line"]["strike_deg"].as_f64().unwrap(), 35.0, 0.1);
    assert_eq!(result["line"]["strike_from"], "tensors_and_tipper");
    assert_within(result["line"]["length_m"].as_f64().unwrap(), 4413.5, 1e-3);
    assert_within(result["line"]["projected_length_m"].as_f64().unwrap(), 4000.0, 1e-3);
    let warnings = result["warnings"].to_string();
    assert!(
        has_code(&result, "tipper_time_factor") && warnings.contains("b: Ty") && !warnings.contains("a: T"),
        "{warnings}"
    );

    // The line's y counts from its first station, so the block lies 2 km further on in it.
    lab.write("moved.csv", &format!("{MODEL}\n-inf,inf,0,inf,100\n2200,3500,200,1200,10\n"));
    let steps = rows(&printed(&lab, "step line --model moved.csv --exclude b --format csv"));
    assert_eq!(steps[0]["station"], "c");
    assert!(steps.iter().any(|row| number(row, "step").abs() > 0.1));
    steps.iter().for_each(|row| assert_near(number(row, "step"), number(row, "modelled_step"), 0.003));
    assert!(["steps", "step-a", "map"].iter().all(|name| lab.path(&format!("f/line-{name}.svg")).exists()));
    assert!(has_code(&json(&lab, "step line/a.edi"), "stations_form_no_line"));
}

#[test]
fn a_checkerboard_at_a_surveys_stations_is_marked_and_repeatable() {
    let lab = lab();
    write_line(&lab, |_, tipper| tipper);
    lab.write("host.csv", &format!("{MODEL}\n-inf,inf,0,inf,100\n"));
    let line = "forward host.csv --like line --band ..0.1s --checkerboard 2km,500m,1,10 --noise 1%";
    let noisy = printed(&lab, line);
    assert!(noisy.starts_with("# simulated: true\n") && noisy == printed(&lab, line));
    let last = Vec::from_iter(rows(&noisy).into_iter().filter(|row| number(row, "period_s") > 0.09));
    assert_eq!(Vec::from_iter(last.iter().map(|row| &row["station"][..])), ["c", "e", "a", "d", "b"]);
    assert!(number(&last[1], "rho_tm_ohm_m") < 50.0 && number(&last[3], "rho_tm_ohm_m") > 120.0, "{last:?}");
    assert_within(number(&last[0], "phase_te_error_deg"), 0.573, 1e-3);
}

/// The geometric mean of the cells whose centres lie within these limits of y and of depth.
fn mean_resistivity(result: &Value, ys: [f64; 2], depths: [f64; 2]) -> f64 {
    let cells = result["cells"].as_array().unwrap();
    let at = |cell: &Value, name: &str| cell[name].as_f64().unwrap();
    let (mut logs, mut ground) = (Vec::new(), f64::NAN);
    for (index, cell) in cells.iter().enumerate() {
        if index == 0 || cells[index - 1]["y_from_m"] != cell["y_from_m"] {
            ground = at(cell, "z_from_m");
        }
        let y = 0.5 * (at(cell, "y_from_m") + at(cell, "y_to_m"));
        let depth = 0.5 * (at(cell, "z_from_m") + at(cell, "z_to_m")) - ground;
        if (ys[0]..ys[1]).contains(&y) && (depths[0]..depths[1]).contains(&depth) {
            logs.push(at(cell, "resistivity_ohm_m").ln());
        }
    }
    (logs.iter().sum::<f64>() / logs.len() as f64).exp()
}

#[test]
fn a_folder_of_edi_files_becomes_a_section_whose_files_are_kept_and_read_again() {
    let lab = lab();
    write_line(&lab, |_, tipper| tipper);
    let output = exits(0, &mut lab.command("profile invert line --per-decade 1 --error-floor 3% --out out"));
    assert_narrow(&stdout(&output));
    assert!(stdout(&output).contains("strike  35") && stderr(&output).contains("step 1: RMS"));
    let result = lab.json("out/result.json");
    assert_eq!(result["values"], 5 * 4 * 6);
    assert_near(result["rms"].as_f64().unwrap(), 1.0, 0.05);
    assert!(mean_resistivity(&result, [2500.0, 3200.0], [400.0, 1000.0]) < 25.0);
    assert!(mean_resistivity(&result, [0.0, 1200.0], [400.0, 1000.0]) > 60.0);
    assert!(
        lab.read("out/section.vtk").starts_with("# vtk")
            && lab.read("out/line-section.svg").contains("shaded")
    );
    for name in [
        "pseudosection-resistivity",
        "pseudosection-tipper",
        "pseudosection-residuals",
        "misfit",
        "station-a",
    ] {
        assert!(lab.path(&format!("out/line-{name}.svg")).exists(), "{name}");
    }

    let residuals = rows(&lab.read("out/residuals.csv"));
    let squares: f64 = residuals.iter().map(|row| number(row, "residual").powi(2)).sum();
    assert_near((squares / 120.0).sqrt(), result["rms"].as_f64().unwrap(), 1e-9);
    let again = rows(&printed(&lab, "forward out/section.csv --like out/data.csv"));
    assert_eq!(again.len(), 20);
    for (again, written) in again.iter().zip(rows(&lab.read("out/responses.csv"))) {
        assert_within(number(again, "rho_tm_ohm_m"), number(&written, "rho_tm_ohm_m"), 0.02);
    }

    let section = lab.read("out/section.csv");
    assert!(stderr(&exits(2, &mut lab.command("profile invert line --out out"))).contains("is kept"));
    assert_eq!(lab.read("out/section.csv"), section);
}

#[test]
fn blocks_come_back_with_errors_and_one_that_is_not_there_is_not_needed() {
    let lab = lab();
    lab.write("data.csv", &printed(&lab, &format!("forward block.csv {SURVEY} --noise 2%")));
    let result = json(&lab, "invert data.csv --blocks start.csv --error-floor 0% --out out");
    let [value, stderr] =
        ["value", "stderr"].map(|name| result["parameters"]["rho2"][name].as_f64().unwrap());
    assert!((value - 10.0).abs() < 3.0 * stderr && stderr < 0.3 && result["simulated"] == true, "{result}");
    assert_eq!(number(&rows(&lab.read("out/model.csv"))[1], "resistivity_ohm_m"), value);
    printed(&lab, "forward out/model.csv --periods 1s --stations 0m");

    let named = "-inf,inf,0,inf,100,\n200,1500,200,1200,50,graben\n-1500,-500,200,600,30,lake\n";
    lab.write("named.csv", &format!("{MODEL},name\n{named}"));
    let tested = rows(&printed(&lab, "invert data.csv --blocks named.csv --test graben,lake --format csv"));
    assert_eq!([&tested[0]["needed"][..], &tested[1]["needed"]], ["true", "false"]);

    lab.write("cores.csv", "depth_m,resistivity_ohm_m\n400,12\n");
    let text = printed(
        &lab,
        "invert data.csv --blocks named.csv --fix lake=100ohm_m --cores cores.csv --borehole 1km",
    );
    assert!(text.contains("fixed") && text.contains("(simulated)"), "{text}");
    assert_narrow(&text);
}

#[test]
fn an_array_is_refused_and_a_broken_file_is_owned_up_to() {
    let lab = lab();
    write_line(&lab, |_, tipper| tipper);
    lab.write("line/z.edi", ">HEAD\n>=MTSECT\n>FREQ //2\n1 x\n>END\n");
    let output = exits(1, &mut lab.command("profile step line --format json"));
    assert!(stderr(&output).contains("z.edi") && stdout(&output).contains("station_left_out"));

    lab.write("line/z.edi", &lab.read("line/a.edi").replacen("LAT=", "LAT=0.03\nX=", 1));
    assert!(stderr(&exits(1, &mut lab.command("profile invert line"))).contains("no line"));
}

#[cfg(unix)]
#[test]
fn ctrl_c_keeps_the_best_model_so_far() {
    let lab = lab();
    lab.write(
        "data.csv",
        &printed(
            &lab,
            "forward block.csv --periods 10ms..10s --per-decade 3 --stations=-2km..2km:400m --noise 5%",
        ),
    );
    let running =
        lab.spawn(lab.command("profile invert data.csv --target 0.01 --max-steps 999 --out out"), "log");
    lab.wait_for("log", "step 1:");
    running.signal("INT");
    assert_eq!(running.finish(&lab, "log").status.code(), Some(130));
    let result = lab.json("out/result.json");
    assert!(result["ending"] == "stopped" && result["rms"].as_f64() < result["start_rms"].as_f64());
    assert!(lab.path("out/section.csv").exists());
}

fn of_real_data(command: &str, path: &str, options: &str) -> Value {
    let mut run = rocklab();
    run.args(["profile", command, "--format", "json"]).arg(shared(&format!("data/profiles/{path}")));
    serde_json::from_str(&stdout(&exits(0, run.args(options.split_whitespace())))).unwrap()
}

#[test]
#[ignore = "needs ../shared"]
fn coprod2_fits_with_the_central_plains_conductor() {
    let result = of_real_data("invert", "coprod2", "");
    assert_eq!(result["values"], 940);
    assert_near(result["rms"].as_f64().unwrap(), 1.0, 0.03);
    assert!((2.0..4.5).contains(&mean_resistivity(&result, [0.0, 230e3], [300.0, 1e3])));
    assert!(mean_resistivity(&result, [95e3, 145e3], [15e3, 25e3]) < 10.0);
    assert!(mean_resistivity(&result, [0.0, 60e3], [6e3, 20e3]) > 80.0);
}

#[test]
#[ignore = "needs ../shared"]
fn paralana_is_like_occams_section_from_its_file_and_from_the_edi_files() {
    for (path, options) in
        [("paralana/occam/OccamDataFile.dat", ""), ("paralana", "--band 1.1Hz.. --strike 7deg")]
    {
        let result = of_real_data("invert", path, options);
        assert_eq!(result["values"], 1140);
        assert_near(result["rms"].as_f64().unwrap(), 1.0, 0.03);
        for (depths, occams) in [([60.0, 360.0], 2.7), ([600.0, 780.0], 9.0), ([900.0, 1150.0], 24.0)] {
            assert_within(mean_resistivity(&result, [0.0, 14e3], depths), occams, 0.35);
        }
    }
}

/// The data are the SAMTEX Consortium's (Jones and others 2009).
#[test]
#[ignore = "needs ../shared"]
fn kap03_has_its_step_responses_and_one_conjugated_tipper() {
    let result = of_real_data("step", "kap03", "--times 30s,100s,300s,1000s");
    for (name, expected) in [
        ("KAP106", [0.01, 0.16, 0.18, 0.15]),
        ("KAP121", [0.29, 0.15, 0.08, 0.03]),
        ("KAP151", [-0.65, -0.36, -0.14, -0.10]),
        ("KAP155", [0.35, 0.20, 0.05, -0.04]),
    ] {
        let station =
            result["stations"].as_array().unwrap().iter().find(|own| own["station"] == name).unwrap();
        for (time, expected) in expected.into_iter().enumerate() {
            assert_near(station["steps"][time]["step_ty"].as_f64().unwrap(), expected, 0.01);
        }
    }
    let warnings = result["warnings"].as_array().unwrap().iter().filter_map(Value::as_str);
    let not_causal = Vec::from_iter(warnings.filter(|said| said.contains("causal")));
    assert!(
        !not_causal.is_empty() && not_causal.iter().all(|said| said.starts_with("KAP145: T")),
        "{not_causal:?}"
    );
    assert_within(result["line"]["length_m"].as_f64().unwrap(), 1444e3, 0.005);
}
