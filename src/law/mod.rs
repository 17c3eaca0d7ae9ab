//! The laws: parameters, densities and tails, quantiles, moments and truncation.

pub mod atlas;
pub mod bulk;
pub mod derivatives;
pub mod exact;
pub mod jets;
pub mod measures;
pub mod mixture;
pub mod multivariate;
pub mod process;
pub mod quantile;
pub mod score;
pub mod shape;
pub mod stable;
pub mod sums;
pub mod tables;
pub mod terms;
#[cfg(test)]
mod tests;
pub mod truncated;
