//! The Fourier inversion in polar coordinates (Abdul-Hamid and Nolan, 1998).
//!
//! If the projection s'X has the skewness beta, the location m and the scale c, then
//!
//! ```text
//! f(x) = ∫ G((s'x - m) / c, beta) / c^2 ds / (2 pi^2),   over half a turn of s.
//! ```
//!
//! The integrand is smooth, except for a power alpha of the angle wherever s is normal to a line.
//! So the turn is cut into fans, each from one such normal to halfway to the next. In a fan,
//! s is the normal plus `reach w^4` times the line's direction, for w from 0 to 1: the fourth
//! power smooths the end, and a point far along the line keeps its distance from it in full.

use std::f64::consts::PI;
use std::sync::Arc;

use once_cell::race::OnceBox;

use super::dot;
use super::kernel::Kernel;
use super::lines::{Vector, cross};
use crate::law::shape::Shape;
use crate::math::elementary::{exp, exp_both, ln_normal};
use crate::math::quadrature::{GAUSS, ORDER};
use crate::math::simd::{fma, sum, vectorized};

/// A panel is halved until that changes the density by less than this share.
const TOLERANCE: f64 = 2e-11;
/// The panels of this many halvings are shared by most points, and so are kept.
const KEPT_DEPTH: u32 = 5;
/// By then a panel's nodes are as close as doubles can be.
const DEEPEST: u32 = 48;
/// Bounds the work on a point whose noise was underrated.
const MOST_HALVINGS: usize = 2000;

type Lanes = [f64; ORDER];

/// The nodes of a panel. A point at p across the line and q along it has
/// `z = across p + along q - loc`.
struct Nodes {
    across: Lanes,
    along: Lanes,
    loc: Lanes,
    beta: Lanes,
    weight: Lanes,
}

struct Fan {
    /// The line's unit direction.
    direction: Vector,
    /// The tangent of the fan's angle, with the sign of its turn.
    reach: f64,
    /// Panel k is halved into panels 2k and 2k + 1; panel 1 is the whole fan.
    kept: Vec<OnceBox<Nodes>>,
}

pub struct Polar {
    shape: Shape,
    kernel: Arc<Kernel>,
    /// The width of the kernel's peak.
    width: f64,
    /// Each line's vector and beta.
    lines: Vec<(Vector, f64)>,
    fans: Vec<Fan>,
}

/// A part of the integral, with an estimate of its rounding error.
#[derive(Clone, Copy)]
struct Sum {
    value: f64,
    noise: f64,
}

/// A panel, summed in two halves.
struct Piece {
    fan: usize,
    index: u64,
    halves: [Sum; 2],
    /// How much the halving changed.
    change: f64,
}

impl Piece {
    fn value(&self) -> f64 {
        self.halves[0].value + self.halves[1].value
    }

    fn noise(&self) -> f64 {
        self.halves[0].noise + self.halves[1].noise
    }
}

impl Polar {
    pub fn new(alpha: f64, lines: Vec<(Vector, f64)>) -> Self {
        let unit = |&([x, y], _): &(Vector, f64)| {
            let length = x.hypot(y).copysign(y);
            (length != 0.0).then(|| [x / length, y / length])
        };
        let mut units: Vec<_> = lines.iter().filter_map(unit).collect();
        units.sort_by(|a, b| a[1].atan2(a[0]).total_cmp(&b[1].atan2(b[0])));
        units.push(units[0].map(|entry| -entry));
        let fans = units.windows(2).flat_map(|pair| {
            let reach = cross(pair[0], pair[1]) / (1.0 + dot(&pair[0], &pair[1]));
            [(pair[0], -reach), (pair[1], reach)].map(|(direction, reach)| {
                let kept = std::iter::repeat_with(OnceBox::new).take(2 << KEPT_DEPTH).collect();
                Fan { direction, reach, kept }
            })
        });
        let (shape, kernel) = (Shape::new(alpha, 0.0), Kernel::of(alpha));
        let width = libm::tgamma(2.0 / alpha) / libm::tgamma(3.0 / alpha);
        Self { shape, kernel, width, fans: fans.collect(), lines }
    }

