//! Reading files: a deck and its includes are sorted into definitions. No card is parsed further until it is used.

pub mod asc;
pub mod data;
pub mod files;
pub mod input;
pub mod kicad;
pub mod spice;
pub mod text;
pub mod unread;
