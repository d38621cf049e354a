//! Saves figures under names that are safe and distinct.

use std::collections::HashSet;
use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use super::Rendered;
use crate::present::text;

pub struct Folder {
    path: PathBuf,
    /// In lower case, since Windows and macOS do not tell cases apart.
    used: HashSet<String>,
}

impl Folder {
    pub fn create(path: &Path) -> io::Result<Self> {
        fs::create_dir_all(path).map_err(|error| naming(path, &error))?;
        Ok(Self { path: path.to_owned(), used: HashSet::new() })
    }

    /// Replaces an earlier file of this name that was made from the same source, and never any other file.
    pub fn save(&mut self, name: &str, file: &Rendered) -> io::Result<PathBuf> {
        let (stem, extension) = (text::file_name(name), file.format.extension());
        let mut count = 1;
        loop {
            let name = if count == 1 {
                format!("{stem}.{extension}")
            } else {
                format!("{stem}-{count}.{extension}")
            };
            let path = self.path.join(&name);
            if self.used.insert(name.to_lowercase()) && may_write(&path, file) {
                fs::write(&path, &file.bytes).map_err(|error| naming(&path, &error))?;
                return Ok(path);
            }
            count += 1;
        }
    }
}

/// Under this very name, by the same rule.
pub fn save_as(path: &Path, file: &Rendered) -> io::Result<()> {
    if !may_write(path, file) {
        let why = "it is no figure that was saved in this way, and is not overwritten; choose another name, or remove it";
        return Err(naming(path, &io::Error::other(why)));
    }
    fs::write(path, &file.bytes).map_err(|error| naming(path, &error))
}

fn may_write(path: &Path, new: &Rendered) -> bool {
    let Ok(found) = path.symlink_metadata() else { return true };
    let mut start = Vec::new();
    found.is_file()
        && File::open(path).and_then(|file| file.take(new.reach()).read_to_end(&mut start)).is_ok()
        && String::from_utf8_lossy(&start).contains(&new.mark)
}

fn naming(path: &Path, error: &io::Error) -> io::Error {
    io::Error::new(error.kind(), format!("{}: {error}", path.display()))
}
