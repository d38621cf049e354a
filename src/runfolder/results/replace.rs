//! Replaces a file in one step, so that a reader sees the old one or the new one and never half of either.

use std::fs;
use std::io::{self, BufWriter, Write};
use std::path::Path;

const UNFINISHED: &str = ".unfinished";

/// Who may read a file. This matters only on Unix.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Readers {
    /// Whoever the user's `umask` allows.
    Usual,
    OwnerOnly,
}

/// Makes the file's folder if need be. On an error, which names the file, the old file is as it was.
pub fn replace_file(path: &Path, fill: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> io::Result<()> {
    let folder = path.parent().map_or(Ok(()), fs::create_dir_all);
    let written = folder.and_then(|()| replace_in_folder(path, Readers::Usual, fill));
    written
        .map_err(|error| io::Error::new(error.kind(), format!("could not write {}: {error}", path.display())))
}

/// The file's folder must exist. On an error the old file is as it was.
pub fn replace_in_folder(
    path: &Path,
    readers: Readers,
    fill: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> io::Result<()> {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    let unfinished = path.with_file_name(format!(".{name}.{}{UNFINISHED}", std::process::id()));
    let mut options = fs::File::options();
    // In a shared folder such as /tmp, a link that stands under this name must not be written through.
    options.write(true).create_new(true);
    if readers == Readers::OwnerOnly {
        #[cfg(unix)]
        std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
    }
    let write = || {
        // A killed process that had the same number may have left one.
        let _ = fs::remove_file(&unfinished);
        let mut file = BufWriter::new(options.open(&unfinished)?);
        fill(&mut file)?;
        drop(file.into_inner()?);
        fs::rename(&unfinished, path)
    };
    write().inspect_err(|_| drop(fs::remove_file(&unfinished)))
}

/// For output that lacks an input which could not be read. What an earlier call wrote may then be the only copy.
pub fn keep_the_longer(path: &Path, new: &[u8]) -> io::Result<()> {
    if fs::metadata(path).is_ok_and(|old| old.len() > new.len() as u64) {
        return Err(io::Error::other(format!(
            "{} holds more than could be read now, and is kept as it is; mend the errors above, or choose another file",
            path.display()
        )));
    }
    Ok(())
}

/// Removes the halves that a killed process left in a run folder.
pub(super) fn remove_unfinished(folder: &Path) {
    for entry in walkdir::WalkDir::new(folder).max_depth(2).into_iter().flatten() {
        let name = entry.file_name().to_string_lossy();
        if name.starts_with('.') && name.ends_with(UNFINISHED) {
            let _ = fs::remove_file(entry.path());
        }
    }
}

#[cfg(test)]
mod tests;
