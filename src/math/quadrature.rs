//! The 16-point Gauss-Legendre rule, alone and adaptively.

use std::f64::consts::PI;
use std::sync::LazyLock;

/// Nodes in a panel: two AVX-512 vectors.
pub const ORDER: usize = 16;

/// A rule on [0, 1], with increasing nodes.
pub struct Rule {
    pub nodes: [f64; ORDER],
    pub weights: [f64; ORDER],
}

pub static GAUSS: LazyLock<Rule> = LazyLock::new(|| {
    let n = ORDER as f64;
    // The Legendre polynomial and its derivative.
    let legendre = |x: f64| {
        let (previous, value) = (1..ORDER).fold((1.0, x), |(previous, value), k| {
            let k = k as f64;
            (value, ((2.0 * k + 1.0) * x * value - k * previous) / (k + 1.0))
        });
        (value, n * (previous - x * value) / ((1.0 - x) * (1.0 + x)))
    };
    let roots: [f64; ORDER] = std::array::from_fn(|i| {
        let guess = -(PI * (i as f64 + 0.75) / (n + 0.5)).cos();
        (0..6).fold(guess, |x, _| x - legendre(x).0 / legendre(x).1)
    });
    Rule {
        nodes: roots.map(|x| 0.5 * (1.0 + x)),
        weights: roots.map(|x| 1.0 / ((1.0 - x) * (1.0 + x) * legendre(x).1.powi(2))),
    }
});

/// The nodes and weights of the rule on [a, b].
pub fn panel(a: f64, b: f64) -> impl Iterator<Item = (f64, f64)> {
    let rule = &*GAUSS;
    (0..ORDER).map(move |i| (a + (b - a) * rule.nodes[i], (b - a) * rule.weights[i]))
}

/// Integrates the N components of `f` over [a, b], halving panels until each component changes by
/// less than `tolerance` times its own size plus its entry in `floor`.
pub fn adaptive<const N: usize>(
    f: &mut impl FnMut(f64) -> [f64; N],
    (a, b): (f64, f64),
    tolerance: f64,
    floor: [f64; N],
) -> [f64; N] {
    /// Bounds the work on an integrand whose noise exceeds the tolerance.
    const MAX_SPLITS: usize = 100;
    let mut rule = |a, b| {
        panel(a, b).fold([0.0; N], |sum, (x, weight)| {
            let values = f(x);
            std::array::from_fn(|i| sum[i] + weight * values[i])
        })
    };
    let mut total = [0.0_f64; N];
    let mut pending = std::collections::VecDeque::from([(a, b, rule(a, b))]);
    let mut splits = 0;
    while let Some((a, b, whole)) = pending.pop_front() {
        let middle = 0.5 * (a + b);
        let (left, right) = (rule(a, middle), rule(middle, b));
        let rough = (0..N).any(|i| {
            let size = floor[i].abs() + total[i].abs() + whole[i].abs();
            (left[i] + right[i] - whole[i]).abs() > tolerance * size
        });
        if rough && splits < MAX_SPLITS {
            splits += 1;
            pending.extend([(a, middle, left), (middle, b, right)]);
        } else {
            total = std::array::from_fn(|i| total[i] + left[i] + right[i]);
        }
    }
    total
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_rule_is_exact_to_degree_31() {
        for degree in 0..32 {
            let sum: f64 = panel(0.0, 1.0).map(|(x, weight)| weight * x.powi(degree)).sum();
            assert!((sum * f64::from(degree + 1) - 1.0).abs() < 3e-15, "degree {degree}");
        }
    }

    #[test]
    fn halving_resolves_a_narrow_peak() {
        let [area] = adaptive(&mut |x| [1.0 / (1e-6 + x * x)], (0.0, 1.0), 1e-12, [0.0]);
        assert!((area / (1e3 * 1e3_f64.atan()) - 1.0).abs() < 1e-13);
    }
}
