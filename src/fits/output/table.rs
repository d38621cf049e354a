//! A block of text for each fit.

use indexmap::IndexMap;
use rocklab_formats::units::{Dimension, show, show_digits};
use rocklab_numerics::result::{Fit, Grade, Parameter};
use rocklab_properties::caveat::{self, Caveat};
use serde_json::Value;

use crate::fits::entry::Entry;
use crate::present::text::{Align, Width, Wording, significant, terminal_safe, warning_line, with_error};

const INDENT: &str = "  ";

/// What people read of an entry.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Shown {
    /// The file, the model, the misfit and the grade; or why there is no fit.
    pub title: String,
    /// Names, units, and values that are rounded by their errors. Arcs and layers stand side by side.
    pub rows: Vec<Vec<String>>,
    /// The lines below those: what the marks mean, what was decided, and the warnings.
    pub notes: Vec<String>,
}

pub fn block(entry: &Entry, worded: Wording, width: Width) -> String {
    let Shown { title, rows, notes } = shown(entry, worded);
    // A long title breaks after what names the data, so that the misfit and the grade stay together.
    let mut block = match title.split_once("): ").filter(|_| !width.holds(&title)) {
        Some((data, fit)) => format!("{data}):\n  {fit}\n"),
        None => title + "\n",
    };
    let values = width.less(INDENT.len()).grid(&rows, &[Align::Left; 8], 2);
    for line in values.lines().chain(notes.iter().map(String::as_str)) {
        block.extend([if line.is_empty() { "" } else { INDENT }, line, "\n"]);
    }
    width.wrap(&block)
}

pub fn shown(entry: &Entry, worded: Wording) -> Shown {
    let mut title = terminal_safe(&entry.source).into_owned();
    title.extend(entry.sweep.filter(|_| entry.is_one_of_several).map(|sweep| format!(", sweep {sweep}")));
    let labels: Vec<String> = entry.details.iter().filter_map(label).collect();
    if !labels.is_empty() {
        title.extend([" (", &terminal_safe(&labels.join(", ")), ")"]);
    }
    let fit = match &entry.fit {
        Ok(fit) => fit,
        Err(why) => {
            title.extend([if entry.is_rejected { ": " } else { ": error: " }, &terminal_safe(&worded(why))]);
            return Shown { title, ..Shown::default() };
        }
    };

    let points = if fit.points == 1 { "point" } else { "points" };
    title += &format!(": {}, {} {points}", terminal_safe(&fit.model), fit.points);
    if fit.rms != 0.0 || fit.r_value != 0.0 {
        title +=
            &format!(", rms {} %, R value {}", significant(100.0 * fit.rms, 3), significant(fit.r_value, 3));
    }
    title.extend([", grade ", entry.grade().name()]);
    Shown { title, rows: rows(fit, &entry.parts), notes: notes(entry, fit, worded) }
}

fn notes(entry: &Entry, fit: &Fit, worded: Wording) -> Vec<String> {
    let mut notes = Vec::new();
    if fit.parameters.values().any(is_doubtful) {
        notes.push(format!("{} {}", Caveat::Unresolved.sign(), Caveat::Unresolved.meaning()));
    }
    notes.extend(cause_of_grade(fit));
    notes.extend(own_error(fit));
    if let Some(decisions) = entry.details.get("decisions").and_then(Value::as_str) {
        notes.push(format!("decided: {}", terminal_safe(decisions)));
    }
    notes.extend(entry.appendix.lines().map(str::to_owned));
    notes.extend(fit.warnings.iter().map(|warning| warning_line(warning, &worded(&warning.message))));
    notes
}

