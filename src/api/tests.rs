use clap::CommandFactory;
use num_complex::Complex64;

use super::*;
use crate::impedance::{Arc, Spectrum, SpectrumPoint};
use crate::runfolder::results::synthetic::{DECAY, SWEEP, SyntheticRun};

const ARC: Arc = Arc { resistance: 28e3, tau: 2e-3, exponent: 0.8 };

fn frequencies() -> Vec<f64> {
    (-10..=50).map(|step| 10_f64.powf(f64::from(step) / 10.0)).collect()
}

fn fitted(keywords: &Keywords) -> Result<Fit, Error> {
    let points = frequencies().into_iter().map(|hertz| SpectrumPoint::new(hertz, ARC.at(hertz))).collect();
    let spectrum = Spectrum { points, ..Spectrum::default() };
    Ok(SpectrumFitter::new(keywords)?.fit(spectrum, "core", true).fits.remove(0))
}

fn value(fit: &Fit, name: &str) -> f64 {
    fit.parameters().find(|(own, _)| *own == name).unwrap().1.value
}

fn numbers(all: &[f64]) -> Value {
    Value::List(all.iter().map(|number| Value::Number(*number)).collect())
}

#[test]
fn si_numbers_and_texts_with_units_give_the_same_fit() {
    let in_si = Keywords::default()
        .with("length", numbers(&[0.04, 1e-4]))
        .with("diameter", 0.025)
        .with("arcs", 1.0)
        .with("validity", false)
        .with("band", Value::List(vec![1.0.into(), Value::Absent]))
        .with("exclude", Value::List(vec![10.0.into(), numbers(&[99.0, 130.0])]))
        .with("fix", Value::Named(vec![("tau1".into(), 2e-3.into())]))
        .with("prior", Value::Named(vec![("n1".into(), numbers(&[0.8, 0.1]))]));
    let typed = Keywords::default()
        .with("length", "40mm+-0.1mm")
        .with("diameter", "25 mm")
        .with("terms", "1")
        .with("validity", "off")
        .with("band", "1Hz..")
        .with("exclude", "10Hz,99Hz..130Hz")
        .with("fix", "tau1=2ms")
        .with("prior", "n1=0.8+-0.1");
    let fit = fitted(&in_si).unwrap();
    assert_eq!(fit.json(), fitted(&typed).unwrap().json());
    let resistivity = ARC.resistance * std::f64::consts::FRAC_PI_4 * 0.025 * 0.025 / 0.04;
    assert!((value(&fit, "rho1") / resistivity - 1.0).abs() < 1e-6);
    assert_eq!(fit.curve().unwrap().points().iter().filter(|point| point.used).count(), 48);
}

#[test]
fn mistakes_are_named_by_keyword() {
    let cases: [(&str, Value, &str); 9] = [
        ("lenght", 0.04.into(), "did you mean `length`?"),
        ("length", (-1.0).into(), "`length` '-1': it must be finite and above zero"),
        ("length", 0.04.into(), "also give `diameter`"),
        ("diameter", 0.04.into(), "also give `length` or `electrode_spacing`"),
        ("weight", "heavy".into(), "`weight` 'heavy': write one of modulus,"),
        ("band", numbers(&[1.0, 2.0, 3.0]), "`band` takes a pair here"),
        ("fix", "r1=5".into(), "`fix` 'r1=5': '5' has no unit"),
        ("drt", 1.0.into(), "`drt` is either true or false"),
        ("format", "csv".into(), "there is no keyword 'format'"),
    ];
    for (name, value, expected) in cases {
        let Err(Error::Usage(said)) = fitted(&Keywords::default().with(name, value)) else {
            panic!("{name}")
        };
        assert!(said.contains(expected) && !said.contains("--"), "{said}");
    }
}

#[test]
fn every_call_lists_its_keywords_without_flags() {
    #[derive(clap::Parser)]
    struct Both {
        #[command(subcommand)]
        call: Call,
    }
    #[derive(clap::Subcommand)]
    enum Call {
        Fit(Box<crate::cli::FitArgs>),
        Profile(Box<crate::cli::ProfileArgs>),
        Sounding(Box<crate::cli::SoundingArgs>),
    }
    let mut calls = Vec::from(["read", "table", "figure"].map(String::from));
    for call in Both::command().get_subcommands() {
        calls.extend(call.get_subcommands().map(|kind| format!("{} {}", call.get_name(), kind.get_name())));
    }
    for call in calls {
        let all = keywords_of(&call).unwrap();
        assert!(all.len() > 4 && all.iter().all(|own| !own.help.contains("--")), "{call}: {all:?}");
    }
}

