//! The entropy and Fisher's information, which are integrals over the whole line.

use std::array::from_fn;
use std::f64::consts::PI;

use super::Stable;
use super::bulk::Laws;
use super::exact::Exact;
use super::exact::jet;
use super::exact::path::Integral;
use super::shape::{Axis, Point, Shape};
use crate::error::{Result, ensure};
use crate::law::derivatives::{ALPHA, BETA, Derivatives, LOC, SCALE};
use crate::math::quadrature::adaptive;
use crate::parallel;

type Information = [[f64; 4]; 4];

/// Below this alpha the information in the location leaves the doubles.
const LEAST_ALPHA: f64 = 0.02;
/// The upper triangle, with the diagonal first.
const PAIRS: [(usize, usize); 10] =
    [(0, 0), (1, 1), (2, 2), (3, 3), (0, 1), (0, 2), (0, 3), (1, 2), (1, 3), (2, 3)];

impl Laws<'_> {
    pub fn entropies(&self, out: &mut [f64]) {
        self.by_shape(entropy, |law, standard| standard + law.scale.ln(), out);
    }

    /// The information that one observation holds on alpha, beta, loc and scale.
    pub fn informations(&self, out: &mut [Information]) -> Result<()> {
        for i in 0..if self.has_single_shape() { out.len().min(1) } else { out.len() } {
            let alpha = self.get(i).shape.alpha;
            ensure!(
                alpha >= LEAST_ALPHA,
                "alpha must be at least {LEAST_ALPHA} for the information, got {alpha}"
            );
        }
        self.by_shape(information, placed, out);
        Ok(())
    }

    /// Fills `out` by `place`, from a costly figure of each standard law.
    fn by_shape<T: Copy + Send + Sync>(
        &self,
        figure: impl Fn(Shape) -> T + Sync,
        place: impl Fn(&Stable, T) -> T + Sync,
        out: &mut [T],
    ) {
        if self.has_single_shape() && !out.is_empty() {
            let standard = figure(self.get(0).shape);
            return self.for_each_point(out, |law, _| place(law, standard));
        }
        parallel::fill(out, 1, |i, out| {
            let law = self.get(i);
            out[0] = place(&law, figure(law.shape));
        });
    }
}

fn entropy(shape: Shape) -> f64 {
    /// Below this alpha, a part of the law that counts is nearer to zeta than any double.
    const TINY: f64 = 0.007;
    /// A mass that is further than this from 1 shows that the integral has failed.
    const LOST: f64 = 1e-9;
    if shape.alpha < TINY {
        return entropy_near_zero(shape);
    }
    let mut exact = Exact::new(shape, Integral::Density);
    let integrand = |point, ln_length: f64| {
        let ln_pdf = exact.values(point).ln_pdf;
        let mass = (ln_pdf + ln_length).exp();
        if mass == 0.0 { [0.0; 2] } else { [mass, -mass * ln_pdf] }
    };
    let [mass, entropy] = over_the_line(shape, integrand, 1e-12, |_| [1.0, 1.0 / shape.alpha]);
    if (mass - 1.0).abs() < LOST { entropy / mass } else { f64::NAN }
}

/// On a side of zeta that has the share rho, `alpha ln|X|` is a Gumbel variable plus a noise whose
/// moment function is `Gamma(1 + alpha s) sinc(pi rho alpha s)`. This is exact to order alpha^4.
fn entropy_near_zero(shape: Shape) -> f64 {
    const EULER: f64 = 0.577_215_664_901_532_9;
    let (alpha, zeta) = (shape.alpha, shape.zeta());
    let right = (0.5 - zeta.atan() / (PI * alpha)).clamp(0.0, 1.0);
    let side = |rho: f64| {
        let angle = PI * rho * alpha;
        let variance = (PI * alpha).powi(2) / 6.0 - angle * angle / 3.0;
        let sinc = if angle > 0.0 { angle.sin() / angle } else { 1.0 };
        let moment = (libm::lgamma(1.0 - alpha) - EULER * alpha).exp() * sinc;
        rho * (moment - 1.0 - 0.625 * variance * variance - rho.ln())
    };
    let sides: f64 = [right, 1.0 - right].into_iter().filter(|&rho| rho > 0.0).map(side).sum();
    1.0 + sides - alpha.ln() + (EULER + 0.5 * (zeta * zeta).ln_1p()) / alpha
}

/// The parameter that is on a bound, in which the information is infinite.
fn on_bound(shape: &Shape) -> Option<usize> {
    if shape.alpha == 2.0 { Some(ALPHA) } else { (shape.beta.abs() == 1.0).then_some(BETA) }
}

