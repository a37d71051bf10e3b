//! Reads keyword arguments, so that a wrong one is named and an unknown one is never passed over.

use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyMapping, PyString};

use crate::errors;

/// The keywords that are yet to be read. `None` is the same as leaving one out.
pub struct Keywords<'py>(Bound<'py, PyDict>);

impl<'py> Keywords<'py> {
    pub fn new(options: &Bound<'py, PyDict>) -> PyResult<Self> {
        options.copy().map(Self)
    }

    pub fn py(&self) -> Python<'py> {
        self.0.py()
    }

    /// The keyword's value, as `convert` reads it.
    pub fn read<T>(
        &mut self,
        name: &str,
        convert: impl FnOnce(&Bound<'py, PyAny>) -> PyResult<T>,
    ) -> PyResult<Option<T>> {
        let Some(value) = self.0.get_item(name)? else { return Ok(None) };
        self.0.del_item(name)?;
        (!value.is_none()).then(|| convert(&value)).transpose().map_err(|error| {
            let message = format!("{name}: {}", error.value(self.py()));
            if error.is_instance_of::<PyTypeError>(self.py()) {
                PyTypeError::new_err(message)
            } else {
                errors::input(self.py(), &message)
            }
        })
    }

    pub fn get<T: FromPyObjectOwned<'py>>(&mut self, name: &str) -> PyResult<Option<T>> {
        self.read(name, plain)
    }

    /// Empty if the keyword is left out.
    pub fn list<T: FromPyObjectOwned<'py>>(&mut self, name: &str) -> PyResult<Vec<T>> {
        Ok(self.read(name, |value| each(value, plain))?.unwrap_or_default())
    }

    pub fn choice<T: Clone>(&mut self, name: &str, choices: &[(&str, T)]) -> PyResult<Option<T>> {
        self.read(name, |value| one_of(value, choices))
    }

    /// Refuses any keyword that has not been read.
    pub fn finish(self) -> PyResult<()> {
        let Some(name) = self.0.keys().iter().next() else { return Ok(()) };
        Err(PyTypeError::new_err(format!("unexpected keyword argument '{name}'")))
    }
}

pub fn plain<'py, T: FromPyObjectOwned<'py>>(value: &Bound<'py, PyAny>) -> PyResult<T> {
    value.extract().map_err(Into::into)
}

/// A collection's items. A string, or anything that is no collection, is one item.
pub fn each<'py, T>(
    value: &Bound<'py, PyAny>,
    convert: impl Fn(&Bound<'py, PyAny>) -> PyResult<T>,
) -> PyResult<Vec<T>> {
    match value.try_iter() {
        Ok(items) if !value.is_instance_of::<PyString>() => items.map(|item| convert(&item?)).collect(),
        _ => Ok(vec![convert(value)?]),
    }
}

/// A mapping's entries, in its order.
pub fn entries<'py, T>(
    value: &Bound<'py, PyAny>,
    convert: impl Fn(&Bound<'py, PyAny>) -> PyResult<T>,
) -> PyResult<Vec<(String, T)>> {
    let items = value.cast::<PyMapping>()?.items()?;
    items.iter().map(|item| Ok((item.get_item(0)?.extract()?, convert(&item.get_item(1)?)?))).collect()
}

/// A number, or SPICE's spelling of one, such as `"47u"`.
pub fn number(value: &Bound<'_, PyAny>) -> PyResult<f64> {
    let Ok(text) = value.extract::<String>() else { return value.extract() };
    let wrong = || errors::input(value.py(), &format!("`{text}` is not a number, such as `47u` or `0.4`"));
    tfha_core::parse_number(text.trim()).ok_or_else(wrong)
}

pub fn one_of<T: Clone>(value: &Bound<'_, PyAny>, choices: &[(&str, T)]) -> PyResult<T> {
    let word: String = value.extract()?;
    let found = choices.iter().find(|(name, _)| name.eq_ignore_ascii_case(&word));
    found.map(|(_, choice)| choice.clone()).ok_or_else(|| {
        let names: Vec<_> = choices.iter().map(|(name, _)| *name).collect();
        errors::input(value.py(), &format!("`{word}` is none of {}", names.join(", ")))
    })
}
