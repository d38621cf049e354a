//! What an axis shows, and how.

use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Axis {
    pub(super) title: String,
    pub(super) unit: String,
    pub(super) is_log: bool,
    pub(super) is_reversed: bool,
    pub(super) least_span: f64,
    pub(super) is_tight: bool,
}

impl Axis {
    /// The unit is empty for a pure number.
    pub fn linear(title: &str, unit: &str) -> Self {
        Self {
            title: title.to_owned(),
            unit: unit.to_owned(),
            is_log: false,
            is_reversed: false,
            least_span: 0.0,
            is_tight: false,
        }
    }

    pub fn log(title: &str, unit: &str) -> Self {
        Self { is_log: true, ..Self::linear(title, unit) }
    }

    /// Grows downwards or to the left, as depth does.
    #[must_use]
    pub fn reversed(self) -> Self {
        Self { is_reversed: true, ..self }
    }

    /// Keeps the noise of a steady value from filling the panel.
    #[must_use]
    pub fn spanning(self, least_span: f64) -> Self {
        Self { least_span, ..self }
    }

    /// Ends where the data do, so that areas fill the frame.
    #[must_use]
    pub fn tight(self) -> Self {
        Self { is_tight: true, ..self }
    }

    /// As in `Frequency (Hz)`.
    pub(super) fn heading(&self) -> String {
        if self.unit.is_empty() { self.title.clone() } else { format!("{} ({})", self.title, self.unit) }
    }

    /// The bounds leave room to add and subtract.
    pub(super) fn shows(&self, value: f64) -> bool {
        value.abs() < 1e200 && (!self.is_log || value > 1e-200)
    }
}
