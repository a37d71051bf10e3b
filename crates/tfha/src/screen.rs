//! Headings, facts and tables as text for standard output.

use anstyle::{AnsiColor, Style};
use comfy_table::{CellAlignment, presets};

use crate::failure::Failure;
use crate::sink::Sink;
use crate::table::{Cell, Column, Facts, Table};
use crate::text::printable;

const BAR_WIDTH: f64 = 16.0;
const EIGHTHS: [&str; 8] = ["", "▏", "▎", "▍", "▌", "▋", "▊", "▉"];

/// Lines for a terminal or a pipe. All text passes through [`printable`] on its way in.
#[derive(Default)]
pub struct Screen {
    text: String,
}

fn cell_text(cell: &Cell) -> String {
    match cell {
        Cell::Text(text) => printable(text),
        Cell::Bar(fraction) => {
            let eighths = (fraction.abs().min(1.0) * BAR_WIDTH * 8.0).round() as usize;
            "█".repeat(eighths / 8) + EIGHTHS[eighths % 8]
        }
    }
}

impl Screen {
    fn styled(&mut self, style: Style, line: &str) {
        self.text += &format!("{style}{}{style:#}\n", printable(line).trim_end());
    }

    /// An empty line, except at the top.
    pub fn gap(&mut self) {
        if !self.text.is_empty() {
            self.text.push('\n');
        }
    }

    pub fn heading(&mut self, heading: &str) {
        self.gap();
        self.styled(Style::new().bold(), heading);
    }

    /// A line below a heading.
    pub fn line(&mut self, line: &str) {
        self.styled(Style::new(), &format!("  {line}"));
    }

    pub fn facts(&mut self, facts: &Facts) {
        let width = facts.iter().map(|(label, _)| label.chars().count()).max().unwrap_or(0);
        for (label, fact) in facts {
            self.line(&format!("{label:width$}  {fact}"));
        }
    }

    pub fn table(&mut self, table: &Table) {
        let mut grid = comfy_table::Table::new();
        grid.load_preset(presets::NOTHING).set_header(table.columns.iter().map(|column| printable(column.title())));
        grid.add_rows(table.rows.iter().map(|row| row.cells.iter().map(cell_text).collect::<Vec<_>>()));
        for (laid_out, column) in grid.column_iter_mut().zip(&table.columns) {
            laid_out.set_padding((2, 0));
            if matches!(column, Column::Right(_)) {
                laid_out.set_cell_alignment(CellAlignment::Right);
            }
        }
        let row_styles =
            table.rows.iter().map(|row| if row.flagged { AnsiColor::Yellow.on_default() } else { Style::new() });
        for (line, style) in grid.lines().zip([Style::new().dimmed()].into_iter().chain(row_styles)) {
            self.styled(style, &line);
        }
        for note in &table.notes {
            self.styled(Style::new().dimmed(), &format!("  {note}"));
        }
    }

    /// The lines with no styles.
    pub fn plain(&self) -> String {
        anstream::adapter::strip_str(&self.text).to_string()
    }

    /// Writes the lines to standard output, with styles only where it is a terminal that wants them.
    pub fn print(&self) -> Result<(), Failure> {
        Sink::stdout().write(|out| match anstream::AutoStream::choice(&std::io::stdout()) {
            anstream::ColorChoice::Never => out.write_all(self.plain().as_bytes()),
            _ => out.write_all(self.text.as_bytes()),
        })
    }
}
