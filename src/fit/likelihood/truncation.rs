//! The term that truncation adds to the likelihood.

use crate::law::derivatives::Derivatives;
use crate::law::exact::Exact;
use crate::law::exact::path::Integral;
use crate::law::shape::Axis;
use crate::law::stable::Stable;
use crate::law::truncated::Truncated;

/// The log probability of the interval, with derivatives in the natural form.
pub fn ln_mass(law: &Stable, axis: Axis, bounds: (f64, f64)) -> Derivatives {
    /// Deeper in a light tail, the log-likelihood is a small difference of huge terms.
    const DEEPEST: f64 = -2000.0;
    let Some(truncated) = Truncated::new(law, bounds).ok().filter(|law| law.ln_mass > DEEPEST)
    else {
        return Derivatives { value: f64::NAN, ..Derivatives::default() };
    };
    let derivatives =
        |jet, natural| Derivatives::from_jet(&jet, Derivatives::stretch(natural, axis.width));
    let mut terms = Vec::new();
    if let Some(nodes) = truncated.narrow_nodes() {
        let mut exact = Exact::with_jets(axis, Integral::Density);
        for (natural, ln_weight) in nodes {
            let mut term = derivatives(exact.jet(law.shape.point(natural)).0, natural);
            term.rescale(-ln_weight, 1.0);
            terms.push((1.0, term));
        }
    } else {
        // F(b) - F(a), where each F is its own tail or one less the other.
        let (mut exact, mut constant) = (Exact::with_jets(axis, Integral::Tail), 0.0);
        for (x, sign) in [(bounds.0, -1.0), (bounds.1, 1.0)] {
            let (jet, left) = exact.jet(law.point(x));
            constant += if left { 0.0 } else { sign };
            terms.push((if left { sign } else { -sign }, derivatives(jet, law.natural(x))));
        }
        terms.push((constant, Derivatives::default()));
    }
    Derivatives::log_sum(truncated.ln_mass, &terms)
}
