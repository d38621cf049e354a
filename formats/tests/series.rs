//! The readers of time series, and the writer of EDI files. Series that are written here are simulated.
#![allow(clippy::unwrap_used, clippy::expect_used, clippy::panic)]

#[path = "reading/recorders.rs"]
mod recorders;

use std::io::Write;
use std::path::{Path, PathBuf};

use num_complex::Complex64;
use recorders::{IAGA, NEW_YEAR, ats};
use rocklab_field::series::{Calibration, Channel, Recording};
use rocklab_field::{Covariance, Element, Observation, Position, Station};
use rocklab_formats::series::{self, Layout, Response, SeriesReadWarning, StationSeries};
use rocklab_formats::sounding::{self, EdiNotes, edi_text};
use rocklab_formats::{ReadError, ReadOptions};

type File<'a> = (&'a str, &'a [u8]);

struct Folder(tempfile::TempDir);

impl Folder {
    fn with(files: &[File]) -> Self {
        let folder = tempfile::tempdir().unwrap();
        for (name, content) in files {
            std::fs::write(folder.path().join(name), content).unwrap();
        }
        Self(folder)
    }

    fn read(&self, layout: &Layout) -> Result<StationSeries, ReadError> {
        series::read(&[self.0.path().to_owned()], layout)
    }

    #[track_caller]
    fn recording(&self, layout: &Layout) -> Recording {
        self.read(layout).unwrap().recordings.remove(0)
    }

    #[track_caller]
    fn assert_refused(&self, layout: &Layout, words: &str) {
        let said = self.read(layout).err().expect("it was read").to_string();
        assert!(said.contains(words), "no '{words}' in: {said}");
    }
}

fn plain(channels: &str, rate: Option<f64>) -> Layout {
    let channels = channels.split_terminator(',').map(|name| name.parse().unwrap()).collect();
    Layout { channels, rate, ..Layout::default() }
}

/// All runs of a channel, as recorded.
fn values(recording: &Recording, channel: Channel) -> Vec<f64> {
    let mut all = Vec::new();
    for run in &recording.trace(channel).unwrap().runs {
        let mut own = vec![0.0; run.samples.count() as usize];
        run.samples.read(0, &mut own).unwrap();
        all.extend(own);
    }
    all
}

/// Of a magnetic channel, in its recorded unit per nT and in degrees.
fn gain(recording: &Recording, channel: Channel, frequency: f64) -> String {
    let response = recording.trace(channel).unwrap().calibration.response(frequency);
    format!("{:.3} at {:.3}", response.norm() / 1e9, response.arg().to_degrees())
}

fn gzipped(content: &[u8]) -> Vec<u8> {
    let mut packer = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    packer.write_all(content).unwrap();
    packer.finish().unwrap()
}

#[test]
fn plain_columns_are_read_in_every_usual_spelling() {
    let spellings: [(&[u8], &str, Option<f64>); 9] = [
        (b"1.5 -2\n3 4\n5 6\n", "bx,ey", Some(2.0)),
        (b"\xef\xbb\xbfhx,ey\r\n1.5,-2\r\n3,4\r\n5,6", "", Some(2.0)),
        (b"Bx (nT);Ey (mV/km)\n1,5;-2\n3,0;4\n5,0;6\n", "", Some(2.0)),
        (b"# rate: 2 Hz\n# bx ey\n1.5\t-2\n3\t4\n5\t6\n\n", "", None),
        (b"time_s,bx,battery,ey\n0,1.5,12,-2\n0.5,3,12,4\n1,5,12,6\n", "", None),
        (
            b"2020-01-01 00:00:00.0 1.5 -2\n2020-01-01 00:00:00.5 3 4\n2020-01-01 00:00:01.0 5 6\n",
            "bx,ey",
            None,
        ),
        (b"9 1.5 -2\r9 3 4\r9 5 6\r", "skip,bx,ey", Some(2.0)),
        (b"bx,ey\n1.5,-2\n3,4\nbx,ey\n5,6\n", "", Some(2.0)),
        (&gzipped(b"bx,ey\n1.5,-2\n3,4\n5,6\n"), "", Some(2.0)),
    ];
    for (content, channels, rate) in spellings {
        let folder = Folder::with(&[("a.txt", content)]);
        let read = series::read(&[folder.0.path().join("a.txt")], &plain(channels, rate));
        let shown = String::from_utf8_lossy(content);
        let recording = read.unwrap_or_else(|error| panic!("{error}\n{shown}")).recordings.remove(0);
        assert_eq!(recording.rate, 2.0, "{shown}");
        assert_eq!(values(&recording, Channel::Bx), [1.5, 3.0, 5.0], "{shown}");
        assert_eq!(values(&recording, Channel::Ey), [-2.0, 4.0, 6.0], "{shown}");
        assert!(
            recording
                .traces
                .iter()
                .all(|own| (own.calibration.response(1.0).re * own.channel.usual_unit() - 1.0).abs() < 1e-12)
        );
    }
}