/// The information of the standard law in its natural form, with zeros for a parameter on a bound.
fn information(shape: Shape) -> Information {
    let mut matrix = [[0.0; 4]; 4];
    if shape.alpha == 2.0 {
        (matrix[LOC][LOC], matrix[SCALE][SCALE]) = (0.5, 2.0);
        return matrix;
    }
    let (axis, held) = (Axis::new(shape), on_bound(&shape));
    let mut exact = Exact::with_jets(axis, Integral::Density);
    let integrand = |point: Point, ln_length: f64| {
        let jet = exact.jet(point).0;
        // Each score takes a root of the weight, so that no product overflows on the way.
        let root = (0.5 * (jet[jet::VALUE] + ln_length)).exp();
        let stretch = Derivatives::stretch(shape.natural(point), axis.width);
        let mut scores = Derivatives::from_jet(&jet, stretch);
        scores.rescale(0.0, 1.0);
        let score =
            |p| if root == 0.0 || held == Some(p) { 0.0 } else { root * scores.gradient[p] };
        PAIRS.map(|(i, j)| score(i) * score(j))
    };
    let sizes = |sums: &[f64; 10]| PAIRS.map(|(i, j)| sums[i].sqrt() * sums[j].sqrt());
    for ((i, j), sum) in PAIRS.into_iter().zip(over_the_line(shape, integrand, 1e-9, sizes)) {
        let odd = (i == BETA || i == LOC) != (j == BETA || j == LOC);
        let entry = if odd && shape.beta == 0.0 { 0.0 } else { sum };
        (matrix[i][j], matrix[j][i]) = (entry, entry);
    }
    matrix
}

/// The information of `law`, from that of its standard law.
fn placed(law: &Stable, standard: Information) -> Information {
    let relocation = Derivatives::relocation(law, Stable::natural_form(&law.shape));
    // It changes form as a Hessian does where the gradient is zero.
    let moved = Derivatives { hessian: standard, ..Derivatives::default() }.relocated(&relocation);
    let unit = |p| if p == LOC || p == SCALE { law.scale } else { 1.0 };
    let held = on_bound(&law.shape);
    from_fn(|i| {
        from_fn(|j| match (held == Some(i), held == Some(j)) {
            (true, true) => f64::INFINITY,
            (false, false) => moved.hessian[i.min(j)][i.max(j)] / unit(i) / unit(j),
            _ => f64::NAN,
        })
    })
}

/// Integrates `f(point, ln(dx / dt))` in a coordinate t, outwards until nothing more comes of it.
/// `sizes` says, from the sums so far, against what the error of each counts. All are NaN if that
/// point is not reached.
fn over_the_line<const N: usize>(
    shape: Shape,
    mut f: impl FnMut(Point, f64) -> [f64; N],
    tolerance: f64,
    sizes: impl Fn(&[f64; N]) -> [f64; N],
) -> [f64; N] {
    const NEGLIGIBLE: f64 = 1e-17;
    /// In e-folds of a power tail. Beyond a light stretch, a faint heavy tail has begun by then.
    const LEAST_REACH: f64 = 6.0;
    const WIDEST_PANEL: f64 = 8.0;
    /// Twice what the inner half of a sharp peak takes at the least alpha.
    const MAX_PANELS: usize = 400;
    // A sharp peak is smooth in the log of the distance from it, which runs both ways on each side.
    let runs: &[(f64, f64)] = if shape.is_peaked() {
        &[(1.0, 1.0), (-1.0, 1.0), (1.0, -1.0), (-1.0, -1.0)]
    } else {
        &[(1.0, 1.0), (-1.0, 1.0)]
    };
    let (axis, mut sums) = (Axis::new(shape), [0.0; N]);
    'runs: for &(side, direction) in runs {
        let mut integrand = |folds: f64| {
            let t = direction * folds / shape.alpha;
            let (point, ln_length) = if shape.is_peaked() {
                (shape.point_from_log(side, t), t)
            } else {
                let point = axis.point(side * t);
                (point, axis.ln_stretch(point))
            };
            f(point, ln_length - shape.alpha.ln())
        };
        let mut from = 0.0_f64;
        for _ in 0..MAX_PANELS {
            parallel::checkpoint();
            // Inwards the density may fall doubly exponentially, so the panels stay narrow.
            let width = if direction < 0.0 { 1.0 } else { from.clamp(1.0, WIDEST_PANEL) };
            let part = adaptive(&mut integrand, (from, from + width), tolerance, sizes(&sums));
            (sums, from) = (from_fn(|i| sums[i] + part[i]), from + width);
            let spent = part.iter().zip(sizes(&sums)).all(|(x, size)| x.abs() <= NEGLIGIBLE * size);
            if spent && (direction < 0.0 || from >= LEAST_REACH) {
                continue 'runs;
            }
        }
        return [f64::NAN; N];
    }
    sums
}
