//! A point of a curve.

/// One measurement against another.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Pair {
    pub x: f64,
    pub y: f64,
    /// Of `y`.
    pub stderr: Option<f64>,
}

impl Pair {
    pub fn new(x: f64, y: f64) -> Self {
        Self { x, y, stderr: None }
    }
}
