//! `rocklab schema`.

use std::io::{self, Write};

use schemars::generate::SchemaSettings;

use super::{Exit, Outcome};
use crate::input::experiment::ExperimentFile;
use crate::input::rig::RigFile;
use crate::simulation::Truth;

/// Print the JSON Schema of experiment or rig files, for an editor
#[derive(clap::Args)]
#[command(after_help = "Example:\n  rocklab schema experiment > experiment.schema.json")]
pub struct Args {
    /// The kind of file
    file: File,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum File {
    Experiment,
    Rig,
}

pub fn run(args: Args) -> Outcome {
    // The TOML tools of editors read no later draft.
    let generator = SchemaSettings::draft07().into_generator();
    let schema = match args.file {
        File::Experiment => generator.into_root_schema_for::<ExperimentFile<Truth>>(),
        File::Rig => generator.into_root_schema_for::<RigFile>(),
    };
    writeln!(io::stdout(), "{:#}", schema.as_value())?;
    Ok(Exit::Done)
}
