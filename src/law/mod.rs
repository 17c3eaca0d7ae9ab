//! The laws: parameters, series, integrals, approximants, quantiles, truncation, radial density.

pub mod bulk;
mod contour;
pub mod derivatives;
pub mod elliptical;
pub mod exact;
mod exponent;
pub mod jet;
mod moments;
pub mod path;
pub mod quantile;
pub mod radial;
pub mod score;
mod series;
pub mod shape;
pub mod stable;
pub mod tables;
#[cfg(test)]
mod tests;
pub mod truncated;
