//! Alpha-stable distributions: the core of the Python package `alphastable`.
//!
//! Imports run one way: `math` <- `law` <- `sample`, `fit` <- `bindings`.

#[cfg(feature = "python")]
mod bindings;
pub mod delimited;
pub mod error;
pub mod fit;
pub mod law;
pub mod math;
pub mod parallel;
pub mod sample;
