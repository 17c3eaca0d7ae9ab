//! Measures of any univariate law: hazards, moments on an interval, and shortfalls.

pub mod descent;
pub mod hazard;
pub mod moments;
pub mod shortfall;
