//! Numbers and users' text as people and their programs read them.

mod checksum;
mod grid;
mod number;
mod safe;
mod unit;

pub use checksum::checksum;
pub use grid::{Align, grid};
pub use number::{Rounded, significant, with_error};
pub use safe::{file_name, terminal_safe};
pub use unit::typeset_unit;

/// How a front end words a message and the settings that it mentions.
pub type Wording = fn(&rocklab_numerics::message::Message) -> String;

pub fn capitalised(text: &str) -> String {
    let mut letters = text.chars();
    letters.next().into_iter().flat_map(char::to_uppercase).chain(letters).collect()
}
