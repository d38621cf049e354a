//! Holds the source to docs/architecture.md: what each room never knows, no circles, and one meaning for a word.
#![allow(clippy::unwrap_used, clippy::panic)]

#[path = "architecture/circles.rs"]
mod circles;
#[path = "architecture/names.rs"]
mod names;
#[path = "architecture/planted.rs"]
mod planted;
#[path = "architecture/rooms.rs"]
mod rooms;
#[path = "architecture/syntax.rs"]
mod syntax;
#[path = "architecture/workspace.rs"]
mod workspace;

use std::path::Path;
use std::sync::LazyLock;

use names::BannedWord;
use rooms::Rule::{Dependencies, Fitting, Flags, Paths, Physics};
use rooms::{Room, Rule};
use workspace::Workspace;

const FILES: Rule = Paths(&["std::fs", "std::path"]);
const PRINTING: Rule =
    Paths(&["print!", "println!", "eprint!", "eprintln!", "dbg!", "std::io::stdout", "std::io::stderr"]);
const THE_SIMULATOR: Rule = Paths(&["rocklab::simulation"]);
const EMULATORS: Rule = Paths(&["rocklab_drivers::emulator", "rocklab_drivers::serve"]);
const THE_COMMAND_LINE: Rule = Paths(&["rocklab::cli", "clap"]);
const RESULTS: Rule = Paths(&["rocklab::runfolder", "rocklab::present"]);

const FREE: Room = Room { folder: "", never: &[], not_even_in_tests: &[], except: &[] };

/// A room whose folder does not exist has nothing to check.
const ROOMS: &[Room] = &[
    Room {
        folder: "protocols",
        never: &[
            Dependencies(&["tokio", "tokio-serial", "serialport", "jiff", "rocklab-drivers"]),
            Paths(&["std::io", "std::net", "std::os", "std::process", "std::thread", "std::time"]),
            FILES,
            PRINTING,
        ],
        ..FREE
    },
    Room {
        folder: "drivers",
        not_even_in_tests: &[Dependencies(&[
            "rocklab",
            "rocklab-analysis",
            "rocklab-field",
            "rocklab-formats",
            "rocklab-properties",
            "clap",
            "rusqlite",
            "toml",
        ])],
        ..FREE
    },
    Room {
        folder: "numerics",
        never: &[
            Dependencies(&["rocklab-analysis", "rocklab-field", "rocklab-formats", "rocklab-properties"]),
            Dependencies(&["rocklab-drivers", "clap"]),
            FILES,
            Flags,
            PRINTING,
        ],
        ..FREE
    },
    Room {
        folder: "analysis",
        never: &[Dependencies(&["rocklab-formats", "rocklab-drivers", "clap"]), FILES, Flags, PRINTING],
        ..FREE
    },
    Room {
        folder: "field",
        never: &[
            Dependencies(&["rocklab-analysis", "rocklab-properties", "rocklab-drivers"]),
            Dependencies(&["rocklab-formats", "clap"]),
            FILES,
            Flags,
            PRINTING,
        ],
        ..FREE
    },
    Room {
        folder: "formats",
        never: &[Dependencies(&["rocklab-properties", "clap"]), Fitting, Flags, PRINTING],
        ..FREE
    },
    Room {
        folder: "properties",
        never: &[Dependencies(&["clap", "tokio", "rusqlite", "rocklab-drivers"]), PRINTING],
        ..FREE
    },
    Room {
        folder: "python",
        // The compiler keeps it from all else that is private. `rocklab::main` is public only for the binary.
        never: &[Flags],
        not_even_in_tests: &[
            Dependencies(&["rocklab-analysis", "rocklab-field", "rocklab-formats", "rocklab-numerics"]),
            Dependencies(&["rocklab-drivers", "rocklab-properties", "rocklab-protocols"]),
            THE_COMMAND_LINE,
        ],
        ..FREE
    },
    Room {
        folder: "src/input",
        never: &[EMULATORS],
        not_even_in_tests: &[THE_SIMULATOR, RESULTS, THE_COMMAND_LINE],
        ..FREE
    },
    Room {
        folder: "src/run",
        not_even_in_tests: &[
            THE_SIMULATOR,
            EMULATORS,
            Fitting,
            Paths(&["rocklab_analysis", "rocklab_field", "rocklab::input"]),
            RESULTS,
            THE_COMMAND_LINE,
        ],
        // Plain least squares takes the steps out of a multisine's readings. It knows nothing of the sample.
        except: &["rocklab_numerics"],
        ..FREE
    },
    Room {
        folder: "src/simulation",
        not_even_in_tests: &[
            Paths(&["rocklab::run::engine", "rocklab::run::control", "rocklab::run::measure"]),
            RESULTS,
            THE_COMMAND_LINE,
        ],
        ..FREE
    },
    Room {
        folder: "src/runfolder",
        not_even_in_tests: &[Paths(&["rocklab_drivers", "rocklab::run::rig"]), THE_COMMAND_LINE],
        ..FREE
    },
    Room { folder: "src/present", never: &[Fitting], ..FREE },
    Room { folder: "src/review", never: &[THE_COMMAND_LINE, Flags, PRINTING, Physics], ..FREE },
    Room {
        folder: "src/cli",
        never: &[Physics],
        // Soundings are no observations of a core, so their command calls the model itself.
        except: &["rocklab_field::sources::model", "rocklab_field::layer_parameter"],
        ..FREE
    },
    Room { folder: "src/fits", never: &[THE_COMMAND_LINE, Flags, PRINTING], ..FREE },
    Room { folder: "src/soundings", never: &[THE_COMMAND_LINE, PRINTING], ..FREE },
    // The library's public interface. It knows the declarations of the flags, by which it reads its keywords.
    Room { folder: "src/api", never: &[PRINTING, Physics], ..FREE },
    Room { folder: "src/impedance", never: &[THE_COMMAND_LINE, PRINTING], ..FREE },
];

