//! Delimited text in bulk, for the command line. It knows nothing of stable laws.
//!
//! What a file means is decided in Python, from samples of its rows. This module does what has to
//! visit every cell: splitting, and reading the common spellings of numbers and times.

pub mod grid;
pub mod values;
