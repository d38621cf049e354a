use std::f64::consts::TAU;
use std::fs;
use std::path::Path;

use num_complex::Complex64;
use rocklab_properties::sheet::SampleSheet;
use rocklab_properties::specimen::Merge;
use serde_json::Value;
use tempfile::{TempDir, tempdir};

use super::*;
use crate::runfolder::gather::{Gathered, gather};
use crate::runfolder::results::synthetic::*;

const UP: [f64; 4] = [10.0, 25.0, 50.0, 90.0];
const AWKWARD: &str = "=1+1 <b>x</b> 50%_a|\\input{x}\x1b[2J";

fn folder_of(runs: &[SyntheticRun]) -> TempDir {
    let folder = tempdir().unwrap();
    for (number, run) in runs.iter().enumerate() {
        run.record(&folder.path().join(format!("run-{number}")));
    }
    folder
}

fn cut(id: &str, orientation: &str) -> SyntheticRun {
    SyntheticRun::new(id).sample(|sample| {
        (sample.borehole, sample.depth) = (Some("B".into()), Some(100.0));
        sample.orientation = Some(orientation.into());
    })
}

fn shown(
    gathered: &Gathered,
    view: View,
    format: Format,
    columns: &str,
    units: &str,
) -> Result<String, String> {
    let list = |text: &str| text.split_terminator(',').map(String::from).collect();
    let for_people = format.is_for_people();
    let choices = Choices { columns: list(columns), units: list(units), for_people, ..Choices::default() };
    let mut out = Vec::new();
    render(
        &lay_out(&gathered.specimens, view, &choices).map_err(|why| why.to_string())?,
        format,
        crate::present::text::Width::of(80),
        &mut out,
    )
    .unwrap();
    Ok(String::from_utf8(out).unwrap())
}

fn json(gathered: &Gathered, view: View) -> Vec<Value> {
    serde_json::from_str(&shown(gathered, view, Format::Json, "*", "si").unwrap()).unwrap()
}

fn gathered(path: &Path, merge: Merge) -> Gathered {
    gather(crate::runfolder::find::find(&[path.to_owned()], &[], &|_| false), merge)
}

fn value(row: &Value, name: &str) -> f64 {
    row[name]["value"].as_f64().unwrap_or_else(|| panic!("no {name} in {row}"))
}

#[test]
fn runs_of_one_sample_merge_and_orientations_give_ratios() {
    let across = SyntheticRun { k0: 1.3e-19 / 4.0, ..cut("A", "Perpendicular") };
    let folder = folder_of(&[
        cut("A", "parallel").stage(&UP[..2], &[DECAY]),
        across.stage(&UP, &[DECAY]),
        cut("A", "parallel").stage(&UP[2..], &[DECAY]),
        SyntheticRun::new("A").squeezed(),
    ]);
    let rows = json(&gathered(folder.path(), Merge::Sample), View::Samples);
    assert_eq!(rows.len(), 2);
    assert_near(value(&rows[0], "permeability_k0"), 1.3e-19, 0.01);
    assert_near(value(&rows[0], "bulk_modulus"), 47.3e9, 0.01);
    assert_near(value(&rows[0], "permeability_k0_anisotropy"), 4.0, 0.01);
    assert!(rows[1]["bulk_modulus"].is_null() && rows[0]["bulk_modulus_anisotropy"].is_null());

    let k0 = &rows[0]["permeability_k0"];
    let files = k0["files"].as_array().unwrap();
    assert!(
        files.len() == 4
            && files[3].as_str().unwrap().replace('\\', "/").ends_with("run-2/decays/point-002.csv")
    );
    assert_eq!((&k0["measured_by"][0], &k0["marks"][0]), (&"0.0.7".into(), &"simulated".into()));
    assert!(k0["model"].as_str().unwrap().to_lowercase().contains("aamodt"));
    assert_eq!(gathered(folder.path(), Merge::None).specimens.len(), 4);
    assert_eq!(json(&gathered(folder.path(), Merge::Sample), View::Points).len(), 14);
}

#[test]
fn simulated_runs_never_merge_with_measured_ones_and_copies_count_once() {
    let (run, mut real) = (SyntheticRun::new("A").stage(&UP, &[DECAY]), SyntheticRun::new("A").squeezed());
    real.header.simulated = false;
    let folder = folder_of(&[real]);
    run.record(&folder.path().join("x"));
    let alone = json(&gathered(folder.path(), Merge::Sample), View::Samples);
    run.record(&folder.path().join("y"));
    let doubled = json(&gathered(folder.path(), Merge::Sample), View::Samples);
    assert_eq!(Vec::from_iter(doubled.iter().map(|row| &row["simulated"])), [false, true]);
    assert_eq!(doubled[1]["permeability_p0"], alone[1]["permeability_p0"]);
}