/// The plan's point, the core, a measured sweep, and a table in a file.
const ONE_MEANING: [&str; 4] = ["Point", "Sample", "Sweep", "Table"];
const RELEASED_NAMES: [&str; 1] = ["rocklab::impedance::Sweep"];

const BANNED_WORDS: &[BannedWord] = &[
    BannedWord { word: "MOST", instead: "MAX", except_in: &[] },
    BannedWord { word: "doubts", instead: "warnings", except_in: &[] },
    BannedWord { word: "telling", instead: "what is said", except_in: &[] },
    BannedWord { word: "hands", instead: "operator", except_in: &[] },
    BannedWord { word: "invented", instead: "simulated or synthetic", except_in: &[] },
    // There it means an instrument's setup commands, which the rig file's key `setup` gives.
    BannedWord {
        word: "setup",
        instead: "what it holds",
        except_in: &["drivers/src/", "src/input/rig/instruments/custom.rs"],
    },
];

static WORKSPACE: LazyLock<Workspace> =
    LazyLock::new(|| Workspace::read(Path::new(env!("CARGO_MANIFEST_DIR"))));

#[track_caller]
fn assert_none(faults: &[String]) {
    assert!(faults.is_empty(), "\n{}\n", faults.join("\n"));
}

#[test]
fn no_room_knows_what_it_must_not() {
    assert_none(&rooms::find(&WORKSPACE, ROOMS));
}

#[test]
fn every_crate_and_every_folder_of_src_is_a_room() {
    assert_none(&rooms::unlisted(&WORKSPACE, ROOMS));
}

/// A rule about something that has been renamed, or a file that was not read, would pass for ever.
#[test]
fn the_rules_are_about_what_exists() {
    for rule in ROOMS.iter().flat_map(|room| room.never.iter().chain(room.not_even_in_tests)) {
        let Paths(paths) = rule else { continue };
        for path in paths.iter().filter(|path| path.starts_with("rocklab") && path.contains("::")) {
            assert!(WORKSPACE.modules.contains_key(*path), "there is no module {path}");
        }
    }
    let fitting = rooms::Functions::of(&WORKSPACE).fitting;
    assert!(fitting.contains(&WORKSPACE.definition("rocklab", "impedance::fit")), "{fitting:#?}");

    let is_in_a_library = |file: &&String| file.split('/').take(2).any(|folder| folder == "src");
    for file in WORKSPACE.files.keys().filter(|file| file.ends_with(".rs")).filter(is_in_a_library) {
        let is_read = WORKSPACE.modules.values().any(|module| module.file == *file);
        assert!(is_read || file == "src/main.rs", "{file} is in no module");
    }
}

#[test]
fn no_modules_import_each_other_in_a_circle() {
    assert_none(&circles::find(&WORKSPACE));
}

#[test]
fn point_sample_sweep_and_table_have_one_meaning_each() {
    assert_none(&names::not_defined_once(&WORKSPACE, &ONE_MEANING, &RELEASED_NAMES));
}

#[test]
fn names_use_the_fields_usual_words() {
    assert_none(&names::banned_words(&WORKSPACE, BANNED_WORDS));
}

#[test]
fn unit_tests_are_in_a_file_of_their_own_below_their_module() {
    let is_in_a_library = |file: &str| file.split('/').take(2).any(|folder| folder == "src");
    let inline =
        WORKSPACE.files.iter().filter(|(file, text)| is_in_a_library(file) && text.contains("mod tests {"));
    assert_none(&Vec::from_iter(
        inline.map(|(file, _)| format!("{file}: write `mod tests;`, and move them to tests.rs")),
    ));
}
