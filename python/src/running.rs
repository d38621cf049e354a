//! Runs work without the interpreter lock, and turns its errors into exceptions.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;

use pyo3::prelude::*;
use rocklab::api::{Error, Stop};

/// How often a waiting call looks for Ctrl-C.
const POLL: Duration = Duration::from_millis(50);
/// How long it then waits for the fits that have begun. Work that takes longer ends in the background.
const GRACE: Duration = Duration::from_secs(1);
/// As much as a program's main thread has.
const STACK_BYTES: usize = 8 << 20;

pub fn exception(py: Python<'_>, error: &Error) -> PyErr {
    let class = if matches!(error, Error::Usage(_)) { "UsageError" } else { "InputError" };
    let made =
        py.import("rocklab._errors").and_then(|errors| errors.call_method1(class, (error.to_string(),)));
    made.map_or_else(|failure| failure, PyErr::from_value)
}

/// A panic would otherwise become an exception that `except Exception` does not catch.
fn guarded<T>(work: impl FnOnce() -> Result<T, Error>) -> Result<T, Error> {
    catch_unwind(AssertUnwindSafe(work))
        .unwrap_or_else(|_| Err(Error::Input("this hit a fault in rocklab; the data are kept".into())))
}

/// For work that is soon done.
pub fn unlocked<T: Send>(py: Python<'_>, work: impl FnOnce() -> Result<T, Error> + Send) -> PyResult<T> {
    py.detach(|| guarded(work)).map_err(|error| exception(py, &error))
}

/// Python hears of a signal only when it is asked, so the work gets a thread of its own while this one asks.
pub fn interruptible<T: Send + 'static>(
    py: Python<'_>,
    work: impl FnOnce(&Stop) -> Result<T, Error> + Send + 'static,
) -> PyResult<T> {
    let (stop, (sender, mut receiver)) = (Stop::default(), channel());
    let of_worker = stop.clone();
    let worker = std::thread::Builder::new().name("rocklab".into()).stack_size(STACK_BYTES);
    worker.spawn(move || drop(sender.send(guarded(|| work(&of_worker)))))?;
    loop {
        let received;
        (received, receiver) = py.detach(move || (receiver.recv_timeout(POLL), receiver));
        match received {
            Ok(outcome) => return outcome.map_err(|error| exception(py, &error)),
            Err(RecvTimeoutError::Disconnected) => return Err(exception(py, &Error::Stopped)),
            Err(RecvTimeoutError::Timeout) => {}
        }
        if let Err(interrupt) = py.check_signals() {
            stop.ask();
            py.detach(move || drop(receiver.recv_timeout(GRACE)));
            return Err(interrupt);
        }
    }
}
