//! Moves that Newton's step does not make next to the bounds of alpha and beta.
//!
//! Each is given the shapes of some laws, with the index of each one's alpha; its beta follows.

use crate::law::derivatives::{ALPHA, BETA};
use crate::law::stable::shape::Shape;
use crate::math::newton::{Quadratic, Step};

/// Next to a bound that leaves data in a light tail, the likelihood is a log of the distance from
/// it, which Newton's step only doubles, from as little as 1e-100. This gives `attempt` a leap
/// instead, as a direction and a length.
pub fn escaped<T>(
    shapes: impl Iterator<Item = (usize, Shape)>,
    (model, step): (&Quadratic, &Step),
    attempt: impl Fn(&[f64], f64) -> Option<T>,
) -> Option<T> {
    const CREEP: f64 = 1e-4;
    let mut leap = vec![0.0; step.change.len()];
    for (first, Shape { alpha, beta, .. }) in shapes {
        for (variable, distance, inwards) in
            [(ALPHA, 2.0 - alpha, -1.0), (BETA, 1.0 - beta.abs(), -beta.signum())]
        {
            let index = first + variable;
            let moved = step.change[index] * inwards;
            let gain = model.gradient[index] * step.change[index];
            if moved > 0.5 * distance && moved < CREEP && gain > 0.1 {
                leap[index] = inwards;
            }
        }
    }
    let lengths = leap.iter().any(|&x| x != 0.0).then_some([100.0 * CREEP, CREEP])?;
    lengths.into_iter().find_map(|length| attempt(&leap, length))
}

/// At alpha = 2 beta has no effect, but the slope in alpha depends on it, linearly. Turning it to
/// the end that favours a lower alpha keeps the normal law from being a false maximum. This is that
/// change, if there is any.
pub fn turn(shapes: impl Iterator<Item = (usize, Shape)>, model: &Quadratic) -> Option<Vec<f64>> {
    let mut change = None;
    for (first, shape) in shapes {
        let (a, b) = (first + ALPHA, first + BETA);
        let turn = -model.hessian[(a, b)].signum() - shape.beta;
        let trapped = shape.alpha == 2.0 && model.gradient[a] >= 0.0;
        if trapped && model.gradient[a] + model.hessian[(a, b)] * turn < 0.0 {
            change.get_or_insert_with(|| vec![0.0; model.gradient.len()])[b] = turn;
        }
    }
    change
}
