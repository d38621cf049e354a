//! What release b215f00 gave its users keeps working. Its runs and its names are in `tests/fixtures/b215f00`.
#![allow(clippy::unwrap_used, clippy::panic)]

#[path = "../common/mod.rs"]
mod common;
mod corrections;
mod library;
mod names;
mod stores;

use common::in_project;
use common::lab::Lab;

const FIXTURES: &str = "tests/fixtures/b215f00";

/// With the release's experiment and rig, and one of its run folders as `run`.
fn lab_with(run: &str) -> Lab {
    let (lab, fixtures) = (Lab::new(""), in_project(FIXTURES));
    for name in ["exp.toml", "rig.toml"] {
        std::fs::copy(fixtures.join(name), lab.path(name)).unwrap();
    }
    std::fs::create_dir(lab.path("run")).unwrap();
    for file in fixtures.join(run).read_dir().unwrap().map(Result::unwrap) {
        std::fs::copy(file.path(), lab.path("run").join(file.file_name())).unwrap();
    }
    lab
}
