//! Writes the files from which fuzzing starts into a folder for each group of parsers. `fuzz/run` calls it.
#![allow(clippy::unwrap_used, dead_code)]

#[path = "../tests/reading/examples.rs"]
mod examples;
#[path = "../tests/reading/mutation.rs"]
mod mutation;
#[path = "../tests/reading/promises.rs"]
mod promises;
#[path = "../tests/reading/recorders.rs"]
mod recorders;
#[path = "../tests/reading/rig_files.rs"]
mod rig_files;
#[path = "../tests/reading/seeds.rs"]
mod seeds;

use std::io::{Cursor, Read, Write};
use std::path::{Path, PathBuf};

const POINTS: [[f64; 3]; 3] = [[1000.0, 30.0, -40.0], [100.0, 120.0, -50.0], [10.0, 240.0, -70.0]];
/// Short seeds are tried more often in a second.
const LONGEST_CASE: usize = 2500;

fn main() {
    let corpus = PathBuf::from(std::env::args().nth(1).unwrap());
    let mut count = 0;
    let mut add = |group: &str, bytes: &[u8]| {
        count += 1;
        std::fs::create_dir_all(corpus.join(group)).unwrap();
        std::fs::write(corpus.join(group).join(format!("seed-{count}")), bytes).unwrap();
    };
    for (format, _, bytes) in examples::all() {
        add(if format == "table" { "spectrum-tables" } else { "instruments" }, &bytes);
    }
    for bytes in rig_files::all() {
        add(if bytes.starts_with(b"TDSm") { "tdms" } else { "logs" }, &bytes);
    }
    for text in mutation::OTHER_SEEDS.iter().chain(&mutation::STATIONS) {
        ["logs", "soundings", "spectrum-tables"].iter().for_each(|group| add(group, text.as_bytes()));
    }
    for (group, texts) in [
        ("surveys", &seeds::SURVEYS[..]),
        ("surveys", &seeds::PROFILES),
        ("logs", &seeds::LOGS),
        ("circuits", &seeds::CIRCUITS),
    ] {
        texts.iter().for_each(|text| add(group, text.as_bytes()));
    }
    seeds::series().iter().for_each(|bytes| add("time-series", bytes));
    let tests = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/reading");
    for case in std::fs::read_dir(tests.join("cases")).unwrap() {
        let bytes = std::fs::read(case.unwrap().path()).unwrap();
        let start = &bytes[..bytes.len().min(LONGEST_CASE)];
        ["logs", "soundings", "spectrum-tables"].iter().for_each(|group| add(group, start));
    }
    let mut gzip = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    gzip.write_all(b"f,re,im\n1000,30,-40\n").unwrap();
    add("packed", &gzip.finish().unwrap());
    add("packed", &std::fs::read(tests.join("spectrum.xls")).unwrap());
    for workbook in [examples::ods(&examples::ods_table()), xlsx()] {
        add("packed", &workbook);
        add("packed", &parts(&workbook));
    }
}

fn xlsx() -> Vec<u8> {
    let mut workbook = rust_xlsxwriter::Workbook::new();
    let sheet = workbook.add_worksheet();
    sheet.write_row(0, 0, ["f", "re", "im"]).unwrap().write_row_matrix(1, 0, POINTS).unwrap();
    workbook.save_to_buffer().unwrap()
}

/// The name and the content of each part that matters, with a form feed before each.
fn parts(workbook: &[u8]) -> Vec<u8> {
    let (mut archive, mut all) = (zip::ZipArchive::new(Cursor::new(workbook)).unwrap(), Vec::new());
    for index in 0..archive.len() {
        let mut part = archive.by_index(index).unwrap();
        let name = String::from_utf8_lossy(part.name_raw()).into_owned();
        if !name.contains("theme") && !name.contains("docProps") {
            write!(all, "\x0c{name}\x0c").unwrap();
            part.read_to_end(&mut all).unwrap();
        }
    }
    all
}
