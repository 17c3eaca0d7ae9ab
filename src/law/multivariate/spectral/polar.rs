//! The Fourier inversion in polar coordinates.
//!
//! If the projection s'X has the skewness beta, the location m and the scale c, then
//!
//! ```text
//! f(x) = ∫ G((s'x - m) / c, beta) / c^2 ds / (2 pi^2),   over half a turn of s.
//! ```
//!
//! Its error is a few units of rounding in the height of the peak.

use std::sync::Arc;

use super::fans::{Fan, FanLanes, KeptFan, Sum, integrate, rule};
use super::kernel::Kernel;
use super::lines::Vector;
use crate::law::stable::shape::Shape;
use crate::math::elementary::{exp, exp_both, ln_normal};
use crate::math::quadrature::ORDER;
use crate::math::simd::{fma, sum, vectorized};

/// The nodes of a panel. A point at p across the line and q along it has
/// `z = across p + along q - loc`.
#[derive(Clone, Default)]
struct PolarNodes {
    across: FanLanes,
    along: FanLanes,
    loc: FanLanes,
    beta: FanLanes,
    weight: FanLanes,
}

pub struct Polar {
    shape: Shape,
    kernel: Arc<Kernel>,
    /// The width of the kernel's peak.
    width: f64,
    /// Each line's vector and beta.
    lines: Vec<(Vector, f64)>,
    fans: Vec<Fan>,
    kept: KeptFan<PolarNodes>,
}

impl Polar {
    pub fn new(alpha: f64, lines: Vec<(Vector, f64)>) -> Self {
        let fans = Fan::between(lines.iter().map(|line| line.0));
        let (shape, kernel) = (Shape::new(alpha, 0.0), Kernel::of(alpha));
        let width = libm::tgamma(2.0 / alpha) / libm::tgamma(3.0 / alpha);
        Self { shape, kernel, width, kept: KeptFan::new(fans.len()), fans, lines }
    }

    pub fn density(&self, x: Vector) -> Sum {
        integrate(self.fans.len(), |fan, panel| vectorized!(F => self.sum::<F>(fan, panel, x)))
    }

    #[inline(always)]
    fn sum<const F: bool>(&self, fan: usize, panel: u64, x: Vector) -> Sum {
        let nodes = self.kept.get(fan, panel, || self.nodes(&self.fans[fan], panel));
        let (nodes, (p, q)) = (&*nodes, self.fans[fan].resolve(x));
        let [mut z, mut values, mut sizes] = [[0.0; ORDER]; 3];
        for i in 0..ORDER {
            z[i] = fma::<F>(nodes.along[i], q, fma::<F>(nodes.across[i], p, -nodes.loc[i]));
        }
        for i in 0..ORDER {
            (values[i], sizes[i]) = self.kernel.at::<F>(z[i], nodes.beta[i]);
        }
        for i in 0..ORDER {
            // Beside the kernel's own rounding there is that of z, whose terms may cancel.
            let terms =
                (nodes.across[i] * p).abs() + (nodes.along[i] * q).abs() + nodes.loc[i].abs();
            sizes[i] *= nodes.weight[i] * (1.0 + terms / (z[i].abs() + self.width));
            values[i] *= nodes.weight[i];
        }
        Sum { value: sum(&values), error: 2.0 * f64::EPSILON * sum(&sizes) }
    }

    #[inline(never)]
    fn nodes(&self, fan: &Fan, panel: u64) -> PolarNodes {
        let Shape { alpha, eps, tan, .. } = self.shape;
        let (fractions, weights) = rule(panel);
        let tangent = fractions.map(|fraction| fan.reach * fraction);
        let twist = if self.shape.is_peaked() { 0.0 } else { tan };
        vectorized!(F => {
            // Over the lines' projections u: |u|^alpha, beta u |u|^eps, and that less beta u.
            let [mut power, mut skew, mut excess] = [[0.0; ORDER]; 3];
            for &(vector, beta) in &self.lines {
                let (p, q) = fan.resolve_line(vector);
                for i in 0..ORDER {
                    let u = fma::<F>(tangent[i], q, p);
                    let log = ln_normal::<F>(u.abs().max(f64::MIN_POSITIVE));
                    let (growth, gain) = exp_both::<F>(eps * log);
                    power[i] += u.abs() * growth;
                    skew[i] += beta * u * growth;
                    excess[i] += beta * u * gain;
                }
            }
            let mut nodes = PolarNodes::default();
            for i in 0..ORDER {
                let ln_inverse = -ln_normal::<F>(power[i]) / alpha;
                let (inverse, gain) = (exp::<F>(ln_inverse), exp_both::<F>(eps * ln_inverse).1);
                nodes.across[i] = inverse;
                nodes.along[i] = inverse * tangent[i];
                nodes.loc[i] = inverse * twist * fma::<F>(skew[i], gain, excess[i]);
                nodes.beta[i] = skew[i] / power[i];
                nodes.weight[i] = weights[i] * fan.reach.abs() * inverse * inverse;
            }
            nodes
        })
    }
}
