//! A function or a class for each call of the library.

use std::ffi::OsString;
use std::path::PathBuf;

use pyo3::prelude::*;
use pyo3::types::{PyByteArray, PyBytes, PyDict};
use rocklab::api::{self, Batch, Error};
use rocklab::impedance::{Complex64, PointError, Spectrum, SpectrumPoint, SpectrumUnit};

use crate::results::{Figure, Fit};
use crate::running::{exception, interruptible, unlocked};
use crate::values::{self, Columns, Pairs, buffer, columns, doubles};

/// With the warnings about them as a whole.
type Fits = (Vec<Fit>, Vec<String>);
type Sources<'py> = Vec<Bound<'py, PyAny>>;

fn fits(batch: Batch) -> Fits {
    (batch.fits.into_iter().map(Fit).collect(), batch.warnings)
}

#[pyfunction]
pub fn command(py: Python<'_>, arguments: Vec<OsString>, itself: Vec<OsString>) -> u8 {
    /// With which a Rust program ends after a panic.
    const PANICKED: u8 = 101;
    unlocked(py, || Ok(api::command(arguments, itself))).unwrap_or(PANICKED)
}

#[pyfunction]
pub fn keywords_of(py: Python<'_>, call: &str) -> PyResult<Vec<(String, String, Vec<String>)>> {
    let all = unlocked(py, || api::keywords_of(call))?;
    Ok(all.into_iter().map(|keyword| (keyword.name, keyword.help, keyword.choices)).collect())
}

#[pyfunction]
pub fn fit(
    py: Python<'_>,
    kind: String,
    sources: Sources<'_>,
    keywords: &Bound<'_, PyDict>,
) -> PyResult<Fits> {
    let (sources, keywords) = (values::sources(&sources)?, values::keywords(keywords)?);
    interruptible(py, move |stop| api::fit(&kind, &sources, &keywords, stop)).map(fits)
}

#[pyfunction]
pub fn invert(py: Python<'_>, sources: Sources<'_>, keywords: &Bound<'_, PyDict>) -> PyResult<Fits> {
    let (sources, keywords) = (values::sources(&sources)?, values::keywords(keywords)?);
    interruptible(py, move |stop| api::invert(&sources, &keywords, stop)).map(fits)
}

#[pyfunction]
pub fn fit_sweep(
    py: Python<'_>,
    path: PathBuf,
    sweep: usize,
    keywords: &Bound<'_, PyDict>,
) -> PyResult<Fits> {
    let keywords = values::keywords(keywords)?;
    interruptible(py, move |_| api::fit_sweep(&path, sweep, &keywords)).map(fits)
}

#[pyfunction]
pub fn frame_of_rows(py: Python<'_>, rows: Vec<Pairs>) -> PyResult<Columns<'_>> {
    columns(py, unlocked(py, || api::Fit::frame(rows))?)
}

#[pyclass(frozen, module = "rocklab._native")]
pub struct SpectrumFitter(api::SpectrumFitter);

#[pymethods]
impl SpectrumFitter {
    #[new]
    fn new(py: Python<'_>, keywords: &Bound<'_, PyDict>) -> PyResult<Self> {
        let keywords = values::keywords(keywords)?;
        unlocked(py, || api::SpectrumFitter::new(&keywords)).map(Self)
    }

    /// The arrays are frequency, impedance, time, and the errors of magnitude and phase. The last three may be empty.
    fn fit(
        &self,
        py: Python<'_>,
        arrays: [Bound<'_, PyBytes>; 5],
        is_resistivity: bool,
        name: &str,
        simulated: bool,
    ) -> PyResult<Fits> {
        let [frequency, impedance, time, amplitude, phase] = arrays.map(|bytes| doubles(bytes.as_bytes()));
        let mut points = Vec::with_capacity(frequency.len());
        for (place, (frequency, [real, imag])) in
            frequency.into_iter().zip(impedance.as_chunks().0).enumerate()
        {
            let known = |all: &[f64]| all.get(place).copied().filter(|value| value.is_finite());
            let error = known(&amplitude)
                .zip(known(&phase))
                .map(|(amplitude, phase)| PointError { amplitude, phase });
            points.push(SpectrumPoint {
                frequency,
                z: Complex64::new(*real, *imag),
                time: known(&time),
                error,
            });
        }
        if !points.is_empty() && points.iter().all(|point| point.z.im == 0.0) {
            let why = "`impedance` has no imaginary part; pass complex numbers, as in real + 1j * imag";
            return Err(exception(py, &Error::Usage(why.into())));
        }
        let unit = if is_resistivity { SpectrumUnit::OhmMetre } else { SpectrumUnit::Ohm };
        let spectrum = Spectrum { points, unit, geometry: None };
        // A single fit is over before anybody could press Ctrl-C.
        unlocked(py, || Ok(self.0.fit(spectrum, name, simulated))).map(fits)
    }
}

/// Its points, whether they are resistivities, length and diameter, format, remarks, simulated and warnings.
type Read<'py> = (Bound<'py, PyByteArray>, bool, Option<(f64, f64)>, &'static str, Pairs, bool, Vec<String>);

/// A point is six doubles, in the order of [`SpectrumFitter::fit`]. What is not known is NaN.
#[pyfunction]
pub fn read_sweeps<'py>(
    py: Python<'py>,
    path: PathBuf,
    keywords: &Bound<'py, PyDict>,
) -> PyResult<Vec<Read<'py>>> {
    let keywords = values::keywords(keywords)?;
    let row = |point: &SpectrumPoint| {
        let error = point.error.unwrap_or(PointError { amplitude: f64::NAN, phase: f64::NAN });
        [
            point.frequency,
            point.z.re,
            point.z.im,
            point.time.unwrap_or(f64::NAN),
            error.amplitude,
            error.phase,
        ]
    };
    let mut all = Vec::new();
    for sweep in interruptible(py, move |_| api::read_sweeps(&path, &keywords))? {
        let Spectrum { points, unit, geometry } = sweep.spectrum;
        let (points, size) =
            (buffer(py, points.iter().flat_map(row)), geometry.map(|core| (core.length, core.diameter)));
        all.push((
            points,
            unit == SpectrumUnit::OhmMetre,
            size,
            sweep.format,
            sweep.remarks,
            sweep.simulated,
            sweep.warnings,
        ));
    }
    Ok(all)
}

