//! Holds README.md and docs/*.md to the program. docs/architecture.md says how a page must write its commands.
//!
//! `ROCKLAB_PAGE=tables` runs the commands of only those pages whose name has that word.
#![cfg(unix)]
#![allow(clippy::unwrap_used, clippy::panic)]

#[path = "../common/mod.rs"]
mod common;
mod hastening;
mod pages;
mod reader;
mod shown;

use std::collections::HashMap;
use std::sync::Mutex;

use common::lab::Lab;
use common::{ONE_SWEEP, exits, in_project, rocklab, stderr, stdout};
use pages::Page;
use reader::Reader;

#[test]
fn every_command_runs_and_fits_a_terminal() {
    let wanted = std::env::var("ROCKLAB_PAGE").unwrap_or_default();
    let mut pages = Page::all();
    pages.retain(|page| page.name.contains(&wanted) && !page.steps.is_empty());
    assert!(!pages.is_empty(), "no page has commands");
    // Those take longest, and are taken first from the end.
    pages.sort_by_key(|page| (page.shows_output(), page.name.contains("rig")));
    let (waiting, faults) = (Mutex::new(pages), Mutex::new(Vec::new()));
    let next = || waiting.lock().unwrap().pop();
    std::thread::scope(|scope| {
        for _ in 0..std::thread::available_parallelism().map_or(2, usize::from) {
            scope.spawn(|| {
                while let Some(page) = next() {
                    let fault = Reader::follow(&page).err();
                    faults.lock().unwrap().extend(fault);
                }
            });
        }
    });
    let faults = faults.into_inner().unwrap();
    assert!(faults.is_empty(), "{}", faults.join("\n\n"));
}

#[test]
fn a_page_with_a_wrong_command_or_a_wrong_number_fails() {
    let follow = |text: &str| Reader::follow(&Page::of("page.md", text));
    let spectrum = "rocklab spectrum --circuit R0 --values R0=50 --band 1Hz..10Hz";
    let showing = |ohms| format!("```sh\n{spectrum} | tr , ' '\n```\n```output\n1 {ohms} 0\n```");
    assert_eq!(follow(&showing(50)), Ok(()));
    assert!(follow(&showing(60)).unwrap_err().contains("1 60 0"));
    assert!(follow(&format!("```sh\n{spectrum} --no-such-flag\n```")).unwrap_err().starts_with("page.md:2:"));
    assert!(follow("```sh\necho $(seq 50)\n```").unwrap_err().contains("wider"));
}

#[test]
fn errors_fit_a_terminal_and_stay_on_one_line_in_a_pipe() {
    let lab = Lab::new(&ONE_SWEEP.replace("settle", "pore = \"19 bar\"\nsettle"));
    lab.write("log.csv", "time_s,upstream_pa,downstream_pa\n0,2e6,1e6\n1,1.9e6,1.1e6\n2,1.8e6,1.2e6\n");
    let table = format!("table {} --columns nothing", in_project("examples/archive").display());
    for line in ["check exp.toml", "fit decay log.csv", &table] {
        let said = |output| stdout(&output) + &stderr(&output);
        let in_a_pipe = said(exits(2, &mut lab.command(line)));
        let on_a_terminal = said(exits(2, lab.command(line).env("COLUMNS", "100")));
        assert!(shown::too_wide(&in_a_pipe).is_some(), "{in_a_pipe}");
        assert_eq!(shown::too_wide(&on_a_terminal), None);
    }
}

#[test]
fn commands_and_flags_that_a_sentence_names_exist() {
    let mut helps = HashMap::new();
    for page in Page::all() {
        for quoted in page.prose.split('`').skip(1).step_by(2) {
            let Some(typed) = quoted.strip_prefix("rocklab ") else { continue };
            let words = Vec::from_iter(typed.split_whitespace());
            let has_kinds = ["fit", "sounding", "profile"].contains(&words[0]);
            let is_name = |word: &&&str| word.starts_with(char::is_lowercase) && **word != "help";
            let command =
                Vec::from_iter(words.iter().take(1 + usize::from(has_kinds)).take_while(is_name).copied());
            // The flags of `rocklab fit` are those of each of its kinds.
            let command = if command == ["fit"] { vec!["fit", "impedance"] } else { command };
            let help = helps
                .entry(command.join(" "))
                .or_insert_with(|| stdout(&rocklab().args(&command).arg("--help").output().unwrap()));
            let has_flags =
                words.iter().filter(|word| word.starts_with("--")).all(|flag| help.contains(flag));
            assert!(!help.is_empty() && has_flags, "{}: `{quoted}`", page.name);
        }
    }
}

#[test]
fn every_link_leads_somewhere_and_the_readme_lists_every_page() {
    let pages = Page::all();
    for page in &pages {
        let path = in_project(&page.name);
        for target in page.links().filter(|target| !target.starts_with("http")) {
            let (file, anchor) = target.split_once('#').unwrap_or((target, ""));
            let file = if file.is_empty() { path.clone() } else { path.with_file_name(file) };
            assert!(file.exists(), "{}: {target}", page.name);
            let has_anchor = || Page::of("", &std::fs::read_to_string(&file).unwrap()).has_anchor(anchor);
            assert!(anchor.is_empty() || has_anchor(), "{}: {target}", page.name);
        }
    }
    let (readme, others) = pages.split_first().unwrap();
    for page in others {
        assert!(readme.links().any(|target| target == page.name), "README.md does not list {}", page.name);
    }
}
