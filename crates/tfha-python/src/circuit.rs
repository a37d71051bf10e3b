//! A session that any Python thread may call. Calls take turns.

use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError};

use pyo3::prelude::*;
use pyo3::types::PyDict;
use tfha_core::{Dialect, Request, Session, SessionError};

use crate::answer::{self, Answer};
use crate::keywords::Keywords;
use crate::{analyses, errors, request, waiting};

/// Each call brings all its options and values, so that none is left over from the one before.
#[pyclass(frozen, module = "tfha._native")]
pub struct Circuit {
    deck: PathBuf,
    session: Arc<Mutex<Session>>,
}

impl Circuit {
    fn question<'py>(&self, options: &Bound<'py, PyDict>) -> PyResult<(Keywords<'py>, Request)> {
        let mut keywords = Keywords::new(options)?;
        let request = request::of(self.deck.clone(), &mut keywords)?;
        Ok((keywords, request))
    }

    fn ask<T: Send + 'static>(
        &self,
        (keywords, request): (Keywords, Request),
        work: impl FnOnce(&mut Session) -> Result<T, SessionError> + Send + 'static,
    ) -> PyResult<T> {
        let (py, session) = (keywords.py(), self.session.clone());
        let outcome = waiting::run(keywords, request, move |request| {
            let mut session = session.lock().unwrap_or_else(PoisonError::into_inner);
            session.ask(request)?;
            work(&mut session)
        })?;
        outcome.map_err(|error| errors::of_session(py, &error))
    }
}

#[pymethods]
impl Circuit {
    /// Reads the file `deck`, or `text` under that name.
    #[new]
    fn new(deck: PathBuf, text: Option<String>, options: &Bound<PyDict>) -> PyResult<Self> {
        let mut keywords = Keywords::new(options)?;
        let request = request::of(deck.clone(), &mut keywords)?;
        let opened = waiting::run(keywords, request, move |request| match text {
            Some(text) => Session::from_text(request, &text),
            None => Session::open(request),
        })?;
        let session = opened.map_err(|error| errors::of_session(options.py(), &error))?;
        Ok(Self { deck, session: Arc::new(Mutex::new(session)) })
    }

    /// Raises what is wrong with these options and values, without solving.
    fn validate(&self, options: &Bound<PyDict>) -> PyResult<()> {
        self.ask(self.question(options)?, |_| Ok(()))
    }

    fn analyse(&self, analysis: &str, options: &Bound<PyDict>) -> PyResult<Answer> {
        let (mut keywords, mut request) = self.question(options)?;
        let work = analyses::named(analysis, &mut keywords, &mut request)?;
        self.ask((keywords, request), work)
    }

    /// The JSON of `tfha params`.
    fn parameters<'py>(&self, options: &Bound<'py, PyDict>) -> PyResult<Bound<'py, PyAny>> {
        let list = self.ask(self.question(options)?, |session| session.parameters())?;
        answer::object(options.py(), &tfha::forms::data(&list, &[])?)
    }

    /// The equivalent deck, and the warnings.
    fn netlist(&self, options: &Bound<PyDict>) -> PyResult<(String, Vec<String>)> {
        let (mut keywords, request) = self.question(options)?;
        let reader = keywords.choice("simulator", &[("xyce", Dialect::Xyce), ("ngspice", Dialect::Ngspice)])?;
        let deck =
            self.ask((keywords, request), move |session| session.equivalent_deck(reader.unwrap_or(Dialect::Xyce)))?;
        Ok((deck.text, deck.warnings))
    }

    /// The Matrix Market file, and the warnings.
    fn jacobian(&self, harmonics: usize, options: &Bound<PyDict>) -> PyResult<(String, Vec<String>)> {
        self.ask(self.question(options)?, move |session| {
            let mut matrix = Vec::new();
            let warnings = session.jacobian(harmonics, &mut matrix)?;
            Ok((String::from_utf8_lossy(&matrix).into_owned(), warnings))
        })
    }
}
