//! The moments of a stable law on an interval. Its points keep digits, at a sharp peak and beyond
//! the range of the doubles, that its values lack.

use std::f64::consts::FRAC_2_PI;

use super::Stable;
use super::atlas::{self, tails::Tails};
use super::exact::Exact;
use super::exact::jet;
use super::exact::path::Integral;
use super::quantile::{Inverter, mode};
use super::saddle::Saddle;
use super::shape::{Axis, Point, Shape};
use crate::law::family::{Function, Moment, ln_mass_between, probability};
use crate::law::measures::descent::{Descent, Flank, Mass, NEGLIGIBLE, ln_length};
use crate::law::quantile::logit;
use crate::math::elementary::log_add;

/// `E[X | X <= ppf(q)]`.
pub fn expected_shortfall(law: &Stable, q: f64) -> f64 {
    from_atlas(law, q).unwrap_or_else(|| exact_shortfall(law, q))
}

fn from_atlas(law: &Stable, q: f64) -> Option<f64> {
    let mut tails = atlas::covers(&law.shape).then(|| Tails::new(law.shape))?;
    tails.shortfall(logit::<false>(q)).map(|natural| law.value(law.shape.point(natural)))
}

pub fn exact_shortfall(law: &Stable, q: f64) -> f64 {
    /// From here on a point overflows at any scale, and so does the mean below it.
    const LN_BEYOND: f64 = 1500.0;
    let (odds, lower) = (logit::<false>(q), law.support().0);
    if odds.is_nan() {
        odds
    } else if q == 0.0 || law.shape.mirrored().tail_index() <= 1.0 {
        lower
    } else if q == 1.0 {
        law.mean()
    } else {
        let point = Inverter::new(Axis::new(law.shape)).point(odds);
        let end = Place { x: law.value(point), point };
        // The quantile may be nearer to the end of the support than any double, or have overflowed.
        if end.x == lower || point.ln_s1 > LN_BEYOND {
            return end.x;
        }
        descent(law, Place::of(law, f64::NEG_INFINITY), end).moment(Moment::Mean)
    }
}

/// A moment that exists, given `a <= X <= b`.
pub fn moment(law: &Stable, moment: Moment, (a, b): (f64, f64)) -> f64 {
    let (lower, upper) = law.support();
    let quick = match (moment, a == lower, b == upper) {
        (Moment::Variance, true, true) => Some(2.0 * law.scale * law.scale),
        (Moment::Mean, true, true) => Some(law.mean()),
        (Moment::Mean, true, false) => mean_below(law, b),
        (Moment::Mean, false, true) => mean_below(&law.mirrored(), -a).map(|mean| 0.0 - mean),
        _ => None,
    };
    quick.unwrap_or_else(|| descent(law, Place::of(law, a), Place::of(law, b)).moment(moment))
}

/// `E[X | X <= x]` by way of a shortfall, where the atlas has that and keeps the digits.
fn mean_below(law: &Stable, x: f64) -> Option<f64> {
    /// A level nearer to 1 than this no longer tells where x is.
    const LEAST_REST: f64 = 1e-3;
    let [level, rest] = [Function::Cdf, Function::Sf].map(|tail| probability(law, tail, x));
    if rest == 0.0 && law.shape.alpha > 1.0 {
        Some(law.mean())
    } else if !(level.is_normal() && rest.is_normal()) {
        None
    } else if rest > LEAST_REST {
        from_atlas(law, level)
    } else {
        let above = -from_atlas(&law.mirrored(), rest)?;
        Some(law.mean() - rest / level * (above - law.mean()))
    }
}

/// `E|X - E X|`, which is infinite unless alpha exceeds 1.
pub fn mean_deviation(law: &Stable) -> f64 {
    let (Shape { alpha, eps, .. }, k) = (law.shape, law.shape.zeta());
    if alpha <= 1.0 {
        return f64::INFINITY;
    }
    let skewed = k.hypot(1.0).powf(1.0 / alpha) * (k.atan() / alpha).cos();
    law.scale * FRAC_2_PI * libm::tgamma(eps / alpha) * skewed
}

