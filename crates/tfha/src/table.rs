//! Tables and lists of facts, which the terminal and the report both show.

/// Labelled lines.
pub type Facts = Vec<(&'static str, String)>;

/// A column's title, and the side that its cells keep to.
pub enum Column {
    Left(String),
    Right(String),
}

impl Column {
    pub fn left(title: impl Into<String>) -> Self {
        Self::Left(title.into())
    }

    pub fn right(title: impl Into<String>) -> Self {
        Self::Right(title.into())
    }

    pub fn title(&self) -> &str {
        let (Self::Left(title) | Self::Right(title)) = self;
        title
    }
}

pub enum Cell {
    Text(String),
    /// A fraction of the full width. A negative one has another colour in the report.
    Bar(f64),
}

impl<T: Into<String>> From<T> for Cell {
    fn from(text: T) -> Self {
        Self::Text(text.into())
    }
}

pub struct Row {
    pub cells: Vec<Cell>,
    /// Whether it is drawn to the reader's attention, as a result that misses its tolerance is.
    pub flagged: bool,
}

impl From<Vec<Cell>> for Row {
    fn from(cells: Vec<Cell>) -> Self {
        Self { cells, flagged: false }
    }
}

pub struct Table {
    pub columns: Vec<Column>,
    pub rows: Vec<Row>,
    /// Lines below the table.
    pub notes: Vec<String>,
}

impl Table {
    pub fn new(columns: impl Into<Vec<Column>>, rows: impl IntoIterator<Item = impl Into<Row>>) -> Self {
        Self { columns: columns.into(), rows: rows.into_iter().map(Into::into).collect(), notes: Vec::new() }
    }

    pub fn note(mut self, note: impl Into<String>) -> Self {
        self.notes.push(note.into());
        self
    }

    /// Keeps the first rows, and says how many are left out.
    pub fn top(mut self, count: usize) -> Self {
        let all = self.rows.len();
        if all > count {
            self.rows.truncate(count);
            self.notes.insert(0, format!("{} of {all} rows left out; `--top all` shows them.", all - count));
        }
        self
    }
}
