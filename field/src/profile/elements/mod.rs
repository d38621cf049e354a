//! Spectral elements for div(a grad u) = iωμ0 b u, and the solver of their equations.

mod basis;
mod derivatives;
mod dissection;
mod factors;
mod front;
mod mesh;
mod probe;
mod system;

pub(super) use derivatives::{Adjoint, derivatives};
pub(super) use factors::Factors;
pub(super) use mesh::Mesh;
pub(super) use probe::{Linear, Probe};
pub(super) use system::{System, Wanted, bytes_needed};
