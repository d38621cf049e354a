//! A run on the terminal. It is drawn by a thread of its own, so that a terminal that blocks holds up nothing.

use std::io::{self, Write};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};

use crate::present::text::{Width, terminal_safe};
use crate::run::record::{Event, NoteKind, Reading};
use crate::run::text::{celsius, megapascals};

/// The column in which the text after the time begins.
const AFTER_TIME: usize = 11;
const REDRAW: Duration = Duration::from_millis(200);

enum Message {
    Step {
        point: Option<usize>,
        text: String,
        ends: f64,
        reading: Reading,
    },
    Line(String),
    /// The number of points, after a reload.
    Points(usize),
    Finish(mpsc::Sender<()>),
}

#[derive(Clone)]
pub struct Progress {
    messages: mpsc::Sender<Message>,
    reading: Arc<Mutex<Reading>>,
}

impl Progress {
    pub fn start(points: usize) -> io::Result<Self> {
        let (messages, inbox) = mpsc::channel();
        let reading = Arc::new(Mutex::new(Reading::default()));
        let latest = Arc::clone(&reading);
        std::thread::Builder::new().name("progress".into()).spawn(move || draw(points, &inbox, &latest))?;
        Ok(Self { messages, reading })
    }

    pub fn send(&self, event: &Event) {
        let mut latest = self.reading.lock().unwrap_or_else(PoisonError::into_inner);
        match event {
            Event::Reading(reading) => *latest = *reading,
            Event::Step { time, point, text, remaining, .. } => {
                let reading = Reading { time: *time, ..*latest };
                self.post(Message::Step {
                    point: *point,
                    text: text.clone(),
                    ends: time + remaining,
                    reading,
                });
            }
            Event::Note { time, kind, text, .. } => {
                let label = match kind {
                    NoteKind::Info | NoteKind::Command => "",
                    NoteKind::Remark => "note: ",
                    NoteKind::Warning | NoteKind::Gap => "warning: ",
                    NoteKind::Interlock => "GOING SAFE: ",
                    NoteKind::Operator => "OPERATOR: ",
                };
                text.lines().for_each(|line| self.say(format!("{}  {label}{line}", elapsed(*time))));
            }
            Event::Reloaded(header) => self.post(Message::Points(header.plan.points.len())),
            _ => {}
        }
    }

    pub fn say(&self, line: String) {
        self.post(Message::Line(line));
    }

    /// Returns when all is printed and the status line is gone.
    pub fn finish(&self) {
        let (done, finished) = mpsc::channel();
        self.post(Message::Finish(done));
        let _ = finished.recv();
    }

    fn post(&self, message: Message) {
        let _ = self.messages.send(message);
    }
}

fn draw(mut points: usize, inbox: &mpsc::Receiver<Message>, latest: &Mutex<Reading>) {
    // Hidden by itself where standard error is no terminal.
    let status = ProgressBar::new_spinner();
    if let Ok(style) = ProgressStyle::with_template("{spinner} {wide_msg}") {
        status.set_style(style);
    }
    let width = Width::of_stderr();
    let print = |line: &str| {
        let is_timed = line.trim_start().starts_with(|letter: char| letter.is_ascii_digit());
        let line = width.hang(&terminal_safe(line), if is_timed { AFTER_TIME } else { 2 });
        status.suspend(|| drop(writeln!(io::stderr(), "{line}")))
    };
    let (mut place, mut end) = (String::new(), 0.0);
    loop {
        match inbox.recv_timeout(REDRAW) {
            Ok(Message::Step { point, text, ends, reading }) => {
                place = point.map_or(String::new(), |point| format!("point {point}/{points}  "));
                end = ends;
                let step = format!("{}  {place}{text}", elapsed(reading.time));
                let state = summary(&reading, end);
                let both = format!("{step}  ({state})");
                if state.is_empty() {
                    print(&step);
                } else if width.holds(&both) {
                    print(&both);
                } else {
                    print(&step);
                    print(&format!("{:AFTER_TIME$}({state})", ""));
                }
            }
            Ok(Message::Line(line)) => print(&line),
            Ok(Message::Points(count)) => points = count,
            Ok(Message::Finish(done)) => {
                status.finish_and_clear();
                let _ = done.send(());
                return;
            }
            Err(RecvTimeoutError::Timeout) => {}
            Err(RecvTimeoutError::Disconnected) => return,
        }
        let reading = *latest.lock().unwrap_or_else(PoisonError::into_inner);
        status.set_message(format!("{place}{}", summary(&reading, end)));
        status.tick();
    }
}

fn summary(reading: &Reading, end: f64) -> String {
    let pressures = [("confining", reading.confining), ("axial", reading.axial), ("pore", reading.pore_up)];
    let pressures =
        pressures.into_iter().filter_map(|(name, value)| Some(format!("{name} {}", megapascals(value?))));
    let left = (end > reading.time).then(|| format!("up to {} left", span(end - reading.time)));
    pressures.chain(reading.temperature.map(celsius)).chain(left).collect::<Vec<_>>().join(", ")
}

fn elapsed(seconds: f64) -> String {
    let seconds = seconds as u64;
    format!("{:3}:{:02}:{:02}", seconds / 3600, seconds / 60 % 60, seconds % 60)
}

fn span(seconds: f64) -> String {
    match (seconds / 60.0).ceil() as u64 {
        minutes @ ..60 => format!("{minutes} min"),
        minutes => format!("{} h {} min", minutes / 60, minutes % 60),
    }
}
