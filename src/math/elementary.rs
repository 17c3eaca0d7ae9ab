//! Branch-free exp, log, sine and cosine, good to two units in the last place.
//!
//! They exist to be inlined into loops that the compiler vectorises. Every polynomial is a Taylor
//! series, cut where the next term is below 1e-17 on the reduced interval.

use std::f64::consts::{FRAC_1_SQRT_2, FRAC_2_PI, FRAC_PI_2, LN_2, LOG2_E};

use num_complex::Complex64;

use super::simd::fma;

/// Adding 1.5 * 2^52 rounds to an integer, and leaves that integer in the low bits.
const ROUNDER: f64 = 6_755_399_441_055_744.0;
/// A constant cut to 33 bits, so that its product with a small integer is exact.
const fn head(x: f64) -> f64 {
    f64::from_bits(x.to_bits() & !0xf_ffff)
}
/// What ln 2 and pi/2 exceed their nearest doubles by.
const LN_2_EXCESS: f64 = 2.319_046_813_846_299_6e-17;
const FRAC_PI_2_EXCESS: f64 = 6.123_233_995_736_766e-17;
const LN_2_TAIL: f64 = (LN_2 - head(LN_2)) + LN_2_EXCESS;

/// `sign^k / (first + step k)!` for k = 0, 1, ...
const fn taylor<const N: usize>(first: usize, step: usize, sign: f64) -> [f64; N] {
    let mut terms = [0.0; N];
    let (mut factorial, mut n, mut k, mut signed) = (1.0, 1, 0, 1.0);
    while k < N {
        while n < first + step * k {
            n += 1;
            factorial *= n as f64;
        }
        terms[k] = signed / factorial;
        signed *= sign;
        k += 1;
    }
    terms
}

/// The polynomial with these 8 to 12 coefficients, lowest first. Estrin's scheme has a third of the
/// latency of Horner's, and latency is what bounds these kernels.
#[inline(always)]
fn polynomial<const F: bool, const N: usize>(x: f64, c: &[f64; N]) -> f64 {
    #[inline(always)]
    fn four<const F: bool>(x: f64, c: &[f64]) -> f64 {
        let low = fma::<F>(c[1], x, c[0]);
        if c.len() == 2 { low } else { fma::<F>(fma::<F>(c[3], x, c[2]), x * x, low) }
    }
    let fourth = (x * x) * (x * x);
    let mut high = four::<F>(x, &c[4..8]);
    if N > 8 {
        high = fma::<F>(four::<F>(x, &c[8..]), fourth, high);
    }
    fma::<F>(high, fourth, four::<F>(x, &c[..4]))
}

/// `(exp(x), exp(x) - 1)`, each to full relative accuracy.
#[inline(always)]
pub fn exp_both<const F: bool>(x: f64) -> (f64, f64) {
    let x = x.clamp(-760.0, 720.0);
    let k = fma::<F>(x, LOG2_E, ROUNDER) - ROUNDER;
    let r = fma::<F>(k, -LN_2_TAIL, fma::<F>(k, -head(LN_2), x));
    let excess = fma::<F>(r * r, polynomial::<F, 12>(r, &const { taylor(2, 1, 1.0) }), r);
    // 2^k comes in two halves, so that results overflow and underflow as they should.
    let power = |rounded: f64| f64::from_bits(rounded.to_bits().wrapping_add(1023) << 52);
    let half = fma::<F>(k, 0.5, ROUNDER);
    let (first, second) = (power(half), power(k - (half - ROUNDER) + ROUNDER));
    let exp = fma::<F>(first, excess, first) * second;
    let near_zero = fma::<F>(first * second, excess, first * second - 1.0);
    (exp, if k < 64.0 { near_zero } else { exp })
}

#[inline(always)]
pub fn exp<const F: bool>(x: f64) -> f64 {
    exp_both::<F>(x).0
}

