//! What each group of parsers promises for any input. Each function says whether the input was read.

use std::path::Path;

use rocklab_analysis::impedance::circuit::Circuit;
use rocklab_field::series::Channel;
use rocklab_formats::series::{self, ColumnUse, Layout, Response};
use rocklab_formats::table::{self, Column};
use rocklab_formats::units::{self, Dimension};
use rocklab_formats::{ReadOptions, logs, sounding, strains};

/// This parts a time series from the file that lies beside it.
pub const BESIDE: &[u8] = b"\x0cBESIDE\x0c";
/// The names of those two, of which an input's first byte chooses a pair.
const SERIES_NAMES: [(&str, &str); 6] = [
    ("a.ats", "MFS06e026.TXT"),
    ("a.ats", "b.ats"),
    ("a_THx_2s.atss", "a_THx_2s.json"),
    ("a.td_150", "recmeta.json"),
    ("a.txt", "b.txt"),
    ("a.txt", "response.csv"),
];

pub fn spectra(bytes: &[u8]) -> bool {
    // With a size, tables of permittivities and of values for an area are read to the end.
    let size = bytes.len().is_multiple_of(2).then_some(0.01);
    let options = ReadOptions { length: size, diameter: size, ..ReadOptions::default() };
    let sweeps = rocklab_formats::spectra::read_bytes(bytes, &options).unwrap_or_default();
    for sweep in &sweeps {
        assert!(!sweep.spectrum.points.is_empty());
        for point in &sweep.spectrum.points {
            assert!(point.frequency > 0.0 && point.frequency.is_finite() && point.z.is_finite());
        }
    }
    !sweeps.is_empty()
}

pub fn tables(bytes: &[u8]) -> bool {
    let wanted = [
        Column::new("time", Dimension::Time).aliases(&["x value", "time stamp"]).alternative(1),
        Column::new("volume", Dimension::Volume)
            .aliases(&["v"])
            .keywords(&["volume"])
            .any_unit()
            .alternative(2),
        Column::new("p", Dimension::Pressure).aliases(&["pressure", "upstream"]),
        Column::error_of("dp", "p"),
        Column::text("sample").optional(),
    ];
    let tables = table::read_bytes(bytes, &wanted, &ReadOptions::default()).unwrap_or_default();
    assert!(tables.iter().all(has_whole_rows));
    !tables.is_empty()
}

pub fn quantity(bytes: &[u8]) -> bool {
    let dimension = Dimension::ALL[bytes.len() % Dimension::ALL.len()];
    let quantity = units::parse(&String::from_utf8_lossy(bytes), dimension);
    assert!(quantity.iter().all(|value| value.is_finite()));
    quantity.is_ok()
}

pub fn soundings(bytes: &[u8]) -> bool {
    let any = sounding::survey::read_any_bytes(bytes, &ReadOptions::default(), None).unwrap_or_default();
    for found in &any {
        let rocklab_field::Measured::Survey(survey) = &found.measured else { continue };
        assert!(survey.readings.iter().all(|reading| reading.fault().is_none()));
        assert!(survey.values.len() == survey.readings.len() && survey.stderr.len() == survey.readings.len());
    }
    let soundings = sounding::read_bytes(bytes, &ReadOptions::default()).unwrap_or_default();
    for own in soundings.iter().flat_map(|sounding| &sounding.station.observations) {
        assert!(own.period > 0.0 && own.period.is_finite());
        assert!(own.rows().as_flattened().iter().flatten().all(|element| element.value.is_finite()));
    }
    !soundings.is_empty() || !any.is_empty()
}

/// What `read` makes of a file with this content.
pub fn in_file<T>(content: impl AsRef<[u8]>, read: impl FnOnce(&Path) -> T) -> T {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, content).unwrap();
    read(file.path())
}

pub fn measurements(bytes: &[u8]) -> bool {
    let readers = [
        logs::read_decay,
        logs::read_flow,
        logs::read_pump_log,
        logs::read_compression,
        strains::read_strains,
        |path: &Path, options: &ReadOptions| {
            logs::read_against_pressure(path, &[logs::PERMEABILITY], options)
        },
    ];
    let found = in_file(bytes, |path| readers.map(|read| read(path, &ReadOptions::default())));
    let tables = Vec::from_iter(found.into_iter().flatten().flatten());
    assert!(tables.iter().all(has_whole_rows));
    !tables.is_empty()
}

