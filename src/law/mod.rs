//! The laws. `family` says what a univariate one gives, and `catalogue` lists the families. What
//! lies between them is written once, for any family.

pub mod bulk;
pub mod catalogue;
pub mod derivatives;
pub mod family;
pub mod measures;
pub mod mixture;
pub mod multivariate;
pub mod parametric;
pub mod placed;
pub mod quantile;
pub mod series;
pub mod stable;
pub mod tempered;
pub mod terms;
#[cfg(test)]
mod tests;
pub mod truncated;
