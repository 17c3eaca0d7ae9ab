//! Student's law, which stands in for the noise while a start is sought. It costs a tenth as much.

use crate::math::elementary::ln;
use crate::math::simd::fma;

/// Its width is about that of the noise of a GARCH model, which has a scale of `1 / sqrt(2)`.
#[derive(Clone, Copy)]
pub struct Student {
    degrees: f64,
    /// The degrees times the square of the width.
    knee: f64,
}

impl Student {
    pub fn new(degrees: f64) -> Self {
        Self { degrees, knee: degrees * degrees / (degrees + 1.0) }
    }

    /// With about the body of a stable law: Cauchy's at alpha = 1, and nearly normal at 2.
    pub fn like(alpha: f64) -> Self {
        Self::new(alpha * (2.0 - alpha).max(1e-4).powf(-0.65))
    }

    /// With about this ratio of the 95th percentile of its size to the median.
    pub fn with_reach(ratio: f64) -> Self {
        /// That of the normal law.
        const NORMAL: f64 = 2.906;
        Self::new((1.15 / (ratio / NORMAL).ln().max(0.0)).clamp(0.4, 8.0))
    }

    /// Less the log density at a point with this square, but for a constant.
    #[inline(always)]
    pub fn loss<const F: bool>(self, square: f64) -> f64 {
        0.5 * (self.degrees + 1.0) * ln::<F>(fma::<F>(square, self.knee.recip(), 1.0))
    }

    /// The slope of the loss, over the point.
    #[inline(always)]
    pub fn weight(self, square: f64) -> f64 {
        (self.degrees + 1.0) / (self.knee + square)
    }

    /// Fisher's, on the log of the scale.
    pub fn information(self) -> f64 {
        2.0 * self.degrees / (self.degrees + 3.0)
    }
}
