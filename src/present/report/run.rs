//! One run's chapter, from its summary to its record.

use std::io;
use std::path::Path;

use rocklab_formats::units::{Dimension, show};
use rocklab_properties::point::PointResult;

use super::draft::{Draft, Plate};
use super::laws::{self, Laws};
use super::{measurements, tables, trends};
use crate::present::html::{Block, Grid, Tone, words};
use crate::present::plot;
use crate::present::text::typeset_unit;
use crate::run::record::NoteKind;
use crate::runfolder::results::warnings::plain;
use crate::runfolder::results::{Analysis, VERSION};
use crate::runfolder::store::{History, Store};

const WARNINGS_IN_VIEW: usize = 12;
const MAX_LINES: usize = 300;
const LONGEST_FILE: usize = 50_000;

/// `room` is how many measurements of each kind get a figure of their own.
pub fn write(draft: &mut Draft, folder: &Path, analysis: &Analysis, room: usize) -> io::Result<()> {
    let store = Store::open(folder).map_err(io::Error::other)?;
    let history = store.history().map_err(io::Error::other)?;
    let readings =
        store.thinned_readings(crate::present::plot::HISTORY_READINGS).map_err(io::Error::other)?;
    summary(draft, analysis);
    warnings(draft, &Vec::from_iter(analysis.warnings.iter().map(|warning| plain(&warning.message))));
    tables::properties(draft, analysis);
    let load = (readings.len() > 1).then(|| plot::load_history("Load history", history.plan(), &readings));
    draft.section(
        "Load history",
        Vec::from_iter(load.map(|figure| Plate::new("load-history", figure, "Gauge pressures."))),
    );
    laws::write(
        draft,
        Laws { sample: &analysis.sample, properties: &analysis.properties, points: &analysis.points },
    );
    super::studies::write(draft, &analysis.properties.findings);
    let points = with_their_directions(&analysis.points);
    trends::write(draft, &points);
    measurements::write(draft, analysis, room);
    tables::points(draft, &points);
    record(draft, analysis, &history);
    Ok(())
}

/// A point stays on the branch of its effective pressure. But where only the axial stress moved, a reader means that.
fn with_their_directions(points: &[PointResult]) -> Vec<PointResult> {
    let mut shown = points.to_vec();
    for (point, before) in shown.iter_mut().skip(1).zip(points) {
        let axial_change = point.target.pressure.axial - before.target.pressure.axial;
        if (point.target.effective - before.target.effective).abs() < 1.0 && axial_change.abs() >= 1.0 {
            point.unloading = axial_change < 0.0;
        }
    }
    shown
}

fn summary(draft: &mut Draft, analysis: &Analysis) {
    if analysis.running {
        draft.add(Block::banner(Tone::Caution, "The run was still going when this was written."));
        draft.add(words::vessel(&analysis.verdict));
    } else {
        draft.add_all(words::ending(analysis.ending, &analysis.reason, &analysis.verdict));
    }
    let Analysis { sample, fluid, .. } = analysis;
    let shown = |value: f64, dimension| typeset_unit(&show(value, dimension));
    let done = analysis.points.iter().filter(|point| point.complete).count();
    let fluid = fluid.as_ref().map(|fluid| {
        let own = [
            (fluid.resistivity, Dimension::Resistivity),
            (fluid.viscosity, Dimension::Viscosity),
            (fluid.compressibility, Dimension::Compressibility),
        ];
        let values =
            own.into_iter().filter_map(|(value, dimension)| Some(format!(", {}", shown(value?, dimension))));
        format!("{}{}", fluid.name, String::from_iter(values))
    });
    let facts = [
        ("Rock", sample.rock.clone()),
        ("Borehole", sample.borehole.clone()),
        ("Depth", sample.depth.map(|metres| format!("{} m", crate::present::text::significant(metres, 7)))),
        ("Orientation", sample.orientation.clone()),
        ("Length", Some(shown(sample.length, Dimension::Length))),
        ("Diameter", Some(shown(sample.diameter, Dimension::Length))),
        ("Porosity", sample.porosity.map(|porosity| shown(porosity, Dimension::Fraction))),
        ("In-situ pressure", sample.in_situ_pressure.map(|pascal| shown(pascal, Dimension::Pressure))),
        ("Pore fluid", fluid),
        ("Started", Some(analysis.started.strftime("%Y-%m-%d %H:%M UTC").to_string())),
        ("Duration", Some(words::duration(analysis.duration))),
        ("Points", Some(format!("{done} of {}", analysis.planned_points))),
    ];
    draft.add(Block::facts(facts.into_iter().filter_map(|(name, value)| Some((name, value?)))));
}

pub fn warnings(draft: &mut Draft, warnings: &[String]) {
    draft.heading("Warnings");
    if warnings.is_empty() {
        return draft.add(Block::paragraph("None."));
    }
    let (first, rest) = warnings.split_at(warnings.len().min(WARNINGS_IN_VIEW));
    draft.add(Block::list(first.iter().cloned()));
    if !rest.is_empty() {
        let blocks =
            [Block::list(rest.iter().take(MAX_LINES).cloned())].into_iter().chain(cut_short(rest.len()));
        draft.add(Block::details(&format!("{} more", rest.len()), blocks.collect()));
    }
}

fn cut_short(lines: usize) -> Option<Block> {
    (lines > MAX_LINES).then(|| {
        Block::small_print(&format!(
            "{} more are not shown; `rocklab table -v` and a run's run.json list them.",
            lines - MAX_LINES
        ))
    })
}

fn record(draft: &mut Draft, analysis: &Analysis, history: &History) {
    draft.heading("Record");
    draft.add(Block::paragraph(&format!(
        "Measured by rocklab {}, fitted by rocklab {VERSION}.",
        analysis.program_version
    )));
    // Where not all fit, those that matter go first.
    let mut notes = Vec::from_iter(&analysis.notes);
    notes.sort_by_key(|note| (note.kind != NoteKind::Interlock, note.kind == NoteKind::Info));
    notes.truncate(MAX_LINES);
    notes.sort_by(|a, b| a.time.total_cmp(&b.time));
    if !notes.is_empty() {
        let events = words::events(notes.iter().map(|note| (note.time, note.kind, note.text.as_str())));
        draft.add(Block::details(
            "Events",
            [events].into_iter().chain(cut_short(analysis.notes.len())).collect(),
        ));
    }
    let instruments = analysis.instruments.iter().take(MAX_LINES).map(|instrument| {
        let settings = instrument.settings.iter().map(|(name, value)| format!("{name}: {value}"));
        vec![instrument.name.clone(), instrument.identity.clone(), Vec::from_iter(settings).join("; ")]
    });
    let instruments = Grid::of_text(&["Name", "Identity", "Settings"], instruments);
    draft.add(Block::details("Instruments", vec![Block::table(instruments)]));
    if let Some((name, text)) = history.header().files.first().filter(|(_, text)| text.len() < LONGEST_FILE) {
        draft.add(Block::details(&format!("Experiment file ({name})"), vec![Block::verbatim(text)]));
    }
}