#[test]
fn a_heading_gives_the_unit_and_a_voltage_needs_a_length() {
    let folder = Folder::with(&[("a.csv", b"bx (pT),ex (mV)\n1,2\n3,4\n5,6\n")]);
    let recording = folder.recording(&plain("", Some(1.0)));
    assert_eq!(gain(&recording, Channel::Bx, 0.1), "1000.000 at 0.000");
    assert_eq!(recording.traces[1].calibration, Calibration::Unknown("mV"));
    let layout = Layout { dipoles: vec![(Channel::Ex, 50.0)], ..plain("", Some(1.0)) };
    // One V/m gives 50 V across the line.
    assert_eq!(folder.recording(&layout).traces[1].calibration, Calibration::Flat(50_000.0));
}

#[test]
fn missing_rows_and_values_are_gaps_and_never_close_up() {
    let folder = Folder::with(&[("a.csv", b"t,bx,by\n0,1,1\n1,2,1\n2,3,1\n3,,1\n5,6,1\n6,NaN,1\n900,8,1\n")]);
    let recording = folder.recording(&Layout::default());
    assert_eq!(format!("{:?}", values(&recording, Channel::Bx)), "[1.0, 2.0, 3.0, NaN, NaN, 6.0, NaN, 8.0]");
    assert_eq!(Vec::from_iter(recording.traces[0].runs.iter().map(|run| run.start)), [0.0, 900.0]);
}

#[test]
fn files_without_times_are_joined_with_a_note_unless_their_channels_differ() {
    let codes = |second: &[u8]| {
        let folder = Folder::with(&[("a.csv", b"bx,by\n1,2\n3,4\n"), ("b.csv", second)]);
        Vec::from_iter(
            folder.read(&plain("", Some(1.0))).unwrap().warnings.iter().map(|warning| warning.code),
        )
    };
    assert_eq!(codes(b"bx,by\n5,6\n7,8\n"), ["files_joined"]);
    assert_eq!(codes(b"ex,ey\n5,6\n7,8\n"), [""; 0]);
}

#[test]
fn a_record_of_many_blocks_comes_back_whole() {
    let rows = String::from_iter((0..100_000).map(|row| format!("{row} -{row}\r\n")));
    let recording = Folder::with(&[("a.txt", rows.as_bytes())]).recording(&plain("bx,by", Some(1.0)));
    assert!(values(&recording, Channel::By).into_iter().eq((0..100_000).map(|row| -f64::from(row))));
}

