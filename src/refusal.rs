//! Why a request gives no result.

use std::path::Path;

use rocklab_formats::ReadError;
use rocklab_numerics::message::Message;
use rocklab_numerics::result::FitError;

/// The message names the file. It mentions settings, which each front end words in its own way.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Refusal {
    /// A setting is wrong or missing.
    #[error("{0}")]
    Usage(Message),
    /// The files cannot be read, or do not give what was asked for.
    #[error("{0}")]
    Input(Message),
}

impl From<ReadError> for Refusal {
    fn from(error: ReadError) -> Self {
        match error {
            ReadError::Usage(said) => Self::Usage(said),
            other => Self::Input(other.message().clone()),
        }
    }
}

impl Refusal {
    pub fn usage(said: impl Into<Message>) -> Self {
        Self::Usage(said.into())
    }

    pub fn input(said: impl Into<Message>) -> Self {
        Self::Input(said.into())
    }

    /// For an error of a reader that does not name its file.
    pub fn unread(path: &Path, error: &ReadError) -> Self {
        match error {
            ReadError::Usage(said) => Self::Usage(said.clone()),
            other => Self::Input(other.message().clone().within(path.display())),
        }
    }

    pub fn about(path: &Path, error: FitError) -> Self {
        Self::Input(error.0.within(path.display()))
    }
}
