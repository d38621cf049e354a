//! What holds for any spectrum, and for any damage.

use num_complex::Complex64;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use rocklab_analysis::spectrum::{PointError, Spectrum, SpectrumPoint, SpectrumUnit};
use rocklab_formats::spectra::{Sweep, write_zview};
use rocklab_formats::{Remarks, clean};

use crate::mutation::{Dice, OTHER_SEEDS, STATIONS};
use crate::{examples, promises, read, seeds};

fn spectra() -> impl Strategy<Value = Spectrum> {
    let values = prop::collection::vec((-1.0..1.0_f64, -1.0..1.0_f64, -6..12_i32), 2..12);
    (values, any::<[bool; 3]>()).prop_map(|(values, [timed, with_errors, specific])| {
        let point = |((re, im, power), step): ((f64, f64, i32), i32)| SpectrumPoint {
            frequency: 1e6 / 3.1_f64.powi(step),
            z: Complex64::new(re, im) * 10_f64.powi(power),
            time: timed.then_some(f64::from(step) * 1.7),
            error: with_errors.then_some(PointError { amplitude: re.abs() + 1e-3, phase: im.abs() }),
        };
        let unit = if specific { SpectrumUnit::OhmMetre } else { SpectrumUnit::Ohm };
        Spectrum { points: values.into_iter().zip(0..).map(point).collect(), unit, geometry: None }
    })
}

fn written(write: impl FnOnce(&mut Vec<u8>) -> std::io::Result<()>) -> String {
    let mut bytes = Vec::new();
    write(&mut bytes).unwrap();
    String::from_utf8(bytes).unwrap()
}

proptest! {
    #![proptest_config(Config { cases: 48, rng_seed: RngSeed::Fixed(4), failure_persistence: None, ..Config::default() })]

    #[test]
    fn our_csv_reads_back_exactly_in_every_dialect(spectrum in spectra(), delimiter in 0..4_usize, comma: bool, end in 0..3_usize, wide: bool) {
        let text = written(|out| clean::write_spectrum(out, &spectrum, &Remarks::default()));
        prop_assert_eq!(&read(&text)[0].spectrum, &spectrum);
        let text = text.replace(',', [",", ";", "\t", "  "][delimiter]).replace('\n', ["\n", "\r\n", "\r"][end]);
        let text = format!("\u{feff}{}", if comma && delimiter > 0 { text.replace('.', ",") } else { text });
        let bytes = if wide { text.encode_utf16().flat_map(u16::to_le_bytes).collect() } else { text.into_bytes() };
        prop_assert_eq!(&read(bytes)[0].spectrum, &spectrum);
    }

    #[test]
    fn any_text_stays_text_in_a_condition(spectrum in spectra(), pieces in prop::collection::vec(prop::sample::select(&["\n", ",", ";", "=1", "\"", "%", "2C", "\t", "ä", "#"][..]), 0..8)) {
        let mut remarks = Remarks::default();
        remarks.set_text("sample", format!("a{}", pieces.concat()));
        let text = written(|out| clean::write_spectrum(out, &spectrum, &remarks));
        prop_assert!(!text.contains(",=") && !text.contains(";=") && !text.contains('\t'));
        prop_assert_eq!(&read(&text)[0].remarks, &remarks);
    }

    #[test]
    fn several_sweeps_and_zview_files_read_back(mut spectrum in spectra()) {
        spectrum.points.iter_mut().for_each(|point| point.error = None);
        let sweeps = ["20 degC", "60 degC"].map(|temperature| {
            let mut sweep = Sweep { spectrum: spectrum.clone(), format: "table", ..Sweep::default() };
            sweep.remarks.set_text("simulated", "true");
            sweep.remarks.set_text("temperature", temperature);
            sweep
        });
        let mut found = read(written(|out| clean::write_sweeps(out, &sweeps)));
        found.iter_mut().for_each(|sweep| sweep.warnings.clear());
        prop_assert_eq!(&found, &sweeps);
        let found = read(written(|out| write_zview(out, &sweeps[0]))).remove(0);
        prop_assert_eq!(Sweep { format: "table", ..found }, sweeps[0].clone());
    }
}

#[test]
fn no_damage_makes_a_reader_panic() {
    let mut dice = Dice(1);
    let seeds: Vec<_> = examples::all()
        .into_iter()
        .map(|sample| sample.2)
        .chain(OTHER_SEEDS.map(Vec::from))
        .chain(STATIONS.map(Vec::from))
        .chain(crate::rig_files::all())
        .chain([crate::case("edi-spectra.edi")])
        .collect();
    let parsers = [promises::spectra, promises::tables, promises::quantity, promises::soundings];
    let exercise = |bytes: &[u8]| parsers.map(|parser| parser(bytes)).contains(&true);
    let readable =
        seeds.iter().cycle().take(40 * seeds.len()).filter(|seed| exercise(&dice.mutate(seed))).count();
    assert!(readable > 10 * seeds.len(), "only {readable} were read, so the damage does not reach the rows");
}

#[test]
fn no_damage_makes_a_reader_of_paths_or_circuits_panic() {
    let texts = |all: &[&str]| Vec::from_iter(all.iter().map(|text| text.as_bytes().to_vec()));
    let groups = [
        (promises::surveys as fn(&[u8]) -> bool, texts(&seeds::SURVEYS)),
        (promises::surveys, texts(&seeds::PROFILES)),
        (promises::measurements, texts(&seeds::LOGS)),
        (promises::circuit, texts(&seeds::CIRCUITS)),
        (promises::time_series, seeds::series()),
    ];
    let mut dice = Dice(2);
    for (read, seeds) in groups {
        for seed in &seeds {
            assert!(read(seed), "not even the whole file is read: {}", String::from_utf8_lossy(seed));
        }
        let readable = seeds.iter().cycle().take(40 * seeds.len()).filter(|seed| read(&dice.mutate(seed)));
        assert!(readable.count() > 0);
    }
}
