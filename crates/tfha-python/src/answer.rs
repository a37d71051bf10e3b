//! A result, in each of the program's forms.

use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyList};
use serde_json::Value;
use tfha::forms::{Form, Forms};

use crate::errors;

#[pyclass(frozen, module = "tfha._native")]
pub struct Answer {
    result: Box<dyn Forms>,
    /// What the command would write beside the result: an optimised deck, or Xyce's answers.
    #[pyo3(get)]
    file: Option<Vec<u8>>,
}

impl Answer {
    pub fn new(result: impl Forms + 'static) -> Self {
        Self { result: Box::new(result), file: None }
    }

    pub fn with_file(self, file: Option<Vec<u8>>) -> Self {
        Self { file, ..self }
    }

    fn text(&self, py: Python, form: Form) -> PyResult<String> {
        Ok(py.detach(|| self.result.text(form))?)
    }
}

#[pymethods]
impl Answer {
    fn data<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        object(py, &self.result.data().map_err(|error| errors::no_result(py, &error.to_string()))?)
    }

    fn json(&self, py: Python) -> PyResult<String> {
        self.text(py, Form::Json)
    }

    fn csv(&self, py: Python) -> PyResult<String> {
        self.text(py, Form::Csv)
    }

    fn report(&self, py: Python) -> PyResult<String> {
        self.text(py, Form::Report)
    }

    fn table(&self, py: Python, top: usize) -> PyResult<String> {
        self.text(py, Form::Table(top))
    }
}

/// What `json.loads` would give, without the way through text.
pub fn object<'py>(py: Python<'py>, value: &Value) -> PyResult<Bound<'py, PyAny>> {
    match value {
        Value::Null => Ok(py.None().into_bound(py)),
        Value::Bool(truth) => truth.into_bound_py_any(py),
        Value::Number(number) if number.is_f64() => number.as_f64().into_bound_py_any(py),
        Value::Number(number) => number.as_i128().into_bound_py_any(py),
        Value::String(text) => text.into_bound_py_any(py),
        Value::Array(items) => {
            let items = items.iter().map(|item| object(py, item)).collect::<PyResult<Vec<_>>>()?;
            Ok(PyList::new(py, items)?.into_any())
        }
        Value::Object(entries) => {
            let dictionary = PyDict::new(py);
            entries.iter().try_for_each(|(key, entry)| dictionary.set_item(key, object(py, entry)?))?;
            Ok(dictionary.into_any())
        }
    }
}
