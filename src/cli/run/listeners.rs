//! All that hears a run's events: the store, the fits, the terminal, the live page and the user's hook.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use super::folder::Start;
use super::hook::{about_run, about_the_end, about_the_vessel};
use super::witness::Witness;
use crate::cli::messages::typed;
use crate::cli::operate::{Notifier, Progress, exit_code, last_words};
use crate::cli::{Exit, Failure};
use crate::present::live::{self, Page};
use crate::present::summary::summary;
use crate::present::text::Width;
use crate::run::engine::Conclusion;
use crate::run::record::{Activity, Event, Header, NoteKind, Sink};
use crate::run::rig::{RigSpec, Supervision};
use crate::run::verdict::Verdict;
use crate::runfolder::results::Publisher;
use crate::runfolder::store::{Recorder, RecorderHandle};
use crate::simulation::Simulation;

/// What truly happened to a simulated vessel, whatever its instruments said.
const AUDIT_FILE: &str = "simulation-audit.json";

pub struct Listeners {
    folder: PathBuf,
    recorder: Recorder,
    publisher: Publisher,
    notifier: Arc<Notifier>,
    page: Option<Arc<Page>>,
    simulation: Option<Simulation>,
    progress: Progress,
    witness: Option<Witness>,
}

pub fn serve(
    address: &str,
    header: &Header,
    start: &Start,
    progress: &Progress,
) -> Result<Arc<Page>, Failure> {
    let earlier = start.earlier.as_ref().map(|_| start.folder.as_path());
    let page = live::serve(address, header, earlier).map_err(Failure::usage)?;
    progress.say(format!("Live page: {}", page.url()));
    Ok(Arc::new(page))
}

impl Listeners {
    pub fn start(
        start: &Start,
        header: &Header,
        supervision: &Supervision,
        page: Option<Arc<Page>>,
        simulation: Option<Simulation>,
        progress: &Progress,
    ) -> Result<Self, Failure> {
        let folder = start.folder.clone();
        let open = if start.earlier.is_some() { Recorder::resume } else { Recorder::create };
        let recorder = open(&folder, header).map_err(Failure::usage)?;
        if let Err(error) = crate::present::report::mark_out_of_date(&folder) {
            progress.say(format!("warning: the earlier report is out of date, and does not say so: {error}"));
        }
        let viewer = page.clone();
        let publisher = Publisher::start(&folder, move |measured| {
            if let (Some(page), Ok(fit)) = (&viewer, &measured.fitted.fit) {
                page.fitted(measured.slot, fit);
            }
        })
        .map_err(Failure::input)?;
        let notify = &supervision.notify;
        let notifier =
            Arc::new(Notifier::new(notify.clone(), about_run(&folder, Some(header)), progress.clone()));
        // A vessel in memory dies with its run, but a hook should be testable.
        let witness = (simulation.is_none() || !notify.is_empty()).then(|| Witness::start(&folder, notify));
        let witness = witness.transpose().unwrap_or_else(|error| {
            progress.say(format!("warning: nobody will be told if this process is killed: {error}"));
            None
        });
        Ok(Self {
            folder,
            recorder,
            publisher,
            notifier,
            page,
            simulation,
            progress: progress.clone(),
            witness,
        })
    }

    pub fn recorder(&self) -> RecorderHandle {
        self.recorder.handle()
    }

    pub fn sink(&self) -> Sink {
        let (recorder, notifier, progress) = (self.recorder(), self.notifier.clone(), self.progress.clone());
        let (page, simulation, has_tripped) =
            (self.page.clone(), self.simulation.clone(), AtomicBool::new(false));
        Arc::new(move |event| {
            simulation.iter().for_each(|simulation| simulation.follow(&event));
            match &event {
                Event::Step { activity: Activity::Prompting, text, .. } => {
                    let details = [("ROCKLAB_EVENT", "prompt".into()), ("ROCKLAB_REASON", text.clone())];
                    notifier.tell(&[&details[..], &about_the_vessel(&Verdict::not_ended())].concat());
                }
                // Unloading can take hours, so the first trip is told at once.
                Event::Note { kind: NoteKind::Interlock, text, .. }
                    if !has_tripped.swap(true, Ordering::Relaxed) =>
                {
                    let details = [("ROCKLAB_EVENT", "trip".into()), ("ROCKLAB_REASON", text.clone())];
                    notifier.tell(&[&details[..], &about_the_vessel(&Verdict::not_ended())].concat());
                }
                _ => {}
            }
            if let Some(page) = &page {
                page.send(&event);
            }
            progress.send(&event);
            recorder.send(event);
        })
    }

    /// Closes the record and writes the results. Gives the exit code and the summary.
    pub fn finish(self, conclusion: &Conclusion, rig: &RigSpec) -> (Exit, String) {
        let Self { folder, recorder, publisher, notifier, simulation, progress, witness, .. } = self;
        let handle = recorder.handle();
        let mut problems = Vec::from_iter(recorder.finish().err().map(|error| error.to_string()));
        let rescued = handle.rescued();
        let folder = rescued.clone().unwrap_or(folder);
        let summary = match publisher.finish(&folder) {
            Ok(published) => {
                problems.extend(published.problems);
                let report = crate::present::report::write_for_run(&folder, &published.analysis);
                problems.extend(report.err().map(|error| format!("could not write the report: {error}")));
                summary(&published.analysis, Width::of_stdout())
            }
            Err(error) => {
                problems.push(error.to_string());
                String::new()
            }
        };
        if let Some(simulation) = &simulation {
            let audit = serde_json::to_vec_pretty(&simulation.audit()).map_err(std::io::Error::from);
            let written = audit.and_then(|audit| std::fs::write(folder.join(AUDIT_FILE), audit));
            problems.extend(written.err().map(|error| format!("could not write {AUDIT_FILE}: {error}")));
        }

        let halt = conclusion.halt.as_ref();
        let exit = if halt.is_none() && !problems.is_empty() { Exit::Input } else { exit_code(halt) };
        let ending = conclusion.ending().name();
        problems.iter().for_each(|problem| progress.say(format!("warning: {problem}")));
        if !problems.is_empty() && rescued.is_none() {
            progress
                .say(format!("`rocklab export {}` writes the files again from the store.", typed(&folder)));
        }
        progress.say(format!("Run {ending}: {}.", conclusion.reason()));
        last_words(&conclusion.verdict, rig, simulation.is_some())
            .into_iter()
            .for_each(|line| progress.say(line));
        let resume = match (halt, &rescued) {
            (None, _) => String::new(),
            (Some(_), None) => "; the same command with --resume continues it".into(),
            (Some(_), Some(folder)) => format!("; --resume with --out {} continues it", typed(folder)),
        };
        progress.say(format!("The run is in {}{resume}.", folder.display()));
        let mut details = about_the_end(conclusion.ending(), &conclusion.reason(), &conclusion.verdict);
        details.push(("ROCKLAB_EXIT_CODE", (exit as u8).to_string()));
        details.extend(about_run(&folder, None));
        notifier.tell(&details);
        witness.into_iter().for_each(Witness::dismiss);
        notifier.finish();
        (exit, summary)
    }
}
