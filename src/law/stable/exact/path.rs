//! The path of the inversion integral, as a polygon in `ln s`, for a point right of the centre.
//!
//! The first leg follows the real axis. There the integrand's imaginary part is proportional to the
//! weight of the tail, so a heavy tail keeps its digits however small it is. The axis is left where
//! the phase starts to wind, or at the saddle point that rules a light tail, and the second leg
//! goes downhill from there. The integral does not depend on the path, so a rough descent is
//! enough: its only task is to keep terms from cancelling.

use std::f64::consts::{FRAC_PI_2, PI};

use num_complex::Complex64;

use super::exponent::Exponent;
use crate::law::stable::shape::{Point, Shape};
use crate::math::elementary::sin_cos_quarters;

/// How finely a path is drawn.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Grade {
    /// The path ends once the integrand has fallen by this many e-folds.
    depth: f64,
    /// The change of exponent that one 16-point panel may take.
    budget: f64,
    /// The longest panel on `exp(-e^v)`, which is analytic only in a strip of half-width pi/2.
    stride: f64,
    /// What a neighbouring point may add to the exponent: at the peak, and for each e-fold below it.
    leeway: (f64, f64),
}

impl Grade {
    /// Good to rounding: 37 e-folds for the doubles, and the rest for the neighbours.
    pub const FULL: Self = Self { depth: 43.0, budget: 9.0, stride: 1.3, leeway: (0.6, 0.12) };
    /// As good, with more nodes that serve more neighbours: for making the atlas.
    pub const WIDE: Self = Self { depth: 52.0, budget: 7.0, stride: 1.3, leeway: (1.8, 0.27) };
    /// Good to about 1e-7, for steering a fit.
    pub const COARSE: Self = Self { depth: 25.0, budget: 15.0, stride: 2.25, leeway: (1.5, 0.25) };

    /// The reach that these vertices allow: a shift of x adds `shift * s` to the exponent.
    fn reach(self, vertices: &[Vertex], top: f64) -> f64 {
        let leeway = |v: &Vertex| self.leeway.0 + self.leeway.1 * (top - v.height).max(0.0);
        vertices.iter().map(|v| leeway(v) * (-v.radius).exp()).fold(f64::INFINITY, f64::min)
    }

    /// The longest panel that may start at `ln |s| = radius`, `drop` e-folds below the peak.
    fn panel(
        self,
        shape: &Shape,
        point: Point,
        radius: f64,
        taylor: &[Complex64; 3],
        drop: f64,
    ) -> f64 {
        let strip = if shape.is_peaked() {
            // The linear term rises like a wall, but may still be far off.
            let distance = -(radius + point.ln_s1);
            (self.stride + 0.5 * distance.max(0.0)).min(self.stride / shape.alpha)
        } else {
            self.stride / shape.alpha.max(1.0)
        };
        // Lower down, a panel needs fewer correct digits.
        let budget = self.budget + 0.8 * drop.clamp(0.0, self.depth);
        let (slope, curvature) = ((taylor[1] + 1.0).norm_sqr(), taylor[2].norm_sqr().sqrt());
        let length = |curvature: f64| {
            strip.min(2.0 * budget / (slope.sqrt() + (slope + 2.0 * curvature * budget).sqrt()))
        };
        // The curvature itself grows along the panel.
        length(curvature * (1.0 + self.stride * length(curvature) / strip))
    }
}

/// Past this depth of the saddle, Laplace's approximation is exact to 1e-20 in the log.
const LAPLACE_DEPTH: f64 = 1e10;
/// Ends the search whatever the arithmetic does; alpha = 0.001 needs about a hundred.
const MAX_VERTICES: usize = 1000;

/// Which of the two integrals is wanted. The tail's needs a longer path, and serves both.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Integral {
    Density,
    Tail,
}

impl Integral {
    /// The power of x by which it falls in a heavy tail.
    #[inline(always)]
    pub fn power(self, alpha: f64) -> f64 {
        alpha + if self == Self::Density { 1.0 } else { 0.0 }
    }
}

/// One straight panel: v runs from `start` over `span`, and `measure` stands for dv.
#[derive(Clone, Copy)]
pub struct Segment {
    pub start: Complex64,
    pub span: Complex64,
    pub measure: Complex64,
}

impl Segment {
    fn between(start: Complex64, end: Complex64) -> Self {
        Self { start, span: end - start, measure: end - start }
    }
}

pub struct Leg {
    pub exponent: Exponent,
    /// What is taken out of `Re E` along this leg.
    pub level: f64,
    pub segments: Vec<Segment>,
}

pub struct Path {
    pub legs: Vec<Leg>,
    /// How far x may move before the path no longer suits it.
    pub reach: f64,
    /// The e-folds that are added to the grade's depth, all with full accuracy.
    extra: f64,
    grade: Grade,
}

