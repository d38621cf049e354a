use std::fs;
use std::sync::mpsc;
use std::time::Duration;

use rocklab_properties::quantity::{Property, Quantity};
use tempfile::tempdir;

use super::synthetic::*;
use super::*;
use crate::present::summary::summary;
use crate::run::plan::Measurement;
use crate::run::record::{Ending, Event};
use crate::runfolder::store::Recorder;

const UP: [f64; 4] = [10.0, 25.0, 50.0, 90.0];

fn property(name: &str) -> Property {
    name.parse().unwrap()
}

fn analysed(run: &SyntheticRun) -> Analysis {
    let folder = tempdir().unwrap();
    run.record(folder.path());
    analyse(folder.path()).unwrap()
}

fn files(folder: &Path) -> Vec<(String, Vec<u8>)> {
    let entries = walkdir::WalkDir::new(folder).sort_by_file_name().into_iter().map(Result::unwrap);
    let named = |path: &Path| path.strip_prefix(folder).unwrap().to_str().unwrap().replace('\\', "/");
    let files = entries.filter(|entry| entry.file_type().is_file()).map(|entry| entry.into_path());
    let derived = files.filter(|path| !named(path).starts_with("run.sqlite") && named(path) != ".lock");
    derived.map(|path| (named(&path), fs::read(&path).unwrap())).collect()
}

#[test]
fn a_run_gives_back_its_laws() {
    let run = SyntheticRun::new("A")
        .sample(|s| (s.porosity, s.length_stderr) = (Some(1e-4), Some(1e-4)))
        .stage(&UP, &[SWEEP, DECAY])
        .squeezed();
    let found = analysed(&run).properties.parameters;
    let resistivity = |pascal| run.bulk_resistivity(pascal) + 1200.0;
    let factor = resistivity(43e6) / 2.0;
    for (name, truth) in [
        ("permeability_k0", run.k0),
        ("permeability_p0", run.p0),
        ("permeability_in_situ", run.k0 / (1.0 + 43e6 / run.p0).powi(3)),
        ("bulk_modulus", run.bulk_modulus),
        ("resistivity_in_situ", 2.0 * factor),
        ("formation_factor_in_situ", factor),
        ("rho2_in_situ", 1200.0),
        ("tau1_in_situ", 4e-5),
        ("archie_exponent", factor.log10() / 4.0),
    ] {
        assert_near(found[&property(name)].value, truth, 0.01);
    }
    // The second arc does not grow, so the link is slightly curved, and this is its chord.
    let chord = 3.0 * ((run.p0 + 90e6) / (run.p0 + 10e6)).ln() / (resistivity(90e6) / resistivity(10e6)).ln();
    assert_near(found[&property("linking_exponent")].value, chord, 0.03);
    // The volume's 2 % and the length's 1 % are common to all points, so no number of them may average them away.
    assert_near(
        found[&property("permeability_k0")].total_stderr.unwrap(),
        0.02f64.hypot(0.01) * run.k0,
        0.05,
    );
    assert_near(found[&property("formation_factor_in_situ")].total_stderr.unwrap(), 0.01 * factor, 0.05);
    assert_eq!(
        found[&property("permeability_in_situ_from_conductivity")].marks,
        [rocklab_numerics::result::Mark::Estimated]
    );
}

#[test]
fn unloading_and_other_temperatures_are_fitted_apart() {
    let run = SyntheticRun::new("A").stage(&UP, &[DECAY]).stage(&[60.0, 30.0, 10.0], &[DECAY]);
    let run = run.stage_with(&UP[1..], &[DECAY], |point| point.temperature = Some(353.15));
    let analysis = analysed(&run);
    let labels =
        Vec::from_iter(analysis.properties.fits.iter().map(|fit| (fit.label.as_str(), fit.headline)));
    assert_eq!(
        labels,
        [
            ("loading, room temperature", true),
            ("unloading, room temperature", false),
            ("loading, cycle 2, 80 degC", false)
        ]
    );
    assert_near(analysis.properties.parameters[&property("permeability_k0")].value, run.k0, 0.01);
    assert_near(
        analysis.properties.parameters[&property("permeability_k0_unloading")].value,
        run.k0 / 2.0,
        0.01,
    );
    assert_near(analysis.properties.fits[2].fit.as_ref().unwrap().parameters["k0"].value, run.k0 / 3.0, 0.01);
    assert!(analysis.warnings.iter().any(|warning| warning.to_string().contains("conditions differ")));
}

