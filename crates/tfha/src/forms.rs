//! Results in the forms that the program writes, for a front end that has no command line.

use std::io;

use serde::Serialize;
use tfha_core::{Ac, Analysis, Bench, Check, Emissions, Optimum, Sweep};

use crate::json;
use crate::results::View;
use crate::views::{AcView, BenchView, CheckView, EmcView, OptimumView, SensView, SweepView};

/// A result of any analysis.
pub trait Forms: Send + Sync {
    /// The JSON as a tree, unless a number in it is not finite.
    fn data(&self) -> io::Result<serde_json::Value>;
    fn text(&self, form: Form) -> io::Result<String>;
}

#[derive(Clone, Copy)]
pub enum Form {
    Json,
    Csv,
    Report,
    /// With at most this many rows in each ranking.
    Table(usize),
}

/// The JSON of `result` as a tree, unless a number in it is not finite. Only the `nullable` keys may be null.
pub fn data(result: &impl Serialize, nullable: &[&str]) -> io::Result<serde_json::Value> {
    json::ensure_finite(result, nullable).map_err(|failure| io::Error::other(failure.message))?;
    Ok(serde_json::to_value(result)?)
}

fn data_of<V: View>(view: &V) -> io::Result<serde_json::Value> {
    data(view.json(), V::NULLABLE)
}

fn text_of(view: &impl View, form: Form) -> io::Result<String> {
    let mut text = Vec::new();
    match form {
        Form::Json => json::write(&mut text, view.json())?,
        Form::Csv => view.csv(&mut text)?,
        Form::Report => view.page().write(&mut text)?,
        Form::Table(top) => return Ok(view.screen(top).plain()),
    }
    String::from_utf8(text).map_err(io::Error::other)
}

/// Gives a result the forms of its view, which may borrow it.
macro_rules! shown_by {
    ($type:ty, |$result:ident| $view:expr) => {
        impl Forms for $type {
            fn data(&self) -> io::Result<serde_json::Value> {
                let $result = self;
                data_of(&$view)
            }

            fn text(&self, form: Form) -> io::Result<String> {
                let $result = self;
                text_of(&$view, form)
            }
        }
    };
}

shown_by!(Analysis, |analysis| SensView::new(analysis.clone(), true));
shown_by!(Ac, |ac| AcView(ac));
shown_by!(Check, |check| CheckView(check));
shown_by!(Emissions, |emissions| EmcView(emissions));
shown_by!(Bench, |bench| BenchView(bench));
shown_by!(Optimum, |optimum| OptimumView(optimum));
shown_by!(Sweep, |sweep| SweepView(sweep));