#[pyfunction]
pub fn read_tables<'py>(
    py: Python<'py>,
    kind: String,
    path: PathBuf,
    keywords: &Bound<'py, PyDict>,
) -> PyResult<(Vec<Columns<'py>>, Vec<String>)> {
    let keywords = values::keywords(keywords)?;
    let (frames, warnings) = interruptible(py, move |_| api::read_tables(&kind, &path, &keywords))?;
    Ok((frames.into_iter().map(|frame| columns(py, frame)).collect::<PyResult<_>>()?, warnings))
}

/// With its warnings and its errors.
#[pyfunction]
pub fn table<'py>(
    py: Python<'py>,
    sources: Sources<'py>,
    keywords: &Bound<'py, PyDict>,
) -> PyResult<(Columns<'py>, Vec<String>, Vec<String>)> {
    let (sources, keywords) = (values::sources(&sources)?, values::keywords(keywords)?);
    let table = interruptible(py, move |stop| api::table(&sources, &keywords, stop))?;
    Ok((columns(py, table.frame)?, table.warnings, table.errors))
}

/// Table, JSON, text, figures, warnings, their codes, and errors.
type Answer<'py> =
    (Columns<'py>, String, String, Vec<(String, Figure)>, Vec<String>, Vec<&'static str>, Vec<String>);

#[pyfunction]
pub fn sounding<'py>(
    py: Python<'py>,
    command: String,
    sources: Sources<'py>,
    keywords: &Bound<'py, PyDict>,
) -> PyResult<Answer<'py>> {
    let (sources, keywords) = (values::sources(&sources)?, values::keywords(keywords)?);
    answer(py, interruptible(py, move |stop| api::sounding(&command, &sources, &keywords, stop))?)
}

#[pyfunction]
pub fn profile<'py>(
    py: Python<'py>,
    command: String,
    sources: Sources<'py>,
    keywords: &Bound<'py, PyDict>,
) -> PyResult<Answer<'py>> {
    let (sources, keywords) = (values::sources(&sources)?, values::keywords(keywords)?);
    answer(py, interruptible(py, move |stop| api::profile(&command, &sources, &keywords, stop))?)
}

fn answer(py: Python<'_>, found: api::Sounding) -> PyResult<Answer<'_>> {
    let figures = found.figures.into_iter().map(|(name, figure)| (name, Figure(figure))).collect();
    Ok((
        columns(py, found.frame)?,
        found.json,
        found.text,
        figures,
        found.warnings,
        found.warning_codes,
        found.errors,
    ))
}

#[pyclass(frozen, module = "rocklab._native")]
pub struct Run(api::Run);

impl Run {
    fn frame<'py>(
        &self,
        py: Python<'py>,
        read: fn(&api::Run) -> Result<api::Frame, Error>,
    ) -> PyResult<Columns<'py>> {
        let run = self.0.clone();
        columns(py, interruptible(py, move |_| read(&run))?)
    }
}

#[pymethods]
impl Run {
    #[new]
    fn new(py: Python<'_>, folder: PathBuf) -> PyResult<Self> {
        unlocked(py, || api::Run::open(&folder)).map(Self)
    }

    /// Ending, vessel, the words for that, and whether it is simulated.
    fn state(&self, py: Python<'_>) -> PyResult<(Option<&'static str>, &'static str, String, bool)> {
        let state = unlocked(py, || self.0.state())?;
        Ok((state.ending, state.vessel, state.vessel_text, state.simulated))
    }

    fn readings<'py>(&self, py: Python<'py>) -> PyResult<Columns<'py>> {
        self.frame(py, api::Run::readings)
    }

    fn channels<'py>(&self, py: Python<'py>) -> PyResult<Columns<'py>> {
        self.frame(py, api::Run::channels)
    }

    fn figure(&self, py: Python<'_>) -> PyResult<Figure> {
        unlocked(py, || self.0.figure()).map(Figure)
    }

    /// JSON, text, points and measurements.
    fn results<'py>(&self, py: Python<'py>) -> PyResult<(String, String, Columns<'py>, Vec<Fit>)> {
        let run = self.0.clone();
        let results = interruptible(py, move |stop| run.results(stop))?;
        let measurements = results.measurements.into_iter().map(Fit).collect();
        Ok((results.json, results.text, columns(py, results.points)?, measurements))
    }
}