/// Names the values that lower the grade, where no warning accounts for it.
fn cause_of_grade(fit: &Fit) -> Option<String> {
    let grade = Some(fit.grade()).filter(|grade| *grade > Grade::of_warnings(&fit.warnings))?;
    let is_quoted = |(name, _): &(&String, &Parameter)| fit.quoted.is_empty() || fit.quoted.contains(name);
    let lowers_it = |(_, value): &(&String, &Parameter)| Grade::of_value(value) > Some(Grade::Good);
    let names = Vec::from_iter(
        fit.parameters.iter().filter(is_quoted).filter(lowers_it).map(|(name, _)| name.as_str()),
    );
    Some(format!("the grade is {grade} because of the marks on {}", names.join(", ")))
}

/// Says what the brackets hold, where that is more than the fit's own error.
fn own_error(fit: &Fit) -> Option<String> {
    let has_total = |(_, value): &(&String, &Parameter)| value.resolved && value.common_error() > 0.0;
    let all = || fit.parameters.iter().filter(has_total);
    let (name, value) = all().find(|(name, _)| fit.quoted.contains(name)).or_else(|| all().next())?;
    let alone = value
        .stderr
        .map(|own| format!("; the fit alone gives {name} {}", with_error(value.value, Some(own), true)));
    Some(format!("errors include those of the apparatus{}", alone.unwrap_or_default()))
}

/// A detail that tells one entry from the next.
fn label((name, value): (&String, &Value)) -> Option<String> {
    match (name.as_str(), value) {
        ("decisions", _) => None,
        ("effective_pa", _) => Some(show(value.as_f64()?, Dimension::Pressure)),
        ("temperature_k", _) => Some(show(value.as_f64()?, Dimension::Temperature)),
        ("core_length_m", _) => Some(format!("{} long", show(value.as_f64()?, Dimension::Length))),
        ("core_diameter_m", _) => Some(format!("{} across", show(value.as_f64()?, Dimension::Length))),
        (_, Value::String(text)) => Some(text.clone()),
        (_, Value::Bool(true)) => Some(name.clone()),
        _ => None,
    }
}

/// Name, unit and values: first what each of the parts has, side by side, then the rest.
fn rows(fit: &Fit, parts: &[(usize, String)]) -> Vec<Vec<String>> {
    let mut shared: IndexMap<&str, Vec<String>> = IndexMap::new();
    let mut single = Vec::new();
    for (name, parameter) in &fit.parameters {
        let stem = name.trim_end_matches(|c: char| c.is_ascii_digit());
        let number = name.strip_prefix(stem).and_then(|number| number.parse::<usize>().ok());
        let start = |name: &str| vec![name.to_owned(), parameter.unit.clone()];
        match parts.iter().position(|(part, _)| Some(*part) == number) {
            Some(column) => {
                let row = shared.entry(stem).or_insert_with(|| start(stem));
                row.resize(2 + parts.len(), String::new());
                row[2 + column] = cell(parameter);
            }
            None => single.push([start(name), vec![cell(parameter)]].concat()),
        }
    }
    let headings =
        [String::new(), String::new()].into_iter().chain(parts.iter().map(|(_, heading)| heading.clone()));
    let headings = (!shared.is_empty()).then(|| headings.collect());
    headings.into_iter().chain(shared.into_values()).chain(single).collect()
}

fn is_doubtful(parameter: &Parameter) -> bool {
    Caveat::of(parameter).contains(&Caveat::Unresolved)
}

fn cell(parameter: &Parameter) -> String {
    let mut cell = match parameter.error() {
        None if is_doubtful(parameter) => significant(parameter.value, 2),
        stderr => with_error(parameter.value, stderr, parameter.resolved),
    };
    // Fits are in SI, so these are repeated in units like those of the tables.
    let usual = match parameter.unit.as_str() {
        "m2" => Some(Dimension::Permeability),
        "Pa" if parameter.value.abs() >= 1e5 => Some(Dimension::Pressure),
        _ => None,
    };
    cell.extend(usual.map(|dimension| format!(" = {}", show_digits(parameter.value, dimension, 3))));
    cell.extend(is_doubtful(parameter).then_some(" ?"));
    cell.extend(caveat::words(&parameter.marks).into_iter().flat_map(|word| [", ", word]));
    cell
}
