//! Types a page's commands in a fresh folder, as its reader would.

use std::collections::HashMap;
use std::os::unix::process::ExitStatusExt;
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use crate::common::lab::{Lab, Process};
use crate::common::{ONE_SWEEP, in_project, stderr, stdout};
use crate::pages::{Page, Step};
use crate::{hastening, shown};

const ON_INSTRUMENTS: [&str; 4] = ["run", "probe", "calibrate", "safe"];
const TO_A_RUN: [&str; 6] = ["note", "pause", "continue", "skip", "reload", "watch"];
/// These print CSV or JSON unless they are asked for a table.
const FOR_PROGRAMS: [&str; 6] = ["convert", "rocklab spectrum", "schema", "completions", "forward", "stack"];
const PATIENCE: Duration = Duration::from_secs(120);
const SIGTERM: i32 = 15;

/// A command that a reader leaves going in another terminal.
struct Going {
    process: Process,
    log: String,
    holds_a_rig: bool,
}

pub struct Reader {
    going: Vec<Going>,
    lab: Lab,
    /// For each rig, the file that leads to its emulators.
    served: HashMap<String, String>,
    /// Since the page last showed output.
    printed: String,
    logs: usize,
    needs_whole_runs: bool,
}

impl Reader {
    pub fn follow(page: &Page) -> Result<(), String> {
        let mut reader = Self {
            going: Vec::new(),
            lab: Lab::new(ONE_SWEEP),
            served: HashMap::new(),
            printed: String::new(),
            logs: 0,
            needs_whole_runs: page.shows_output(),
        };
        reader.finish("cp -r \"$PROJECT/config\" \"$PROJECT/examples\" .")?;
        for step in &page.steps {
            let (number, outcome) = match step {
                Step::Command(number, text) => {
                    (number, reader.enter(text).map_err(|why| format!("{text}\n{why}")))
                }
                Step::Output(number, text) => (number, reader.compare(text)),
            };
            outcome.map_err(|why| format!("{}:{number}: {why}", page.name))?;
        }
        reader.stop(|_| true).map_err(|why| format!("{}: {why}", page.name))
    }

    fn compare(&mut self, shown: &str) -> Result<(), String> {
        let printed = std::mem::take(&mut self.printed);
        match shown::first_missing(shown, &printed) {
            Some(line) => Err(format!("this line was not printed:\n{line}\nbut these were:\n{printed}")),
            None => Ok(()),
        }
    }

    fn enter(&mut self, text: &str) -> Result<(), String> {
        let words =
            shlex::split(text).unwrap_or_else(|| text.split_whitespace().map(str::to_owned).collect());
        let words = Vec::from_iter(words.iter().map(String::as_str));
        self.make_stand_ins(&words)?;
        // No test may need a port that something else can hold.
        let text = &text.trim_end_matches(" &").replace(":8080", ":0");
        let opens_ports = !words.contains(&"--simulate")
            && words.windows(2).any(|pair| pair[0] == "rocklab" && ON_INSTRUMENTS.contains(&pair[1]));
        match words[..] {
            ["rocklab", "probe"] => self.finish(text),
            ["rocklab", command, file, ..] if opens_ports => self.on_emulators(command, file, &words, text),
            _ if opens_ports => Err("a command for real instruments must stand alone".into()),
            ["rocklab", "run", ..] if words.contains(&"--speed") => self.start(text, "point 1/", true),
            ["rocklab", "run", experiment, ..] => {
                let hasten = if self.needs_whole_runs { hastening::poll_seldom } else { hastening::shorten };
                hasten(&self.lab.path(experiment));
                self.finish(text)
            }
            ["rocklab", "sim", ..] => self.start(text, "\n", false),
            ["rocklab", "review", ..] => self.start(text, "http://", false),
            ["rocklab", command, run, ..] if TO_A_RUN.contains(&command) => {
                if !self.lab.path(run).exists() {
                    let going =
                        format!("rocklab run config/urach-2125.toml --simulate --speed 20 --out {run}");
                    self.start(&going, "point 1/", true)?;
                }
                if command == "watch" { self.start(text, "http://", false) } else { self.finish(text) }
            }
            _ => self.finish(text),
        }
    }

    /// Offers the script each word that could name an input.
    fn make_stand_ins(&self, words: &[&str]) -> Result<(), String> {
        let is_output =
            |before: &str| [">", "--out", "--rig-out", "--plot", "--curves", "init"].contains(&before);
        let inputs = words.windows(2).filter(|pair| !is_output(pair[0])).map(|pair| pair[1]);
        let mut script = self.bash("bash \"$PROJECT/tests/manual/stand-ins.sh\" \"$@\"");
        let output = script.arg("bash").args(inputs).output().unwrap();
        if output.status.success() {
            Ok(())
        } else {
            Err(format!("stand-ins.sh failed: {}", stderr(&output)))
        }
    }

