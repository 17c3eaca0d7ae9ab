//! The power `z^alpha` less its tangent, from which each side of the exponent is made:
//!
//! ```text
//! r(z) = (z^alpha - 1 - alpha (z - 1)) / (alpha (alpha - 1))        r''(z) = z^(alpha - 2)
//! ```
//!
//! It is smooth in alpha through 0 and 1, where it is `z - 1 - ln z` and `z ln z - z + 1`.

use num_complex::Complex64;

use crate::math::elementary::{complex_exp_m1, sin_cos_quarters};
use crate::math::taylor::Taylor;

/// Within this distance of 1 the closed form cancels, and the binomial series serves.
pub const NEAR: f64 = 0.125;
/// Terms of that series: enough for 4e-16.
const TERMS: usize = 16;

/// `r`, then its derivatives in alpha, (alpha, alpha), z, (z, alpha) and (z, z). Where only `r` is
/// asked for, the others are left at zero.
pub type Partials<T = Complex64> = [T; PARTIALS];
pub const PARTIALS: usize = 6;

const ZERO: Complex64 = Complex64::new(0.0, 0.0);

#[derive(Clone, Copy, Debug)]
pub struct Power {
    pub alpha: f64,
    /// The coefficients of `r(1 + t) / t^2`, each with two derivatives in alpha.
    series: [[f64; 3]; TERMS],
}

impl Power {
    pub fn new(alpha: f64) -> Self {
        let mut term = Taylor::<1>::constant(0.5);
        let series = std::array::from_fn(|k| {
            let row = [term.value, term.gradient[0], term.hessian[0][0]];
            term = term * Taylor::variable(0, alpha - (k + 2) as f64) * (1.0 / (k + 3) as f64);
            row
        });
        Self { alpha, series }
    }

    /// `Im r(-1)` below the cut: `sin(pi alpha) / (alpha (1 - alpha))`, with its digits at alpha = 2.
    pub fn jump(&self) -> f64 {
        let alpha = self.alpha;
        if alpha == 1.0 {
            return std::f64::consts::PI;
        }
        (sin_cos_quarters::<false>(2.0 * alpha).0 / (alpha * (1.0 - alpha))).abs()
    }

    /// `r(1 + ratio v) / ratio^2` as a function of v, for `|ratio v| <= NEAR`.
    #[inline(always)]
    pub fn near<const JETS: bool>(&self, v: Complex64, ratio: f64) -> Partials {
        let t = v * ratio;
        let mut sums = [ZERO; PARTIALS];
        for k in (0..TERMS).rev() {
            let ([value, first, second], n) = (self.series[k], (k + 2) as f64);
            sums[0] = sums[0] * t + value;
            if JETS {
                sums[1] = sums[1] * t + first;
                sums[2] = sums[2] * t + second;
                sums[3] = sums[3] * t + n * value;
                sums[4] = sums[4] * t + n * first;
                sums[5] = sums[5] * t + n * (n - 1.0) * value;
            }
        }
        let square = v * v;
        [sums[0] * square, sums[1] * square, sums[2] * square, sums[3] * v, sums[4] * v, sums[5]]
    }

    /// Whether `far` expands about alpha = 0, and not about 1.
    pub fn is_low(&self) -> bool {
        self.alpha < 0.5
    }

    /// `r(z)`, given `z - 1` and `ln z` too. `LOW` is `is_low`.
    #[inline(always)]
    pub fn far<const F: bool, const JETS: bool, const LOW: bool>(
        &self,
        z: Complex64,
        excess: Complex64,
        log: Complex64,
    ) -> Partials {
        let (alpha, eps) = (self.alpha, self.alpha - 1.0);
        let (inner, outer) = if LOW { (alpha, 1.0 / eps) } else { (eps, 1.0 / alpha) };
        let (power, m) = box_cox::<F, JETS>(inner, log);
        let n = if LOW { m } else { [m[0] * z, m[1] * z, m[2] * z] };
        let value = (n[0] - excess) * outer;
        if !JETS {
            return [value, ZERO, ZERO, ZERO, ZERO, ZERO];
        }
        let first = (n[1] - value) * outer;
        let second = (n[2] - first * 2.0) * outer;
        let inverse = z.conj() * (1.0 / z.norm_sqr());
        if LOW {
            let power = power * inverse;
            let slope = (power - 1.0) * outer;
            [value, first, second, slope, (power * log - slope) * outer, power * inverse]
        } else {
            [value, first, second, m[0], m[1], power * inverse]
        }
    }

    /// `far` at one point.
    pub fn at<const JETS: bool>(
        &self,
        z: Complex64,
        excess: Complex64,
        log: Complex64,
    ) -> Partials {
        if self.is_low() {
            self.far::<false, JETS, true>(z, excess, log)
        } else {
            self.far::<false, JETS, false>(z, excess, log)
        }
    }

    /// `r(exp(log))` for `log <= 0`. At z = 0 the derivatives in z are left out.
    pub fn real<const JETS: bool>(&self, log: f64) -> Partials<f64> {
        /// Below this the square of z leaves the doubles.
        const VANISHING: f64 = -350.0;
        let alpha = self.alpha;
        if log == 0.0 {
            return [0.0, 0.0, 0.0, 0.0, 0.0, 1.0];
        }
        let mut partials = if alpha * log < 0.5 * VANISHING {
            [1.0 / alpha, -alpha.powi(-2), 2.0 * alpha.powi(-3), 0.0, 0.0, 0.0]
        } else {
            self.at::<JETS>(log.exp().into(), log.exp_m1().into(), log.into()).map(|z| z.re)
        };
        if JETS && log.is_finite() && log * alpha.max(0.5) < 0.5 * VANISHING {
            let (_, [slope, by_alpha, _]) = box_cox::<false, true>(alpha - 1.0, log.into());
            partials[3..].copy_from_slice(&[slope.re, by_alpha.re, ((alpha - 2.0) * log).exp()]);
        }
        partials
    }
}

/// `exp(k log)`; and `expm1(k log) / k` with, if `JETS`, two derivatives in k.
#[inline(always)]
pub fn box_cox<const F: bool, const JETS: bool>(
    k: f64,
    log: Complex64,
) -> (Complex64, [Complex64; 3]) {
    /// `1 / (n! (n + 3))`: the series of the integral of `t^2 exp(u t)` over [0, 1].
    const SERIES: [f64; 8] =
        [1. / 3., 1. / 4., 1. / 10., 1. / 36., 1. / 168., 1. / 960., 1. / 6480., 1. / 50400.];
    // Any k this small gives the limit, and the quotient needs no case of its own.
    let k = if k.abs() < 1e-100 { 1e-100 } else { k };
    let (u, inverse) = (log * k, 1.0 / k);
    let excess = complex_exp_m1::<F>(u);
    let (power, value) = (excess + 1.0, excess * inverse);
    if !JETS {
        return (power, [value, ZERO, ZERO]);
    }
    let square = log * log;
    let mut moment = Complex64::from(SERIES[7]);
    for n in (0..7).rev() {
        moment = moment * u + SERIES[n];
    }
    let small = u.norm_sqr() < NEAR * NEAR;
    let pick = |series: Complex64, closed: Complex64| {
        let re = if small { series.re } else { closed.re };
        Complex64::new(re, if small { series.im } else { closed.im })
    };
    let first = pick(square * (power - u * moment) * 0.5, (log * power - value) * inverse);
    let second = pick(square * log * moment, (square * power - first * 2.0) * inverse);
    (power, [value, first, second])
}
