//! `rocklab fit`: a file for each kind of fit, and the frame that they share.

mod apparatus;
pub(super) mod batch;
pub(super) mod common;
mod compression;
mod decay;
mod deciding;
mod flow;
mod given;
mod impedance;
mod oscillation;
pub(super) mod output;
mod pressure_law;
pub(super) mod spectra;

use super::Outcome;
use crate::fits::batch::Request;
use crate::refusal::Refusal;
use output::Format;

/// Fit impedance, permeability or compression in files, folders or runs
#[derive(clap::Args)]
#[command(after_help = "Example:\n  rocklab fit impedance sweeps/ --format csv > fits.csv")]
pub struct Args {
    #[command(subcommand)]
    kind: Command,
}

#[derive(clap::Subcommand)]
enum Command {
    Impedance(impedance::Args),
    Decay(decay::Args),
    Flow(flow::Args),
    Oscillation(oscillation::Args),
    PressureLaw(pressure_law::Args),
    Compression(compression::Args),
}

impl Args {
    /// What is to be fitted, and how it is to be printed.
    pub fn request(self) -> Result<(Request, Format), Refusal> {
        match self.kind {
            Command::Impedance(args) => impedance::request(args),
            Command::Decay(args) => decay::request(args),
            Command::Flow(args) => flow::request(args),
            Command::Oscillation(args) => oscillation::request(args),
            Command::PressureLaw(args) => pressure_law::request(args),
            Command::Compression(args) => compression::request(args),
        }
    }
}

pub fn run(args: Args) -> Outcome {
    let (request, format) = args.request()?;
    batch::run(&request, format)
}
