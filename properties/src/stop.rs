//! Ends long work early at the user's wish.
//!
//! The threads of a [`Stop::pool`] know their `Stop`. Once it is asked they read and fit nothing more, so a batch or a
//! table runs out at once, and nothing on the way has to pass the wish along.

use std::cell::RefCell;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use rayon::{ThreadPool, ThreadPoolBuildError, ThreadPoolBuilder};

/// What stands in place of a result.
pub const STOPPED: &str = "stopped";
/// As much as a program's main thread has.
const STACK_BYTES: usize = 8 << 20;

thread_local! {
    static OF_THREAD: RefCell<Stop> = RefCell::default();
}

#[derive(Clone, Debug, Default)]
pub struct Stop(Arc<AtomicBool>);

impl Stop {
    /// Outside a pool, it is one that nobody asks.
    pub fn of_this_thread() -> Self {
        OF_THREAD.with_borrow(Self::clone)
    }

    pub fn ask(&self) {
        self.0.store(true, Ordering::Relaxed);
    }

    pub fn is_asked(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }

    /// Zero threads stand for one on each core.
    pub fn pool(&self, threads: usize) -> Result<ThreadPool, ThreadPoolBuildError> {
        let stop = self.clone();
        let builder = ThreadPoolBuilder::new().num_threads(threads).stack_size(STACK_BYTES);
        builder.start_handler(move |_| OF_THREAD.set(stop.clone())).build()
    }
}

/// Whether the work on this thread is to end.
pub fn is_asked() -> bool {
    OF_THREAD.with_borrow(Stop::is_asked)
}
