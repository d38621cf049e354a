//! Reads the decisions about a spectrum's electrode and its figures of induced polarisation.

use rocklab_analysis::impedance::circuit::{Circuit, Name, NotationError};
use rocklab_analysis::impedance::{Electrode, Polarisation, Pulses, Window};
use rocklab_analysis::spectrum::SpectrumUnit;
use rocklab_formats::units::{self, Dimension};

use super::rows;

use crate::quantity::Quantity;

/// One circuit, or several with semicolons between them.
pub(super) fn circuits(text: &str) -> Result<Vec<Circuit>, String> {
    let mut found = Vec::new();
    for text in text.trim_end_matches(';').split(';') {
        let circuit: Circuit = text.trim().parse().map_err(|error: NotationError| error.to_string())?;
        if !found.contains(&circuit) {
            found.push(circuit);
        }
    }
    Ok(found)
}

/// The names by which a circuit's parameters are given, with their dimensions.
pub fn parameters(names: impl IntoIterator<Item = Name>) -> Vec<(String, Dimension)> {
    let dimension = |name| Quantity::Element(name, SpectrumUnit::Ohm).describe().dimension;
    names.into_iter().map(|name| (name.to_string(), dimension(name))).collect()
}

/// A list of values for a circuit's parameters, as in `R0=50; R1=2 kohm`.
pub fn values(circuit: &Circuit, list: &str) -> Result<Vec<(String, f64)>, String> {
    super::constraints::values(list, &parameters(circuit.names()))
}

const PULSES: [(&str, Pulses); 3] =
    [("train", Pulses::Train), ("single", Pulses::Single), ("zarcfit", Pulses::ZarcFit)];

fn is_none(text: &str) -> bool {
    text.eq_ignore_ascii_case("none")
}

/// `none`, or numbers of arcs as in `3,4`.
pub(super) fn electrode(text: &str) -> Result<Electrode, String> {
    if is_none(text) {
        return Ok(Electrode::Arcs(Vec::new()));
    }
    let number = |word: &str| word.parse().ok().filter(|number| *number > 0);
    let numbers: Option<Vec<usize>> =
        text.split([',', ';', ' ']).filter(|word| !word.is_empty()).map(number).collect();
    match numbers {
        Some(numbers) if !numbers.is_empty() => Ok(Electrode::Arcs(numbers)),
        _ => Err("write auto, none, or the numbers of arcs, counted from the fastest, as in 3,4".into()),
    }
}

pub(super) fn usual_figures(are_wanted: bool) -> Polarisation {
    if are_wanted { Polarisation::usual() } else { Polarisation::default() }
}

pub(super) fn frequencies(text: &str) -> Result<Vec<f64>, String> {
    if is_none(text) {
        return Ok(Vec::new());
    }
    let hertz = |item| units::parse_positive(item, Dimension::Frequency).map_err(|error| error.to_string());
    rows::items(text).map(hertz).collect()
}

pub(super) fn effect(text: &str) -> Result<Option<(f64, f64)>, String> {
    closed_range(text, Dimension::Frequency, "0.1Hz..10Hz")
}

pub(super) fn window(text: &str) -> Result<Option<Window>, String> {
    let range = closed_range(text, Dimension::Time, "450ms..1100ms")?;
    Ok(range.map(|(start, end)| Window { start, end, ..Window::NEWMONT }))
}

fn closed_range(text: &str, dimension: Dimension, example: &str) -> Result<Option<(f64, f64)>, String> {
    if is_none(text) {
        return Ok(None);
    }
    if text.starts_with("..") || text.ends_with("..") || !text.contains("..") {
        return Err(format!("write both ends, as in {example}"));
    }
    rows::band(text, dimension).map(Some)
}

/// `endless`, or a length with perhaps a word for how the pulses follow each other, as in `4s,single`.
pub(super) fn take_pulse(wanted: &mut Polarisation, text: &str) -> Result<(), String> {
    let window = wanted.window.get_or_insert(Window::NEWMONT);
    if text.eq_ignore_ascii_case("endless") {
        window.pulses = Pulses::Endless;
        return Ok(());
    }
    let (before, last) = text.rsplit_once([',', ' ']).unwrap_or(("", text));
    let mut length = text;
    if let Some((_, pulses)) = PULSES.iter().find(|(word, _)| word.eq_ignore_ascii_case(last)) {
        (window.pulses, length) = (*pulses, before);
    }
    let length = length.trim_matches([',', ' ']);
    if !length.is_empty() {
        let cure = "write endless, or a time and perhaps train, single or zarcfit, as in 4s,single";
        window.pulse =
            units::parse_positive(length, Dimension::Time).map_err(|error| format!("{error}; {cure}"))?;
    }
    Ok(())
}
