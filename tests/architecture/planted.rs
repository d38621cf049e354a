//! Each check finds a fault that is planted in a small workspace, under the real rules, and passes its sound twin.

use std::collections::BTreeMap;

use crate::workspace::Workspace;
use crate::{BANNED_WORDS, RELEASED_NAMES, ROOMS, circles, names, rooms};

const SOUND: [(&str, &str); 23] = [
    ("Cargo.toml", "[package]\nname = 'rocklab'"),
    (
        "src/lib.rs",
        "mod cli; mod impedance; mod present; mod run; mod runfolder; mod simulation; pub use cli::main;",
    ),
    ("src/impedance.rs", "pub struct Sweep;"),
    ("src/cli/mod.rs", "fn options() { rocklab_analysis::Options::new(); }"),
    ("src/present/mod.rs", "fn show(fit: rocklab_analysis::Options) { fit.best_fit(); }"),
    ("src/runfolder/mod.rs", "pub fn derive() { rocklab_analysis::fit(); }"),
    ("src/simulation/mod.rs", "pub struct Truth;"),
    ("src/run/mod.rs", "mod a; mod b; mod c; pub use a::A; pub struct Shared;"),
    ("src/run/a.rs", "use super::b::B; pub struct A;"),
    ("src/run/b/mod.rs", "mod inner; use super::{Shared, c::C}; pub struct B;"),
    ("src/run/b/inner.rs", "impl super::B {}"),
    ("src/run/c.rs", "pub struct C; #[cfg(test)] mod tests { use crate::run::A; struct Sweep; }"),
    ("analysis/Cargo.toml", "[package]\nname = 'rocklab-analysis'\n[dev-dependencies]\nclap = '4'\n"),
    ("analysis/src/lib.rs", "mod arcs; pub use arcs::*;"),
    (
        "analysis/src/arcs.rs",
        "pub struct Options; pub fn fit() {} pub fn viscosity() {}
         impl Options { pub fn new() {} pub fn solve(&self) {} pub fn best_fit(&self) -> &Self { self } }
         #[cfg(test)] mod tests { use std::fs; }",
    ),
    ("formats/Cargo.toml", "[package]\nname = 'rocklab-formats'"),
    ("formats/src/lib.rs", "/// For --flag.\npub struct Sweep; const RULE: &str = \"--- a--b\";"),
    ("properties/Cargo.toml", "[package]\nname = 'rocklab-properties'"),
    ("properties/src/lib.rs", ""),
    ("python/Cargo.toml", "[package]\nname = 'rocklab-python'\n[dependencies]\nrocklab = '0.1'"),
    ("python/src/lib.rs", "use rocklab::impedance::Sweep;"),
    ("drivers/Cargo.toml", "[package]\nname = 'rocklab-drivers'"),
    ("drivers/src/lib.rs", "const SETUP: &str = \"*CLS\"; fn at_most(handshake: u8) {}"),
];

/// With `text` added to the end of each file.
fn with(additions: &[(&str, &str)]) -> Workspace {
    let mut files = BTreeMap::<String, String>::new();
    for (file, text) in SOUND.iter().chain(additions) {
        *files.entry(file.to_string()).or_default() += &format!("{text}\n");
    }
    Workspace::new(files)
}

#[track_caller]
fn assert_finds(check: impl Fn(&Workspace) -> Vec<String>, cases: &[(&str, &str, &str)]) {
    assert_eq!(check(&with(&[])), [""; 0]);
    for (file, fault, expected) in cases {
        let found = check(&with(&[(file, fault)]));
        assert!(found.iter().any(|report| report.contains(expected)), "{fault} in {file}: {found:?}");
    }
}