#[test]
fn a_curve_is_the_same_after_serialising() {
    let values = "R0=50; R1=2 kohm; C1=1 uF";
    let circuit = Curve::of_circuit("R0-p(R1,C1)", values).unwrap();
    let at_the_summit = circuit.at(&[1.0 / (std::f64::consts::TAU * 2e-3)])[0][0];
    assert!((at_the_summit - Complex64::new(1050.0, -1000.0)).norm() < 1e-9);
    for curve in [circuit, fitted(&Keywords::default()).unwrap().curve().unwrap()] {
        let again: Curve = serde_json::from_str(&serde_json::to_string(&curve).unwrap()).unwrap();
        assert_eq!(again.at(&frequencies()), curve.at(&frequencies()));
    }
}

#[test]
fn a_laws_curve_meets_its_fitted_points() {
    let pressures = vec![5e6, 10e6, 20e6, 40e6, 80e6];
    let table = Frame::default()
        .with("effective_pa", Column::Numbers(pressures.clone()))
        .with("permeability_m2", Column::Numbers(vec![9e-18, 6e-18, 3.3e-18, 1.1e-18, 3e-19]));
    for law in ["aamodt", "exponential", "power", "walsh", "growth", "auto"] {
        let keywords = Keywords::default().with("law", law);
        let batch = fit("pressure-law", &[table.clone().into()], &keywords, &Stop::default()).unwrap();
        let curve = batch.fits[0].curve().unwrap();
        let fitted = Vec::from_iter(curve.points().iter().map(|point| Complex64::from(point.fitted[0])));
        assert_eq!(curve.at(&pressures), [fitted], "{law}");
        assert_eq!(batch.fits[0].source(), "arrays.csv");
    }
}

#[test]
fn a_frame_keeps_names_that_look_like_numbers_or_formulas() {
    let frame =
        Frame::of_csv(b"# simulated: true\nsample,k,ok,note\n007,1e-18,true,'=A1\n8,,false,b\n").unwrap();
    assert_eq!(frame.remarks, [("simulated".into(), "true".into())]);
    assert_eq!(frame.column("sample"), Some(&Column::Texts(vec!["007".into(), "8".into()])));
    assert_eq!(frame.column("note"), Some(&Column::Texts(vec!["=A1".into(), "b".into()])));
    assert_eq!(frame.column("ok"), Some(&Column::Switches(vec![true, false])));
    assert!(matches!(frame.column("k"), Some(Column::Numbers(k)) if k[0] == 1e-18 && k[1].is_nan()));
}

#[test]
fn a_run_is_read_from_its_store_as_export_writes_it() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("run");
    SyntheticRun::new("A").stage(&[10.0, 20.0], &[SWEEP, DECAY]).record(&path);
    let run = Run::open(&path).unwrap();
    let results = run.results(&Stop::default()).unwrap();
    let kinds = Vec::from_iter(results.measurements.iter().filter_map(Fit::kind));
    assert_eq!(kinds, ["impedance", "decay", "impedance", "decay"]);
    assert_eq!(run.state().unwrap().ending, Some("completed"));

    crate::runfolder::results::export(&path, &path).unwrap();
    let written = |name| Frame::of_csv(&std::fs::read(path.join(name)).unwrap()).unwrap().columns;
    // NaN differs from itself, but not in print.
    assert_eq!(format!("{:?}", results.points.columns), format!("{:?}", written("properties.csv")));
    assert_eq!(format!("{:?}", run.readings().unwrap().columns), format!("{:?}", written("readings.csv")));
}

#[test]
fn a_table_that_was_stopped_is_not_written() {
    let folder = tempfile::tempdir().unwrap();
    let (run, out) = (folder.path().join("run"), folder.path().join("table.csv"));
    SyntheticRun::new("A").stage(&[10.0, 20.0], &[DECAY]).record(&run);
    let (sources, keywords) = ([run.into()], Keywords::default().with("out", &*out));
    let stop = Stop::default();
    stop.ask();
    assert_eq!(table(&sources, &keywords, &stop).unwrap_err(), Error::Stopped);
    assert!(!out.exists());
    table(&sources, &keywords, &Stop::default()).unwrap();
    assert!(out.exists());
}
