//! Fits text to a terminal.

use std::io::{self, IsTerminal};
use std::sync::LazyLock;

use terminal_size::terminal_size_of;
use textwrap::core::Word;
use textwrap::{Options, WordSeparator, WordSplitter, WrapAlgorithm};
use unicode_width::UnicodeWidthStr;

use super::grid::{Align, GAP, blocks, column_widths, grid};

/// Longer lines are hard to read, however wide the terminal is.
pub const WIDEST: usize = 100;
const NARROWEST: usize = 40;

/// How many columns a line may take.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Width(Option<usize>);

impl Width {
    /// For a pipe or a file, where a script may look for a whole message or a whole row in one line.
    pub const ANY: Self = Self(None);

    pub fn of(columns: usize) -> Self {
        Self(Some(columns.clamp(NARROWEST, WIDEST)))
    }

    pub fn of_stdout() -> Self {
        static WIDTH: LazyLock<Width> =
            LazyLock::new(|| Width::of_stream(io::stdout().is_terminal(), terminal_size_of(io::stdout())));
        *WIDTH
    }

    pub fn of_stderr() -> Self {
        static WIDTH: LazyLock<Width> =
            LazyLock::new(|| Width::of_stream(io::stderr().is_terminal(), terminal_size_of(io::stderr())));
        *WIDTH
    }

    /// `COLUMNS` counts first and also in a pipe, as it does for `ls`.
    fn of_stream(is_terminal: bool, size: Option<(terminal_size::Width, terminal_size::Height)>) -> Self {
        if let Some(columns) = std::env::var("COLUMNS").ok().and_then(|text| text.parse().ok()) {
            return Self::of(columns);
        }
        if !is_terminal {
            return Self::ANY;
        }
        Self::of(size.map_or(WIDEST, |(width, _)| usize::from(width.0)))
    }

    pub fn columns(self) -> Option<usize> {
        self.0
    }

    /// What is left for text that is indented so far.
    pub fn less(self, indent: usize) -> Self {
        Self(self.0.map(|columns| columns.saturating_sub(indent)))
    }

    pub fn holds(self, line: &str) -> bool {
        self.0.is_none_or(|columns| line.width() <= columns)
    }

    /// Breaks each line that is too long, and indents its further parts a little more than its first.
    pub fn wrap(self, text: &str) -> String {
        let wrapped = |line: &str| self.hang(line, line.len() - line.trim_start_matches(' ').len() + 2);
        Vec::from_iter(text.split('\n').map(wrapped)).join("\n")
    }

    /// Breaks one line at its spaces, and indents the further parts so far. A path or a `command` is never
    /// broken, so that it can be copied.
    pub fn hang(self, line: &str, indent: usize) -> String {
        let Some(columns) = self.0.filter(|_| !self.holds(line)) else { return line.to_owned() };
        let indent = " ".repeat(indent);
        let options = Options::new(columns)
            .subsequent_indent(&indent)
            .break_words(false)
            .word_separator(WORDS)
            .word_splitter(WordSplitter::NoHyphenation)
            .wrap_algorithm(WrapAlgorithm::FirstFit);
        textwrap::fill(line, options)
    }

    /// A [`grid`], in several blocks if it is too wide. Each block repeats the first `naming` columns.
    pub fn grid(self, rows: &[Vec<String>], align: &[Align], naming: usize) -> String {
        self.grid_repeating(rows, align, |place| place < naming)
    }

    /// The same, where `is_in_all` tells the columns that each block repeats.
    pub fn grid_repeating(
        self,
        rows: &[Vec<String>],
        align: &[Align],
        is_in_all: impl Fn(usize) -> bool,
    ) -> String {
        let Some(columns) = self.0 else { return grid(rows, align) };
        let widths = Vec::from_iter(column_widths(rows).into_iter().map(|width| (width + GAP) as f64));
        let mut parts = Vec::new();
        for places in blocks(&widths, &is_in_all, (columns + GAP) as f64) {
            // A short row that ends before this block has nothing to show in it.
            let reaches_it = |row: &&Vec<String>| {
                parts.is_empty() || places.iter().any(|place| !is_in_all(*place) && *place < row.len())
            };
            let cells =
                |row: &Vec<String>| Vec::from_iter(places.iter().filter_map(|&i| row.get(i).cloned()));
            let rows = Vec::from_iter(rows.iter().filter(reaches_it).map(cells));
            let align = Vec::from_iter(places.iter().map(|&i| align.get(i).copied().unwrap_or(Align::Right)));
            parts.push(grid(&rows, &align));
        }
        parts.join("\n")
    }
}

/// Words end at the spaces that are not between backticks.
pub const WORDS: WordSeparator = WordSeparator::Custom(words);

fn words(line: &str) -> Box<dyn Iterator<Item = Word<'_>> + '_> {
    let backticks_are_paired = line.matches('`').count().is_multiple_of(2);
    let mut is_in_command = false;
    let ends_a_word = move |letter| {
        is_in_command ^= backticks_are_paired && letter == '`';
        letter == ' ' && !is_in_command
    };
    Box::new(line.split_inclusive(ends_a_word).map(Word::from))
}

#[cfg(test)]
mod tests;