fn has_whole_rows(table: &table::Table) -> bool {
    table.fields.iter().all(|field| field.numbers.len() + field.texts.len() == table.rows())
}

pub fn surveys(bytes: &[u8]) -> bool {
    let options = ReadOptions::default();
    let others = in_file(bytes, |path| {
        let layout = sounding::survey::read_layout(path, &options);
        assert!(layout.iter().flat_map(|layout| &layout.readings).all(|reading| reading.fault().is_none()));
        let records =
            sounding::survey::read_records(path, &options, bytes.len().is_multiple_of(2).then_some(1e3));
        for (records, _) in records.iter() {
            assert!(records.rate > 0.0 && records.rate.is_finite() && records.start.is_finite());
            assert!(records.values.iter().all(|own| own.len() == records.values[0].len()));
        }
        let (model, cores) = (sounding::read_model(path, &options), sounding::read_cores(path));
        layout.is_ok() || records.is_ok() || model.is_ok() || cores.is_ok()
    });
    profiles(bytes) | soundings(bytes) | others
}

fn profiles(bytes: &[u8]) -> bool {
    use sounding::profile::{Structure, read_data, read_ground, read_model};
    let options = ReadOptions::default();
    let files = read_data(bytes, &options).unwrap_or_default();
    for profile in files.iter().map(|file| &file.profile) {
        assert!(!profile.data.is_empty());
        assert!(profile.stations.iter().all(|station| station.y.is_finite() && station.z.is_finite()));
        for datum in &profile.data {
            assert!(datum.station < profile.stations.len() && datum.period > 0.0 && datum.period.is_finite());
            assert!(datum.value.is_finite() && datum.error.is_finite() && datum.error >= 0.0);
        }
    }
    let model = read_model(bytes, &options).map(|file| file.structure);
    match &model {
        Ok(Structure::Bodies { bodies, blocks, sheets }) => {
            assert!(blocks.iter().flat_map(|block| &block.bodies).all(|body| *body < bodies.len()));
            let _ = rocklab_field::profile::Earth::new(bodies.clone(), sheets.clone(), Default::default());
        }
        Ok(Structure::Section(own)) => assert_eq!(own.resistivity.len(), own.columns() * own.rows()),
        Err(_) => {}
    }
    read_ground(bytes, &options).is_ok() || model.is_ok() || !files.is_empty()
}

pub fn time_series(bytes: &[u8]) -> bool {
    let Some((kind, rest)) = bytes.split_first() else { return false };
    let (name, other_name) = SERIES_NAMES[usize::from(*kind) % SERIES_NAMES.len()];
    let end = rest.windows(BESIDE.len()).position(|part| part == BESIDE).unwrap_or(rest.len());
    let folder = tempfile::tempdir().unwrap();
    let (path, other_path) = (folder.path().join(name), folder.path().join(other_name));
    std::fs::write(&path, &rest[..end]).unwrap();
    if let Some(other) = rest.get(end + BESIDE.len()..).filter(|other| !other.is_empty()) {
        std::fs::write(&other_path, other).unwrap();
    }
    let read = if other_name == "response.csv" {
        let channels = vec![ColumnUse::Channel(Channel::Bx), ColumnUse::Channel(Channel::Ey)];
        let responses = vec![(Channel::Bx, Response::File(other_path))];
        series::read(&[path], &Layout { channels, responses, rate: Some(1.0), ..Layout::default() })
    } else {
        series::read(&[folder.path().to_owned()], &Layout::default())
    };
    for recording in read.iter().flat_map(|read| &read.recordings) {
        assert!(recording.rate > 0.0 && recording.rate.is_finite());
        for run in recording.traces.iter().flat_map(|trace| &trace.runs) {
            assert!(run.start.is_finite() && run.samples.count() > 0);
            run.samples.read(0, &mut vec![0.0; run.samples.count() as usize]).unwrap();
        }
    }
    read.is_ok()
}

pub fn circuit(bytes: &[u8]) -> bool {
    let circuit = String::from_utf8_lossy(bytes).parse::<Circuit>();
    assert!(circuit.iter().all(|circuit| circuit.names().count() > 0 && !circuit.to_string().is_empty()));
    circuit.is_ok()
}
