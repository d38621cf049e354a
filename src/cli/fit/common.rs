//! The arguments that every kind of fit takes.

use std::num::NonZeroUsize;
use std::path::PathBuf;

use rocklab_formats::units::Dimension;
use rocklab_numerics::least_squares::Constraints;
use rocklab_properties::choices::constraints;
use rocklab_properties::decisions::{Decision, Decisions};

use super::output::Format;
use crate::cli::style::StyleArgs;
use crate::fits::Drawing;
use crate::fits::batch::{Request, Work};
use crate::refusal::Refusal;

#[derive(clap::Args)]
pub struct Common {
    /// Files, folders (searched recursively) or run folders
    #[arg(required = true, value_name = "PATH")]
    pub paths: Vec<PathBuf>,
    /// How to print the results
    #[arg(long, value_enum, default_value_t)]
    pub format: Format,
    /// Draw figures into this folder
    #[arg(long, value_name = "DIR")]
    pub plot: Option<PathBuf>,
    /// Write a CSV for each fit into this folder: its data, model and residuals, and which points were used
    #[arg(long, value_name = "DIR")]
    pub curves: Option<PathBuf>,
    /// Hold a parameter at a value, given with its unit
    #[arg(long, value_name = "NAME=VALUE")]
    fix: Vec<String>,
    /// Start the fit with a parameter at this value; no fit needs one
    #[arg(long, value_name = "NAME=VALUE")]
    start: Vec<String>,
    /// Draw a parameter towards a value known to within one standard deviation
    #[arg(long, value_name = "NAME=VALUE+-SPREAD")]
    prior: Vec<String>,
    /// How many files to fit at once [default: one for each core]
    #[arg(long, short, value_name = "N")]
    pub jobs: Option<NonZeroUsize>,
    #[command(flatten)]
    pub style: Box<StyleArgs>,
}

impl Common {
    /// With how its results are to be printed.
    pub fn request(&self, work: Work) -> Result<(Request, Format), Refusal> {
        let style = self.style.read_for(self.plot.as_deref())?;
        let drawing = Drawing { style, plots: self.plot.clone(), curves: self.curves.clone() };
        let request =
            Request { paths: self.paths.clone(), jobs: self.jobs, drawing, work, warnings: Vec::new() };
        Ok((request, self.format))
    }

    /// What `--fix`, `--start` and `--prior` say.
    pub fn decisions(&self) -> Decisions {
        Decisions::default()
            .with_each(Decision::Fix, &self.fix)
            .with_each(Decision::Start, &self.start)
            .with_each(Decision::Prior, &self.prior)
    }

    /// Those three for a fit that is of no core. A `#` at the end of a parameter's name stands for any number.
    pub fn constraints(&self, known: &[(&str, Dimension)]) -> Result<Constraints, Refusal> {
        constraints::read(&self.decisions(), known).map_err(Refusal::Usage)
    }
}
