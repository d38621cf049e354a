//! The compiled part of the Python package. It only carries values between Python and `rocklab::api`.
//!
//! `rocklab/_native.pyi` declares all of it, and the modules beside that file give it its Python face.
#![cfg(feature = "extension")]

mod calls;
mod results;
mod running;
mod values;

use pyo3::prelude::*;

/// A fit makes many small allocations, which are slow in the heap that Python has left in pieces.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

#[pymodule]
mod _native {
    #[pymodule_export]
    use crate::calls::{
        Run, SpectrumFitter, command, fit, fit_sweep, frame_of_rows, invert, keywords_of, profile,
        read_sweeps, read_tables, sounding, table,
    };
    #[pymodule_export]
    use crate::results::{Curve, Figure, Fit};
    #[pymodule_export]
    use crate::values::Frame;

    #[pymodule_export]
    const VERSION: &str = rocklab::api::VERSION;
}