#[test]
fn ats_files_are_joined_by_time_and_calibrated() {
    let (first, second) = (ats("Ey", NEW_YEAR, &[1, 2, 3, 4]), ats("Ey", NEW_YEAR + 1, &[5, 6]));
    let coil = ats("Hx", NEW_YEAR, &[8; 6]);
    let files: [File; 5] = [
        ("b.ats", &first),
        ("a.ats", &second),
        ("copy.ats", &first),
        ("h.ats", &coil),
        ("notes.txt", b"rain\n"),
    ];
    let folder = Folder::with(&files);
    let read = folder.read(&Layout::default()).unwrap();
    let recording = &read.recordings[0];
    assert_eq!((recording.rate, recording.span().0), (4.0, NEW_YEAR.into()));
    assert_eq!(values(recording, Channel::Ey), [5.0, 10.0, 15.0, 20.0, 25.0, 30.0]);
    assert_eq!(recording.traces[1].azimuth.to_degrees(), 90.0);
    assert_eq!(gain(recording, Channel::Bx, 0.1), "19.994 at 88.567");
    assert!(read.warnings.iter().any(|warning| warning.is(SeriesReadWarning::NominalCoil)));

    let table = b"Magnetometer: MFS06e#026 Date: 17/11/30\nHz V/(nT*Hz) deg\nChopper On\n0.1 0.2 88\n1 0.19 76\nChopper Off\n1 9 9\n2 9 9\n";
    let folder = Folder::with(&[("h.ats", &coil), ("MFS06e026.TXT", table)]);
    assert_eq!(gain(&folder.recording(&Layout::default()), Channel::Bx, 1.0), "190.000 at 76.000");
}

#[test]
fn an_observatorys_angle_becomes_north_and_east() {
    let recording = Folder::with(&[("tst.min", IAGA.as_bytes())]).recording(&Layout::default());
    assert_eq!((recording.name.as_deref(), recording.position.unwrap().longitude), (Some("TST"), -10.0));
    assert_eq!(recording.span(), (NEW_YEAR.into(), f64::from(NEW_YEAR + 180)));
    assert!((values(&recording, Channel::By)[0] - 10_000.0).abs() < 1e-6);
    assert!(values(&recording, Channel::Bz)[1].is_nan());
}

#[test]
fn a_broken_truncated_or_mismatched_file_says_so() {
    let whole = ats("Ex", NEW_YEAR, &[1, 2, 3, 4]);
    let packed = gzipped(b"bx,by\n1,2\n3,4\n5,6\n7,8\n");
    let other_station = IAGA.replace("TST", "ABC");
    let cases: [(&[File], &str); 13] = [
        (&[("a.ats", &whole[..1030])], "a.ats: the file is truncated"),
        (&[("a.ats", &whole[..100])], "truncated"),
        (&[("a.ats", &[0; 2000])], "broken"),
        (&[("a.ats", &whole), ("b.ats", &ats("Ex", NEW_YEAR, &[9; 4]))], "mismatched"),
        (&[("a.ats", &whole), ("b.ats", &ats("Hx", NEW_YEAR + 60, &[9; 4]))], "mismatched"),
        (&[("a_TEx_2s.atss", &[0; 12])], "truncated"),
        (&[("a_TEx_2s.atss", &[0; 16])], "a_TEx_2s.json"),
        (&[("a.td_150", &[7; 200])], "broken"),
        (&[("a.csv.gz", &packed[..packed.len() - 12])], "truncated"),
        (&[("a.csv", b"bx,by\n1,2\n3,4\n5,6\n7")], "truncated"),
        (&[("a.csv", b"bx,by\n1,2\n3,4\n5,6\n7,x\n9,9\n")], "broken: line 5"),
        (&[("a.min", &IAGA.as_bytes()[..IAGA.len() - 25])], "truncated"),
        (&[("a.min", IAGA.as_bytes()), ("b.min", other_station.as_bytes())], "mismatched"),
    ];
    for (files, words) in cases {
        Folder::with(files).assert_refused(&plain("", Some(1.0)), words);
    }
    let serial_days = Folder::with(&[("a.csv", b"time,bx\n43904.0000,1\n43904.0001,2\n43904.0002,3\n")]);
    serial_days.assert_refused(&Layout::default(), "spreadsheets");
    let folder = Folder::with(&[("a.txt", b"0 1 2\n1 3 4\n2 5 6\n")]);
    folder.assert_refused(&plain("bx,by", Some(1.0)), "mismatched");
    folder.assert_refused(&plain("time,bx,by", Some(2.0)), "mismatched");
    folder.assert_refused(&plain("bx,by,bz", None), "sampling rate");
}

