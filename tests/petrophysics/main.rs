//! Petrophysics from files and from runs, and the rig's parts that serve it.
#![allow(clippy::unwrap_used, clippy::panic)]

#[path = "../common/mod.rs"]
mod common;
mod coverage;
mod files;
mod rig;
mod truth;
mod week;
