//! Numbers that carry their first and second derivatives in N variables. With none, they are plain.

use std::array::from_fn;
use std::ops::{Add, Div, Mul, Neg, Sub};

#[derive(Clone, Copy, Debug)]
pub struct Taylor<const N: usize> {
    pub value: f64,
    pub gradient: [f64; N],
    pub hessian: [[f64; N]; N],
}

impl<const N: usize> Taylor<N> {
    pub fn constant(value: f64) -> Self {
        Self { value, gradient: [0.0; N], hessian: [[0.0; N]; N] }
    }

    pub fn variable(index: usize, value: f64) -> Self {
        Self { gradient: from_fn(|i| f64::from(i == index)), ..Self::constant(value) }
    }

    /// The same function of M variables. Each of its own is one of those times a factor, or is
    /// constant if its place is beyond them.
    pub fn among<const M: usize>(self, places: [(usize, f64); N]) -> Taylor<M> {
        let mut wider = Taylor::constant(self.value);
        let kept = || places.iter().enumerate().filter(|(_, place)| place.0 < M);
        for (i, &(row, down)) in kept() {
            wider.gradient[row] = self.gradient[i] * down;
            for (j, &(column, across)) in kept() {
                wider.hessian[row][column] = self.hessian[i][j] * down * across;
            }
        }
        wider
    }

    /// A function of this number, from its value and its two derivatives there.
    pub fn through(self, [value, slope, curvature]: [f64; 3]) -> Self {
        let (g, h) = (self.gradient, self.hessian);
        let hessian = from_fn(|i| from_fn(|j| slope * h[i][j] + curvature * g[i] * g[j]));
        Self { value, gradient: g.map(|entry| slope * entry), hessian }
    }

    pub fn exp(self) -> Self {
        self.through([self.value.exp(); 3])
    }

    pub fn exp_m1(self) -> Self {
        Self { value: self.value.exp_m1(), ..self.exp() }
    }

    pub fn ln(self) -> Self {
        self.through([self.value.ln(), self.value.recip(), -self.value.powi(-2)])
    }

    pub fn ln_1p(self) -> Self {
        Self { value: self.value.ln_1p(), ..(self + 1.0).ln() }
    }
}

impl<const N: usize> Add for Taylor<N> {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            value: self.value + other.value,
            gradient: from_fn(|i| self.gradient[i] + other.gradient[i]),
            hessian: from_fn(|i| from_fn(|j| self.hessian[i][j] + other.hessian[i][j])),
        }
    }
}

impl<const N: usize> Mul for Taylor<N> {
    type Output = Self;

    #[expect(clippy::suspicious_arithmetic_impl, reason = "the product rule is a sum")]
    fn mul(self, other: Self) -> Self {
        let (a, b) = (self, other);
        let mixed =
            |i: usize, j: usize| a.gradient[i] * b.gradient[j] + a.gradient[j] * b.gradient[i];
        Self {
            value: a.value * b.value,
            gradient: from_fn(|i| a.gradient[i] * b.value + a.value * b.gradient[i]),
            hessian: from_fn(|i| {
                from_fn(|j| a.hessian[i][j] * b.value + a.value * b.hessian[i][j] + mixed(i, j))
            }),
        }
    }
}

impl<const N: usize> Div for Taylor<N> {
    type Output = Self;

    fn div(self, other: Self) -> Self {
        // Relative to the divisor, no power of it leaves the doubles.
        let inverse = other.value.recip();
        let reciprocal = (other * inverse).through([1.0, -1.0, 2.0]);
        Self { value: self.value / other.value, ..self * inverse * reciprocal }
    }
}

impl<const N: usize> Add<f64> for Taylor<N> {
    type Output = Self;

    fn add(self, term: f64) -> Self {
        Self { value: self.value + term, ..self }
    }
}

impl<const N: usize> Mul<f64> for Taylor<N> {
    type Output = Self;

    fn mul(self, factor: f64) -> Self {
        let scaled = |row: [f64; N]| row.map(|entry| entry * factor);
        Self {
            value: self.value * factor,
            gradient: scaled(self.gradient),
            hessian: self.hessian.map(scaled),
        }
    }
}

impl<const N: usize> Neg for Taylor<N> {
    type Output = Self;

    fn neg(self) -> Self {
        self * -1.0
    }
}

impl<const N: usize> Sub for Taylor<N> {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        self + -other
    }
}
