//! Small tables whose truth is known.

use serde_json::Value;

use crate::common::lab::Lab;
use crate::common::{assert_within, exits, in_project, stdout};

fn cases() -> Lab {
    let lab = Lab::new("");
    for file in std::fs::read_dir(in_project("tests/petrophysics/cases")).unwrap().flatten() {
        std::fs::copy(file.path(), lab.path(file.file_name().to_str().unwrap())).unwrap();
    }
    lab
}

fn fitted(lab: &Lab, line: &str) -> Value {
    let output = exits(0, &mut lab.command(&format!("fit {line} --format json")));
    serde_json::from_str::<Value>(&stdout(&output)).unwrap()[0]["parameters"].take()
}

#[track_caller]
fn value(parameters: &Value, name: &str) -> f64 {
    parameters[name]["value"].as_f64().unwrap_or_else(|| panic!("no {name} in {parameters}"))
}

/// One column of a table, in SI units.
pub fn tabled(lab: &Lab, arguments: &str, column: &str) -> Vec<f64> {
    let line = format!("table {arguments} --columns {column} --unit si --format csv");
    let text = stdout(&exits(0, &mut lab.command(&line)));
    let mut reader = csv::ReaderBuilder::new().comment(Some(b'#')).from_reader(text.as_bytes());
    reader.records().map(|row| row.unwrap()[0].parse().unwrap_or(f64::NAN)).collect()
}

#[test]
fn a_salinity_series_is_no_set_of_repeats() {
    let lab = cases();
    let found = |column| tabled(&lab, "salinity.csv", column)[0];
    assert_within(found("formation_factor_intrinsic"), 20.0, 0.01);
    assert_within(found("surface_conductivity"), 5e-3, 0.005);
    assert_within(found("archie_exponent"), 1.86, 0.005);
}

#[test]
fn archies_exponent_is_found_over_the_cores_of_one_rock() {
    let lab = cases();
    // The core of this sweep has 1.98 ohm m.
    let rows = [(5, 350.0), (10, 105.0), (20, 24.0)]
        .map(|(porosity, factor)| format!("sal3.csv,S{porosity},50,25.4,{},{porosity}\n", 1.98 / factor));
    lab.write(
        "cores.csv",
        &format!(
            "file,sample,length (mm),diameter (mm),fluid resistivity (ohm m),porosity (%)\n{}",
            rows.concat()
        ),
    );
    for (column, expected) in
        [("archie_exponent_pooled", 1.9790), ("archie_exponent_free", 1.9331), ("archie_factor", 1.1187)]
    {
        let found = tabled(&lab, "cores.csv", column);
        assert_eq!(found.len(), 3);
        found.into_iter().for_each(|found| assert_within(found, expected, 2e-3));
    }
}

#[test]
fn one_hydrostatic_test_gives_one_modulus_in_three_ways() {
    let lab = cases();
    for file in ["strain.csv", "volstrain.csv", "expelled.csv --sample-volume 25cm3"] {
        let found = fitted(&lab, &format!("compression {file}"));
        assert_within(value(&found, "k0"), 40e9, 0.03);
        assert_within(value(&found, "crack_porosity"), 0.002, 0.03);
        assert_eq!(found["k0"]["marks"][0] == "upper_bound", file.starts_with("expelled"));
    }
    exits(2, &mut lab.command("fit compression expelled.csv"));
    let found =
        fitted(&lab, "compression expelled.csv --sample-volume 25cm3 --grain-modulus 60GPa --porosity 10%");
    assert_within(value(&found, "k0"), 24e9, 0.03);
    assert_within(value(&found, "biot_coefficient"), 0.6, 0.03);
    // The cracks, which shut by 1/e in 15 MPa, still add to the slope from 50 to 100 MPa.
    let of_cracks = 0.002 * ((-50.0_f64 / 15.0).exp() - (-100.0_f64 / 15.0).exp()) / 50e6;
    assert_within(value(&found, "pore_compressibility"), (1.0 / 40e9 + of_cracks) / 0.1, 0.02);
    let by_pore_pressure = value(&found, "pore_compressibility") - 1.0 / 60e9;
    assert_within(value(&found, "pore_compressibility_pp"), by_pore_pressure, 1e-9);
}

#[test]
fn a_sheet_gives_the_moduli_that_fit_does() {
    let lab = cases();
    lab.write(
        "sheet.csv",
        "file,sample,kind,cell\nstrain.csv,A,compression,\nuniax.csv,A,compression,uniaxial\n",
    );
    let young = value(&fitted(&lab, "compression uniax.csv --cell uniaxial"), "young_modulus");
    assert_within(young, 60e9, 0.005);
    assert_within(tabled(&lab, "sheet.csv", "young_modulus")[0], young, 1e-5);
    assert_within(
        tabled(&lab, "sheet.csv", "bulk_modulus")[0],
        value(&fitted(&lab, "compression strain.csv"), "k0"),
        1e-5,
    );
}

#[test]
fn strains_give_poissons_ratio_and_a_creep_rate() {
    let lab = Lab::new("");
    let rows = (0..6)
        .map(|step| format!("10,{},{},{}\n", 10 * step, 0.05 * f64::from(step), -0.015 * f64::from(step)));
    lab.write(
        "triaxial.csv",
        &format!(
            "Pc (MPa),deviatoric stress (MPa),axial strain (%),radial strain (%)\n{}",
            String::from_iter(rows)
        ),
    );
    let found = fitted(&lab, "compression triaxial.csv --plot figures");
    assert_within(value(&found, "young_modulus"), 20e9, 1e-6);
    assert_within(value(&found, "poisson_ratio"), 0.3, 1e-6);
    lab.write("creep.csv", "time (h),axial strain (microstrain)\n0,500\n1,503.6\n2,507.2\n3,510.8\n");
    assert_within(value(&fitted(&lab, "compression creep.csv"), "creep_rate"), 1e-9, 1e-6);
}

#[test]
fn a_pumps_log_gives_a_permeability_and_two_pressures_their_coefficient() {
    let lab = cases();
    let found = fitted(&lab, "flow pumplog.csv --length 50mm --diameter 25.4mm --viscosity 1mPas");
    assert_within(value(&found, "permeability"), 1e-16, 0.005);
    assert_within(value(&fitted(&lab, "pressure-law alpha.csv"), "effective_stress_coefficient"), 0.6, 0.02);
    lab.write("sheet.csv", "file,sample,kind\nalpha.csv,A,pressure-law\n");
    assert_within(tabled(&lab, "sheet.csv", "effective_stress_coefficient")[0], 0.6, 0.02);
}
