//! The packed atlases, which build/ computes from the exact path and src/law/stable/atlas/ reads.
//!
//! They are a crate of their own so that they are computed once, and not again for each set of the
//! library's features or each change to its other code.

pub static DENSITY: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/density"));
pub static TAIL: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/tail"));
pub static COARSE: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/coarse"));
