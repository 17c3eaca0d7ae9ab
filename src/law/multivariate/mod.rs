//! Laws in several dimensions.

pub mod boxes;
pub mod elliptical;
pub mod radial;
pub mod spectral;

use num_complex::Complex64;

pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// `exp(-decay + i phase)`, as the value of a characteristic function at `t`.
fn characteristic(t: &[f64], decay: f64, phase: f64) -> Complex64 {
    let modulus = (-decay).exp();
    if t.iter().any(|t| t.is_nan()) {
        Complex64::new(f64::NAN, f64::NAN)
    } else if modulus > 0.0 && phase.is_finite() {
        Complex64::from_polar(modulus, phase)
    } else {
        // Far out the phase is undefined, but the limit is not.
        Complex64::ZERO
    }
}
