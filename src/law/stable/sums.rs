//! Multiples and sums of stable variables, and the drift by which skewed ones move.

use super::shape::Shape;
use super::{Form, Stable};

/// `tan(pi alpha / 2) (sgn(u) |u|^alpha - u)`, whose limit at alpha = 1 is `-2/pi u ln|u|`.
pub fn drift(shape: &Shape, u: f64) -> f64 {
    if u == 0.0 {
        return 0.0;
    }
    let exponent = shape.eps * u.abs().ln();
    // The plain difference cancels only where the two terms are close.
    if exponent.abs() < 1.0 {
        shape.tan * exponent.exp_m1() * u
    } else {
        shape.tan * (u.abs().powf(shape.alpha).copysign(u) - u)
    }
}

/// How far the location of `factor X` lies from `factor` times that of X. Only at alpha = 1 in S1
/// do the laws of one shape fail to be a location-scale family.
pub fn slip(law: &Stable, factor: f64) -> f64 {
    let slips = law.form == Form::S1 && law.shape.alpha == 1.0;
    if slips { law.shape.beta * law.scale * drift(&law.shape, factor) } else { 0.0 }
}

/// Beta, the location and the scale of the sum of independent variables of one alpha and form.
pub fn sum(terms: &[Stable; 2]) -> [f64; 3] {
    let [left, right] = terms;
    // Relative to the larger scale, no power overflows.
    let (alpha, larger) = (left.shape.alpha, left.scale.max(right.scale));
    let [p, q] = terms.map(|term| (term.scale / larger).powf(alpha));
    let scale = larger * (p + q).powf(1.0 / alpha);
    let beta = (left.shape.beta * p + right.shape.beta * q) / (p + q);
    let [a, b] = terms.map(|term| term.shape.beta * drift(&term.shape, term.scale / scale));
    let moved = if left.form == Form::S0 { scale * (a + b) } else { 0.0 };
    [beta, left.loc + right.loc + moved, scale]
}

/// The law in S0 of the sum of independent variables of one law, each times its weight. `None` if no
/// term is left.
pub fn combination(law: &Stable, weights: &[f64]) -> Option<Stable> {
    let [alpha, beta, loc, scale] = law.to_form(Form::S0).parameters();
    let placed =
        |[beta, loc, scale]: [f64; 3]| Stable::place(Shape::new(alpha, beta), loc, scale, Form::S0);
    let terms = weights.iter().filter(|weight| (scale * **weight).is_normal());
    terms
        .map(|weight| placed([beta * weight.signum(), loc * weight, scale * weight.abs()]))
        .reduce(|a, b| placed(sum(&[a, b])))
}
