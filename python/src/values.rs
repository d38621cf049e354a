//! Python's plain values to the library's, and back. Arrays travel as the bytes of their doubles.

use std::ffi::OsString;

use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyByteArray, PyBytes, PyDict, PyString, PyTuple};
use rocklab::api::{self, Column, Keywords, Value};

/// A list of pairs is the deepest that any keyword takes.
const MAX_DEPTH: usize = 3;

pub type Pairs = Vec<(String, String)>;

pub fn doubles(bytes: &[u8]) -> Vec<f64> {
    bytes.as_chunks().0.iter().map(|double| f64::from_ne_bytes(*double)).collect()
}

/// NumPy makes a writable array of these without a copy.
pub fn buffer(py: Python<'_>, numbers: impl IntoIterator<Item = f64>) -> Bound<'_, PyByteArray> {
    PyByteArray::new(py, &Vec::from_iter(numbers.into_iter().flat_map(f64::to_ne_bytes)))
}

/// A table on its way in.
#[pyclass(frozen, module = "rocklab._native")]
pub struct Frame(api::Frame);

#[pymethods]
impl Frame {
    #[new]
    fn new(columns: Vec<(String, Bound<'_, PyAny>)>, remarks: Pairs) -> PyResult<Self> {
        let mut frame = api::Frame::default();
        frame.remarks = remarks;
        for (heading, cells) in columns {
            let column = match cells.cast::<PyBytes>() {
                Ok(bytes) => Column::Numbers(doubles(bytes.as_bytes())),
                Err(_) => Column::Texts(cells.extract()?),
            };
            frame = frame.with(&heading, column);
        }
        Ok(Self(frame))
    }
}

/// A table on its way out: its columns and its remarks.
pub type Columns<'py> = (Vec<(String, Bound<'py, PyAny>)>, Pairs);

pub fn columns(py: Python<'_>, frame: api::Frame) -> PyResult<Columns<'_>> {
    let mut all = Vec::new();
    for (heading, column) in frame.columns {
        let cells = match column {
            Column::Numbers(numbers) => buffer(py, numbers).into_any(),
            Column::Texts(texts) => texts.into_pyobject(py)?.into_any(),
            Column::Switches(switches) => switches.into_pyobject(py)?.into_any(),
            _ => return Err(PyTypeError::new_err(format!("the column {heading} is of an unknown type"))),
        };
        all.push((heading, cells));
    }
    Ok((all, frame.remarks))
}

pub fn keywords(given: &Bound<'_, PyDict>) -> PyResult<Keywords> {
    let mut keywords = Keywords::default();
    for (name, given) in given {
        keywords = keywords.with(&name.extract::<String>()?, value(&given, 0)?);
    }
    Ok(keywords)
}

pub fn sources(given: &[Bound<'_, PyAny>]) -> PyResult<Vec<Value>> {
    given.iter().map(|source| value(source, 0)).collect()
}

fn value(given: &Bound<'_, PyAny>, depth: usize) -> PyResult<Value> {
    if depth > MAX_DEPTH {
        return Err(PyTypeError::new_err("the value is nested too deeply"));
    }
    if given.is_none() {
        return Ok(Value::Absent);
    }
    if let Ok(switch) = given.cast::<PyBool>() {
        return Ok(Value::Switch(switch.is_true()));
    }
    if given.is_instance_of::<PyString>() {
        return Ok(Value::Text(given.extract::<OsString>()?));
    }
    if let Ok(frame) = given.cast::<Frame>() {
        return Ok(Value::Frame(frame.get().0.clone()));
    }
    if let Ok(items) = given.cast::<PyTuple>() {
        return items.iter().map(|item| value(&item, depth + 1)).collect::<PyResult<_>>().map(Value::List);
    }
    if let Ok(named) = given.cast::<PyDict>() {
        let each = named.iter().map(|(name, item)| Ok((name.extract()?, value(&item, depth + 1)?)));
        return each.collect::<PyResult<_>>().map(Value::Named);
    }
    given.extract().map(Value::Number)
}