/// A value and its point of the standard law. Either may have digits that the other lacks.
#[derive(Clone, Copy)]
struct Place {
    x: f64,
    point: Point,
}

impl Place {
    fn of(law: &Stable, x: f64) -> Self {
        Self { x, point: law.point(x) }
    }

    /// The log of the standard distance to the peak, which does not overflow.
    fn ln_distance(self, peak: Point) -> f64 {
        if self.point.s1.is_finite() { self.point.minus(peak).abs().ln() } else { self.point.ln_s1 }
    }
}

fn descent(law: &Stable, a: Place, b: Place) -> Descent<'static> {
    /// Over this share of the peak's width, the density is nearly flat.
    const FLAT: f64 = 0.1;
    const NONE: f64 = f64::NEG_INFINITY;
    /// Below this alpha, a part of the law that counts is nearer to zeta than a flank's least unit.
    const TINY: f64 = 0.02;
    const LN_AT_ZETA: f64 = -600.0;
    /// Beyond these log odds a flank may follow the saddle point, and leave out its constant.
    const DEEP: f64 = 1e5;
    let (shape, axis) = (law.shape, Axis::new(law.shape));
    let (peak, length) = (mode(axis), ln_length(a.x, b.x, law.scale));
    let (anchor, left, right) = if a.point.minus(peak) >= 0.0 {
        (a, NONE, length)
    } else if b.point.minus(peak) <= 0.0 {
        (b, length, NONE)
    } else if length < (FLAT * axis.width).ln() {
        (a, NONE, length)
    } else {
        (Place { x: law.value(peak), point: peak }, a.ln_distance(peak), b.ln_distance(peak))
    };
    let odds = [a, b].map(|end| Exact::new(shape, Integral::Tail).values(end.point).logit);
    let mass = if shape.alpha < TINY && anchor.point.ln_s1 < LN_AT_ZETA {
        Mass::Given(ln_mass_between(odds))
    } else if odds[0] > DEEP || odds[1] < -DEEP {
        Mass::Unknown
    } else {
        Mass::to_check(odds, (a.x, b.x), law.loc)
    };
    let flanks =
        [flank(shape.mirrored(), anchor.point.mirrored(), left), flank(shape, anchor.point, right)];
    Descent { anchor: anchor.x, scale: law.scale, flanks, mass }
}

/// The density to the right of an anchor, unless the interval or the support ends there.
fn flank(shape: Shape, anchor: Point, ln_length: f64) -> Option<Flank<'static>> {
    /// Here a difference of log densities and `Saddle::fall` are both good to about 1e-10.
    const SHARP: f64 = 3e5;
    let ln_length = if shape.is_bounded_above() { ln_length.min(anchor.ln_s1) } else { ln_length };
    if ln_length == f64::NEG_INFINITY {
        return None;
    }
    let axis = Axis::new(shape);
    let saddle = Saddle::of(&shape, anchor).filter(|saddle| saddle.sharpness > SHARP);
    let ln_unit = saddle.map_or_else(
        || {
            let slope = Exact::with_jets(axis, Integral::Density).jet(anchor).0[jet::X];
            axis.ln_stretch(anchor) - slope.abs().clamp(1.0, 1e17).max(1.0).ln()
        },
        |saddle| -saddle.ln_s,
    );
    let mut exact = Exact::new(shape, Integral::Density);
    let ln_pdf = move |ln_distance: f64| {
        if let Some(saddle) = saddle {
            return -saddle.fall((ln_distance + saddle.ln_s).exp());
        }
        let distance = ln_distance.exp();
        let mut point = Point::new(anchor.s0 + distance, anchor.s1 + distance);
        if point.s1 == f64::INFINITY || anchor.s1 == 0.0 {
            point.ln_s1 = log_add::<false>(anchor.ln_s1, ln_distance);
        }
        exact.values(point).ln_pdf
    };
    let (index, ln_far) = (shape.tail_index(), shape.ln_far().max(anchor.ln_s1 + NEGLIGIBLE));
    Some(Flank { ln_pdf: Box::new(ln_pdf), ln_length, ln_unit, index, ln_far })
}
