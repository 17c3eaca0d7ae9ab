//! The inversion at points far from every line, where that of `polar` cancels to nothing.
//!
//! With psi the log of the characteristic function and `w = i s'x`,
//!
//! ```text
//! f(x) = Re ∫∫ r exp(psi(r s) - r w) dr ds / (2 pi^2).
//! ```
//!
//! In the series of `exp(psi)`, the terms 1 and psi invert to measures on the lines, and are left
//! out: they are what cancels. Between two lines the rest is analytic in s, which therefore passes
//! the zero of w at a distance, through complex angles. At `r = t / w`, psi is
//! `a t^alpha + b (t^alpha - t) / (alpha - 1)` with small a and b, and the integral over t is a
//! series in those. For alpha above 1 that is only asymptotic, and its last terms give the error.

use num_complex::Complex64;

use super::fans::{Fan, KeptFan, Sum, integrate, rule};
use super::lines::Vector;
use crate::law::stable::shape::Shape;
use crate::math::elementary::{complex_exp, complex_exp_m1};
use crate::math::quadrature::ORDER;
use crate::math::simd::{sum, vectorized};

/// The highest power of psi.
const DEGREE: usize = 12;
/// Within this of alpha = 1 the work is in S0. Elsewhere it is in S1, where b is zero.
const NEAR_ONE: f64 = 0.1;
/// The imaginary part of the path at its middle, over its real part.
const DETOUR: f64 = 0.7;

type FarLanes = [Complex64; ORDER];

/// The nodes of a panel. The sums are over the lines' projections u, continued from real s.
#[derive(Clone, Default)]
struct FarNodes {
    tangent: FarLanes,
    weight: FarLanes,
    /// Of `|u|^alpha`, `beta u |u|^eps`, and that less `beta u`.
    power: FarLanes,
    skew: FarLanes,
    excess: FarLanes,
}

pub struct Far {
    shape: Shape,
    in_s0: bool,
    /// The origin of the form that is worked in, seen from that of the natural form.
    origin: Vector,
    lines: Vec<(Vector, f64)>,
    fans: Vec<Fan>,
    kept: KeptFan<FarNodes>,
    /// The coefficient of `a^(k - j) b^j`, by k and j.
    moments: [[f64; DEGREE + 1]; DEGREE + 1],
}

impl Far {
    pub fn new(alpha: f64, lines: Vec<(Vector, f64)>) -> Self {
        let (shape, fans) = (Shape::new(alpha, 0.0), Fan::between(lines.iter().map(|line| line.0)));
        let in_s0 = shape.eps.abs() < NEAR_ONE;
        let tan = if in_s0 || shape.is_peaked() { 0.0 } else { shape.tan };
        let origin = [0, 1].map(|i| -tan * lines.iter().map(|(v, beta)| beta * v[i]).sum::<f64>());
        let (kept, moments) = (KeptFan::new(fans.len()), Self::moments(&shape));
        Self { shape, in_s0, origin, lines, fans, kept, moments }
    }

    /// By the trapezoidal rule in `ln t`, which at this step is exact to rounding.
    fn moments(shape: &Shape) -> [[f64; DEGREE + 1]; DEGREE + 1] {
        const STEP: f64 = 0.125;
        let mut moments = [[0.0; DEGREE + 1]; DEGREE + 1];
        for log in (-112..40).map(|i| STEP * f64::from(i)) {
            let (t, gain) = (log.exp(), (shape.eps * log).exp_m1());
            let mut of_b = STEP * t * t * (-t).exp();
            for j in 0..=DEGREE {
                let mut term = of_b;
                for k in j..=DEGREE {
                    moments[k][j] += term;
                    term *= t * (1.0 + gain) / (k + 1 - j) as f64;
                }
                of_b *= t * gain / (shape.eps * (j + 1) as f64);
            }
        }
        moments
    }

    /// The distance from the nearest line.
    pub fn clearance(&self, x: Vector) -> f64 {
        let x = [0, 1].map(|i| x[i] - self.origin[i]);
        self.fans.iter().map(|fan| fan.resolve(x).0.abs()).fold(f64::INFINITY, f64::min)
    }

