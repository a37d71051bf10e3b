//! The simulators whose decks are read, and how sure it is which one a text was written for.

/// The simulator whose reading of a deck is meant.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Dialect {
    #[default]
    Xyce,
    Ngspice,
    Ltspice,
    Pspice,
}

/// How well the dialect is known.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Certainty {
    /// Nothing tells, and Xyce's is assumed.
    #[default]
    Unknown,
    /// The deck uses a form that Xyce lacks and that is typical of the dialect.
    Likely,
    /// The user named it, or the deck has a mark that only its tool writes or reads.
    Certain,
}

/// The simulator that a text was written for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Origin {
    pub dialect: Dialect,
    pub certainty: Certainty,
    /// Whether the user named it.
    pub is_named: bool,
}

impl Origin {
    pub fn named(dialect: Dialect) -> Self {
        Self { is_named: true, ..Self::certain(dialect) }
    }

    pub fn certain(dialect: Dialect) -> Self {
        Self { dialect, certainty: Certainty::Certain, is_named: false }
    }

    pub fn likely(dialect: Dialect) -> Self {
        Self { dialect, certainty: Certainty::Likely, is_named: false }
    }

    pub fn is_certain(self) -> bool {
        self.certainty == Certainty::Certain
    }

    pub fn is_surely(self, dialect: Dialect) -> bool {
        self.dialect == dialect && self.is_certain()
    }
}
