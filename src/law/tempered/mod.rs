//! Tempered stable laws: the stable law's jumps, thinned exponentially on each side.

mod contour;
mod exact;
mod exponent;
pub mod jets;
mod panel;
pub mod parametric;
mod path;
mod power;
mod start;
#[cfg(test)]
mod tests;
