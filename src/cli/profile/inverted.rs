//! An inverted profile as text, CSV, JSON and files.

use rocklab_field::profile::{Block, Blocks, Ending, Section, Smooth};
use rocklab_formats::sounding::profile::section_as_vtk;
use serde_json::{Value, json};

use super::survey::{self, shown_length};
use crate::cli::sounding::answer::{Answer, Asker};
use crate::cli::sounding::printing::Shown::{Fixed, Plain};
use crate::cli::sounding::printing::{self, list};
use crate::present::text::{Align, Width, significant, with_error};
use crate::soundings::listing::{self, Record};
use crate::soundings::profile::{Found, Inverted, Kind};

/// All that may be written into the folder, beside the figures.
pub const FILES: [&str; 7] =
    ["result.json", "data.csv", "responses.csv", "residuals.csv", "section.csv", "section.vtk", "model.csv"];

/// The rows of the CSV: cells or blocks.
fn main_rows(inverted: &Inverted) -> Vec<Record> {
    match &inverted.found {
        Found::Smooth(smooth) => listing::cells(&smooth.section),
        Found::Blocks(found, blocks) => listing::blocks(found, blocks),
    }
}

pub fn answer(inverted: &Inverted, asker: Asker) -> Answer {
    let survey = &inverted.survey;
    Answer {
        text: text(inverted),
        csv: printing::csv(&main_rows(inverted), survey.is_simulated, ""),
        json: json(inverted, asker),
        warnings: survey.warnings.clone(),
        errors: survey.errors.clone(),
        figures: Vec::new(),
    }
}

/// Each with its name.
pub fn files(inverted: &Inverted, json: &Value) -> Vec<(&'static str, String)> {
    let is_simulated = inverted.survey.is_simulated;
    let csv = |records: &[Record]| printing::csv(records, is_simulated, "");
    let [result, data, responses, residuals, section, vtk, model] = FILES;
    let mut files = match &inverted.found {
        Found::Smooth(own) => {
            vec![
                (section, csv(&listing::cells(&own.section))),
                (vtk, section_as_vtk(&own.section, is_simulated)),
            ]
        }
        Found::Blocks(found, blocks) => vec![(model, csv(&listing::bodies(&found.earth, blocks)))],
    };
    let [measured, modelled] = listing::data_and_responses(inverted);
    files.extend([
        (result, format!("{json}\n")),
        (data, csv(&measured)),
        // Computed values must never pass for measured ones if they are read again.
        (responses, printing::csv(&modelled, true, "")),
        (residuals, csv(&listing::residuals(inverted))),
    ]);
    files
}

fn json(inverted: &Inverted, asker: Asker) -> Value {
    let (survey, options) = (&inverted.survey, &inverted.options);
    let mut summary =
        survey::summary(&survey.source, survey.is_simulated, &survey.warnings, Some(survey), asker);
    summary.set("rms", inverted.misfit().rms);
    summary.set("values", inverted.misfit().fitted.len());
    let ending = match inverted.ending() {
        Ending::Reached => "reached",
        Ending::NotReached => "not_reached",
        Ending::Stopped => "stopped",
    };
    summary.set("ending", ending);
    summary.set("modes", Value::from_iter(inverted.kinds().into_iter().map(Kind::name)));
    summary.set("error_floor", options.error_floor);
    summary.set("tipper_floor", options.tipper_floor);
    summary.set("stations", list(listing::fitted_stations(inverted)));
    match &inverted.found {
        Found::Smooth(smooth) => {
            summary.set("target", options.target);
            summary.set("start_rms", smooth.start_rms);
            summary.set("working_rms", smooth.working_rms);
            summary.set("roughness", smooth.roughness);
            summary.set("steps", smooth.steps);
            summary.set("cells", list(main_rows(inverted)));
        }
        Found::Blocks(found, _) => {
            summary.set("chi_square", found.fit.chi_square);
            summary.set("parameters", json!(found.fit.parameters));
            summary.set("correlations", json!(found.fit.correlations));
            summary.set("blocks", list(main_rows(inverted)));
        }
    }
    json!(summary)
}

