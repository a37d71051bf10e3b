//! A report: one HTML file that loads nothing, and runs no script but its own.

mod numbers;
mod origin;
mod plot;

use std::io::{self, Write};

use base64::prelude::{BASE64_STANDARD, Engine};
use sha2::{Digest, Sha256};

pub use self::plot::{Axis, Plot};
use crate::table::{Cell, Column, Facts, Table};
use crate::text::{printable, printable_lines};

const STYLE: &str = include_str!("report.css");
const SCRIPT: &str = concat!(
    "\"use strict\";\n",
    include_str!("scale.js"),
    include_str!("curve.js"),
    include_str!("plot.js"),
    include_str!("table.js"),
    include_str!("explorer.js"),
);
const PANEL: &str = "<div class=\"plots\"><noscript>The plots need JavaScript.</noscript></div>\n";

/// A page, built from the top down. Every argument is text, never markup.
pub struct Page {
    title: String,
    body: String,
}

fn escaped(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;")
}

/// One line of text, for the content of an element.
fn content(text: &str) -> String {
    escaped(&printable(text))
}

/// How the security policy names a script or a style. A browser reads every line end as a line feed.
fn fingerprint(source: &str) -> String {
    format!("'sha256-{}'", BASE64_STANDARD.encode(Sha256::digest(source.replace("\r\n", "\n"))))
}

/// Plots as a block of data, which the script reads only when it shows them.
fn data(class: &str, plots: &[Plot]) -> String {
    // Numbers and strings always serialise. With no `<`, no text can end the block.
    let json = serde_json::to_string(plots).unwrap_or_default().replace('<', "\\u003c");
    format!("<script type=\"application/json\" class=\"{class}\">{json}</script>\n")
}

fn alignment(column: &Column) -> &'static str {
    if matches!(column, Column::Right(_)) { " class=\"right\"" } else { "" }
}

/// In a table with any negative bar, all bars start from the middle.
fn bar(fraction: f64, signed: bool) -> String {
    let (zero, full) = if signed { (50.0, 50.0) } else { (0.0, 100.0) };
    let width = full * fraction.abs().min(1.0);
    let (class, left) = if fraction < 0.0 { (" negative", zero - width) } else { ("", zero) };
    let axis = if signed { "<line x1=\"50%\" x2=\"50%\" y1=\"-40%\" y2=\"140%\"/>" } else { "" };
    let shape = format!("<rect x=\"{left:.1}%\" width=\"{width:.1}%\" height=\"100%\"/>{axis}");
    format!("<td class=\"bar{class}\" data-key=\"{fraction:.3e}\"><svg aria-hidden=\"true\">{shape}</svg></td>")
}

fn cell(cell: &Cell, column: &Column, signed: bool) -> String {
    match cell {
        Cell::Text(text) => format!("<td{}>{}</td>", alignment(column), content(text)),
        Cell::Bar(fraction) => bar(*fraction, signed),
    }
}

impl Page {
    /// A page that starts with the deck's name, the command and the date.
    pub fn new(title: &str) -> Self {
        let mut page = Self { title: content(title), body: "<header>".into() };
        page.facts(&origin::of_this_run());
        page.body += "</header>\n";
        page
    }

    pub fn section(&mut self, heading: &str) {
        self.body += &format!("<h2>{}</h2>\n", content(heading));
    }

    pub fn note(&mut self, text: &str) {
        self.body += &format!("<p class=\"note\">{}</p>\n", content(text));
    }

    pub fn warning(&mut self, text: &str) {
        self.body += &format!("<p class=\"warning\">{}</p>\n", escaped(&printable_lines(text)));
    }

    pub fn facts(&mut self, facts: &Facts) {
        let items = facts.iter().map(|(label, fact)| format!("<dt>{}</dt><dd>{}</dd>", content(label), content(fact)));
        self.body += &format!("<dl>{}</dl>\n", items.collect::<String>());
    }

    pub fn table(&mut self, table: &Table) {
        self.body += "<div class=\"table\"><div class=\"rows\"><table>\n<thead><tr>";
        for column in &table.columns {
            self.body += &format!("<th{}>{}</th>", alignment(column), content(column.title()));
        }
        self.body += "</tr></thead>\n<tbody>\n";
        let signed =
            table.rows.iter().flat_map(|row| &row.cells).any(|one| matches!(one, Cell::Bar(bar) if *bar < 0.0));
        for row in &table.rows {
            let cells: String =
                row.cells.iter().zip(&table.columns).map(|(one, column)| cell(one, column, signed)).collect();
            self.body += &format!("<tr{}>{cells}</tr>\n", if row.flagged { " class=\"flagged\"" } else { "" });
        }
        self.body += "</tbody></table></div>\n";
        table.notes.iter().for_each(|note| self.note(note));
        self.body += "</div>\n";
    }

    /// Plots one below the other, across the page.
    pub fn plots(&mut self, plots: &[Plot]) {
        self.group("stack", plots);
    }

    /// Small plots side by side, as many as fit.
    pub fn gallery(&mut self, plots: &[Plot]) {
        self.group("gallery", plots);
    }

    fn group(&mut self, class: &str, plots: &[Plot]) {
        self.body += &format!("<div class=\"{class}\">{PANEL}{}</div>\n", data("fixed", plots));
    }

    /// A table with plots beside it: the `fixed` ones, and below them those of the row that is clicked, if rows have any.
    pub fn explorer(&mut self, table: &Table, fixed: &[Plot], by_row: impl IntoIterator<Item = Vec<Plot>>) {
        self.body += "<div class=\"explorer\">\n";
        self.table(table);
        self.body += PANEL;
        self.body += &data("fixed", fixed);
        self.body.extend(by_row.into_iter().map(|plots| data("of-row", &plots)));
        self.body += "</div>\n";
    }

    pub fn write(&self, out: &mut dyn Write) -> io::Result<()> {
        let Self { title, body } = self;
        let (script, style, version) = (fingerprint(SCRIPT), fingerprint(STYLE), env!("CARGO_PKG_VERSION"));
        let policy = format!(
            "default-src 'none'; script-src {script}; style-src {style}; img-src data:; base-uri 'none'; form-action 'none'"
        );
        write!(
            out,
            r#"<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="{policy}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<link rel="icon" href="data:,">
<title>{title}</title>
<style>{STYLE}</style>
</head>
<body>
<h1>{title}</h1>
{body}<footer>Written by tfha {version}.</footer>
<script>{SCRIPT}</script>
</body>
</html>
"#
        )
    }
}
