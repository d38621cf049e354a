//! Helpers for tests of the real binary.
#![allow(dead_code, clippy::unwrap_used, clippy::expect_used, clippy::panic)]

pub mod lab;

use std::path::{Path, PathBuf};
use std::process::{Command, Output};

/// One point with a quick sweep, which every rig in `config/rigs` can measure.
pub const ONE_SWEEP: &str = r#"
[sample]
id = "core"
length = "10 mm"
diameter = "30 mm"

[[stage]]
confining = "20 bar"
settle = "1 s"
measure = [{ kind = "impedance", from = "10 kHz", to = "100 Hz", per_decade = 4 }]
"#;

pub fn rocklab() -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_rocklab"));
    // With it, long messages would be broken into lines.
    command.env_remove("COLUMNS");
    command
}

pub fn in_project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// A file of the real measurements beside the checkout. Tests that call this are `#[ignore]`d.
pub fn shared(path: &str) -> PathBuf {
    let path = in_project("../shared").join(path);
    assert!(path.exists(), "{} is missing", path.display());
    path
}

pub fn stdout(output: &Output) -> String {
    String::from_utf8_lossy(&output.stdout).into_owned()
}

pub fn stderr(output: &Output) -> String {
    String::from_utf8_lossy(&output.stderr).into_owned()
}

/// The commands that a page of help lists, under whatever headings.
pub fn commands_in(help: &str) -> Vec<&str> {
    let entries =
        help.lines().take_while(|line| *line != "Options:").filter_map(|line| line.strip_prefix("  "));
    let names =
        entries.filter(|entry| entry.starts_with(char::is_lowercase)).filter_map(|it| it.split(' ').next());
    names.filter(|name| *name != "help").collect()
}

/// For an output whose reader has gone away.
pub fn closed_pipe() -> std::io::PipeWriter {
    std::io::pipe().unwrap().1
}

/// Runs the command and checks its exit code.
#[track_caller]
pub fn exits(code: i32, command: &mut Command) -> Output {
    let output = command.output().unwrap();
    assert_eq!(output.status.code(), Some(code), "{}\n{}", stdout(&output), stderr(&output));
    output
}

#[track_caller]
pub fn assert_within(found: f64, expected: f64, fraction: f64) {
    assert!((found / expected - 1.0).abs() <= fraction, "{found:e} is not within {fraction} of {expected:e}");
}
