//! The readers, through the crate's own interface.
#![allow(clippy::unwrap_used, clippy::expect_used, clippy::panic)]

mod conditions;
mod examples;
mod labview;
mod logs;
mod messages;
mod meters;
mod mutation;
mod profiles;
mod promises;
mod properties;
mod real;
mod recorders;
mod rig_files;
mod seeds;
mod soundings;
mod stations;
mod tables;
mod untidy;
mod vendors;
mod workbooks;

use promises::in_file;
use rocklab_formats::spectra::{self, Sweep};
use rocklab_formats::{ReadError, ReadOptions};
use rocklab_numerics::message::Message;
use rocklab_numerics::warning::Warning;

/// Frequency, real and imaginary part of the spectrum that most tests write in one way or another.
const POINTS: [[f64; 3]; 3] = [[1000.0, 30.0, -40.0], [100.0, 120.0, -50.0], [10.0, 240.0, -70.0]];

/// A small file that was once misread or refused. All of them hold simulated values.
fn case(name: &str) -> Vec<u8> {
    std::fs::read(std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/reading/cases").join(name))
        .unwrap()
}

fn columns(choices: &[&str]) -> ReadOptions {
    ReadOptions {
        columns: choices.iter().map(|choice| choice.parse().unwrap()).collect(),
        ..Default::default()
    }
}

fn try_read(content: impl AsRef<[u8]>) -> Result<Vec<Sweep>, ReadError> {
    spectra::read_bytes(content.as_ref(), &ReadOptions::default())
}

#[track_caller]
fn read(content: impl AsRef<[u8]>) -> Vec<Sweep> {
    try_read(&content)
        .unwrap_or_else(|error| panic!("{error}\n{}", String::from_utf8_lossy(content.as_ref())))
}

#[track_caller]
fn assert_points(sweep: &Sweep, expected: &[[f64; 3]], context: &str) {
    let found: Vec<_> =
        sweep.spectrum.points.iter().map(|point| [point.frequency, point.z.re, point.z.im]).collect();
    assert_close(found.as_flattened(), expected.as_flattened(), context);
}

#[track_caller]
fn assert_close(found: &[f64], expected: &[f64], context: &str) {
    let close = found.len() == expected.len()
        && found.iter().zip(expected).all(|(a, b)| (a - b).abs() <= 1e-4 * b.abs());
    assert!(close, "{found:?} is not {expected:?}\n{context}");
}

/// The message as the command line words it.
fn as_flags(message: &Message) -> String {
    message.worded(&|setting, value| {
        let value = value.map(|value| format!(" {value}")).unwrap_or_default();
        format!("--{}{value}", setting.name().replace('_', "-"))
    })
}

#[track_caller]
fn assert_warns(warnings: &[Warning], part: &str) {
    assert!(
        warnings.iter().any(|warning| as_flags(&warning.message).contains(part)),
        "no '{part}' in {warnings:?}"
    );
}
