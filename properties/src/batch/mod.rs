//! Many files at once: finding them, fitting them on all cores, and handing the results over in order.

mod fits;
pub mod inputs;

use std::num::NonZeroUsize;
use std::path::Path;

use rayon::prelude::*;
use rocklab_formats::ReadError;
use rocklab_numerics::result::FitError;

use crate::guard::guarded;
use crate::stop::{self, STOPPED, Stop};
pub use fits::Fits;
use inputs::{Input, Origin};

/// So many files for each core are in memory at once.
const SLICE_PER_JOB: usize = 128;

/// What is done with each file.
pub trait Job: Sync {
    /// The result of one sweep or test.
    type Entry: Send;

    fn fit(&self, path: &Path) -> Entries<Self>;

    /// Whether all inputs must come to [`Job::fit_together`] at once, given those that are not in a run.
    fn needs_all(&self, _paths: &[&Path]) -> bool {
        false
    }

    /// Fits files that belong together, such as those of one run, and answers in the same order.
    /// Calls `progress` for each.
    fn fit_together(&self, paths: &[&Path], progress: &(dyn Fn() + Sync)) -> Vec<Entries<Self>> {
        paths.par_iter().map(|path| shielded(|| self.fit(path))).inspect(|_| progress()).collect()
    }
}

/// An entry for each sweep or test in a file.
pub type Entries<J> = Result<Vec<<J as Job>::Entry>, ReadError>;

/// Lets a fault in the program cost one file, not the batch.
fn shielded<T>(work: impl FnOnce() -> Result<T, ReadError>) -> Result<T, ReadError> {
    if stop::is_asked() {
        return Err(ReadError::Broken(STOPPED.into()));
    }
    guarded(|| Ok(work())).unwrap_or_else(|fault: FitError| Err(ReadError::Broken(fault.0)))
}

pub struct Batch<'a, J> {
    job: &'a J,
    inputs: &'a [Input],
    pool: rayon::ThreadPool,
}

impl<'a, J: Job> Batch<'a, J> {
    /// Without `threads`, it has one for each core.
    pub fn new(
        job: &'a J,
        inputs: &'a [Input],
        threads: Option<NonZeroUsize>,
    ) -> Result<Self, rayon::ThreadPoolBuildError> {
        let threads = threads.map_or(0, |threads| threads.get().min(inputs.len()).max(1));
        Ok(Self { job, inputs, pool: Stop::of_this_thread().pool(threads)? })
    }

    /// Gives consecutive inputs with their results, a slice at a time. `finish` runs on all cores too, so that what
    /// is slow to make of a fit, such as a figure, need not wait in memory.
    pub fn slices<T: Send>(
        &self,
        progress: &'a (dyn Fn() + Sync),
        finish: &'a (dyn Fn(&Input, Entries<J>) -> T + Sync),
    ) -> impl Iterator<Item = (&'a [Input], Vec<T>)> {
        self.cut().into_iter().map(move |(slice, belong_together)| {
            let work = || match belong_together {
                true => self
                    .together(slice, progress)
                    .into_par_iter()
                    .map(|(input, entries)| finish(input, entries))
                    .collect(),
                false => slice
                    .par_iter()
                    .with_max_len(4)
                    .map(|input| finish(input, self.alone(input, progress)))
                    .collect(),
            };
            (slice, self.pool.install(work))
        })
    }

    /// Consecutive inputs to work on at once, and whether they belong together.
    fn cut(&self) -> Vec<(&'a [Input], bool)> {
        let run = |input: &Input| if let Origin::Run(run) = input.origin { Some(run) } else { None };
        let loose = self.inputs.iter().filter(|input| run(input).is_none());
        if self.job.needs_all(&Vec::from_iter(loose.map(|input| &*input.path))) {
            return vec![(self.inputs, true)];
        }
        let mut slices = Vec::new();
        for group in self.inputs.chunk_by(|a, b| run(a) == run(b)) {
            let is_a_run = group.first().and_then(run).is_some();
            let size = if is_a_run { group.len() } else { SLICE_PER_JOB * self.pool.current_num_threads() };
            slices.extend(group.chunks(size).map(|slice| (slice, is_a_run)));
        }
        slices
    }

    fn alone(&self, input: &Input, progress: &(dyn Fn() + Sync)) -> Entries<J> {
        let entries = input.failure().map_or_else(|| shielded(|| self.job.fit(&input.path)), Err);
        progress();
        entries
    }

    fn together(&self, inputs: &'a [Input], progress: &(dyn Fn() + Sync)) -> Vec<(&'a Input, Entries<J>)> {
        let paths =
            Vec::from_iter(inputs.iter().filter(|input| input.failure().is_none()).map(|input| &*input.path));
        let mut results = self.job.fit_together(&paths, progress).into_iter();
        inputs
            .iter()
            .filter_map(|input| Some((input, input.failure().map(Err).or_else(|| results.next())?)))
            .collect()
    }
}
