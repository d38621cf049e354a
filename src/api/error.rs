//! Errors and warnings in terms of keywords.

use rocklab_numerics::message::Message;

use crate::refusal::Refusal;

/// Why a call has no result, with the cure where there is one.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A keyword or an argument is wrong or missing.
    #[error("{0}")]
    Usage(String),
    /// The data cannot be read, or do not give what was asked for.
    #[error("{0}")]
    Input(String),
    /// Its [`Stop`](super::Stop) was asked.
    #[error("stopped")]
    Stopped,
}

impl Error {
    pub(super) fn input(cause: impl std::fmt::Display) -> Self {
        Self::Input(cause.to_string())
    }
}

#[doc(hidden)]
impl From<Refusal> for Error {
    fn from(refusal: Refusal) -> Self {
        match refusal {
            Refusal::Usage(said) => Self::Usage(worded(&said)),
            Refusal::Input(said) => Self::Input(worded(&said)),
        }
    }
}

pub(super) fn worded(message: &Message) -> String {
    message.worded(&|setting, value| match value {
        Some(value) => format!("`{}={value:?}`", setting.name()),
        None => format!("`{}`", setting.name()),
    })
}