fn station() -> Station {
    let c = Complex64::new;
    let element = |re, im| Some(Element { value: c(re, im), variance: Some(1e-4) });
    let mut full = Observation {
        period: 10.0,
        rotation: 0.5,
        impedance: [[element(100.0, -50.0), element(5e3, 4e3)], [element(-3e3, -2e3), element(-70.0, 20.0)]],
        tipper: [element(0.1, 0.2), element(-0.3, 0.05)],
        on_base: [[element(1.1, 0.0), element(0.1, 0.1)], [element(0.2, 0.0), element(0.9, -0.1)]],
        covariance: None,
    };
    full.set_covariance(Covariance {
        residual: [
            [c(900.0, 0.0), c(100.0, 50.0), c(0.1, 0.0)],
            [c(100.0, -50.0), c(400.0, 0.0), c(0.0, 0.1)],
            [c(0.1, 0.0), c(0.0, -0.1), c(1e-4, 0.0)],
        ],
        inverse_signal: [[c(2.0, 0.0), c(0.5, 0.3)], [c(0.5, -0.3), c(3.0, 0.0)]],
    });
    let partial = Observation { period: 100.0, tipper: full.tipper, ..Observation::default() };
    let empty = Observation { period: 1000.0, ..Observation::default() };
    Station {
        name: Some("site-4".into()),
        position: Position::new(-0.5, 138.6, Some(12.0)),
        observations: vec![partial, empty, full],
    }
}

#[test]
fn an_edi_file_gives_back_values_gaps_variances_and_covariance() {
    let written = station();
    let notes = EdiNotes { is_simulated: true, info: vec![">END\n>FREQ //1".into()], recorded: None };
    let read = sounding::read_bytes(edi_text(&written, &notes).as_bytes(), &ReadOptions::default())
        .unwrap()
        .remove(0);
    assert!(read.remarks.simulated() && read.warnings.is_empty(), "{:?}", read.warnings);
    assert_eq!((&read.station.name, read.station.position), (&written.name, written.position));
    let [full, partial] = read.station.observations[..] else { panic!("{read:?}") };
    assert!(partial.impedance == [[None; 2]; 2] && partial.tipper[1].is_some());
    // Only the covariance gives the variances in other axes.
    let elements = |own: Observation| [own.rotated_to(1.2).rows().concat(), own.on_base.concat()].concat();
    for (found, expected) in elements(full).into_iter().zip(elements(written.observations[2])) {
        let (found, expected) = (found.unwrap(), expected.unwrap());
        assert!((found.value / expected.value - 1.0).norm() < 1e-6, "{found:?} is not {expected:?}");
        assert!(
            (found.variance.unwrap() / expected.variance.unwrap() - 1.0).abs() < 1e-6,
            "{found:?} is not {expected:?}"
        );
    }
}

#[test]
fn a_variance_that_was_edited_counts_before_the_covariance() {
    let text = edi_text(&station(), &EdiNotes::default());
    let edited = text.replace("2.70000000E-03", "9.00000000E-03");
    let read = sounding::read_bytes(edited.as_bytes(), &ReadOptions::default()).unwrap().remove(0);
    let full = read.station.observations[0];
    assert!(
        full.covariance.is_none() && (full.impedance[0][1].unwrap().variance.unwrap() - 9e3).abs() < 1e-6
    );
}

fn shared(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../../shared/data/time-series").join(name)
}

fn real(names: &[&str], layout: &Layout) -> Recording {
    series::read(&Vec::from_iter(names.iter().map(|name| shared(name))), layout).unwrap().recordings.remove(0)
}

