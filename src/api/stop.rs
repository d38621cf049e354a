//! Ends a call from another thread.

use super::Error;

/// Ends a call early. A batch or a table ends once the fits that have begun are done, and the work on one sounding
/// goes on to its end. The call then gives [`Error::Stopped`].
#[derive(Clone, Debug, Default)]
pub struct Stop(rocklab_properties::stop::Stop);

impl Stop {
    /// Asks every call that has this or a clone of it to end.
    pub fn ask(&self) {
        self.0.ask();
    }

    pub(super) fn check(&self) -> Result<(), Error> {
        if self.0.is_asked() { Err(Error::Stopped) } else { Ok(()) }
    }

    /// Each call has threads of its own. So it also works in a forked process, which has lost those of its parent.
    pub(super) fn govern<T: Send>(&self, work: impl FnOnce() -> Result<T, Error> + Send) -> Result<T, Error> {
        let outcome = self.0.pool(0).map_err(Error::input)?.install(work);
        self.check().and(outcome)
    }
}
