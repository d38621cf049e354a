//! What a command about soundings has found, before it is printed or handed to a program.

use rocklab_numerics::message::Message;
use rocklab_numerics::warning::Warning;

use super::printing::{Format, print, say_warnings};
use crate::cli::flags::worded;
use crate::cli::messages::complain;
use crate::cli::{Exit, Outcome};
use crate::present::plot::Figure;
use crate::present::text::{Width, Wording};

#[derive(Default)]
pub struct Answer {
    /// The result in each format.
    pub text: String,
    pub csv: String,
    pub json: serde_json::Value,
    pub warnings: Vec<Warning>,
    /// What could not be read or written, although there is a result.
    pub errors: Vec<Message>,
    /// With their names, if the asker keeps them.
    pub figures: Vec<(String, Figure)>,
}

/// Who wants an answer.
#[derive(Clone, Copy)]
pub struct Asker {
    /// For the warnings in the JSON.
    pub worded: Wording,
    /// Whether the figures are wanted in the answer, beside any files of them.
    pub keeps_figures: bool,
}

pub const TERMINAL: Asker = Asker { worded, keeps_figures: false };

impl Answer {
    pub fn print(&self, format: Format) -> Outcome {
        say_warnings(&self.warnings);
        let printed = match format {
            Format::Table => print(&Width::of_stdout().wrap(&self.text)),
            Format::Csv => print(&self.csv),
            Format::Json => print(&format!("{}\n", self.json)),
        };
        complain(&Vec::from_iter(self.errors.iter().map(worded)));
        printed?;
        Ok(if self.errors.is_empty() { Exit::Done } else { Exit::Input })
    }
}
