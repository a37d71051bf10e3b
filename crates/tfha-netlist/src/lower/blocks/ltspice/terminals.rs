//! The eight terminals of an `A` device, numbered from 1.

use crate::lower::blocks::equivalent::across;
use crate::{Expr, NodeId};

pub const COMPLEMENT: usize = 6;
pub const OUTPUT: usize = 7;

pub struct Terminals {
    /// The first seven. One that is tied to the common is unused, which is not the same as low.
    pub used: [Option<NodeId>; 7],
    pub common: NodeId,
}

impl Terminals {
    /// A terminal and the common, if it is used.
    pub fn port(&self, terminal: usize) -> Option<[NodeId; 2]> {
        self.used[terminal - 1].map(|node| [node, self.common])
    }

    pub fn volts(&self, terminal: usize) -> Option<Expr> {
        self.port(terminal).map(across)
    }

    pub fn difference(&self, plus: usize, minus: usize) -> Expr {
        across([plus, minus].map(|terminal| self.used[terminal - 1].unwrap_or(self.common)))
    }
}