/// A vertex, by `ln |s|` and the log modulus of the density's integrand in v.
#[derive(Clone, Copy)]
struct Vertex {
    radius: f64,
    height: f64,
}

/// Where the real axis is left, as the exponent anchored there, and whether that is the saddle.
fn turning_point(shape: &Shape, point: Point) -> Option<(Exponent, bool)> {
    let (c, eps) = (shape.coefficient(), shape.eps);
    let winding = -c.im.ln() / shape.alpha;
    let convexity = eps * c.re;
    let mut anchor = winding;
    if convexity > 0.0 {
        // The saddle has alpha s^eps = s1 / Re c, which is 1 + excess.
        let excess = (point.s0 - shape.drift()) / c.re;
        let log = if !shape.is_peaked() && excess.abs() < 0.5 {
            excess.ln_1p()
        } else if point.s1.is_sign_negative() == (c.re < 0.0) {
            point.ln_s1 - c.re.abs().ln()
        } else {
            f64::NEG_INFINITY
        };
        let saddle = (log - if shape.is_peaked() { shape.alpha.ln() } else { eps.ln_1p() }) / eps;
        // A saddle next to the origin is too shallow to matter, and costs panels to leave.
        let shallow = (0.25 / convexity).ln() / shape.alpha;
        if saddle >= shallow && saddle < winding {
            return Some((Exponent::at_saddle(shape, point, saddle), true));
        }
        anchor = winding.min(saddle.max(shallow));
    }
    anchor.is_finite().then(|| (Exponent::new(shape, point, anchor), false))
}

/// The step of this length that the quadratic model sends lowest, never towards the origin or out
/// of the upper half-plane.
#[inline(always)]
fn downhill<const F: bool>(v: Complex64, taylor: &[Complex64; 3], length: f64) -> Complex64 {
    let mut steps = [Complex64::ZERO; 16];
    let mut heights = [0.0; 16];
    for i in 0..16 {
        let (sine, cosine) = sin_cos_quarters::<F>((i as f64 - 7.0) / 8.0);
        steps[i] = Complex64::new(length * cosine, length * sine);
        let height = ((taylor[1] + taylor[2] * steps[i] * 0.5) * steps[i]).re;
        let angle = v.im + steps[i].im;
        heights[i] = if (0.0..=PI).contains(&angle) { height } else { f64::INFINITY };
    }
    steps[(0..16).fold(7, |best, i| if heights[i] < heights[best] { i } else { best })]
}

impl Path {
    /// Derivatives need the real axis even where the tail has no weight, so `jets` keeps it.
    #[inline(always)]
    pub fn new<const F: bool>(
        shape: &Shape,
        point: Point,
        integral: Integral,
        jets: bool,
        grade: Grade,
    ) -> Self {
        let turn = turning_point(shape, point);
        // For a small alpha, the factor s of a derivative in x moves the integrand's bulk far out.
        let extra = if jets && shape.alpha < 0.05 { (1.5 / shape.alpha).min(300.0) } else { 0.0 };
        let mut path = Self { legs: Vec::with_capacity(2), reach: f64::INFINITY, extra, grade };
        // The log of the first leg's share of the result.
        let mut share = f64::NEG_INFINITY;
        if jets || shape.has_heavy_right_tail() {
            let end = turn.map_or(f64::INFINITY, |(exponent, _)| exponent.anchor);
            let peak = path.follow_axis::<F>(shape, point, end, integral);
            let phase = shape.coefficient().im.ln() + shape.alpha * peak.radius;
            share = peak.height + phase.min(0.0);
        }
        if let Some((exponent, at_saddle)) = turn {
            path.descend::<F>(shape, point, exponent, at_saddle, share);
        }
        path
    }

