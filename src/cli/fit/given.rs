//! What flags and a sample sheet say of the files.

use std::path::{Path, PathBuf};

use rocklab_numerics::result::Measured;
use rocklab_properties::accuracy::Accuracies;
use rocklab_properties::batch::Fits;
use rocklab_properties::conditions::Condition;
use rocklab_properties::decisions::Decision;
use rocklab_properties::sheet::{Reviews, SampleSheet};

use super::common::Common;
use super::deciding::band_warning;
use super::output::Format;
use crate::cli::reading::ReadArgs;
use crate::fits::batch::{Request, Work};
use crate::refusal::Refusal;
use crate::runfolder::results::warnings::plain;

/// Reads the flag of a condition.
pub fn condition(condition: Condition) -> impl Fn(&str) -> Result<Measured, String> + Clone {
    move |text| condition.parse(text)
}

#[derive(clap::Args)]
pub struct SourceArgs {
    /// Fit only this range, as in 10mHz..20kHz; either end may be left out
    ///
    /// The range is one of frequency for a spectrum, of time since the valve opened for a decay, of time for an
    /// oscillation, of the difference of pressure for a flow, and otherwise of pressure.
    #[arg(
        long,
        visible_alias = "window",
        value_name = "LOW..HIGH",
        allow_hyphen_values = true,
        help_heading = "Which points count"
    )]
    band: Option<String>,
    /// Leave out the nearest points, a range or a point by its number, as in 50Hz,90Hz..110Hz,point7
    #[arg(long, value_name = "LIST", help_heading = "Which points count")]
    exclude: Vec<String>,
    /// Pass over review.csv, and fit as if nobody had reviewed the files
    #[arg(long, help_heading = "Which points count")]
    no_review: bool,
    /// How far the instruments may be off, as in 1% or impedance=0.5% or pore=0.05%+10kPa; may be repeated
    ///
    /// It is a limit as in a data sheet, and goes into the total error. The names are impedance, phase, confining,
    /// axial, pore, flow, temperature and length.
    #[arg(long, value_name = "[NAME=]LIMIT", value_parser = Accuracies::parse, help_heading = "Errors")]
    accuracy: Vec<Accuracies>,
    /// A sample sheet: a CSV or xlsx table that gives each file its sample, size and conditions
    #[arg(long, value_name = "SHEET", help_heading = "Reading tables")]
    samples: Option<PathBuf>,
    #[command(flatten)]
    pub reading: ReadArgs,
}

impl SourceArgs {
    /// `fits` holds what the kind's own flags say.
    pub fn request(&self, common: &Common, mut fits: Fits) -> Result<(Request, Format), Refusal> {
        let given = &mut fits.given;
        self.accuracy.iter().for_each(|stated| given.accuracy.overlay(stated));
        let shared = common.decisions().with(Decision::Band, self.band.as_ref());
        given.decisions.overlay(&shared.with_each(Decision::Exclude, &self.exclude));
        fits.choices.decided(fits.kind, &given.decisions).map_err(Refusal::Usage)?;
        fits.reviews =
            if self.no_review { Reviews::off() } else { Reviews::with_sheet(self.samples.as_deref()) };
        fits.sheet = self.samples.as_deref().map(|sheet| read_sheet(sheet, &common.paths)).transpose()?;
        fits.reading = self.reading.options();

        let mut warnings = Vec::from_iter(self.band.iter().filter_map(|band| band_warning(fits.kind, band)));
        let of_sheet = fits.sheet.iter().flat_map(|sheet| &sheet.warnings);
        warnings.extend(of_sheet.map(|warning| plain(&warning.message).into()));
        let (request, format) = common.request(Work::Cores(Box::new(fits)))?;
        Ok((Request { warnings, ..request }, format))
    }
}

fn read_sheet(path: &Path, inputs: &[PathBuf]) -> Result<SampleSheet, Refusal> {
    let folder = |input: &PathBuf| {
        if input.is_dir() { Some(input.clone()) } else { input.parent().map(Path::to_owned) }
    };
    let folders: indexmap::IndexSet<PathBuf> = inputs.iter().filter_map(folder).collect();
    SampleSheet::read(path, &Vec::from_iter(folders)).map_err(|error| Refusal::usage(plain(&error)))
}