#[test]
fn a_name_stays_text_and_marks_show_in_every_format() {
    let folder = folder_of(&[SyntheticRun::new(AWKWARD).stage(&[5.0, 10.0, 20.0], &[SWEEP, DECAY])]);
    let found = gathered(folder.path(), Merge::Sample);
    let columns =
        "sample,permeability_p0,permeability_in_situ,permeability_k0_from_conductivity,bulk_modulus";
    let text = |format| shown(&found, View::Samples, format, columns, "bar").unwrap();

    let csv = text(Format::Csv);
    assert!(
        csv.starts_with("sample,permeability_p0_bar,permeability_p0_bar_stderr,permeability_in_situ_ud,")
    );
    assert!(
        csv.contains("\n'=1+1 <b>") && csv.contains(",,,true,\"permeability_in_situ: extrapolated; "),
        "{csv}"
    );
    assert!(text(Format::Md).contains(r"| =1+1 &lt;b&gt;x&lt;/b&gt; 50%\_a\|\\input\{x\}"));
    assert!(text(Format::Tex).contains(r"50\%\_a\textbar{}\textbackslash{}input\{x\}"));
    for format in [Format::Table, Format::Md, Format::Tex] {
        let text = text(format);
        assert!(
            !text.contains('\x1b') && text.contains("SIMULATED") && text.contains("extrapolated"),
            "{text}"
        );
        assert!(text.contains("estimated from conductivity") && text.contains("21"), "{text}");
    }
    assert!(text(Format::Table).lines().all(|line| line.chars().count() <= 80));
    assert_eq!(json(&found, View::Samples)[0]["sample"], AWKWARD);
}

#[test]
fn units_and_columns_are_chosen_or_refused_with_a_cure() {
    let folder = folder_of(&[SyntheticRun::new("A").squeezed()]);
    let found = gathered(folder.path(), Merge::Sample);
    let text = |columns, units| shown(&found, View::Samples, Format::Md, columns, units);
    assert!(text("in_situ_pressure,bulk_modulus", "bar,bulk*s=kbar").unwrap().contains("| 430 | 47"));
    assert!(text("bulk_modulos", "").unwrap_err().contains("did you mean bulk_modulus?"));
    assert!(text("", "depth=bar").unwrap_err().contains("a length is needed"));
    assert!(text("", "furlongs").unwrap_err().contains("not a unit"));
}

#[test]
fn a_damaged_run_is_named_and_the_others_are_tabled() {
    let folder = folder_of(&[SyntheticRun::new("A").squeezed(), SyntheticRun::new("B").squeezed()]);
    fs::write(folder.path().join("run-0/run.sqlite"), "half a file").unwrap();
    let found = gathered(folder.path(), Merge::Sample);
    assert!(found.specimens.len() == 1 && found.errors.len() == 1 && found.errors[0].contains("run-0"));
}

/// One arc of 1 kohm for each MPa of pressure, and 10 more.
fn archive() -> TempDir {
    let folder = tempdir().unwrap();
    fs::create_dir(folder.path().join("1986")).unwrap();
    for pressure in [10, 40, 90] {
        let mut text = "Freq (Hz)\tZ' (Ohm)\tZ'' (Ohm)\n".to_owned();
        for step in 0..31 {
            let frequency = 10f64.powf(6.0 - f64::from(step) / 5.0);
            let z = 1e3 * f64::from(pressure + 10)
                / (1.0 + Complex64::new(0.0, TAU * frequency * 1e-4).powf(0.85));
            text += &format!("{frequency:.6e}\t{:.5e}\t{:.5e}\n", z.re, z.im);
        }
        fs::write(folder.path().join(format!("1986/U{pressure}.TXT")), text).unwrap();
    }
    folder
}

