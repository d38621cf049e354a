//! Tells the files that rocklab wrote from measurements, whose columns may look alike.

use std::io::Read;
use std::path::Path;

use super::plot::{CURVES_START, FIGURE_START};
use super::table::is_earlier_table;

/// How the results of `fit` begin, and figures and reports.
const STARTS: [&str; 6] =
    ["source,sweep,status,", "[{\"source\":", "<svg ", "<!doctype html>", "%PDF-", "\u{fffd}PNG"];

pub fn is_result(path: &Path) -> bool {
    starts_with_any(path, &STARTS) || is_of_a_figure(path) || is_earlier_table(path)
}

/// Whether it holds the numbers behind a figure.
pub fn is_of_a_figure(path: &Path) -> bool {
    starts_with_any(path, &[CURVES_START, FIGURE_START])
}

fn starts_with_any(path: &Path, starts: &[&str]) -> bool {
    let mut start = Vec::new();
    let _ = std::fs::File::open(path).and_then(|file| file.take(32).read_to_end(&mut start));
    let start = String::from_utf8_lossy(&start);
    starts.iter().any(|own| start.starts_with(own))
}
