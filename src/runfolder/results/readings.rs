//! `readings.csv`, which grows with the run.

use std::fs::File;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use rocklab_formats::units::ZERO_CELSIUS;

use super::replace_file;
use crate::run::record::Reading;
use crate::runfolder::store::Store;

pub const READINGS_FILE: &str = "readings.csv";
const HEADER: &str = "time_s,confining_mpa,axial_mpa,pore_up_mpa,pore_down_mpa,temperature_c\n";

pub struct ReadingsFile {
    path: PathBuf,
    /// `None` until the file has been written once.
    written: Option<Extent>,
}

#[derive(Clone, Copy, Default)]
struct Extent {
    readings: usize,
    bytes: u64,
}

impl ReadingsFile {
    pub fn new(folder: &Path) -> Self {
        Self { path: folder.join(READINGS_FILE), written: None }
    }

    /// Appends what is new. A file that is not as it was left is written afresh.
    pub fn update(&mut self, store: &Store) -> io::Result<()> {
        let as_left = |file: &File, extent: &Extent| file.metadata().is_ok_and(|m| m.len() == extent.bytes);
        match (File::options().append(true).open(&self.path), &mut self.written) {
            (Ok(mut file), Some(extent)) if as_left(&file, extent) => {
                write_new(store, &mut file, extent).map_err(|error| {
                    // No half line stays behind on a full disk.
                    let _ = file.set_len(extent.bytes);
                    io::Error::other(format!("could not write {}: {error}", self.path.display()))
                })
            }
            // On Windows a spreadsheet locks the file that it shows.
            (Err(error), Some(_)) if error.kind() != io::ErrorKind::NotFound => {
                Err(io::Error::other(format!("could not write {}: {error}", self.path.display())))
            }
            _ => {
                let mut extent = Extent::default();
                replace_file(&self.path, |out| write_all(store, out, &mut extent))?;
                self.written = Some(extent);
                Ok(())
            }
        }
    }
}

/// What the file would hold now.
pub fn write_readings(store: &Store, out: &mut dyn Write) -> io::Result<()> {
    write_all(store, out, &mut Extent::default())
}

fn write_all(store: &Store, out: &mut dyn Write, extent: &mut Extent) -> io::Result<()> {
    out.write_all(HEADER.as_bytes())?;
    *extent = Extent { readings: 0, bytes: HEADER.len() as u64 };
    write_new(store, out, extent)
}

fn write_new(store: &Store, out: &mut dyn Write, extent: &mut Extent) -> io::Result<()> {
    let stored = store.reading_count().map_err(io::Error::other)?;
    let mut text = Vec::new();
    while extent.readings < stored {
        let page = store.readings_after(extent.readings).map_err(io::Error::other)?;
        if page.is_empty() {
            break;
        }
        text.clear();
        page.iter().try_for_each(|reading| write_line(&mut text, reading))?;
        out.write_all(&text)?;
        extent.readings += page.len();
        extent.bytes += text.len() as u64;
    }
    Ok(())
}

/// To the millisecond, the pascal and a tenth of a millikelvin, which no sensor beats.
fn write_line(out: &mut Vec<u8>, reading: &Reading) -> io::Result<()> {
    write_decimal(out, Some(reading.time), 3)?;
    for pascal in [reading.confining, reading.axial, reading.pore_up, reading.pore_down] {
        out.push(b',');
        write_decimal(out, pascal.map(|pascal| pascal / 1e6), 6)?;
    }
    out.push(b',');
    write_decimal(out, reading.temperature.map(|kelvin| kelvin - ZERO_CELSIUS), 4)?;
    out.push(b'\n');
    Ok(())
}

/// Through integers, which is several times faster than formatting a float to a precision.
fn write_decimal(out: &mut Vec<u8>, value: Option<f64>, decimals: u32) -> io::Result<()> {
    let Some(value) = value.filter(|value| value.is_finite()) else { return Ok(()) };
    if value.abs() >= 1e9 {
        return write!(out, "{value:e}");
    }
    let scale = 10u64.pow(decimals);
    let count = (value.abs() * scale as f64).round() as u64;
    if value < 0.0 && count > 0 {
        out.push(b'-');
    }
    write!(out, "{}.{:0width$}", count / scale, count % scale, width = decimals as usize)
}

#[cfg(test)]
mod tests;
