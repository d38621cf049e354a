//! A run's folder, read from its store.

use std::path::{Path, PathBuf};

use super::{Error, Figure, Fit, Frame, Stop};
use crate::fits::entry::Entry;
use crate::present::plot::{HISTORY_READINGS, load_history};
use crate::present::summary::summary;
use crate::present::text::Width;
use crate::runfolder::results::{self, RunJson, RunMeasurement};
use crate::runfolder::store::{STORE_FILE, Store};

/// A run, which may still be going. Each method reads its store anew, and writes nothing.
#[derive(Clone, Debug)]
pub struct Run {
    folder: PathBuf,
}

/// How a run stands.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct RunState {
    /// As in `run.json`; none while it is going.
    pub ending: Option<&'static str>,
    /// `unloaded`, `holding` or `unconfirmed`, as the run left it. It is unconfirmed while the run is going.
    pub vessel: &'static str,
    /// The same in the words of the terminal.
    pub vessel_text: String,
    /// Whether the rig was simulated.
    pub simulated: bool,
}

/// All that has been measured so far, fitted under the kept decisions.
#[non_exhaustive]
pub struct RunResults {
    /// As `run.json`.
    pub json: String,
    /// The summary that the run ends with.
    pub text: String,
    /// As `properties.csv`.
    pub points: Frame,
    /// Those that are whole, in the order in which they began. The curves of logs are thinned.
    pub measurements: Vec<Fit>,
}

impl Run {
    /// Fails unless the folder holds a run.
    pub fn open(folder: &Path) -> Result<Self, Error> {
        let mut folder = std::path::absolute(folder).map_err(Error::input)?;
        if folder.ends_with(STORE_FILE) {
            folder.pop();
        }
        let run = Self { folder };
        run.store()?;
        Ok(run)
    }

    fn store(&self) -> Result<Store, Error> {
        results::open_current(&self.folder).map_err(Error::input)
    }

    /// It fits nothing.
    pub fn state(&self) -> Result<RunState, Error> {
        let store = self.store()?;
        // Asked first, so that a run that ends just now does not pass for one that has died.
        let was_running = store.is_running();
        let history = store.history().map_err(Error::input)?;
        let is_running = was_running && history.end.is_none();
        let verdict = history.verdict(is_running);
        Ok(RunState {
            ending: (!is_running).then(|| history.ending().name()),
            vessel: verdict.vessel.name(),
            vessel_text: verdict.lines().join("\n"),
            simulated: history.simulated(),
        })
    }

    /// As `readings.csv`.
    pub fn readings(&self) -> Result<Frame, Error> {
        self.frame(results::write_readings)
    }

    /// As `channels.csv`: the rig's further channels.
    pub fn channels(&self) -> Result<Frame, Error> {
        self.frame(results::write_channels)
    }

    fn frame(
        &self,
        write: fn(&Store, &mut dyn std::io::Write) -> std::io::Result<()>,
    ) -> Result<Frame, Error> {
        let (store, mut text) = (self.store()?, Vec::new());
        write(&store, &mut text).map_err(Error::input)?;
        Ok(Frame::of_csv(&text)?.simulated(store.history().map_err(Error::input)?.simulated()))
    }

    /// Its pressures and temperature against time.
    pub fn figure(&self) -> Result<Figure, Error> {
        let store = self.store()?;
        let history = store.history().map_err(Error::input)?;
        let readings = store.thinned_readings(HISTORY_READINGS).map_err(Error::input)?;
        let plan = history.plan();
        Ok(Figure(load_history(&plan.sample.id, plan, &readings).simulated(history.simulated())))
    }

    /// It fits every measurement, on all cores.
    pub fn results(&self, stop: &Stop) -> Result<RunResults, Error> {
        stop.govern(|| {
            let analysis = results::analyse(&self.folder).map_err(Error::input)?;
            let mut points = Vec::new();
            results::write_points(&analysis, &mut points).map_err(Error::input)?;
            let json = serde_json::to_string(&RunJson::of(&analysis)).map_err(Error::input)?;
            let text = summary(&analysis, Width::ANY);
            let whole = analysis.measurements.into_iter().filter(|measurement| !measurement.partial);
            let measurements = whole.map(|measurement| self.entry(measurement)).collect();
            Ok(RunResults { json, text, points: Frame::of_csv(&points)?, measurements })
        })
    }

    fn entry(&self, RunMeasurement { slot, time, fitted, .. }: RunMeasurement) -> Fit {
        let (file, kind) = (self.folder.join(&fitted.provenance.file), fitted.kind.name());
        let entry = Entry::of(fitted).placed(&file.to_string_lossy(), 1, 1);
        Fit::of(entry.with_detail("kind", kind).with_detail("point", slot.point).with_detail("time_s", time))
    }
}
