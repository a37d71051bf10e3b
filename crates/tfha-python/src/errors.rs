//! The library's errors as the exceptions of `tfha/_errors.py`.

use pyo3::prelude::*;
use pyo3::types::PyDict;
use tfha_core::{Cause, Error, Message, SessionError};

/// An exception of this class, with the attributes that `describe` gives it.
fn raised(py: Python, class: &str, message: &str, describe: impl FnOnce(&Bound<PyDict>) -> PyResult<()>) -> PyErr {
    let build = || {
        let exception = py.import("tfha._errors")?.getattr(class)?.call1((message,))?;
        describe(exception.getattr("__dict__")?.cast()?)?;
        Ok(PyErr::from_value(exception))
    };
    build().unwrap_or_else(|failure: PyErr| failure)
}

pub fn input(py: Python, message: &str) -> PyErr {
    raised(py, "InputError", message, |_| Ok(()))
}

pub fn no_result(py: Python, message: &str) -> PyErr {
    raised(py, "Error", message, |_| Ok(()))
}

pub fn of_call(py: Python, error: &Error) -> PyErr {
    let class = match error {
        Error::Input(_) => "InputError",
        Error::Simulator(_) => "SimulatorError",
        _ => "Error",
    };
    raised(py, class, &error.to_string(), |_| Ok(()))
}

pub fn of_session(py: Python, error: &SessionError) -> PyErr {
    let class = match error.cause {
        Cause::Input => "InputError",
        Cause::Simulator => "SimulatorError",
        Cause::NoSteadyState => "NoSteadyStateError",
        Cause::Unstable { .. } => "UnstableError",
        Cause::TimedOut => "TimeLimitError",
        _ => "Error",
    };
    raised(py, class, &error.to_string(), |attributes| {
        attributes.set_item("warnings", &error.warnings)?;
        attributes.set_item("places", error.messages.iter().filter_map(Message::place).collect::<Vec<_>>())?;
        if let Cause::Unstable { signal, multiplier, periods, .. } = &error.cause {
            attributes.set_item("signal", signal)?;
            attributes.set_item("multiplier", multiplier)?;
            attributes.set_item("periods", periods)?;
        }
        Ok(())
    })
}
