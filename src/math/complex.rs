//! Complex numbers at the nodes of a Gauss panel, and a branch-free complex logarithm.

use std::f64::consts::{FRAC_PI_2, FRAC_PI_4, PI};

use num_complex::Complex64;

use super::elementary::ln_normal;
use super::quadrature::ORDER;
use super::simd::fma;

/// One complex number for each node of a panel, laid out for vector loads.
#[derive(Clone, Copy, Default)]
pub struct ComplexLanes {
    pub re: [f64; ORDER],
    pub im: [f64; ORDER],
}

impl ComplexLanes {
    pub const ZERO: Self = Self { re: [0.0; ORDER], im: [0.0; ORDER] };

    #[inline(always)]
    pub fn get(&self, i: usize) -> Complex64 {
        Complex64::new(self.re[i], self.im[i])
    }

    #[inline(always)]
    pub fn set(&mut self, i: usize, z: Complex64) {
        (self.re[i], self.im[i]) = (z.re, z.im);
    }

    /// Adds a real multiple of other lanes.
    #[inline(always)]
    pub fn add<const F: bool>(&mut self, factor: f64, other: &Self) {
        for i in 0..ORDER {
            self.re[i] = fma::<F>(factor, other.re[i], self.re[i]);
            self.im[i] = fma::<F>(factor, other.im[i], self.im[i]);
        }
    }
}

/// The angle of a point other than 0.
#[inline(always)]
fn angle<const F: bool>(z: Complex64) -> f64 {
    /// The arctangents of 1/4, 1/2 and 3/4.
    const KNOWN: [f64; 3] =
        [0.244_978_663_126_864_14, 0.463_647_609_000_806_1, 0.643_501_108_793_284_4];
    let (x, y) = (z.re.abs(), z.im.abs());
    let (low, high) = if y > x { (x, y) } else { (y, x) };
    // Turning back by the nearest known angle leaves a tangent within 1/8.
    let (mut tangent, mut known) = (0.0, 0.0);
    for (k, turn) in [KNOWN[0], KNOWN[1], KNOWN[2], FRAC_PI_4].into_iter().enumerate() {
        let past = low > high * (0.25 * k as f64 + 0.125);
        tangent = if past { 0.25 * (k + 1) as f64 } else { tangent };
        known = if past { turn } else { known };
    }
    let t = fma::<F>(-tangent, high, low) / fma::<F>(tangent, low, high);
    let mut series = 0.0;
    for k in (1..9).rev() {
        series = fma::<F>(series, -t * t, 1.0 / f64::from(2 * k + 1));
    }
    let octant = known + fma::<F>(-t * t * t, series, t);
    let quadrant = if y > x { FRAC_PI_2 - octant } else { octant };
    (if z.re < 0.0 { PI - quadrant } else { quadrant }).copysign(z.im)
}

/// `ln z`, for a z whose squared modulus is a normal number. With `z - 1` given too, it keeps its
/// digits near 1.
#[inline(always)]
pub fn complex_ln<const F: bool>(z: Complex64, excess: Complex64) -> Complex64 {
    let (square, above) = (z.norm_sqr(), excess.re * (excess.re + 2.0) + excess.im * excess.im);
    let lost = if above.abs() < 0.5 { (above - (square - 1.0)) / square } else { 0.0 };
    Complex64::new(0.5 * (ln_normal::<F>(square) + lost), angle::<F>(z))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_logarithm_agrees_with_the_library_all_round() {
        for i in -3000..3000 {
            let z = Complex64::from_polar((f64::from(i) * 0.003).exp(), f64::from(i) * 0.731);
            assert!(
                (complex_ln::<true>(z, z - 1.0) - z.ln()).norm() < 4e-16 * (1.0 + z.ln().norm())
            );
        }
        let tiny = Complex64::new(1e-20, 3e-21);
        assert!((complex_ln::<false>(tiny + 1.0, tiny) - tiny).norm() < 1e-35);
    }
}