#[test]
#[ignore = "reads ../shared"]
fn real_metronix_files_agree_with_their_makers_conversion() {
    let none = Layout::default();
    let old =
        real(&["metronix/084_V01_C00_R001_TEx_BL_2S.ats", "metronix/084_V01_C02_R001_THx_BL_2S.ats"], &none);
    let new = real(
        &["metronix/084_ADU-07_C000_R001_TEx_2s.atss", "metronix/084_ADU-07_C002_R001_THx_2s.atss"],
        &none,
    );
    for recording in [&old, &new] {
        assert_eq!((recording.rate, recording.span().0), (0.5, 1_250_774_545.0));
        assert!((recording.position.unwrap().latitude - 140_494_308.0 / 3.6e6).abs() < 1e-5);
        let response = recording.traces[0].calibration.response(0.1) / 1e9;
        assert!(
            (response / Complex64::from_polar(19.994, 88.57_f64.to_radians()) - 1.0).norm() < 0.03,
            "{response}"
        );
    }
    for (channel, first) in [(Channel::Ex, -328.9141), (Channel::Bx, -14.869_06)] {
        let (old, new) = (values(&old, channel), values(&new, channel));
        assert_eq!((old.len(), new.len()), (31_716, 31_716));
        assert!(
            (old[0] - first).abs() < 1e-4 && old.iter().zip(new).all(|(old, new)| (old - new).abs() < 1e-6)
        );
    }
    let responses = vec![(Channel::Bx, Response::File(shared("metronix/MFS07e502.TXT")))];
    let columns = Folder::with(&[("a.txt", b"1\n2\n3\n")]);
    let layout = Layout { responses, ..plain("bx", Some(1.0)) };
    assert_eq!(gain(&columns.recording(&layout), Channel::Bx, 4.0), "79.056 at 83.056");
    let other_coil = series::read(&[shared("metronix/084_V01_C02_R001_THx_BL_2S.ats")], &layout);
    assert!(other_coil.err().unwrap().to_string().contains("mismatched"));
}

#[test]
#[ignore = "reads ../shared"]
fn the_other_real_files_give_their_known_values() {
    let lemi = real(&["lemi424/example_lemi.txt"], &Layout::default());
    assert_eq!(lemi.span(), (1_601_769_600.0, 1_601_769_660.0));
    assert_eq!([Channel::Bx, Channel::Ex].map(|channel| values(&lemi, channel)[0]), [23_772.512, 142.134]);

    let phoenix = real(&["phoenix/10128_608783F4_0_00000001.td_150"], &plain("ex", None));
    let sine = values(&phoenix, Channel::Ex);
    let amplitude = (2.0 * sine.iter().map(|value| value * value).sum::<f64>() / sine.len() as f64).sqrt();
    assert_eq!((phoenix.rate, sine.len(), format!("{:.6}", sine[0])), (150.0, 53_850, "0.253747".into()));
    assert!((amplitude - 0.2523).abs() < 1e-3, "{amplitude}");

    let firsts = |recording: &Recording| {
        Vec::from_iter(recording.traces.iter().map(|own| values(recording, own.channel)[0]))
    };
    let known: [(&str, Layout, usize, &[f64]); 3] = [
        ("boulder/BOU201601adj.min.gz", Layout::default(), 41_592, &[20_428.79, 3123.15, 47_956.69]),
        (
            "synthetic/test1.asc.gz",
            plain("bx,by,bz,ex,ey", Some(1.0)),
            40_000,
            &[-479.0, -1047.0, 89.0, -345.0, -1084.0],
        ),
        ("doliani/d05l1.csv.gz", plain("", Some(2.0)), 73_728, &[-130.0, -688.0, 1162.0, -96.0, -223.0]),
    ];
    for (name, layout, count, expected) in known {
        let recording = real(&[name], &layout);
        assert_eq!(
            (values(&recording, Channel::Bx).len(), &firsts(&recording)[..]),
            (count, expected),
            "{name}"
        );
    }
}