#[test]
fn a_sample_sheet_turns_archived_files_into_the_same_tables() {
    let folder = archive();
    let sheet = folder.path().join("samples.csv");
    let rows = "Datei;Probe;Länge [mm];Durchmesser [mm];Druck [bar];Temperatur [°C];in situ [bar];fluid resistivity [ohm m]\n\
                u90.txt;U 1;10,0;30;900;21,5;500;2\n\
                1986\\U10.TXT;U 1;;;100;22;;\n\
                U40;U\u{a0}1;;;400;21;;\n\
                gone.txt;U 1;;;500;21;;\n";
    fs::write(&sheet, rows).unwrap();
    let found = gathered(&sheet, Merge::Sample);
    assert!(
        found.errors.len() == 1 && found.errors[0].contains("line 5: there is no file"),
        "{:?}",
        found.errors
    );

    let to_ohm_metre = TAU / 8.0 * 0.03 * 0.03 / 0.01;
    let (samples, points) = (json(&found, View::Samples), json(&found, View::Points));
    assert_near(value(&samples[0], "formation_factor_in_situ"), 60e3 * to_ohm_metre / 2.0, 0.01);
    assert_eq!(samples[0]["simulated"], false);
    assert_eq!(Vec::from_iter(points.iter().map(|point| value(point, "effective"))), [10e6, 40e6, 90e6]);
    assert_near(value(&points[0], "rho1"), 20e3 * to_ohm_metre, 1e-3);
    assert!(SampleSheet::is_sheet(&sheet) && !SampleSheet::is_sheet(&folder.path().join("1986/U10.TXT")));
}

#[test]
fn a_sheet_that_could_mean_two_things_is_refused() {
    let folder = archive();
    let sheet = folder.path().join("samples.csv");
    for (text, complaint) in [
        ("file,sample,length,diameter\nU10.TXT,A,10,30\n", "unit"),
        ("file,sample,pressure_mpa,pore_mpa\nU10.TXT,A,30,10\n", "confining or effective"),
        ("file,sample,pressure (mm)\nU10.TXT,A,30\n", "no unit of pressure"),
        ("file,sample,pressure_mpa\nU10.TXT,A,10\nU40.TXT,A,4O\n", "line 3"),
        ("file,sample,sweep,pressure_mpa\nU10.TXT,A,2,10\n", "no sweep 2"),
        ("file,sample,length_mm,diameter_mm\nU10.TXT,,10,30\n", "no sample"),
        ("file,sample,length_mm,diameter_mm\nU10.TXT,A,0,30\n", "above zero"),
    ] {
        fs::write(&sheet, text).unwrap();
        let found = gathered(&sheet, Merge::Sample);
        assert!(
            found.specimens.is_empty() && found.errors.concat().contains(complaint),
            "{text}{:?}",
            found.errors
        );
    }
}

#[test]
fn a_sheet_takes_decays_flows_laws_and_compression_curves_too() {
    let (folder, run) = (tempdir().unwrap(), SyntheticRun::new("A").stage(&[10.0], &[DECAY]).squeezed());
    let path = |name: &str| folder.path().join(name);
    run.record(&path("run"));
    crate::runfolder::results::export(&path("run"), &path("old")).unwrap();
    for (from, to) in [("old/decays/point-001.csv", "decay.csv"), ("old/compression.csv", "squeeze.csv")] {
        let text = fs::read_to_string(path(from)).unwrap();
        fs::write(
            path(to),
            String::from_iter(text.split_inclusive('\n').filter(|line| !line.starts_with('#'))),
        )
        .unwrap();
    }
    let k = |megapascal: f64| run.k0 / (1.0 + megapascal * 1e6 / run.p0).powi(3);
    let flow = k(25.0) * TAU / 8.0 * 0.03 * 0.03 * 1e6 / (VISCOSITY * 0.01);
    fs::write(path("flow.csv"), format!("upstream_pa,downstream_pa,flow_m3_s\n2e6,1e6,{flow:e}\n")).unwrap();
    fs::write(
        path("law.csv"),
        format!("effective_mpa,permeability_m2\n50,{:e}\n90,{:e}\n", k(50.0), k(90.0)),
    )
    .unwrap();
    let rows = "file,sample,kind,length_mm,diameter_mm,pressure_mpa,upstream volume (cm3),downstream volume (cm3),\
                viscosity (mPa s),compressibility (1/GPa),cell\n\
                decay.csv,A,decay,10,30,10,inf,3,1,0.45,\n\
                flow.csv,A,flow,,,25,,,1,,\n\
                law.csv,A,pressure-law,,,,,,,,\n\
                squeeze.csv,A,compression,,,,,,,,piston-cylinder\n";
    fs::write(path("samples.csv"), rows).unwrap();

    let found = gathered(&path("samples.csv"), Merge::Sample);
    assert_eq!(found.errors, [""; 0]);
    let row = &json(&found, View::Samples)[0];
    for (name, truth) in
        [("permeability_k0", run.k0), ("permeability_p0", run.p0), ("bulk_modulus", run.bulk_modulus)]
    {
        assert_near(value(row, name), truth, 0.01);
    }
    assert_eq!(json(&found, View::Points).len(), 4);
}

