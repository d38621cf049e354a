//! Numbers and users' text as people and their programs read them.

mod checksum;
mod grid;
mod number;
mod safe;
mod unit;
mod width;

pub use checksum::checksum;
pub use grid::{Align, blocks, grid};
pub use number::{Rounded, significant, with_error};
pub use safe::{file_name, terminal_safe};
pub use unit::typeset_unit;
pub use width::{WIDEST, WORDS, Width};

use rocklab_numerics::result::Grade;
use rocklab_numerics::warning::Warning;

/// The legend of `473(4)`.
pub const BRACKETS: &str = "Brackets hold one standard error in the last digits.";

/// A warning in these words, as every command prints it. One that lowers a grade ends in that grade.
pub fn warning_line(warning: &Warning, words: &str) -> String {
    match Grade::of_warnings([warning]) {
        Grade::Good => format!("warning: {}", terminal_safe(words)),
        grade => format!("warning: {} [{grade}]", terminal_safe(words)),
    }
}

/// How a front end words a message and the settings that it mentions.
pub type Wording = fn(&rocklab_numerics::message::Message) -> String;

pub fn capitalised(text: &str) -> String {
    let mut letters = text.chars();
    letters.next().into_iter().flat_map(char::to_uppercase).chain(letters).collect()
}
