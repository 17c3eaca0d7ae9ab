//! Estimators that need no likelihood.

pub mod cf;
pub mod percentiles;
pub mod quantiles;
pub mod spectral;
pub mod ustat;
