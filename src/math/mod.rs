//! Kernels, quadrature, polynomials and optimisers. Nothing here knows of stable laws.

pub mod chebyshev;
#[cfg(test)]
pub mod compass;
pub mod complex;
pub mod elementary;
pub mod gamma;
pub mod newton;
pub mod quadrature;
pub mod roots;
pub mod simd;
pub mod sobol;
pub mod table;
pub mod taylor;
pub mod tensor;
