//! The standard normal law on an interval, however far out or narrow.

use std::f64::consts::FRAC_1_SQRT_2;

/// `ln sqrt(2 pi)`.
const LN_NORMALISER: f64 = 0.918_938_533_204_672_8;
/// Past this the tail is about to leave the doubles.
const FAR: f64 = 35.0;
/// If the log density changes by less than this over an interval, its two tails would cancel.
const NARROW: f64 = 1e-4;

fn ln_density(x: f64) -> f64 {
    -0.5 * x * x - LN_NORMALISER
}

fn tail(x: f64) -> f64 {
    0.5 * libm::erfc(FRAC_1_SQRT_2 * x)
}

/// The inverse of `tail`, by the rational functions of Wichura (1988), which are good to 1e-16.
#[allow(clippy::excessive_precision, clippy::unreadable_literal)]
#[rustfmt::skip]
fn inverse_tail(p: f64) -> f64 {
    /// Numerators and denominators, highest power first.
    const BODY: [[f64; 8]; 2] = [
        [2509.0809287301226727, 33430.575583588128105, 67265.770927008700853, 45921.953931549871457,
         13731.693765509461125, 1971.5909503065514427, 133.14166789178437745, 3.387132872796366608],
        [5226.495278852545925, 28729.085735721942674, 39307.89580009271061, 21213.794301586595867,
         5394.1960214247511077, 687.1870074920579083, 42.313330701600911252, 1.0],
    ];
    const NEAR_TAIL: [[f64; 8]; 2] = [
        [7.7454501427834140764e-4, 0.0227238449892691845833, 0.24178072517745061177, 1.27045825245236838258,
         3.64784832476320460504, 5.7694972214606914055, 4.6303378461565452959, 1.42343711074968357734],
        [1.05075007164441684324e-9, 5.475938084995344946e-4, 0.0151986665636164571966, 0.14810397642748007459,
         0.68976733498510000455, 1.6763848301838038494, 2.05319162663775882187, 1.0],
    ];
    const FAR_TAIL: [[f64; 8]; 2] = [
        [2.01033439929228813265e-7, 2.71155556874348757815e-5, 0.0012426609473880784386, 0.026532189526576123093,
         0.29656057182850489123, 1.7848265399172913358, 5.4637849111641143699, 6.6579046435011037772],
        [2.04426310338993978564e-15, 1.4215117583164458887e-7, 1.8463183175100546818e-5, 7.868691311456132591e-4,
         0.0148753612908506148525, 0.13692988092273580531, 0.59983220655588793769, 1.0],
    ];
    let ratio = |[above, below]: &[[f64; 8]; 2], x: f64| {
        let horner = |terms: &[f64; 8]| terms[1..].iter().fold(terms[0], |sum, term| sum * x + term);
        horner(above) / horner(below)
    };
    let q = 0.5 - p;
    if q.abs() <= 0.425 {
        return q * ratio(&BODY, 0.180625 - q * q);
    }
    let r = (-p.min(1.0 - p).max(f64::MIN_POSITIVE).ln()).sqrt();
    if r <= 5.0 { ratio(&NEAR_TAIL, r - 1.6) } else { ratio(&FAR_TAIL, r - 5.0) }.copysign(q)
}

/// An interval. Its width is kept apart, since it outlasts shifts that make the ends equal.
#[derive(Clone, Copy, Debug)]
pub struct Slab {
    pub lower: f64,
    pub upper: f64,
    pub width: f64,
}

impl Slab {
    pub fn new(lower: f64, upper: f64) -> Self {
        Self { lower, upper, width: upper - lower }
    }

    /// The interval of `factor x - shift`, for a positive factor.
    pub fn mapped(self, factor: f64, shift: f64) -> Self {
        let (lower, upper) = (factor * self.lower - shift, factor * self.upper - shift);
        Self { lower, upper, width: factor * self.width }
    }

    /// The distance from zero; negative if zero is inside.
    pub fn distance(self) -> f64 {
        self.lower.max(-self.upper)
    }

    /// The interval or its mirror image, whichever lies more to the right, and the sign of that.
    fn rightward(self) -> (Self, f64) {
        let mirrored = Self { lower: -self.upper, upper: -self.lower, ..self };
        if self.lower < -self.upper { (mirrored, -1.0) } else { (self, 1.0) }
    }

    fn is_narrow(self) -> bool {
        self.width * self.distance().max(1.0) < NARROW
    }

    /// A point that rises with the uniform `u`, and the log of its weight: weighted, such points
    /// have the normal density on the interval.
    pub fn draw(self, u: f64) -> (f64, f64) {
        let (Self { lower, upper, width }, sign) = self.rightward();
        let rest = if sign > 0.0 { 1.0 - u } else { u };
        let (x, ln_weight) = if self.is_narrow() {
            let x = upper - rest * width;
            (x, ln_density(x) + width.ln())
        } else if lower > FAR {
            // An exponential law, which the tail nearly is.
            let mass = -(-lower * width).exp_m1();
            let excess = -(1.0 - mass + rest * mass).ln() / lower;
            (lower + excess, ln_density(lower) + (mass / lower).ln() - 0.5 * excess * excess)
        } else {
            let beyond = tail(upper);
            let mass = tail(lower) - beyond;
            (inverse_tail(beyond + rest * mass), mass.ln())
        };
        (sign * x, ln_weight)
    }

    /// The log of the mass, the mean and the variance: roughly, since they only steer the draws.
    pub fn moments(self) -> [f64; 3] {
        let (Self { lower, upper, width }, sign) = self.rightward();
        let ln_mass = self.draw(0.5).1;
        let (mean, variance) = if self.is_narrow() {
            (lower + 0.5 * width, width * width / 12.0)
        } else if lower > FAR {
            let span = (lower * width).min(FAR * FAR);
            let variance = 1.0 - (0.5 * span / (0.5 * span).sinh()).powi(2);
            (lower + (1.0 - span / span.exp_m1()) / lower, variance / (lower * lower))
        } else {
            let [(p, a), (q, b)] = [lower, upper].map(|end| {
                let height = (ln_density(end) - ln_mass).exp();
                (height, if height > 0.0 { end * height } else { 0.0 })
            });
            (p - q, 1.0 + a - b - (p - q) * (p - q))
        };
        [ln_mass, sign * mean, variance]
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::quadrature::adaptive;

    #[test]
    fn the_inverse_tail_inverts_the_tail() {
        for x in (-300..3700).map(|i| f64::from(i) * 0.01) {
            assert!((inverse_tail(tail(x)) - x).abs() < 1e-13, "at {x}");
        }
    }

    #[test]
    fn weighted_draws_integrate_the_density() {
        for (a, b) in [(-1.0, 2.0), (-9.0, -8.0), (3.0, 3.0 + 1e-9), (40.0, 40.03), (-50.1, -50.0)]
        {
            let (slab, level) = (Slab::new(a, b), ln_density(a));
            let terms = |x: f64, log: f64| [1.0, x].map(|power| power * (log - level).exp());
            let direct = adaptive(&mut |x| terms(x, ln_density(x)), (a, b), 1e-12, [0.0; 2]);
            let mut drawn = |u| terms(slab.draw(u).0, slab.draw(u).1);
            let drawn = adaptive(&mut drawn, (0.0, 1.0), 1e-12, [0.0; 2]);
            assert!((0..2).all(|i| (drawn[i] / direct[i] - 1.0).abs() < 1e-9), "on {a}, {b}");
            assert!((slab.moments()[1] - direct[1] / direct[0]).abs() < 1e-3, "on {a}, {b}");
        }
    }
}
