//! Fits as a table for people, or as CSV or JSON for programs.

pub mod csv;
pub mod table;

use rocklab_numerics::result::{Fit, Grade};
use rocklab_properties::warnings::Worded;
use serde::Serialize;

use super::entry::Entry;
use crate::present::text::Wording;

#[derive(Serialize)]
struct Json<'a> {
    source: &'a str,
    #[serde(skip_serializing_if = "Option::is_none")]
    sweep: Option<usize>,
    status: &'static str,
    grade: Grade,
    #[serde(flatten)]
    fit: Option<&'a Fit>,
    #[serde(flatten)]
    warnings: Option<Worded>,
    #[serde(skip_serializing_if = "Option::is_none")]
    error: Option<String>,
    #[serde(flatten)]
    details: &'a serde_json::Map<String, serde_json::Value>,
}

/// One JSON object.
pub fn json(entry: &Entry, worded: Wording) -> String {
    let fit = entry.fit.as_ref().ok();
    let json = Json {
        source: &entry.source,
        sweep: entry.sweep,
        status: entry.status(),
        grade: entry.grade(),
        fit,
        warnings: fit.map(|fit| Worded::new(&fit.warnings, worded)),
        error: entry.fit.as_ref().err().filter(|_| entry.has_failed()).map(worded),
        details: &entry.details,
    };
    // Memory takes every byte, and every key is text.
    serde_json::to_string(&json).unwrap_or_default()
}
