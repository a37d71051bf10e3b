//! Expressions: their grammar, their resolved form, and their values with derivatives.

pub mod dual;
pub mod grammar;
pub mod number;
pub mod operator;
pub mod switching;
pub mod token;
pub mod tree;