    /// The command gets a rig file that leads to `rocklab sim`, so that it never opens the ports of an example.
    fn on_emulators(&mut self, command: &str, file: &str, words: &[&str], text: &str) -> Result<(), String> {
        let after = |flag| words.windows(2).find(|pair| pair[0] == flag).map(|pair| pair[1]);
        self.stop(|going| going.holds_a_rig)?;
        let text = match (command, after("--rig")) {
            ("run", Some(rig)) => text.replace(rig, &self.serve(file, Some(rig))?),
            ("run", None) => text.replacen(file, &format!("{file} --rig {}", self.serve(file, None)?), 1),
            _ => text.replace(file, &self.serve("exp.toml", Some(file))?),
        };
        let has_nothing_to_resume =
            words.contains(&"--resume") && after("--out").is_some_and(|run| !self.lab.path(run).exists());
        if has_nothing_to_resume {
            self.start(&text.replace("--resume", ""), "point 1/", true)?;
            self.stop(|going| going.holds_a_rig)?;
        }
        // A run takes hours and a calibration asks questions. Other tests follow both to their ends.
        match command {
            "run" => self.start(&text, "point 1/", true),
            "calibrate" => self.start(&text, "Enter", true),
            _ => self.finish(&text),
        }
    }

    fn serve(&mut self, experiment: &str, rig: Option<&str>) -> Result<String, String> {
        if let Some(rig) = rig.filter(|rig| self.lab.read(rig).contains("[emulated]")) {
            return Ok(rig.to_owned());
        }
        let arguments = rig.map_or(experiment.to_owned(), |rig| format!("{experiment} --rig {rig}"));
        if !self.served.contains_key(&arguments) {
            let file = format!("emulated-{}.toml", self.served.len());
            self.start(&format!("rocklab sim {arguments} --rig-out {file} --speed 20"), "Serving", false)?;
            self.served.insert(arguments.clone(), file);
        }
        Ok(self.served[&arguments].clone())
    }

    fn bash(&self, text: &str) -> Command {
        let binaries = Path::new(env!("CARGO_BIN_EXE_rocklab")).parent().unwrap();
        let mut bash = Command::new("bash");
        bash.args(["-e", "-o", "pipefail", "-c", text])
            .current_dir(self.lab.path(""))
            .env("PATH", format!("{}:{}", binaries.display(), std::env::var("PATH").unwrap()))
            .env("PROJECT", in_project(""))
            .env("HOME", self.lab.path(""))
            .env("COLUMNS", shown::COLUMNS.to_string());
        bash
    }

    fn finish(&mut self, text: &str) -> Result<(), String> {
        let output = self.bash(text).output().unwrap();
        let (results, messages) = (stdout(&output), stderr(&output));
        if !output.status.success() {
            return Err(format!("{}\n{results}{messages}", output.status));
        }
        let is_for_programs = text.contains("--format csv")
            || text.contains("--format json")
            || (FOR_PROGRAMS.iter().any(|word| text.contains(word)) && !text.contains("--format table"));
        fits(&messages)?;
        fits(if is_for_programs { "" } else { &results })?;
        self.printed.extend([messages, results]);
        Ok(())
    }

    /// Leaves the command going once it has printed `ready`.
    fn start(&mut self, text: &str, ready: &str, holds_a_rig: bool) -> Result<(), String> {
        self.logs += 1;
        let log = format!(".log-{}", self.logs);
        let mut bash = self.bash(&format!("exec > {log} 2>&1; exec {text}"));
        let mut process = Process(bash.stdin(Stdio::piped()).spawn().unwrap());
        let begun = Instant::now();
        while !self.lab.read(&log).contains(ready) {
            if process.0.try_wait().unwrap().is_some() || begun.elapsed() > PATIENCE {
                return Err(format!("it did not get to {ready:?}:\n{}", self.lab.read(&log)));
            }
            std::thread::sleep(Duration::from_millis(20));
        }
        self.printed += &self.lab.read(&log);
        self.going.push(Going { process, log, holds_a_rig });
        Ok(())
    }

    /// The latest first, since a run needs its emulators to unload.
    fn stop(&mut self, is_meant: impl Fn(&Going) -> bool) -> Result<(), String> {
        while let Some(place) = self.going.iter().rposition(&is_meant) {
            let Going { mut process, log, .. } = self.going.remove(place);
            // To wait would close its input, which a calibration takes for an answer.
            let _input = process.0.stdin.take();
            if process.0.try_wait().unwrap().is_none() {
                process.signal("TERM");
            }
            let ended = process.finish(&self.lab, &log);
            let was_stopped =
                ended.status.code() == Some(128 + SIGTERM) || ended.status.signal() == Some(SIGTERM);
            if !ended.status.success() && !was_stopped {
                return Err(format!(
                    "a command that was left going failed, {}:\n{}",
                    ended.status,
                    stderr(&ended)
                ));
            }
            fits(&stderr(&ended))?;
        }
        Ok(())
    }
}

fn fits(text: &str) -> Result<(), String> {
    match shown::too_wide(text) {
        Some(line) => Err(format!("this line is wider than {} columns:\n{line}", shown::COLUMNS)),
        None => Ok(()),
    }
}
