//! `tfha._native`: a [`Session`](tfha_core::Session) for the Python package in `python/tfha`, which has the documented
//! classes. Options arrive as a dictionary, and results leave in the program's own forms.

mod analyses;
mod answer;
mod circuit;
mod errors;
mod keywords;
mod request;
mod waiting;

#[pyo3::pymodule]
mod _native {
    use std::ffi::OsString;

    use pyo3::prelude::*;
    use pyo3::types::PyDict;

    #[pymodule_export]
    use crate::answer::Answer;
    #[pymodule_export]
    use crate::circuit::Circuit;
    use crate::keywords::Keywords;
    use crate::{answer, errors, request, waiting};

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");

    /// Runs the `tfha` program, and gives its exit code.
    #[pyfunction]
    fn main(py: Python<'_>, program: Vec<OsString>, arguments: Vec<OsString>) -> u8 {
        py.detach(|| tfha::main(Some(program), &arguments))
    }

    /// The JSON of `tfha doctor`.
    #[pyfunction]
    fn doctor<'py>(options: &Bound<'py, PyDict>) -> PyResult<Bound<'py, PyAny>> {
        let mut keywords = Keywords::new(options)?;
        let mut request = request::of("".into(), &mut keywords)?;
        // Each program gets the whole time, so that one that hangs does not hide the others.
        request.simulator.timeout = request.timeout.take();
        let checkup = waiting::run(keywords, request, tfha_core::doctor_for)?;
        let checkup = checkup.map_err(|error| errors::of_call(options.py(), &error))?;
        answer::object(options.py(), &tfha::forms::data(&checkup, &["location", "version"])?)
    }
}
