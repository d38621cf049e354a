//! From the paths that the user names to runs, sample sheets, and archived files that no sheet lists.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use rayon::prelude::*;
use rocklab_formats::ReadOptions;
use rocklab_properties::batch::inputs::{self, Origin};
use rocklab_properties::kind::PlaceInRun;
use rocklab_properties::kinds;
use rocklab_properties::sheet::{Entry, REVIEW_FILE, SampleSheet};

use super::results::warnings::plain;
use super::store::{STORE_FILE, is_run_folder};

/// A sample sheet that nobody names is looked for only among these.
const SHEET_EXTENSIONS: [&str; 5] = ["csv", "tsv", "xlsx", "xls", "ods"];

#[derive(Default)]
pub struct Found {
    pub runs: Vec<PathBuf>,
    /// Files that no sheet lists have a stand-in for one.
    pub sheets: Vec<SampleSheet>,
    pub errors: Vec<String>,
}

/// A folder gives its runs. One that has none gives its sample sheets and all other files, unless `sheets` are
/// named, whose files are also looked for in it. `is_result` knows the files that rocklab wrote.
pub fn find(paths: &[PathBuf], sheets: &[PathBuf], is_result: &(dyn Fn(&Path) -> bool + Sync)) -> Found {
    let mut found = Found::default();
    let (mut named_sheets, mut archives, mut files) = (sheets.to_vec(), Vec::new(), Vec::new());
    for path in paths {
        let before = found.runs.len();
        if path.ends_with(STORE_FILE) || path.ends_with("run.json") {
            found.runs.extend(path.parent().map(Path::to_owned));
        } else if path.is_dir() {
            found.add_runs(path);
            archives.extend((found.runs.len() == before && sheets.is_empty()).then_some(path));
        } else if path.ends_with(REVIEW_FILE) {
            found.errors.push(format!("{} is found by itself; name its folder", path.display()));
        } else if !SampleSheet::is_sheet(path) && kinds::read_any(path, &ReadOptions::default()).is_ok() {
            files.push(path);
        } else {
            named_sheets.push(path.clone());
        }
    }
    let mut seen = HashSet::new();
    let mut is_new = |path: &PathBuf| seen.insert(path.canonicalize().unwrap_or(path.clone()));
    found.runs.retain(&mut is_new);
    let folders = Vec::from_iter(paths.iter().filter(|path| path.is_dir()).cloned());
    for path in named_sheets.iter().filter(|path| is_new(path)) {
        found.add_sheet(path, &folders);
    }
    archives.retain(|folder| is_new(folder));
    for folder in archives {
        let all = Vec::from_iter(found.files_in(folder).into_iter().filter(&mut is_new));
        let (own_sheets, others): (Vec<_>, Vec<_>) =
            all.into_par_iter().filter(|file| !is_result(file)).partition(|file| is_unnamed_sheet(file));
        own_sheets.iter().for_each(|path| found.add_sheet(path, &folders));
        found.add_unlisted(folder, others, !own_sheets.is_empty());
    }
    for file in files.into_iter().filter(|file| is_new(file)) {
        found.add_unlisted(file.parent().unwrap_or(Path::new("")), vec![file.clone()], false);
    }
    found
}

/// Whether a file that was only found in a folder is a sample sheet.
pub fn is_unnamed_sheet(file: &Path) -> bool {
    let extension = file.extension().unwrap_or_default();
    SHEET_EXTENSIONS.iter().any(|known| extension.eq_ignore_ascii_case(known)) && SampleSheet::is_sheet(file)
}

impl Found {
    fn add_runs(&mut self, folder: &Path) {
        let mut walk = walkdir::WalkDir::new(folder).follow_links(true).sort_by_file_name().into_iter();
        while let Some(entry) = walk.next() {
            match entry {
                Ok(entry) if entry.file_type().is_dir() && is_run_folder(entry.path()) => {
                    self.runs.push(entry.into_path());
                    walk.skip_current_dir();
                }
                Err(error) if error.loop_ancestor().is_none() => self.errors.push(error.to_string()),
                _ => {}
            }
        }
    }

    /// What cannot be searched has been named by `add_runs`.
    fn files_in(&self, folder: &Path) -> Vec<PathBuf> {
        let inputs = inputs::gather(&[folder.to_owned()], PlaceInRun::StoreOnly);
        inputs.into_iter().filter(|input| input.origin == Origin::Folder).map(|input| input.path).collect()
    }

    fn add_sheet(&mut self, path: &Path, folders: &[PathBuf]) {
        match SampleSheet::read(path, folders) {
            Ok(sheet) => self.sheets.push(sheet),
            Err(error) => self.errors.push(plain(&error)),
        }
    }

    fn add_unlisted(&mut self, folder: &Path, mut files: Vec<PathBuf>, has_a_sheet: bool) {
        let count = files.len();
        files.retain(|file| self.sheets.iter().all(|sheet| !sheet.names(file)));
        let mut sheet = SampleSheet::of_unlisted(
            folder,
            files.into_iter().map(|file| Entry::unlisted(file, None, folder)),
        );
        sheet.stands_alone = !has_a_sheet && sheet.entries().count() == count;
        self.sheets.push(sheet);
    }
}
