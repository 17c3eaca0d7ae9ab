//! Measures of risk and of information: hazards, shortfalls, entropy and Fisher's matrix.

pub mod hazard;
mod information;
pub mod means;
mod saddle;