#[test]
fn a_series_in_pore_pressure_stays_together() {
    let run = SyntheticRun::new("A").stage_with(&UP, &[DECAY], |point| {
        point.pressure.pore += 120e6 - point.pressure.confining;
        point.pressure.confining = 120e6;
    });
    let analysis = analysed(&run);
    assert_near(analysis.properties.parameters[&property("permeability_p0")].value, run.p0, 0.01);
    assert!(analysis.warnings.iter().any(|warning| warning.to_string().contains("pore pressure varies")));
}

#[test]
fn a_measured_storage_replaces_the_rigs_even_for_earlier_decays() {
    let mut run = SyntheticRun::new("A")
        .stage(&[10.0], &[DECAY, Measurement::Storage { step: 1e6 }])
        .stage(&[20.0], &[DECAY]);
    run.storage *= 1.6;
    for (found, point) in analysed(&run).points.iter().zip(&run.header.plan.points) {
        assert_near(found.values[&Quantity::Permeability].value, run.permeability(point), 0.01);
    }
}

#[test]
fn a_storage_measured_through_a_porous_core_is_doubted_by_its_pore_volume() {
    let analysis = |porosity| {
        let run = SyntheticRun::new("A").sample(|sample| sample.porosity = Some(porosity));
        analysed(&run.stage(&[10.0], &[Measurement::Storage { step: 1e6 }, DECAY]))
    };
    // 5 % of 7.07 cm3 is 0.353 cm3, of the 3 cm3 that were found.
    let porous = analysis(0.05);
    assert!(
        porous.warnings.iter().any(|text| text.to_string().contains("up to 12 % of it")),
        "{:?}",
        porous.warnings
    );
    let permeability = &porous.points[0].values[&Quantity::Permeability];
    assert!(permeability.total_stderr.unwrap() / permeability.value > 0.05);
    assert!(!analysis(0.001).warnings.iter().any(|text| text.to_string().contains("steel blank")));
}

#[test]
fn a_flat_decay_is_a_bound_and_no_number() {
    let mut run = SyntheticRun::new("A").stage(&UP, &[DECAY]);
    run.k0 = 1e-30;
    let analysis = analysed(&run);
    assert!(analysis.points.iter().all(|point| point.values.keys().eq([&Quantity::PermeabilityUpperBound])));
    assert!(analysis.properties.parameters.is_empty());
}

#[test]
fn failed_and_partial_measurements_are_kept_and_the_rest_is_fitted() {
    let (folder, run) = (tempdir().unwrap(), SyntheticRun::new("=1+1").stage(&[10.0, 20.0], &[SWEEP, DECAY]));
    let mut events = run.events();
    events.retain(
        |event| !matches!(event, Event::Row(crate::run::record::Row::Pressures { elapsed, .. }) if *elapsed > 0.0),
    );
    let last = events.iter().rposition(|event| matches!(event, Event::Measured { .. })).unwrap();
    events.truncate(last);
    run.record_events(folder.path(), events);

    let analysis = export(folder.path(), folder.path()).unwrap().analysis;
    assert_eq!((analysis.ending, analysis.running), (Ending::Interrupted, false));
    let outcomes = Vec::from_iter(
        analysis.measurements.iter().map(|m| (m.fitted.fit.is_ok(), m.error().is_some(), m.partial)),
    );
    assert_eq!(
        outcomes,
        [(true, false, false), (false, true, false), (true, false, false), (false, false, true)]
    );
    let partial = fs::read_to_string(folder.path().join("partial/point-002-decay-attempt-4.csv")).unwrap();
    assert!(partial.starts_with("# simulated: true\n") && partial.contains("# partial: true\n"));
    let properties = fs::read_to_string(folder.path().join("properties.csv")).unwrap();
    let rows = Vec::from_iter(properties.lines());
    assert!(rows[0].starts_with(
        "sample,point,confining_mpa,axial_mpa,pore_mpa,effective_mpa,temperature_c,\
         permeability_m2,permeability_m2_stderr,rho1_ohm_m,rho1_ohm_m_stderr,tau1_s,tau1_s_stderr,n1,n1_stderr,"
    ));
    assert!(rows.len() == 3 && rows[1].starts_with("'=1+1,1,20,0,10,10,,,,"), "{properties}");
    assert!(
        summary(&analysis, crate::present::text::Width::ANY)
            .starts_with("=1+1 (SIMULATED, not a measurement): interrupted, 1 of 2 points")
    );
}

