//! Prints the fits of a request as they come.

use std::io;

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use super::output::{Format, Printer, Row};
use crate::cli::flags::worded;
use crate::cli::messages::{complain, say, warn};
use crate::cli::{Exit, Failure, Outcome};
use crate::fits::batch::{Receiver, Request};

pub fn run(request: &Request, format: Format) -> Outcome {
    request.warnings.iter().for_each(|warning| warn(&worded(warning)));
    let bad_rows = request.errors();
    complain(&bad_rows);
    let inputs = request.inputs();
    let progress = progress_bar(inputs.len());
    let mut printer = Printer::new(format, io::stdout().lock());
    let receiver = Receiver {
        advance: &|| progress.inc(1),
        row: &|entry| format.row(&entry),
        take: &mut |rows: Vec<Row>| progress.suspend(|| printer.print(rows.iter())).map_err(Failure::from),
    };
    let tally = request.run(&inputs, receiver)?;
    progress.finish_and_clear();
    printer.finish()?;
    tally.skipped().iter().for_each(|line| say(line));
    tally.warnings.iter().for_each(|warning| warn(&worded(warning)));
    tally.check()?;
    match tally.failures() {
        Some(failures) => Err(Failure::input(failures)),
        None => Ok(if bad_rows.is_empty() { Exit::Done } else { Exit::Input }),
    }
}

/// Drawn only on a terminal.
fn progress_bar(files: usize) -> ProgressBar {
    let style = ProgressStyle::with_template("{wide_bar} {human_pos}/{human_len} files, {eta} left");
    let bar = if files > 1 { ProgressBar::new(files as u64) } else { ProgressBar::hidden() };
    bar.with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()))
        .with_finish(ProgressFinish::AndClear)
}