#[test]
fn forbidden_knowledge_is_found() {
    let simulator = "names rocklab::simulation::Truth";
    assert_finds(
        |workspace| rooms::find(workspace, ROOMS),
        &[
            ("src/run/c.rs", "use crate::{run::Shared, simulation::{self as sim, Truth}};", simulator),
            ("src/run/c.rs", "fn f() { assert!(super::super::simulation::Truth.is_ok()); }", simulator),
            ("src/run/c.rs", "#[cfg(test)] mod more { fn f(_: crate::simulation::Truth) {} }", simulator),
            ("src/runfolder/mod.rs", "use rocklab_drivers::Clock;", "names rocklab_drivers::Clock"),
            ("analysis/src/arcs.rs", "use std::{fmt, fs::File};", "arcs.rs:4 names std::fs::File"),
            ("analysis/src/arcs.rs", "#[error(\"give --arcs\")] struct E;", "the flag --arcs"),
            ("analysis/Cargo.toml", "[target.'cfg(unix)'.dependencies]\nx = { package = 'clap' }", "on clap"),
            ("formats/src/lib.rs", "fn f() { format!(\"use `--{name}`\"); }", "the flag --{name}"),
            ("formats/src/lib.rs", "use rocklab_analysis::fit as read;", "names rocklab_analysis::arcs::fit"),
            ("properties/src/lib.rs", "fn f() { std::eprintln!(); }", "eprintln!"),
            ("properties/src/lib.rs", "use std::io; fn f() { writeln!(io::stdout()); }", "std::io::stdout"),
            ("python/Cargo.toml", "rocklab-analysis = '0.1'", "depends on rocklab-analysis"),
            ("python/src/lib.rs", "fn f() { rocklab::main(); }", "names rocklab::cli::main"),
            ("python/src/lib.rs", "const WORDS: &str = \"fit --arcs 3\";", "the flag --arcs"),
            ("properties/Cargo.toml", "[dependencies]\ntokio = '1'", "depends on tokio"),
            (
                "src/present/mod.rs",
                "fn f() { crate::runfolder::derive(); }",
                "names rocklab::runfolder::derive",
            ),
            ("src/present/mod.rs", "fn f() { options.solve(); }", "calls .solve()"),
            ("src/cli/mod.rs", "use rocklab_analysis::*; fn f() { viscosity(); }", "arcs::viscosity"),
        ],
    );
}

#[test]
fn a_folder_that_is_no_room_is_found() {
    assert_eq!(rooms::unlisted(&with(&[]), ROOMS), [""; 0]);
    let workspace = with(&[("src/lib.rs", "mod attic;"), ("src/attic/mod.rs", "")]);
    assert_eq!(rooms::unlisted(&workspace, ROOMS), ["src/attic"]);
}

#[test]
fn a_circle_is_found_however_it_is_written() {
    let of_three = "rocklab::run::a -> rocklab::run::b -> rocklab::run::c -> rocklab::run::a";
    let of_two = "rocklab::run::a -> rocklab::run::b -> rocklab::run::a";
    assert_finds(
        circles::find,
        &[
            ("src/run/c.rs", "use super::a::A;", of_three),
            ("src/run/c.rs", "use crate::{run::{Shared, a::{self}}};", of_three),
            ("src/run/c.rs", "use super::A;", of_three),
            ("src/run/c.rs", "use super::*; fn f(_: A) {}", of_three),
            ("src/run/c.rs", "fn f() { vec![crate::run::A]; }", of_three),
            ("src/run/b/inner.rs", "fn f(_: super::super::A) {}", of_two),
            ("src/run/a.rs", "impl B { fn f() {} }", "adds methods to rocklab::run::b::B"),
        ],
    );
    let variable = with(&[("src/run/c.rs", "use super::*; fn f(a: u8) -> u8 { a }")]);
    assert_eq!(circles::find(&variable), [""; 0]);
}

#[test]
fn a_second_meaning_is_found() {
    let twice = "Sweep is defined 2 times";
    assert_finds(
        |workspace| names::not_defined_once(workspace, &["Sweep"], &RELEASED_NAMES),
        &[
            ("src/run/c.rs", "enum Sweep {}", twice),
            ("src/run/c.rs", "fn f() { type Sweep = u8; }", twice),
            ("src/run/c.rs", "trait Dialect { type Sweep; }", twice),
            ("src/run/c.rs", "use super::Shared as Sweep;", twice),
        ],
    );
}

#[test]
fn a_banned_word_is_found() {
    assert_finds(
        |workspace| names::banned_words(workspace, BANNED_WORDS),
        &[
            ("src/run/c.rs", "const MOST_STEPS: u8 = 1;", "`MOST_STEPS`"),
            ("src/run/c.rs", "struct FitSetup;", "`FitSetup`"),
            ("drivers/src/lib.rs", "fn f() { vec![all_doubts]; }", "`all_doubts`"),
            ("tests/any.rs", "fn invented_run() {}", "`invented_run`"),
            ("docs/telling.md", "", "`docs/telling.md`"),
            ("src/hands/style.css", "", "the word hands"),
        ],
    );
}