    /// Adds the real axis up to `ln s = end`, and returns its highest vertex.
    #[inline(always)]
    fn follow_axis<const F: bool>(
        &mut self,
        shape: &Shape,
        point: Point,
        end: f64,
        integral: Integral,
    ) -> Vertex {
        // Up to the start every term of the exponent is below about 1.
        let start = end.min(-shape.ln_natural(point)).min(0.0);
        let start = if shape.is_peaked() { start.min(shape.cos.ln() / shape.alpha) } else { start };
        let exponent = Exponent::new(shape, point, start);
        let mut vertices = Vec::with_capacity(8);
        let mut peak = Vertex { radius: start, height: f64::NEG_INFINITY };
        let (mut radius, mut first_stride) = (start, None);
        while vertices.len() < MAX_VERTICES {
            // Far from the start, its anchor would overflow.
            let local =
                if radius < start + 100.0 { exponent } else { Exponent::new(shape, point, radius) };
            let taylor = local.taylor::<F>((radius - local.anchor).into());
            let vertex = Vertex { radius, height: taylor[0].re + radius };
            vertices.push(vertex);
            if vertex.height > peak.height {
                peak = vertex;
            }
            let drop = peak.height - vertex.height - self.extra;
            let step = self.grade.panel(shape, point, radius, &taylor, drop);
            first_stride.get_or_insert(step);
            if !(radius < end && drop < self.grade.depth) {
                break;
            }
            radius = end.min(radius + step);
        }
        self.reach = self.grade.reach(&vertices, peak.height);

        let at = |radius: f64| Complex64::from(radius - peak.radius);
        let mut segments = Vec::with_capacity(vertices.len() + 6);
        segments.extend(
            vertices.windows(2).map(|v| Segment::between(at(v[0].radius), at(v[1].radius))),
        );
        // Towards the origin the integrand is a sum of exponentials, and panels may treble.
        let decay = integral.power(shape.alpha);
        let (mut distance, length) = (0.0, (self.grade.depth - 4.0) / decay);
        while distance < length && segments.len() < MAX_VERTICES {
            let further = length.min(3.0 * distance + first_stride.unwrap_or(1.0));
            segments.push(Segment::between(at(start - further), at(start - distance)));
            distance = further;
        }
        let exponent =
            if peak.radius == start { exponent } else { Exponent::new(shape, point, peak.radius) };
        self.legs.push(Leg { exponent, level: 0.0, segments });
        peak
    }

    /// Adds the descent from the real axis, as far as it matters beside the first leg's `share`.
    #[inline(always)]
    fn descend<const F: bool>(
        &mut self,
        shape: &Shape,
        point: Point,
        exponent: Exponent,
        at_saddle: bool,
        share: f64,
    ) {
        let level = exponent.level();
        if !level.is_finite() {
            return;
        }
        let first = Vertex { radius: exponent.anchor, height: 0.0 };
        // Heights are measured from the turning point, since its own may be 1e300.
        let mut top = (share - level - exponent.anchor).max(0.0);
        let mut vertices = vec![first];
        let mut segments = Vec::with_capacity(6);
        if top >= self.grade.depth + self.extra {
            self.reach = self.reach.min(self.grade.reach(&vertices, top));
            return;
        }
        if at_saddle && level < -LAPLACE_DEPTH {
            let measure =
                Complex64::I * (FRAC_PI_2 / exponent.saddle_curvature().min(f64::MAX)).sqrt();
            segments.push(Segment { start: Complex64::ZERO, span: Complex64::ZERO, measure });
            self.reach = 0.0;
        } else {
            let (mut v, mut drop) = (Complex64::ZERO, top - self.extra);
            let mut taylor = exponent.taylor::<F>(v);
            while drop < self.grade.depth && segments.len() < MAX_VERTICES {
                let length = self.grade.panel(shape, point, exponent.anchor + v.re, &taylor, drop);
                let next = v + downhill::<F>(v, &taylor, length);
                segments.push(Segment::between(v, next));
                (v, taylor) = (next, exponent.taylor::<F>(next));
                let height = taylor[0].re - level + v.re;
                vertices.push(Vertex { radius: exponent.anchor + v.re, height });
                top = top.max(height);
                drop = top - height - self.extra;
            }
            self.reach = self.reach.min(self.grade.reach(&vertices, top));
        }
        self.legs.push(Leg { exponent, level, segments });
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};

    use super::super::Exact;
    use super::*;

    /// Half of the runs lie where a light tail gives way to a faint heavy one, which is the hardest.
    #[test]
    fn a_shared_path_is_as_good_as_a_finer_one_for_each_point() {
        let finest = Grade { depth: 55.0, budget: 3.0, stride: 0.8, leeway: (0.0, 0.0) };
        let mut random = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(0);
        let mut worst = 0.0_f64;
        for run in 0..6000 {
            let ranges = if run % 2 == 0 {
                [0.75..1.1, -1.0..-0.8, 1.5..2.5, 0.005..0.05]
            } else {
                [0.4..2.0, -1.0..1.0, 0.0..6.0, 0.005..0.05]
            };
            let [alpha, beta, first, step] = ranges.map(|range| random.random_range(range));
            let shape = Shape::new(alpha, beta);
            let exact = |grade| Exact::new(shape, Integral::Density).graded(grade);
            let points: Vec<_> =
                (0..16).map(|i| shape.point(first + step * f64::from(i))).collect();
            let truth: Vec<_> = points.iter().map(|&x| exact(finest).values(x).ln_pdf).collect();
            for grade in [Grade::FULL, Grade::WIDE] {
                exact(grade).visit(&points, |exact, i| {
                    worst = worst.max((exact.values(points[i]).ln_pdf - truth[i]).abs());
                });
            }
        }
        println!("{worst:e}");
        assert!(worst < 2e-13);
    }
}
