//! Commands, flags, their values, config keys, and the names in files and output.
//!
//! `names.txt` is what [`names`] finds in the released program. `ROCKLAB_RELEASED=PROGRAM` writes it anew.

use std::collections::BTreeSet;
use std::path::Path;
use std::process::Command;

use serde_json::Value;

use crate::common::lab::Lab;
use crate::common::{commands_in, in_project, stdout};
use crate::{FIXTURES, lab_with};

/// Each is printed as CSV and as JSON.
const OUTPUTS: [&str; 14] = [
    "fit impedance run",
    "fit impedance run --drt --model pelton",
    "fit impedance run --arcs 2 --extras resistance,inductance,stray,delay,drift",
    "fit decay run",
    "fit flow run",
    "fit oscillation run",
    "fit compression run",
    "fit pressure-law run --fluid-resistivity 20ohm.m --porosity 1.6%",
    "table run",
    "table run --columns *",
    "table run --view points",
    "table run --provenance",
    "sounding forward model.csv --periods 1s,10s --depth 100m --magnetic",
    "sounding invert sounding.csv --layers 2 --error-floor 1%",
];

struct Survey<'a> {
    program: &'a Path,
    lab: Lab,
    names: BTreeSet<String>,
}

fn names(program: &Path) -> BTreeSet<String> {
    let mut survey = Survey { program, lab: lab_with("finished"), names: BTreeSet::new() };
    survey.command("");
    for file in ["experiment", "rig"] {
        let schema = serde_json::from_str(&survey.output(&format!("schema {file}"))).unwrap();
        survey.config(&format!("{file} "), &schema, &schema);
    }
    survey.run_folder();
    survey.lab.write("model.csv", "thickness_m,resistivity_ohm_m\n500,100\ninf,10\n");
    survey.lab.write("sounding.csv", &survey.output("sounding forward model.csv --periods 10ms..100s"));
    for line in OUTPUTS {
        survey.csv(line, &survey.output(&format!("{line} --format csv")));
        let json = serde_json::from_str(&survey.output(&format!("{line} --format json"))).unwrap();
        survey.json(&format!("{line}: "), &json);
    }
    survey.csv("convert", &survey.output("convert run/spectra/point-001.csv"));
    survey.names
}

impl Survey<'_> {
    fn output(&self, line: &str) -> String {
        let output = Command::new(self.program)
            .current_dir(self.lab.path(""))
            .args(line.split_whitespace())
            .output()
            .unwrap();
        assert!(output.status.success(), "{line}: {output:?}");
        stdout(&output)
    }

    /// Its flags with their short forms and values, and the same for the commands below it.
    fn command(&mut self, command: &str) {
        let help = self.output(&format!("{command} -h"));
        commands_in(&help).iter().for_each(|name| self.command(&format!("{command} {name}")));

        let starts_a_flag = |line: &str| line.starts_with("  -") || line.starts_with("      --");
        let mut entries: Vec<String> = Vec::new();
        for line in help.split("\nExample").next().unwrap().lines() {
            match entries.last_mut() {
                _ if starts_a_flag(line) => entries.push(line.trim().to_owned()),
                Some(entry) if line.starts_with("    ") => *entry += &format!(" {}", line.trim()),
                _ => {}
            }
        }
        for entry in entries {
            let flags = Vec::from_iter(
                entry
                    .split([' ', ','])
                    .filter(|word| !word.is_empty())
                    .take_while(|word| word.starts_with('-')),
            );
            let listed =
                |label: &str| entry.split_once(label).map_or("", |(_, rest)| rest.split(']').next().unwrap());
            let values = ["[possible values: ", "[aliases: ", "[alias: "]
                .into_iter()
                .flat_map(|label| listed(label).split_terminator(", "));
            let long = flags[flags.len() - 1].trim_end_matches('.');
            self.names.extend(flags.iter().map(|flag| format!("rocklab{command} {flag}")));
            self.names.extend(values.map(|value| format!("rocklab{command} {long} {value}")));
        }
    }

    /// Every key that the schema allows below `path`, and each word that a key may be.
    fn config(&mut self, path: &str, schema: &Value, root: &Value) {
        if let Some(reference) = schema["$ref"].as_str() {
            self.config(path, root.pointer(&reference[1..]).unwrap(), root);
        }
        let listed = |key: &str| schema[key].as_array().into_iter().flatten();
        let words = listed("enum").chain([&schema["const"]]).filter_map(Value::as_str);
        self.names.extend(words.map(|word| format!("{path} = {word}")));
        let inner =
            [&schema["items"], &schema["additionalProperties"]].into_iter().filter(|inner| inner.is_object());
        ["anyOf", "oneOf", "allOf"]
            .into_iter()
            .flat_map(listed)
            .chain(inner)
            .for_each(|part| self.config(path, part, root));
        for (key, value) in schema["properties"].as_object().into_iter().flatten() {
            self.names.insert(format!("{path}.{key}"));
            self.config(&format!("{path}.{key}"), value, root);
        }
    }

    fn run_folder(&mut self) {
        self.output("export run");
        let folder = self.lab.path("run");
        for entry in walkdir::WalkDir::new(&folder)
            .into_iter()
            .map(Result::unwrap)
            .filter(|entry| entry.file_type().is_file())
        {
            let name =
                format!("run/{}", entry.path().strip_prefix(&folder).unwrap().display()).replace('\\', "/");
            if name.ends_with(".csv") {
                self.csv(&name, &self.lab.read(&name));
            }
            self.names.extend((!name.starts_with("run/run.sqlite")).then_some(name));
        }
        self.json("run.json: ", &self.lab.json("run/run.json"));
    }

    /// The keys of its `#` lines, and its headings.
    fn csv(&mut self, source: &str, text: &str) {
        let keys = text.lines().filter_map(|line| Some(line.strip_prefix("# ")?.split_once(':')?.0));
        self.names.extend(keys.map(|key| format!("{source}: # {key}")));
        let header = text.lines().find(|line| !line.starts_with('#')).unwrap();
        self.names.extend(header.split(',').map(|heading| format!("{source}: {heading}")));
    }

    /// Each key with the type of its value.
    fn json(&mut self, path: &str, value: &Value) {
        match value {
            Value::Null => {}
            Value::Array(items) => items.iter().for_each(|item| self.json(&format!("{path}[]"), item)),
            Value::Object(fields) => {
                fields.iter().for_each(|(key, value)| self.json(&format!("{path}.{key}"), value))
            }
            Value::Bool(_) => drop(self.names.insert(format!("{path} flag"))),
            Value::Number(_) => drop(self.names.insert(format!("{path} number"))),
            Value::String(_) => drop(self.names.insert(format!("{path} text"))),
        }
    }
}

#[test]
fn every_released_name_is_still_there() {
    let file = in_project(FIXTURES).join("names.txt");
    if let Some(released) = std::env::var_os("ROCKLAB_RELEASED") {
        std::fs::write(
            &file,
            String::from_iter(names(released.as_ref()).iter().map(|name| format!("{name}\n"))),
        )
        .unwrap();
    }
    let (released, current) =
        (std::fs::read_to_string(file).unwrap(), names(env!("CARGO_BIN_EXE_rocklab").as_ref()));
    let lost = Vec::from_iter(released.lines().filter(|name| !current.contains(*name)));
    assert!(released.lines().count() > 1000 && lost.is_empty(), "lost:\n{}", lost.join("\n"));
}
