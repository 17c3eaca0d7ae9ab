//! The standard law at single points: the choice between closed ends, series and contour.

mod contour;
mod exponent;
pub mod jet;
pub mod path;
mod series;

use self::contour::Contour;
use self::jet::Jet;
use self::path::{Grade, Integral};
use self::series::Series;
use super::shape::{Axis, Point, Shape};

/// The log density, and the log odds `ln(cdf / sf)`, from which both tails follow in full.
#[derive(Clone, Copy, Debug)]
pub struct Values {
    pub ln_pdf: f64,
    /// Meaningful only if the tail's integral was asked for.
    pub logit: f64,
}

/// A point as a contour sees it.
struct Placed {
    point: Point,
    mirrored: bool,
    /// The log of the factor by which a point in a pure power tail was drawn in.
    excess: f64,
}

/// Evaluates one shape, keeping the last contour for the next point.
pub struct Exact {
    shape: Shape,
    integral: Integral,
    series: Series,
    grade: Grade,
    /// Set if derivatives are wanted.
    axis: Option<Axis>,
    /// With whether it is mirrored.
    contour: Option<(Contour, bool)>,
}

impl Exact {
    /// An evaluator for `values`.
    pub fn new(shape: Shape, integral: Integral) -> Self {
        Self {
            shape,
            integral,
            series: Series::new(shape),
            grade: Grade::FULL,
            axis: None,
            contour: None,
        }
    }

    /// An evaluator for `jet`.
    pub fn with_jets(axis: Axis, integral: Integral) -> Self {
        Self { axis: Some(axis), ..Self::new(axis.shape, integral) }
    }

    pub fn graded(self, grade: Grade) -> Self {
        Self { grade, ..self }
    }

    pub fn axis(&self) -> Axis {
        self.axis.unwrap_or_else(|| Axis::new(self.shape))
    }

    fn side(&self, mirrored: bool) -> Shape {
        if mirrored { self.shape.mirrored() } else { self.shape }
    }

    /// The log odds, if the point is NaN, infinite or outside the support.
    fn beyond(&self, point: Point) -> Option<f64> {
        let past = |shape: Shape, s1: f64| {
            let infinite = point.ln_s1 == f64::INFINITY && s1 > 0.0;
            let at_edge = point.ln_s1 == f64::NEG_INFINITY;
            infinite || (shape.is_bounded_above() && (s1.is_sign_positive() || at_edge))
        };
        if point.s0.is_nan() {
            Some(f64::NAN)
        } else if past(self.shape, point.s1) {
            Some(f64::INFINITY)
        } else {
            past(self.shape.mirrored(), -point.s1).then_some(f64::NEG_INFINITY)
        }
    }

    fn place(&self, point: Point, mirrored: bool) -> Placed {
        let (shape, point) = (self.side(mirrored), if mirrored { point.mirrored() } else { point });
        let far = shape.ln_far();
        if point.s0 > 1e12 && shape.has_heavy_right_tail() && shape.ln_natural(point) > far {
            let excess = shape.ln_natural(point) - far;
            Placed { point: shape.point_from_log(1.0, far), mirrored, excess }
        } else {
            Placed { point, mirrored, excess: 0.0 }
        }
    }

    /// The point as the last contour sees it, if that serves it.
    fn served(&self, point: Point) -> Option<Placed> {
        let (contour, mirrored) = self.contour.as_ref()?;
        Some(self.place(point, *mirrored)).filter(|placed| contour.serves(placed.point))
    }

    /// The centre is zero in S0, where either tail holds at least a quarter of the law: the tail
    /// that is integrated is never near 1, so the other is safely its complement.
    fn contour_for(&mut self, point: Point) -> (&Contour, Placed) {
        let placed = self.served(point).unwrap_or_else(|| {
            self.contour = None;
            // For a tiny alpha the density cancels to a part in 1 / alpha between zeta and the centre,
            // unless it is seen from zeta's side; and no double is far enough into a light tail to matter.
            let from_zeta = self.shape.alpha < 1e-3 && self.integral == Integral::Density;
            self.place(point, if from_zeta { point.s1 < 0.0 } else { point.s0 < 0.0 })
        });
        let (shape, integral, jets) =
            (self.side(placed.mirrored), self.integral, self.axis.is_some());
        let grade = self.grade;
        let build = || (Contour::new(&shape, placed.point, integral, jets, grade), placed.mirrored);
        (&self.contour.get_or_insert_with(build).0, placed)
    }