/// What was fitted, and how well.
pub fn overview(inverted: &Inverted) -> String {
    let (profile, rms) = (&inverted.survey.profile, inverted.misfit().rms);
    let (periods, shortest, longest) = inverted.periods();
    let kinds = Vec::from_iter(inverted.kinds().into_iter().map(Kind::label));
    let ending = match (&inverted.found, inverted.ending()) {
        (_, Ending::Stopped) => "stopped, so this is the best model so far".to_owned(),
        (Found::Smooth(own), Ending::Reached) => format!("from {:.2} in {} steps", own.start_rms, own.steps),
        (Found::Smooth(_), Ending::NotReached) => {
            format!("the target of {} was not reached", inverted.options.target)
        }
        (Found::Blocks(..), Ending::Reached) => "the blocks fit within the errors".to_owned(),
        (Found::Blocks(..), Ending::NotReached) => "the blocks do not fit within the errors".to_owned(),
    };
    format!(
        "{}data    {} values of {} at {} stations and {} periods, {} s to {} s\nRMS     {rms:.2} with a floor of {} %: {ending}\n",
        survey::line_in_words(&inverted.survey),
        profile.data.len(),
        kinds.join(", "),
        profile.stations.len(),
        periods,
        significant(shortest, 3),
        significant(longest, 3),
        significant(100.0 * inverted.options.error_floor, 3),
    )
}

fn text(inverted: &Inverted) -> String {
    let (what, model) = match &inverted.found {
        Found::Smooth(smooth) => ("the smoothest section", by_depth(smooth)),
        Found::Blocks(found, blocks) => ("blocks", block_table(found, blocks)),
    };
    let of_kinds =
        Vec::from_iter(inverted.kinds().iter().map(|kind| (kind.label(), format!("rms_{}", kind.name()))));
    let mut columns =
        vec![("station", Plain("station", 0)), ("y (m)", Fixed("y_m", 0)), ("RMS", Fixed("rms", 2))];
    columns.extend(of_kinds.iter().map(|(label, name)| (label.as_str(), Fixed(name, 2))));
    columns.extend([("TE shift", Fixed("static_shift_te", 2)), ("TM shift", Fixed("static_shift_tm", 2))]);
    let title = printing::title(&format!("{}: {what}", inverted.survey.name), inverted.survey.is_simulated);
    format!(
        "{title}{}\n{model}{}",
        overview(inverted),
        printing::table(&listing::fitted_stations(inverted), &columns)
    )
}

/// The constrained cells of some rows, as a first look without a figure.
fn by_depth(Smooth { section, .. }: &Smooth) -> String {
    const SHOWN_ROWS: usize = 12;
    let (_, rows) = section.core();
    let headings = ["depth", "median (ohm m)", "least", "at y", "largest", "constrained"];
    let mut table = vec![headings.map(String::from).to_vec()];
    table.extend(
        rows.clone().step_by(rows.len().div_ceil(SHOWN_ROWS).max(1)).filter_map(|row| of_row(section, row)),
    );
    Width::of_stdout().grid(&table, &[], 1)
}

fn of_row(section: &Section, row: usize) -> Option<Vec<String>> {
    let (columns, _) = section.core();
    let cell = |column: &usize| column * section.rows() + row;
    let mut constrained =
        Vec::from_iter(columns.clone().filter(|column| section.is_constrained(cell(column))));
    constrained.sort_by(|a, b| section.resistivity[cell(a)].total_cmp(&section.resistivity[cell(b)]));
    let (least, largest) = (constrained.first()?, constrained.last()?);
    let resistivity = |column: &usize| significant(section.resistivity[cell(column)], 3);
    let middle = |edges: &[f64], index: usize| shown_length(0.5 * (edges[index] + edges[index + 1]));
    Some(vec![
        middle(&section.depths, row),
        resistivity(&constrained[constrained.len() / 2]),
        resistivity(least),
        middle(&section.y, *least),
        resistivity(largest),
        format!("{} %", 100 * constrained.len() / columns.len()),
    ])
}

fn block_table(found: &Blocks, blocks: &[Block]) -> String {
    let mut headings = vec!["block", "ohm m", "resolution"];
    headings.extend((!found.removals.is_empty()).then_some("without it"));
    let mut rows = vec![Vec::from_iter(headings.into_iter().map(String::from))];
    for (block, resolution) in blocks.iter().zip(&found.resolution) {
        let Some(parameter) = found.fit.parameters.get(&block.name) else { continue };
        let mark = if parameter.resolved || block.fixed { "" } else { " ?" };
        let mut row = vec![
            block.name.clone(),
            with_error(parameter.value, parameter.stderr, parameter.resolved) + mark,
            if block.fixed { "fixed".to_owned() } else { format!("{resolution:.2}") },
        ];
        row.extend(found.removals.iter().filter(|removal| removal.name == block.name).map(|removal| {
            let verdict = if removal.is_needed { "the data need it" } else { "the data do not need it" };
            format!("RMS {:.2}, so {verdict}", removal.rms)
        }));
        rows.push(row);
    }
    let has_mark = rows.iter().any(|row| row[1].ends_with('?'));
    let legend = if has_mark { "? marks a value that the data do not pin down\n" } else { "" };
    Width::of_stdout().grid(&rows, &[Align::Left, Align::Right, Align::Right, Align::Left], 1) + legend
}
