//! A log with its gradient and Hessian in the parameters themselves, by the exact path.

use super::run::{Real, SharedLaw};
use crate::law::derivatives::{ALPHA, BETA, Derivatives, LOC, SCALE};
use crate::law::stable::exact::Exact;
use crate::law::stable::exact::jet::{self, Jet};
use crate::law::stable::jets::Log;
use crate::law::stable::shape::{Axis, PEAKED_BELOW, Point, Shape};
use crate::law::stable::{Form, Stable};
use crate::parallel;

/// Hands `sink` the derivatives at each of these points of a run, up to an order of 1 or 2.
pub fn exactly<T: Real>(
    log: Log,
    run: &SharedLaw<T>,
    indices: impl IntoIterator<Item = usize>,
    order: usize,
    mut sink: impl FnMut(usize, Derivatives),
) {
    let shape = run.law.shape;
    // Next to the edge of the support, derivatives in S1 would be differences of huge ones in S0.
    let bounded = run.law.form == Form::S1 && shape.alpha < 1.0 && shape.beta.abs() == 1.0;
    let (mut inner, mut outer) = (Vec::new(), Vec::new());
    for i in indices {
        match run.at(i) {
            Some((law, x)) => {
                let point = law.point(x);
                let at_edge = bounded && point.s1.abs() < 0.1 * shape.tan;
                (if at_edge { &mut outer } else { &mut inner }).push((i, point, law.scale));
            }
            None => sink(i, Derivatives::NAN),
        }
    }
    for (mut points, at_edge) in [(inner, false), (outer, true)] {
        if points.is_empty() {
            continue;
        }
        let axis = if at_edge {
            Axis::with_width(shape.measured_from_zeta(), f64::NEG_INFINITY)
        } else {
            Axis::new(shape)
        };
        let relocation = Derivatives::relocation(&run.law, Stable::natural_form(&axis.shape));
        let natural = |point| axis.shape.natural(point);
        // In order, neighbours share a contour.
        points.sort_unstable_by(|a, b| natural(a.1).total_cmp(&natural(b.1)));
        let places: Vec<_> = points.iter().map(|&(_, point, _)| point).collect();
        Exact::with_jets(axis, log.integral()).visit(&places, |exact, k| {
            if k % 64 == 0 {
                parallel::checkpoint();
            }
            let (i, point, scale) = points[k];
            let mut jet = log.jet(exact, point);
            if order > 1 {
                mend_light_tail(log, axis, point, &mut jet);
            }
            let mut terms =
                Derivatives::from_jet(&jet, Derivatives::stretch(natural(point), axis.width));
            if log == Log::Pdf {
                terms.rescale(scale.ln(), 1.0);
            }
            terms = in_parameters(terms.relocated(&relocation), scale);
            if run.law.form == Form::S1
                && shape.alpha != 1.0
                && point.s1.abs() < natural(point).abs()
            {
                // A change of scale moves the point by its own size. Close to the location, the
                // chain rule would find that as the difference of two huge relocations.
                for p in [ALPHA, BETA] {
                    terms.hessian[p][SCALE] = point.s1 * terms.hessian[p][LOC];
                    terms.hessian[SCALE][p] = terms.hessian[p][SCALE];
                }
            }
            mend_overflow(&mut terms, point.s0.signum());
            sink(i, terms);
        });
    }
}

/// From the variables of `Derivatives` to the location and the scale as they are given.
pub fn in_parameters(mut terms: Derivatives, scale: f64) -> Derivatives {
    terms.hessian[SCALE][SCALE] -= terms.gradient[SCALE];
    for p in [LOC, SCALE] {
        terms.gradient[p] /= scale;
        for q in 0..4 {
            terms.hessian[p][q] /= scale;
            terms.hessian[q][p] /= scale;
        }
    }
    terms
}

/// The contour gives a second derivative of the log as a variance, of quantities that deep in a
/// light tail are huge and nearly constant. There they are better found from the first derivatives.
fn mend_light_tail(log: Log, axis: Axis, point: Point, jet: &mut Jet) {
    /// The variance loses as many digits as the log has before its point, and the form below is
    /// right to the square of the log's inverse. No heavy tail comes near this.
    const DEEP: f64 = -2e4;
    /// The relative change of the log in a step: both errors of a difference are then about 1e-8.
    const STEP: f64 = 1e-4;
    if !(f64::MIN..DEEP).contains(&jet[jet::VALUE]) {
        return;
    }
    let (shape, here) = (axis.shape, *jet);
    // The log is (power / eps) ln |s1|, less a multiple of |s1|^(alpha / eps).
    let power = f64::from(log == Log::Pdf) - 0.5 * shape.alpha;
    let ratio = (axis.ln_stretch(point) - point.ln_s1).exp().copysign(point.s1) / shape.eps;
    jet[jet::XX] = ratio * (here[jet::X] - shape.alpha * power * ratio);
    if shape.alpha == 2.0 {
        return;
    }
    // Two steps in alpha, to the side that stays within the bounds and in one natural form.
    let down = shape.is_peaked() || shape.alpha > PEAKED_BELOW.midpoint(2.0);
    let size = STEP / (here[jet::A] / here[jet::VALUE]).abs().max(1.0 / shape.alpha);
    let step = if down { -size } else { size };
    let [near, far] = [step, 2.0 * step].map(|step| {
        let moved = Shape::new(shape.alpha + step, shape.beta);
        let moved = if shape.is_peaked() { moved.measured_from_zeta() } else { moved };
        let mut exact = Exact::with_jets(Axis::with_width(moved, axis.width.ln()), log.integral());
        log.jet(
            &mut exact,
            if shape.is_peaked() {
                Point { s0: point.s1 + moved.zeta(), ..point }
            } else {
                moved.point(point.s0)
            },
        )
    });
    for (second, first) in [(jet::AA, jet::A), (jet::AX, jet::X)] {
        jet[second] = (2.0 * (near[first] - here[first]) - 0.5 * (far[first] - here[first])) / step;
    }
}

/// On a bound, a step inwards adds a heavy tail that may dwarf a light one by more than the doubles
/// hold. Minus the product of two slopes then rules their second derivative.
fn mend_overflow(terms: &mut Derivatives, side: f64) {
    let slopes = terms.gradient;
    for (i, j) in (0..16).map(|k| (k / 4, k % 4)) {
        let product = slopes[i] * slopes[j];
        // At alpha = 2, beta does nothing but weight the tail that alpha adds.
        let weighted = i + j == BETA && slopes[BETA] == 0.0;
        let ruling = if weighted { side * slopes[ALPHA] } else { -product };
        if terms.hessian[i][j].is_nan() && ruling.is_infinite() {
            terms.hessian[i][j] = ruling;
        }
    }
}
