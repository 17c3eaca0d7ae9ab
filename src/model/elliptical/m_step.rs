//! The M-step: a component's location is the weighted mean, and its dispersion the weighted scatter
//! about that, over the count. Its weight is in proportion to the count.

use faer::Mat;

use super::e_step::Scatter;
use super::rows::Cloud;
use crate::error::Result;
use crate::law::multivariate::elliptical::Elliptical;

/// The law of this alpha that maximises the expected complete-data likelihood. It fails if the rows
/// that have weight span less than every dimension.
pub fn maximise(rows: &Cloud, alpha: f64, moments: &Scatter) -> Result<Elliptical> {
    let Scatter { count, centre, products } = moments;
    let shift = |i: usize| products[(i + 1, 0)] / products[(0, 0)];
    let scatter = Mat::from_fn(rows.d, rows.d, |i, j| {
        (products[(i.max(j) + 1, i.min(j) + 1)] - shift(i) * products[(j + 1, 0)]) / count
    });
    let loc = (0..rows.d).map(|i| centre[i] + rows.spreads[i] * shift(i)).collect();
    rows.law(alpha, loc, &scatter)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::compass;

    #[test]
    fn the_step_maximises_the_expected_log_likelihood() {
        let row = |i: f64| [2.0 + 3.0 * (0.9 * i).tan(), (0.9 * i).tan() + (1.7 * i).sin() - 1.0];
        let x: Vec<_> = (0..40).map(f64::from).flat_map(row).collect();
        let shares: Vec<_> = (0..40).map(|i| 0.55 + 0.4 * f64::from(i).cos()).collect();
        let weights: Vec<_> = x.chunks(2).map(|row| 3.0 / (1.0 + row[0].abs())).collect();
        // The normal log density of covariance 2P L L' is linear in 1 / 2P, but for a constant.
        let expected = |[u, v, a, b, c]: [f64; 5]| {
            let term = |((row, share), weight): ((&[f64], &f64), &f64)| {
                let first = (row[0] - u) / a;
                let second = (row[1] - v - b * first) / c;
                share * (-a.ln() - c.ln() - 0.5 * weight * (first * first + second * second))
            };
            x.chunks(2).zip(&shares).zip(&weights).map(term).sum::<f64>()
        };
        let direct = compass::maximum(expected, [0.0, 0.0, 1.0, 0.0, 1.0]);

        let rows = Cloud::new(&x, 2, 1).unwrap();
        let moments = Scatter::of(&rows, &[-4.0, 7.0], |i| (shares[i] * weights[i]).sqrt());
        let moments = Scatter { count: shares.iter().sum(), ..moments };
        let Elliptical { loc, factor, .. } = maximise(&rows, 1.5, &moments).unwrap();
        let found = [loc[0], loc[1], factor[(0, 0)], factor[(1, 0)], factor[(1, 1)]];
        assert!(found.iter().zip(direct).all(|(found, direct)| (found - direct).abs() < 1e-6));
    }
}
