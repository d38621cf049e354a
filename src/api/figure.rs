//! A figure that can be drawn in any format and style.

use std::path::Path;

use rocklab_formats::text::quoted;
use serde::{Deserialize, Serialize};

use super::{Error, Keywords, call};
use crate::present::plot::{self, FigureStyle, FileFormat, Rendered};

/// A figure. Its serialised form is for the same version of rocklab.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Figure(pub(super) plot::Figure);

impl Figure {
    /// As `svg`, `pdf`, `png` or `csv`. The keywords are those of `figure`, such as `plot_width` and `plot_unit`.
    pub fn render(&self, format: &str, keywords: &Keywords) -> Result<Vec<u8>, Error> {
        Ok(self.rendered(format, keywords)?.bytes)
    }

    /// In the format that the file's name ends in. It replaces a figure that was saved in this way, and no other file.
    pub fn save(&self, path: &Path, keywords: &Keywords) -> Result<(), Error> {
        let file = self.rendered(&path.extension().unwrap_or_default().to_string_lossy(), keywords)?;
        plot::save_as(path, &file).map_err(Error::input)
    }

    fn rendered(&self, format: &str, keywords: &Keywords) -> Result<Rendered, Error> {
        let format: FileFormat = clap::ValueEnum::from_str(format, true).map_err(|_| {
            Error::Usage(format!("{} is no format of a figure; write svg, pdf, png or csv", quoted(format)))
        })?;
        let style = FigureStyle { formats: vec![format], ..call::style(keywords)?.read()? };
        let mut files = style.files(self.0.clone(), None).map_err(Error::input)?;
        files.pop().ok_or_else(|| Error::input("the figure is empty"))
    }
}