    /// The density at x, and an estimate of its error.
    pub fn density(&self, x: Vector) -> (f64, f64) {
        let sum = |fan: usize, index| vectorized!(F => self.sum::<F>(&self.fans[fan], index, x));
        let piece = |fan, index: u64, whole: Sum| {
            let halves = [2 * index, 2 * index + 1].map(|half| sum(fan, half));
            let change = (halves[0].value + halves[1].value - whole.value).abs();
            Piece { fan, index, halves, change }
        };
        let mut pieces: Vec<_> =
            (0..self.fans.len()).map(|fan| piece(fan, 1, sum(fan, 1))).collect();
        loop {
            // The total may yet cancel to far less, so every piece is judged again in each round.
            let (total, count) = (pieces.iter().map(Piece::value).sum::<f64>(), pieces.len());
            for i in 0..if count < self.fans.len() + MOST_HALVINGS { count } else { 0 } {
                let Piece { fan, index, halves, change } = pieces[i];
                if change > pieces[i].noise().max(TOLERANCE * total.abs()) && index >> DEEPEST == 0
                {
                    pieces[i] = piece(fan, 2 * index, halves[0]);
                    pieces.push(piece(fan, 2 * index + 1, halves[1]));
                }
            }
            if pieces.len() == count {
                return (total, pieces.iter().map(|piece| piece.change.max(piece.noise())).sum());
            }
        }
    }

    #[inline(always)]
    fn sum<const F: bool>(&self, fan: &Fan, index: u64, x: Vector) -> Sum {
        let own;
        let nodes = if index < fan.kept.len() as u64 {
            fan.kept[index as usize].get_or_init(|| Box::new(self.nodes(fan, index)))
        } else {
            own = self.nodes(fan, index);
            &own
        };
        let (p, q) = (cross(fan.direction, x), dot(&fan.direction, &x));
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
        Sum { value: sum(&values), noise: 2.0 * f64::EPSILON * sum(&sizes) }
    }

    #[inline(never)]
    fn nodes(&self, fan: &Fan, index: u64) -> Nodes {
        let Shape { alpha, eps, tan, .. } = self.shape;
        let (first, rule) = (1 << index.ilog2(), &*GAUSS);
        let (start, length) = ((index - first) as f64, 1.0 / first as f64);
        let w = rule.nodes.map(|node| (start + node) * length);
        let tangent = w.map(|w| fan.reach * (w * w) * (w * w));
        let twist = if self.shape.is_peaked() { 0.0 } else { tan };
        vectorized!(F => {
            // Over the lines' projections u: |u|^alpha, beta u |u|^eps, and that less beta u.
            let [mut power, mut skew, mut excess] = [[0.0; ORDER]; 3];
            for &(vector, beta) in &self.lines {
                let (p, q) = (cross(fan.direction, vector), dot(&fan.direction, &vector));
                // The fan's own line has its kink exactly at the end.
                let p = if p.abs() < 2.0 * f64::EPSILON * q.abs() { 0.0 } else { p };
                for i in 0..ORDER {
                    let u = fma::<F>(tangent[i], q, p);
                    let (growth, gain) = exp_both::<F>(eps * ln_normal::<F>(u.abs().max(f64::MIN_POSITIVE)));
                    power[i] += u.abs() * growth;
                    skew[i] += beta * u * growth;
                    excess[i] += beta * u * gain;
                }
            }
            let [across, along, loc, beta, weight] = [[0.0; ORDER]; 5];
            let mut nodes = Nodes { across, along, loc, beta, weight };
            for i in 0..ORDER {
                let ln_inverse = -ln_normal::<F>(power[i]) / alpha;
                let inverse = exp::<F>(ln_inverse);
                let slope = 4.0 * fan.reach.abs() * w[i] * w[i] * w[i];
                nodes.across[i] = inverse;
                nodes.along[i] = inverse * tangent[i];
                nodes.loc[i] = inverse * twist * fma::<F>(skew[i], exp_both::<F>(eps * ln_inverse).1, excess[i]);
                nodes.beta[i] = skew[i] / power[i];
                nodes.weight[i] = rule.weights[i] * length * slope * inverse * inverse / (2.0 * PI * PI);
            }
            nodes
        })
    }
}
