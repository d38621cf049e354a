//! Spectral elements for div(a grad u) = iωμ0 b u, and the solver of their equations.

mod basis;
mod dissection;
mod front;
mod mesh;
mod probe;
mod system;

pub(super) use mesh::Mesh;
pub(super) use probe::{Linear, Probe};
pub(super) use system::{Adjoint, System, bytes_needed};
