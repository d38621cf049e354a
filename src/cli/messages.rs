//! How log lines, warnings and errors reach standard error.

use std::io::{self, IsTerminal, Write};
use std::panic::Location;
use std::path::Path;
use std::sync::mpsc::{SyncSender, sync_channel};
use std::thread::JoinHandle;

use rocklab_numerics::warning::Warning;
use textwrap::WordSplitter::NoHyphenation;

use crate::present::text::{WORDS, Width, terminal_safe, warning_line};

/// Lines that may wait for a terminal that blocks. Later ones are dropped, so that no interlock waits with them.
const BACKLOG: usize = 8192;

pub struct Log {
    lines: Lines,
    printer: Option<JoinHandle<()>>,
}

/// `None` ends the log.
#[derive(Clone)]
struct Lines(SyncSender<Option<Vec<u8>>>);

impl Write for Lines {
    fn write(&mut self, line: &[u8]) -> io::Result<usize> {
        let _ = self.0.try_send(Some(line.to_vec()));
        Ok(line.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// A line on standard error that does not end the command.
pub fn say(line: &str) {
    let _ = writeln!(io::stderr(), "{}", Width::of_stderr().wrap(&terminal_safe(line)));
}

/// Text for people on standard output, ended with a new line.
pub fn print(text: &str) -> io::Result<()> {
    writeln!(io::stdout(), "{}", Width::of_stdout().wrap(text))
}

/// A warning in these words, with the grade that it gives.
pub fn warn_of(warning: &Warning, words: &str) {
    say(&warning_line(warning, words));
}

pub fn warn(warning: &str) {
    say(&format!("warning: {warning}"));
}

pub fn complain(errors: &[String]) {
    for error in errors {
        say(&format!("error: {error}"));
    }
}

/// A path as it must be typed in a command that a message suggests.
pub fn typed(path: impl AsRef<Path>) -> String {
    let path = path.as_ref().display().to_string();
    if path.contains([' ', '(', ')', '&', ';', '\'']) { format!("\"{path}\"") } else { path }
}

/// The readers turn calamine's panics on a damaged workbook into an error, so these are not printed as well.
fn silence_workbook_panics() {
    let print = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        let file = Path::new(panic.location().map_or("", Location::file));
        if !file.iter().any(|folder| folder.to_string_lossy().starts_with("calamine")) {
            print(panic);
        }
    }));
}

pub fn start(verbosity: u8) -> Log {
    silence_workbook_panics();
    let colour =
        io::stderr().is_terminal() && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty());
    let _ = miette::set_hook(Box::new(move |_| {
        let options = miette::MietteHandlerOpts::new().color(colour).force_graphical(true);
        // Paths stay whole, so that they can be copied and searched for.
        let options = options.break_words(false).word_separator(WORDS).word_splitter(NoHyphenation);
        Box::new(match Width::of_stderr().columns() {
            Some(columns) => options.width(columns).build(),
            None => options.wrap_lines(false).build(),
        })
    }));

    let level = match verbosity {
        0 => tracing::Level::WARN,
        1 => tracing::Level::DEBUG,
        _ => tracing::Level::TRACE,
    };
    let (sender, inbox) = sync_channel(BACKLOG);
    let (lines, writer) = (Lines(sender.clone()), Lines(sender));
    let print =
        move || inbox.iter().map_while(|line| line).for_each(|line| drop(io::stderr().write_all(&line)));
    tracing_subscriber::fmt()
        .with_max_level(level)
        .with_target(false)
        .with_writer(move || writer.clone())
        .init();
    Log { lines, printer: std::thread::Builder::new().name("log".into()).spawn(print).ok() }
}

impl Log {
    /// Returns when every line is printed.
    pub fn finish(self) {
        let _ = self.lines.0.send(None);
        let _ = self.printer.map(JoinHandle::join);
    }
}