#[test]
fn files_appear_as_the_run_goes_and_an_export_repeats_them() {
    let (folder, again) = (tempdir().unwrap(), tempdir().unwrap());
    let mut run = SyntheticRun::new("A")
        .stage(&[10.0], &[DECAY, Measurement::Storage { step: 1e6 }])
        .stage(&UP[1..], &[SWEEP, DECAY]);
    run.storage *= 1.2;
    let mut early = run.events();
    let late =
        early.split_off(early.iter().position(|event| matches!(event, Event::Measured { .. })).unwrap() + 1);
    let recorder = Recorder::create(folder.path(), &run.header).unwrap();
    let (fitted, heard) = mpsc::channel();
    let publisher = Publisher::start(folder.path(), move |measured| {
        fitted.send(measured.fitted.provenance.file.clone()).unwrap()
    })
    .unwrap();

    early.into_iter().for_each(|event| recorder.handle().send(event));
    assert_eq!(heard.recv_timeout(Duration::from_secs(60)).unwrap(), "decays/point-001.csv");
    assert!(folder.path().join("decays/point-001.csv").exists());
    assert!(export(folder.path(), folder.path()).unwrap().analysis.running);
    late.into_iter().for_each(|event| recorder.handle().send(event));
    recorder.finish().unwrap();
    assert_eq!(publisher.finish(folder.path()).unwrap().problems, [""; 0]);

    export(folder.path(), again.path()).unwrap();
    let (live, exported) = (files(folder.path()), files(again.path()));
    assert_eq!(live.len(), 4 + 3 + 4);
    assert!(
        live == exported,
        "{:?}",
        Vec::from_iter(live.iter().filter(|file| !exported.contains(file)).map(|file| &file.0))
    );
}

#[test]
fn a_file_that_cannot_be_written_is_reported_and_the_others_are_written() {
    let folder = tempdir().unwrap();
    SyntheticRun::new("A").stage(&[10.0], &[DECAY]).record(folder.path());
    fs::write(folder.path().join("decays"), "in the way").unwrap();
    let published = export(folder.path(), folder.path()).unwrap();
    assert!(published.problems.len() == 1 && published.problems[0].contains("point-001.csv"));
    assert!(
        folder.path().join("run.json").exists()
            && published.analysis.points[0].values.contains_key(&Quantity::Permeability)
    );
}

#[test]
fn run_json_is_trusted_only_while_it_matches_the_store_and_the_code() {
    let (folder, run) = (tempdir().unwrap(), SyntheticRun::new("A").stage(&UP, &[SWEEP, DECAY]));
    run.record(folder.path());
    export(folder.path(), folder.path()).unwrap();
    let path = folder.path().join("run.json");
    fs::write(&path, fs::read_to_string(&path).unwrap().replace("all points measured", "from the file"))
        .unwrap();
    assert_eq!(recall(folder.path(), &Decisions::default()).unwrap().reason, "from the file");
    let current = fs::read_to_string(&path).unwrap();
    fs::write(&path, current.replace(ANALYSIS_BUILD, &format!("{VERSION}+0"))).unwrap();
    assert_eq!(recall(folder.path(), &Decisions::default()).unwrap().reason, "all points measured");
    fs::write(&path, current).unwrap();
    Recorder::resume(folder.path(), &run.header).unwrap().finish().unwrap();
    assert_eq!(recall(folder.path(), &Decisions::default()).unwrap().ending, Ending::Interrupted);
}

#[test]
fn a_gas_at_three_pore_pressures_is_corrected_for_slip() {
    let mut run = SyntheticRun::new("A");
    for pore in [4e6, 8e6, 20e6] {
        run = run.stage_with(&[10.0], &[DECAY], |point| {
            (point.pressure.pore, point.pressure.confining) = (pore, pore + 10e6)
        });
    }
    let (slip, viscosity) = (2e6, 2e-5);
    run.header.plan.fluid.as_mut().unwrap().viscosity = Some(viscosity);
    let (folder, mut events) = (tempdir().unwrap(), run.events());
    for event in &mut events {
        if let Event::Row(crate::run::record::Row::Pressures { elapsed, upstream, downstream, .. }) = event {
            // A small step, so that the mean pressure is the pore pressure.
            let pore = (*upstream / 1e6).round() * 1e6;
            (*upstream, *downstream) =
                (pore + (*upstream - pore) / 100.0, pore + (*downstream - pore) / 100.0);
            *elapsed *= viscosity / VISCOSITY / (1.0 + slip / (pore + 1e5));
        }
    }
    run.record_events(folder.path(), events);
    let found = analyse(folder.path()).unwrap().properties.parameters;
    assert_near(
        found[&property("permeability_without_slip")].value,
        run.permeability(&run.header.plan.points[0]),
        0.01,
    );
    assert_near(found[&property("klinkenberg_b")].value, slip, 0.03);
}
