//! A page of the manual as its commands, the output that it shows, and its prose.

use crate::common::in_project;

/// Commands of other programs, which have checks of their own in `.ci`.
const OF_OTHERS: [&str; 9] = ["cargo", "pip", "python", "maturin", "jupyter", "git", "source", ".ci/", "#"];

pub enum Step {
    /// For bash, with the number of its first line.
    Command(usize, String),
    /// Lines that the commands since the last such step have printed.
    Output(usize, String),
}

pub struct Page {
    pub name: String,
    pub steps: Vec<Step>,
    /// All that is outside of fences.
    pub prose: String,
}

impl Page {
    /// The README comes first.
    pub fn all() -> Vec<Self> {
        let files = std::fs::read_dir(in_project("docs")).unwrap().map(|entry| entry.unwrap().file_name());
        let mut names = Vec::from_iter(files.map(|name| format!("docs/{}", name.to_string_lossy())));
        names.retain(|name| name.ends_with(".md"));
        names.sort();
        names.insert(0, "README.md".into());
        names.iter().map(|name| Self::of(name, &std::fs::read_to_string(in_project(name)).unwrap())).collect()
    }

    pub fn of(name: &str, text: &str) -> Self {
        let mut page = Self { name: name.to_owned(), steps: Vec::new(), prose: String::new() };
        let mut lines = (1..).zip(text.lines());
        while let Some((number, line)) = lines.next() {
            if let Some(language) = line.strip_prefix("```") {
                let fenced = Vec::from_iter(lines.by_ref().take_while(|(_, line)| *line != "```"));
                page.add_fence(number, language, &fenced);
            } else if line.starts_with("    rocklab ") {
                page.add_command(number, line.trim());
            } else {
                page.prose.extend([line, "\n"]);
            }
        }
        page
    }

    fn add_fence(&mut self, number: usize, language: &str, lines: &[(usize, &str)]) {
        let joined = |lines: &[(usize, &str)]| Vec::from_iter(lines.iter().map(|(_, line)| *line)).join("\n");
        match language {
            "output" => self.steps.push(Step::Output(number, joined(lines))),
            "sh" => {
                let mut rest = lines;
                while let Some((number, _)) = rest.first() {
                    let (command, after) = rest.split_at(lines_of_first_command(rest));
                    self.add_command(*number, &joined(command));
                    rest = after;
                }
            }
            _ => {
                let has_command = lines.iter().any(|(_, line)| line.starts_with("rocklab "));
                assert!(!has_command, "{}:{number}: commands belong in a ```sh fence", self.name);
            }
        }
    }

    fn add_command(&mut self, number: usize, text: &str) {
        let text = text.replace("cargo run --release -- ", "rocklab ");
        if !text.is_empty() && !OF_OTHERS.iter().any(|other| text.starts_with(other)) {
            self.steps.push(Step::Command(number, text));
        }
    }

    pub fn shows_output(&self) -> bool {
        self.steps.iter().any(|step| matches!(step, Step::Output(..)))
    }

    pub fn links(&self) -> impl Iterator<Item = &str> {
        self.prose.split("](").skip(1).filter_map(|rest| Some(rest.split_once(')')?.0))
    }

    /// Anchors are made of headings as GitHub makes them.
    pub fn has_anchor(&self, anchor: &str) -> bool {
        let stays = |letter: &char| letter.is_alphanumeric() || " -_".contains(*letter);
        self.prose.lines().filter(|line| line.starts_with('#')).any(|heading| {
            let words = String::from_iter(heading.chars().filter(stays));
            words.trim().to_lowercase().replace(' ', "-") == anchor
        })
    }
}

fn lines_of_first_command(lines: &[(usize, &str)]) -> usize {
    let first = lines[0].1;
    let is_last = |line: &str| {
        if first.starts_with("for ") {
            line == "done"
        } else if first.contains("<<") {
            line == "EOF"
        } else {
            !line.ends_with('\\')
        }
    };
    lines.iter().position(|(_, line)| is_last(line)).map_or(lines.len(), |last| last + 1)
}
