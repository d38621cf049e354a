//! Holds what a command printed against the terminal's width, and against the output that a page shows.

use unicode_width::UnicodeWidthStr;

pub const COLUMNS: usize = 100;
/// A page stays true while a change moves a value by less than this share of it, or by less than its error.
const TOLERANCE: f64 = 0.05;
/// The marks that may follow a value.
const MARKS: [char; 3] = ['c', '?', ','];

pub fn too_wide(text: &str) -> Option<&str> {
    text.lines().find(|line| line.width() > COLUMNS)
}

/// The first shown line that was not printed after the ones above it. A line of `...` stands for any lines, and
/// `...` at the end of a line for its rest.
pub fn first_missing<'a>(shown: &'a str, printed: &str) -> Option<&'a str> {
    let mut printed = printed.lines();
    shown
        .lines()
        .filter(|line| !["", "..."].contains(&line.trim()))
        .find(|line| !printed.any(|it| agree(line, it)))
}

fn agree(shown: &str, printed: &str) -> bool {
    let start = shown.strip_suffix("...");
    let [shown, printed] = [start.unwrap_or(shown), printed].map(|it| Vec::from_iter(it.split_whitespace()));
    let lengths_agree =
        if start.is_some() { shown.len() <= printed.len() } else { shown.len() == printed.len() };
    lengths_agree && shown.iter().zip(printed).all(|(shown, printed)| words_agree(shown, printed))
}

fn words_agree(shown: &str, printed: &str) -> bool {
    match number(shown).zip(number(printed)) {
        Some(((shown, error), (printed, _))) => (shown - printed).abs() <= error.max(TOLERANCE * shown.abs()),
        None => shown == printed,
    }
}

/// The value and the error of a word such as `4.26(4)e-19`.
fn number(word: &str) -> Option<(f64, f64)> {
    let word = word.trim_end_matches(MARKS);
    let Some((digits, rest)) = word.split_once('(') else { return Some((word.parse().ok()?, 0.0)) };
    let (error, exponent) = rest.split_once(')')?;
    let decimals = digits.split_once('.').map_or(0, |(_, decimals)| decimals.len());
    let scaled = |digits: &str| format!("{digits}{exponent}").parse::<f64>().ok();
    Some((scaled(digits)?, scaled(error)? / 10_f64.powi(decimals as i32)))
}
