//! Gives each input to the group of parsers that `PARSERS` names. All groups share one program, which saves building one for each.
#![no_main]

#[path = "../tests/reading/promises.rs"]
mod promises;

use std::io::{Cursor, Write};
use std::sync::OnceLock;

use libfuzzer_sys::fuzz_target;

static GROUP: OnceLock<fn(&[u8]) -> bool> = OnceLock::new();

fuzz_target!(init: choose_group(), |bytes: &[u8]| {
    GROUP.get().map(|read| read(bytes));
});

fn choose_group() {
    // The reader of .xls files catches the panics of calamine. One that reaches libFuzzer still ends the run.
    std::panic::set_hook(Box::new(|panic| eprintln!("{panic}")));
    GROUP.get_or_init(|| match std::env::var("PARSERS").as_deref() {
        Ok("instruments" | "spectrum-tables") => promises::spectra,
        Ok("logs") => |bytes| match bytes.len() % 3 {
            0 => promises::measurements(bytes),
            _ => promises::tables(bytes) | promises::quantity(bytes),
        },
        Ok("tdms") => promises::tables,
        Ok("soundings") => promises::soundings,
        Ok("surveys") => promises::surveys,
        Ok("time-series") => promises::time_series,
        Ok("circuits") => promises::circuit,
        Ok("packed") => packed,
        _ => panic!("set PARSERS to the name of a folder in fuzz/corpus"),
    });
}

/// An archive's checksums would catch all damage, so the parts of a workbook are fuzzed and then packed.
///
/// Such an input is the name and the content of each part, all parted by form feeds.
fn packed(bytes: &[u8]) -> bool {
    let Some(parts) = bytes.strip_prefix(b"\x0c") else {
        return rocklab_formats::text::unpacked(bytes.to_vec()).is_ok_and(|bytes| promises::spectra(&bytes));
    };
    let pieces: Vec<_> = parts.split(|byte| *byte == b'\x0c').collect();
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    let stored = zip::write::SimpleFileOptions::default().compression_method(zip::CompressionMethod::Stored);
    for [name, content] in pieces.as_chunks().0 {
        if archive.start_file(String::from_utf8_lossy(name), stored).is_err()
            || archive.write_all(content).is_err()
        {
            return false;
        }
    }
    archive.finish().is_ok_and(|file| promises::spectra(file.get_ref()))
}
