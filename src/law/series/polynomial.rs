//! The polynomial `1 - sum(c[i] x^(i + 1))` of an autoregression, and its partial autocorrelations.
//!
//! Its roots lie outside the unit circle exactly if those all lie in (-1, 1): Barndorff-Nielsen and
//! Schou (1973). A moving average has the polynomial of its coefficients' negatives.

/// The recursion of Durbin and Levinson. Each coefficient is linear in each partial.
pub fn from_partials(partials: &[f64]) -> Vec<f64> {
    let mut c = partials.to_vec();
    for k in 1..c.len() {
        for i in 0..k.div_ceil(2) {
            let (low, high) = (c[i], c[k - 1 - i]);
            (c[i], c[k - 1 - i]) = (low - c[k] * high, high - c[k] * low);
        }
    }
    c
}

/// Its inverse; `None` if a root lies on or in the unit circle.
pub fn partials(coefficients: &[f64]) -> Option<Vec<f64>> {
    let mut c = coefficients.to_vec();
    for k in (0..c.len()).rev() {
        let rest = Some((1.0 - c[k]) * (1.0 + c[k])).filter(|&rest| rest > 0.0)?;
        for i in 0..k.div_ceil(2) {
            let (low, high) = (c[i], c[k - 1 - i]);
            (c[i], c[k - 1 - i]) = ((low + c[k] * high) / rest, (high + c[k] * low) / rest);
        }
    }
    Some(c)
}

pub fn negated(coefficients: &[f64]) -> Vec<f64> {
    coefficients.iter().map(|c| 0.0 - c).collect()
}

/// The coefficients of the product of two such polynomials.
pub fn product(a: &[f64], b: &[f64]) -> Vec<f64> {
    let mut c = [a, &vec![0.0; b.len()]].concat();
    for (j, b) in b.iter().enumerate() {
        c[j] += b;
        a.iter().enumerate().for_each(|(i, a)| c[i + j + 1] -= a * b);
    }
    c
}