    pub fn values(&mut self, point: Point) -> Values {
        if let Some(logit) = self.beyond(point) {
            return Values { ln_pdf: -logit.abs(), logit };
        }
        let oriented = |logit: f64, mirrored| if mirrored { -logit } else { logit };
        let mirrored = point.s1.is_sign_negative();
        if let Some([ln_pdf, left, right]) = self.series.at(point.ln_s1, mirrored) {
            return Values { ln_pdf, logit: oriented(left - right, mirrored) };
        }
        let (alpha, integral) = (self.shape.alpha, self.integral);
        let (contour, placed) = self.contour_for(point);
        let [ln_pdf, ln_tail] = contour.values(placed.point);
        let ln_tail = ln_tail - alpha * placed.excess;
        let logit = match integral {
            Integral::Density => f64::NAN,
            Integral::Tail => oriented((-ln_tail.exp()).ln_1p() - ln_tail, placed.mirrored),
        };
        Values { ln_pdf: ln_pdf - (1.0 + alpha) * placed.excess, logit }
    }

    /// The jet of the log density, or of the log of the tail that leads away from the centre; and
    /// whether that is the left one. Derivatives are NaN where the function is zero.
    pub fn jet(&mut self, point: Point) -> (Jet, bool) {
        let axis = self.axis();
        if let Some(logit) = self.beyond(point) {
            let mut jet = [f64::NAN; jet::CHANNELS];
            jet[jet::VALUE] = -logit.abs();
            return (jet, logit < 0.0);
        }
        let (alpha, integral) = (self.shape.alpha, self.integral);
        let (contour, placed) = self.contour_for(point);
        let mut jet = contour.jet(placed.point, axis.ln_stretch(placed.point), integral);
        jet[jet::VALUE] -= integral.power(alpha) * placed.excess;
        jet[jet::A] -= placed.excess;
        (if placed.mirrored { jet::mirrored(jet) } else { jet }, placed.mirrored)
    }

    /// As `jet`, but of the function and not of its log. Next to a bound the derivatives of the log
    /// are huge, and these would cancel if they were taken from those. Outside the support they
    /// are the limits from inside the bounds.
    pub fn plain_jet(&mut self, point: Point) -> (Jet, bool) {
        if point.s0.is_nan() || point.ln_s1 == f64::INFINITY {
            return (
                [if point.s0.is_nan() { f64::NAN } else { 0.0 }; jet::CHANNELS],
                point.s0 < 0.0,
            );
        }
        let (axis, alpha, integral) = (self.axis(), self.shape.alpha, self.integral);
        let (contour, placed) = self.contour_for(point);
        let mut jet = contour.plain_jet(placed.point, axis.ln_stretch(placed.point), integral);
        // The product with exp(-power * excess), whose power has slope 1 in alpha.
        let (excess, by_alpha) = (placed.excess, jet[jet::A]);
        for (channel, of) in [(jet::A, jet::VALUE), (jet::AB, jet::B), (jet::AX, jet::X)] {
            jet[channel] -= excess * jet[of];
        }
        jet[jet::AA] -= excess * (by_alpha + jet[jet::A]);
        let jet = jet.map(|entry| entry * (-integral.power(alpha) * excess).exp());
        (if placed.mirrored { jet::mirrored(jet) } else { jet }, placed.mirrored)
    }

    /// Calls `visit` once for each of these ordered points, in an order that lets a contour built
    /// in the middle of a run serve both ways.
    pub fn visit(&mut self, points: &[Point], mut visit: impl FnMut(&mut Self, usize)) {
        let mut pending = Vec::from([(0, points.len())]);
        while let Some((start, end)) = pending.pop() {
            if start == end {
                continue;
            }
            let middle = usize::midpoint(start, end);
            visit(self, middle);
            let (mut low, mut high) = (middle, middle + 1);
            while low > start && self.served(points[low - 1]).is_some() {
                low -= 1;
                visit(self, low);
            }
            while high < end && self.served(points[high]).is_some() {
                visit(self, high);
                high += 1;
            }
            pending.extend([(start, low), (high, end)]);
        }
    }
}
