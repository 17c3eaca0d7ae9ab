//! Alpha-stable distributions: the core of the Python package `alphastable`.
//!
//! Imports run one way: `math` <- `law` <- `sample`; `math` <- `infer`; all those <- `model` <-
//! `entry` <- `bindings`.

#[cfg(feature = "python")]
mod bindings;
pub mod delimited;
pub mod entry;
pub mod error;
pub mod infer;
pub mod law;
pub mod math;
pub mod model;
pub mod parallel;
pub mod sample;
