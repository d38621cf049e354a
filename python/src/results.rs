//! Fits, curves and figures.

use std::path::PathBuf;

use pyo3::prelude::*;
use pyo3::types::{PyByteArray, PyDict};
use rocklab::api::{self, Error, VERSION};
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::running::{exception, unlocked};
use crate::values::{self, Columns, Pairs, buffer, doubles};

/// Value, standard error, unit, whether it is resolved, total standard error and marks.
type Parameter<'a> = (f64, Option<f64>, &'a str, bool, Option<f64>, Vec<String>);

#[pyclass(frozen, module = "rocklab._native")]
pub struct Fit(pub api::Fit);

#[pymethods]
impl Fit {
    /// Source, sweep, kind, status, grade and failure.
    fn head(&self) -> (&str, Option<usize>, Option<&str>, &str, &str, Option<String>) {
        let fit = &self.0;
        (fit.source(), fit.sweep(), fit.kind(), fit.status(), fit.grade().name(), fit.failure())
    }

    fn has_failed(&self) -> bool {
        self.0.status() == "error"
    }

    /// All of them, or the one of this name.
    fn parameters(&self, only: Option<&str>) -> Vec<(&str, Parameter<'_>)> {
        let word = |mark| serde_json::to_value(mark).ok()?.as_str().map(str::to_owned);
        let mut all = Vec::new();
        for (name, own) in self.0.parameters().filter(|(name, _)| only.is_none_or(|only| only == *name)) {
            let marks = own.marks.iter().filter_map(word).collect();
            all.push((name, (own.value, own.stderr, &*own.unit, own.resolved, own.total_stderr, marks)));
        }
        all
    }

    fn json(&self) -> String {
        self.0.json()
    }

    fn text(&self) -> String {
        self.0.text()
    }

    /// Title, rows and notes.
    fn shown(&self) -> (String, Vec<Vec<String>>, Vec<String>) {
        let shown = self.0.shown();
        (shown.title, shown.rows, shown.notes)
    }

    fn row(&self) -> Pairs {
        self.0.row()
    }

    fn figures(&self, py: Python<'_>) -> PyResult<Vec<(&'static str, Figure)>> {
        let figures = unlocked(py, || Ok(self.0.figures()))?;
        Ok(figures.into_iter().map(|(name, figure)| (name, Figure(figure))).collect())
    }

    fn tables<'py>(&self, py: Python<'py>) -> PyResult<Vec<(&'static str, Columns<'py>)>> {
        let tables = unlocked(py, || self.0.tables())?;
        tables.into_iter().map(|(name, table)| Ok((name, values::columns(py, table)?))).collect()
    }

    fn curve(&self) -> Option<Curve> {
        self.0.curve().map(Curve)
    }
}

#[pyclass(frozen, module = "rocklab._native")]
pub struct Curve(api::Curve);

#[pymethods]
impl Curve {
    /// From what [`Self::__getnewargs__`] gave, which is how Python pickles it.
    #[new]
    fn new(py: Python<'_>, version: &str, packed: &[u8]) -> PyResult<Self> {
        unpack(py, version, packed).map(Self)
    }

    fn __getnewargs__(&self, py: Python<'_>) -> PyResult<(&'static str, Vec<u8>)> {
        pack(py, &self.0)
    }

    #[staticmethod]
    fn of_circuit(py: Python<'_>, circuit: &str, values: &str) -> PyResult<Self> {
        api::Curve::of_circuit(circuit, values).map(Self).map_err(|error| exception(py, &error))
    }

    fn at_start(&self) -> Self {
        Self(self.0.clone().at_start())
    }

    fn is_complex(&self) -> bool {
        self.0.is_complex()
    }

    /// Six doubles for each: its place, both parts of the measured and of the fitted value, and 1 if it was used.
    fn points<'py>(&self, py: Python<'py>) -> Bound<'py, PyByteArray> {
        let row = |own: &api::CurvePoint| {
            [own.x, own.measured[0], own.measured[1], own.fitted[0], own.fitted[1], f64::from(own.used)]
        };
        buffer(py, self.0.points().iter().flat_map(row))
    }

    /// Complex numbers, for each measured quantity.
    fn at<'py>(&self, py: Python<'py>, places: &[u8]) -> PyResult<Vec<Bound<'py, PyByteArray>>> {
        let all = unlocked(py, || Ok(self.0.at(&doubles(places))))?;
        Ok(all.iter().map(|values| buffer(py, values.iter().flat_map(|z| [z.re, z.im]))).collect())
    }
}

#[pyclass(frozen, module = "rocklab._native")]
pub struct Figure(pub api::Figure);

#[pymethods]
impl Figure {
    /// As for [`Curve::new`].
    #[new]
    fn new(py: Python<'_>, version: &str, packed: &[u8]) -> PyResult<Self> {
        unpack(py, version, packed).map(Self)
    }

    fn __getnewargs__(&self, py: Python<'_>) -> PyResult<(&'static str, Vec<u8>)> {
        pack(py, &self.0)
    }

    fn render(&self, py: Python<'_>, format: &str, keywords: &Bound<'_, PyDict>) -> PyResult<Vec<u8>> {
        let keywords = values::keywords(keywords)?;
        unlocked(py, || self.0.render(format, &keywords))
    }

    fn save(&self, py: Python<'_>, path: PathBuf, keywords: &Bound<'_, PyDict>) -> PyResult<()> {
        let keywords = values::keywords(keywords)?;
        unlocked(py, || self.0.save(&path, &keywords))
    }
}

fn pack(py: Python<'_>, value: &(impl Serialize + Sync)) -> PyResult<(&'static str, Vec<u8>)> {
    let packed = unlocked(py, || rmp_serde::to_vec(value).map_err(|error| Error::Input(error.to_string())))?;
    Ok((VERSION, packed))
}

/// Fields are packed by their place, which another version may have given to something else.
fn unpack<T: DeserializeOwned + Send>(py: Python<'_>, version: &str, packed: &[u8]) -> PyResult<T> {
    unlocked(py, || {
        if version != VERSION {
            let cure = "install the same version everywhere, or fit again";
            return Err(Error::Input(format!(
                "this was pickled by rocklab {version}, and here is {VERSION}; {cure}"
            )));
        }
        rmp_serde::from_slice(packed).map_err(|error| Error::Input(format!("the pickle is damaged: {error}")))
    })
}