/// The logarithm of a positive, finite, normal number.
#[inline(always)]
pub fn ln_normal<const F: bool>(x: f64) -> f64 {
    /// 2 / (2k + 3): the series of 2 atanh(s), past its first term.
    const ODD: [f64; 10] = {
        let mut terms = [0.0; 10];
        let mut k = 0;
        while k < 10 {
            terms[k] = 2.0 / (2 * k + 3) as f64;
            k += 1;
        }
        terms
    };
    // x = 2^k (1 + f), with 1 + f between sqrt(1/2) and sqrt(2).
    let lowest = FRAC_1_SQRT_2.to_bits();
    let bits = x.to_bits().wrapping_add(1.0_f64.to_bits() - lowest);
    let k = f64::from_bits(ROUNDER.to_bits() | (bits >> 52)) - (ROUNDER + 1023.0);
    let f = f64::from_bits((bits & ((1 << 52) - 1)) + lowest) - 1.0;
    let s = f / (2.0 + f);
    let rest = s * s * polynomial::<F, 10>(s * s, &ODD);
    fma::<F>(k, head(LN_2), fma::<F>(s, rest - f, k * LN_2_TAIL) + f)
}

#[inline(always)]
pub fn ln<const F: bool>(x: f64) -> f64 {
    /// 2^64, which lifts any subnormal into the normal range.
    const LIFT: f64 = 18_446_744_073_709_551_616.0;
    let tiny = x < f64::MIN_POSITIVE;
    let log = ln_normal::<F>(x * if tiny { LIFT } else { 1.0 });
    let log = log - if tiny { 64.0 * LN_2 } else { 0.0 };
    let log = if x < f64::INFINITY { log } else { x };
    let log = if x == 0.0 { f64::NEG_INFINITY } else { log };
    if x < 0.0 { f64::NAN } else { log }
}

/// `ln(1 + x)` for finite x > -1.
#[inline(always)]
pub fn ln_1p<const F: bool>(x: f64) -> f64 {
    let rounded = 1.0 + x;
    ln_normal::<F>(rounded) + (x - (rounded - 1.0)) / rounded
}

/// `asinh(x)` to a few units of 1e-16 absolutely; infinite where the square of x overflows.
#[inline(always)]
pub fn asinh<const F: bool>(x: f64) -> f64 {
    let sum = x.abs() + fma::<F>(x, x, 1.0).sqrt();
    let log = ln_normal::<F>(sum);
    (if sum < f64::INFINITY { log } else { sum }).copysign(x)
}

/// Sine and cosine for |x| <= pi/4.
#[inline(always)]
pub fn sin_cos_small<const F: bool>(x: f64) -> (f64, f64) {
    let square = x * x;
    let sine = polynomial::<F, 8>(square, &const { taylor(3, 2, -1.0) });
    let cosine = polynomial::<F, 8>(square, &const { taylor(2, 2, -1.0) });
    (fma::<F>(-x * square, sine, x), fma::<F>(-square, cosine, 1.0))
}

/// Sine and cosine of `reduced` plus the quarter turns counted in the low bits of `rounded`.
#[inline(always)]
fn turned<const F: bool>(reduced: f64, rounded: f64) -> (f64, f64) {
    let (sine, cosine) = sin_cos_small::<F>(reduced);
    let turns = rounded.to_bits();
    let (sine, cosine) = if turns & 1 == 0 { (sine, cosine) } else { (cosine, sine) };
    let signed = |x: f64, turns: u64| f64::from_bits(x.to_bits() ^ ((turns & 2) << 62));
    (signed(sine, turns), signed(cosine, turns.wrapping_add(1)))
}

/// Sine and cosine for |x| up to a million.
#[inline(always)]
pub fn sin_cos<const F: bool>(x: f64) -> (f64, f64) {
    let rounded = fma::<F>(x, FRAC_2_PI, ROUNDER);
    let k = rounded - ROUNDER;
    let r = fma::<F>(k, head(FRAC_PI_2) - FRAC_PI_2, fma::<F>(k, -head(FRAC_PI_2), x));
    turned::<F>(fma::<F>(k, -FRAC_PI_2_EXCESS, r), rounded)
}

/// Sine and cosine of `x pi/2`. The reduction is exact, so both keep their digits at their zeros.
#[inline(always)]
pub fn sin_cos_quarters<const F: bool>(x: f64) -> (f64, f64) {
    let rounded = x + ROUNDER;
    let r = x - (rounded - ROUNDER);
    turned::<F>(fma::<F>(r, FRAC_PI_2, r * FRAC_PI_2_EXCESS), rounded)
}