fn sheet_of(folder: &TempDir, rows: &str) -> Gathered {
    let sheet = folder.path().join("samples.csv");
    fs::write(&sheet, rows).unwrap();
    gathered(&sheet, Merge::Sample)
}

#[test]
fn a_file_that_is_listed_twice_never_counts_twice_unremarked() {
    let folder = archive();
    let twice = |second: &str| {
        sheet_of(
            &folder,
            &format!("file,sample,pressure_mpa\nU10.TXT,A,10\nU90.TXT,A,90\n1986/U10.TXT,{second}\n"),
        )
    };
    let (repeated, contradicted, shared) = (twice("A,10"), twice("A,40"), twice("B,10"));
    assert!(
        format!("{:?}", repeated.warnings).contains("counts once")
            && json(&repeated, View::Points).len() == 2
    );
    assert!(contradicted.errors.concat().contains("lines 2 and 4"));
    assert_eq!(json(&contradicted, View::Points).len(), 1);
    assert!(format!("{:?}", shared.warnings).contains("lines 2 and 4 give"), "{:?}", shared.warnings);
}

#[test]
fn a_row_finds_its_file_from_another_computer_but_not_its_namesake() {
    let folder = archive();
    fs::create_dir(folder.path().join("B")).unwrap();
    fs::rename(folder.path().join("1986"), folder.path().join("B/1986")).unwrap();
    fs::rename(folder.path().join("B/1986/U90.TXT"), folder.path().join("U90.TXT")).unwrap();
    for (written, is_found) in [
        (r"D:\Messungen\B\1986\u10.txt", true),
        (r"\\server\lab\U90.TXT", true),
        (r"1986\U10.TXT", true),
        (r"A\1986\U10.TXT", false),
        (r"D:\Messungen\A\1986\U10.TXT", false),
        (r"A\U90.TXT", false),
    ] {
        let found = sheet_of(&folder, &format!("file,sample,pressure_mpa\n{written},A,10\n"));
        assert_eq!(found.errors.is_empty(), is_found, "{written}: {:?}", found.errors);
    }
}

#[test]
fn a_samples_size_outlives_its_row_and_two_sizes_are_named() {
    let (folder, header) = (archive(), "file,sample,length_mm,diameter_mm,pressure_mpa");
    let found = sheet_of(&folder, &format!("{header}\ngone.txt,A,10,30,5\nU10.TXT,A,,,10\n"));
    assert_near(value(&json(&found, View::Points)[0], "rho1"), 20e3 * TAU / 8.0 * 0.09, 1e-3);
    let found = sheet_of(&folder, &format!("{header}\nU10.TXT,A,10,30,10\nU40.TXT,A,30,10,40\n"));
    assert!(format!("{:?}", found.warnings).contains("length of A is 10 mm in line 2, but 30 mm in line 3"));
}

#[test]
fn a_confining_pressure_is_less_the_pore_pressure_that_the_file_shows() {
    let folder = tempdir().unwrap();
    fs::write(folder.path().join("flow.csv"), "upstream_pa,downstream_pa,flow_m3_s\n11101325,9101325,1e-9\n")
        .unwrap();
    let rows =
        "file,sample,kind,length_mm,diameter_mm,confining_mpa,viscosity (cP)\nflow.csv,A,flow,10,30,30,1\n";
    assert_near(value(&json(&sheet_of(&folder, rows), View::Points)[0], "effective"), 20e6, 1e-6);
}

#[test]
fn a_listed_law_keeps_its_branches_bounds_and_simulated_mark() {
    let folder = tempdir().unwrap();
    let law = "effective_mpa,permeability_m2,branch,permeability_marks,simulated\n\
               10,8e-19,loading,,true\n10,4e-19,unloading,,true\n30,1e-19,loading,,true\n\
               30,5e-20,unloading,,true\n90,9e-20,loading,upper bound,true\n";
    fs::write(folder.path().join("law.csv"), law).unwrap();
    let points = json(&sheet_of(&folder, "file,sample,kind\nlaw.csv,A,pressure-law\n"), View::Points);
    let branches = Vec::from_iter(points.iter().map(|point| &point["branch"]));
    assert_eq!(branches, ["loading", "loading", "unloading", "unloading"]);
    assert_eq!(points[0]["simulated"], true);
}
