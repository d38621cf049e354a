//! The folder that takes an inversion's files. An earlier result may have cost hours, so none is ever replaced.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use rocklab_numerics::message;

use crate::refusal::Refusal;
use crate::settings::OUT;

pub struct ResultFolder(PathBuf);

impl ResultFolder {
    /// Makes the folder, and refuses one that holds any of these files, before any work is done.
    pub fn at(path: &Path, names: &[&str]) -> Result<Self, Refusal> {
        if let Some(name) = names.iter().find(|name| path.join(name).symlink_metadata().is_ok()) {
            let cause = message!("{} exists, and is kept", path.join(name).display());
            return Err(Refusal::Usage(cause.with_cure(message!("give {OUT} another folder"))));
        }
        fs::create_dir_all(path)
            .map_err(|error| Refusal::Usage(message!("{OUT} {}: {error}", path.display())))?;
        Ok(Self(path.to_owned()))
    }

    /// Leaves no part of a file behind if the disk is full.
    pub fn write(&self, name: &str, text: &str) -> Result<(), Refusal> {
        let path = self.0.join(name);
        let unwritten =
            |error: io::Error| Refusal::Input(message!("could not write {}: {error}", path.display()));
        let mut file = File::create_new(&path).map_err(unwritten)?;
        file.write_all(text.as_bytes()).map_err(|error| {
            let _ = fs::remove_file(&path);
            unwritten(error)
        })
    }
}