#[inline(always)]
pub fn complex_exp<const F: bool>(z: Complex64) -> Complex64 {
    let (modulus, (sine, cosine)) = (exp::<F>(z.re), sin_cos::<F>(z.im));
    Complex64::new(modulus * cosine, modulus * sine)
}

/// `exp(z) - 1`, without cancellation near zero.
#[inline(always)]
pub fn complex_exp_m1<const F: bool>(z: Complex64) -> Complex64 {
    let (modulus, excess) = exp_both::<F>(z.re);
    let (sine, cosine) = sin_cos::<F>(0.5 * z.im);
    let twice = 2.0 * modulus * sine;
    Complex64::new(excess - twice * sine, twice * cosine)
}

/// `ln(1 + exp(x))`.
#[inline(always)]
pub fn softplus<const F: bool>(x: f64) -> f64 {
    let rest = exp::<F>(-x.abs());
    (if x > 0.0 { x } else { 0.0 }) + ln_1p::<F>(rest)
}

/// `1 / (1 + exp(-x))`, down to the subnormals.
#[inline(always)]
pub fn logistic<const F: bool>(x: f64) -> f64 {
    let odds = exp::<F>(-x.abs());
    (if x > 0.0 { 1.0 } else { odds }) / (1.0 + odds)
}

/// `ln(exp(a) + exp(b))`.
#[inline(always)]
pub fn log_add<const F: bool>(a: f64, b: f64) -> f64 {
    let (low, high) = if a < b { (a, b) } else { (b, a) };
    let sum = high + softplus::<F>(low - high);
    if low == f64::NEG_INFINITY { high } else { sum }
}

/// An integer that is in the order of the doubles.
#[inline(always)]
pub fn ordinal(x: f64) -> u64 {
    x.to_bits() ^ if x.is_sign_negative() { u64::MAX } else { 1 << 63 }
}

/// The inverse of `ordinal`.
pub fn from_ordinal(ordinal: u64) -> f64 {
    f64::from_bits(ordinal ^ if ordinal >> 63 == 0 { u64::MAX } else { 1 << 63 })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn assert_close(ours: f64, truth: f64, x: f64) {
        let tolerance = 2.0 * f64::EPSILON * truth.abs() + 5e-324;
        let same = ours == truth || (ours.is_nan() && truth.is_nan());
        assert!(same || (ours - truth).abs() <= tolerance, "at {x}: {ours}, not {truth}");
    }

    fn agree_with_libm<const F: bool>() {
        let specials = [0.0, 1.0, -1.0, 5e-324, 709.7, 709.8, -745.0, f64::MAX, f64::INFINITY];
        let spread = (-7000..7000).map(|i| (f64::from(i) * 0.1013).exp());
        let dense = (0..20_000).map(|i| f64::from(i) * 0.037_31);
        for x in spread.chain(dense).chain(specials).chain([f64::NAN]).flat_map(|x| [x, -x]) {
            assert_close(exp::<F>(x), libm::exp(x), x);
            assert_close(exp_both::<F>(x).1, libm::expm1(x), x);
            assert_close(ln::<F>(x), libm::log(x), x);
            if x > -1.0 && x < 1e300 {
                assert_close(ln_1p::<F>(x), libm::log1p(x), x);
            }
            if x.abs() < 1e6 {
                assert_close(sin_cos::<F>(x).0, libm::sin(x), x);
                assert_close(sin_cos::<F>(x).1, libm::cos(x), x);
            }
        }
    }

    #[test]
    fn kernels_agree_with_libm() {
        agree_with_libm::<true>();
        agree_with_libm::<false>();
    }

    #[test]
    fn quarter_turns_keep_their_digits_at_the_zeros() {
        let tiny = 2.0_f64.powi(-45);
        assert_close(sin_cos_quarters::<false>(1.0 + tiny).1, -FRAC_PI_2 * tiny, tiny);
        assert_close(sin_cos_quarters::<false>(2.0 - tiny).0, FRAC_PI_2 * tiny, tiny);
    }
}
