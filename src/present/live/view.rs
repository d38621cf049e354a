//! The run so far as pieces of HTML.

use std::io;

use indexmap::IndexMap;
use serde::Serialize;

use super::figures::{figures, name_of};
use super::progress::Progress;
use super::status::{headline, status, tiles, time_of_day};
use crate::present::html::{self, Block, Grid, words};
use crate::run::record::{Ending, NoteKind};
use crate::run::verdict::Verdict;
use crate::runfolder::store::Note;

/// The least number of seconds without a reading that makes the data stale.
const STALE_AFTER: f64 = 10.0;

#[derive(Clone, Serialize)]
pub struct View {
    title: String,
    /// Seconds since the last reading.
    age: f64,
    stale_after: f64,
    has_ended: bool,
    is_complete: bool,
    /// What to say if this is the last that is heard.
    if_lost: String,
    /// By the id of the element that shows each.
    parts: IndexMap<&'static str, String>,
}

/// `is_apart` is true where the run's own process does not serve the page.
pub fn of(progress: &Progress, is_apart: bool) -> io::Result<View> {
    let parts = [
        ("state", status(progress)),
        ("tiles", tiles(progress)),
        ("figures", figures(progress)),
        ("fits", fits(progress)),
        ("calm", calm(progress)),
        ("log", events(progress)),
    ];
    let headline = headline(progress).map(|words| format!("{words} · ")).unwrap_or_default();
    Ok(View {
        title: format!("{headline}{} · rocklab", progress.header.plan.sample.id),
        age: progress.heard.elapsed().as_secs_f64(),
        stale_after: STALE_AFTER.max(3.0 * progress.cycle),
        has_ended: progress.end.is_some(),
        is_complete: progress.end.as_ref().is_some_and(|end| end.ending == Ending::Completed),
        if_lost: if_lost(progress, is_apart),
        parts: parts
            .into_iter()
            .map(|(id, blocks)| Ok((id, html::fragment(blocks)?)))
            .collect::<io::Result<_>>()?,
    })
}

fn if_lost(progress: &Progress, is_apart: bool) -> String {
    let cure =
        if is_apart { "Start `rocklab watch` again." } else { "`rocklab watch` on its folder shows which." };
    if progress.end.is_some() {
        return format!("The run may have been resumed since, and the vessel loaded again. {cure}");
    }
    let vessel = Verdict::unwatched(progress.readings.last().copied().unwrap_or_default()).lines().join("\n");
    format!(
        "The run may be going, or have ended, tripped or died since. {cure}\nIf rocklab has died: {vessel}"
    )
}

fn fits(progress: &Progress) -> Vec<Block> {
    if progress.fits.is_empty() {
        return Vec::new();
    }
    let mut caveats = words::Caveats::default();
    let rows = progress.fits.iter().rev().map(|(slot, fitted)| {
        let (name, (fit, warnings)) = (name_of(&progress.header.plan, *slot), &**fitted);
        let warnings = warnings.iter().map(|warning| format!(". Warning: {warning}"));
        vec![format!("{}\u{a0}{name}", slot.point), caveats.results(fit) + &String::from_iter(warnings)]
    });
    let table = Grid::of_text(&["Point", "Result"], rows);
    vec![Block::heading(2, "Fits"), Block::table(table), caveats.key()]
}

/// The page takes this away as soon as it cannot know it any more.
fn calm(progress: &Progress) -> Vec<Block> {
    let has_died = progress.end.as_ref().is_some_and(|end| end.ending == Ending::Interrupted);
    if !progress.interlocks.is_empty() || has_died || progress.trouble.is_some() {
        return Vec::new();
    }
    let since = if progress.is_resumed { " since the run was resumed" } else { "" };
    vec![Block::paragraph(&format!("No interlock has tripped{since}."))]
}

fn events(progress: &Progress) -> Vec<Block> {
    let mut notes = Vec::from_iter(progress.notes.iter().chain(&progress.steps).map(|note| &**note));
    notes.sort_by(|a, b| a.time.total_cmp(&b.time));
    let when =
        |time| format!("{} ({})", time_of_day(progress, time), words::duration(time).replace(' ', "\u{a0}"));
    let row = |note: &Note| {
        let kind = if note.kind == NoteKind::Info { String::new() } else { format!("{:?}: ", note.kind) };
        vec![when(note.time), format!("{kind}{}", note.text)]
    };
    // Without this row, the last step of a run that has died would look as if it were still going.
    let end =
        progress.end.iter().map(|end| vec![when(end.time), format!("End of the run: {}", end.ending.name())]);
    vec![Block::table(Grid::of_text(&["Time (after)", "Event"], end.chain(notes.into_iter().rev().map(row))))]
}
