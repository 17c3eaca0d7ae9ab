//! The laws: parameters, densities and tails, quantiles, moments and truncation.

pub mod bulk;
pub mod derivatives;
pub mod measures;
pub mod mixture;
pub mod multivariate;
pub mod quantile;
pub mod stable;
pub mod tempered;
pub mod truncated;