    pub fn density(&self, x: Vector) -> Sum {
        let x = [0, 1].map(|i| x[i] - self.origin[i]);
        integrate(self.fans.len(), |fan, panel| vectorized!(F => self.sum::<F>(fan, panel, x)))
    }

    #[inline(always)]
    fn sum<const F: bool>(&self, fan: usize, panel: u64, x: Vector) -> Sum {
        let nodes = self.kept.get(fan, panel, || self.nodes(fan, panel));
        let (Shape { eps, tan, .. }, nodes) = (self.shape, &*nodes);
        // The path passes the zero on the side where the integral over r converges only if s'x falls
        // across the sector. If it rises, -s serves as well.
        let [first, last] = [fan & !1, fan | 1].map(|end| self.fans[end].resolve(x).0);
        let i = Complex64::I * if first < last { -1.0 } else { 1.0 };
        let (p, q) = self.fans[fan].resolve(x);
        let w = nodes.tangent.map(|tangent| i * (tangent * q + p));
        let logs = w.map(|w| Complex64::new(0.5 * w.norm_sqr().ln(), w.arg()) * -eps);
        let [mut a, mut ratio, mut term] = [FarLanes::default(); 3];
        for n in 0..ORDER {
            let (inverse, twist) = (w[n].inv(), i * tan);
            term[n] = nodes.weight[n] * inverse * inverse;
            if self.in_s0 {
                let gain = complex_exp_m1::<F>(logs[n]);
                let phase = twist * (nodes.skew[n] * gain + nodes.excess[n]);
                a[n] = inverse * (phase - nodes.power[n] * (gain + 1.0));
                ratio[n] = inverse * twist * eps * (nodes.skew[n] - nodes.excess[n]) / a[n];
            } else {
                a[n] =
                    inverse * complex_exp::<F>(logs[n]) * (twist * nodes.skew[n] - nodes.power[n]);
            }
            term[n] *= a[n];
        }
        let [mut values, mut errors] = [[0.0; ORDER]; 2];
        for k in 2..=DEGREE {
            let mut factor = [Complex64::ZERO; ORDER];
            for &moment in self.moments[k][..=if self.in_s0 { k } else { 0 }].iter().rev() {
                for n in 0..ORDER {
                    factor[n] = factor[n] * ratio[n] + moment;
                }
            }
            let unsure = if k + 1 < DEGREE { 16.0 * f64::EPSILON } else { 2.0 };
            for n in 0..ORDER {
                term[n] *= a[n];
                let part = term[n] * factor[n];
                values[n] += part.re;
                errors[n] += unsure * part.l1_norm();
            }
        }
        Sum { value: sum(&values), error: sum(&errors) }
    }

    #[inline(never)]
    fn nodes(&self, index: usize, panel: u64) -> FarNodes {
        // The two fans of a sector end at one complex angle, whose real part bisects it.
        let (fan, side) = (&self.fans[index], if index.is_multiple_of(2) { 1.0 } else { -1.0 });
        let half = -side * fan.reach;
        let rise = Complex64::new(0.0, side * DETOUR * half);
        let reach = (half + rise) / (1.0 - half * rise);
        let (fractions, weights) = rule(panel);
        let mut nodes = FarNodes {
            tangent: fractions.map(|fraction| -side * reach * fraction),
            weight: weights.map(|weight| reach * weight),
            ..FarNodes::default()
        };
        for &(vector, beta) in &self.lines {
            let (p, q) = fan.resolve_line(vector);
            let sign = (p + fan.reach * q).signum();
            for n in 0..ORDER {
                let u = nodes.tangent[n] * q + p;
                let size = sign * u + f64::MIN_POSITIVE;
                let log = size.ln() * self.shape.eps;
                let growth = complex_exp::<false>(log);
                nodes.power[n] += size * growth;
                nodes.skew[n] += beta * u * growth;
                nodes.excess[n] += beta * u * complex_exp_m1::<false>(log);
            }
        }
        nodes
    }
}
