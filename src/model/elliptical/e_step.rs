//! The E-step. Given P a row is normal, so all that it needs of P is the weight `E[1 / 2P | r]`.

use std::ops::Range;

use faer::linalg::matmul::triangular::{BlockStructure, matmul};
use faer::{Accum, Mat, Par};

use super::rows::{Cloud, fold_blocks};
use super::state::Ellipses;
use crate::law::multivariate::radial::LN_WEIGHT;
use crate::math::elementary::exp;
use crate::math::simd::vectorized;

/// What one component expects of the complete data.
pub struct Scatter {
    /// The number of rows that it is responsible for.
    pub count: f64,
    pub centre: Vec<f64>,
    /// The lower triangle of the weighted products of `(1, (row - centre) / spreads)`.
    pub products: Mat<f64>,
}

impl Scatter {
    /// Of all the rows, given the square root of each one's weight.
    pub fn of(rows: &Cloud, centre: &[f64], root: impl Fn(usize) -> f64 + Sync) -> Self {
        let add = |products: &mut Mat<f64>, range: Range<usize>| {
            add_products(
                products,
                rows,
                range.clone(),
                centre,
                &range.map(&root).collect::<Vec<_>>(),
            );
        };
        let parts = fold_blocks(rows.n, || no_products(rows.d), add);
        Self::new(rows.n as f64, centre, parts.into_iter())
    }

    /// The sum of the `parts` that `add_products` made around `centre`.
    fn new(count: f64, centre: &[f64], parts: impl Iterator<Item = Mat<f64>>) -> Self {
        let products = parts.fold(no_products(centre.len()), |sum, part| sum + part);
        Self { count, centre: centre.to_vec(), products }
    }
}

fn no_products(d: usize) -> Mat<f64> {
    Mat::zeros(d + 1, d + 1)
}

/// Adds the products of these rows, given the square roots of their weights.
fn add_products(
    products: &mut Mat<f64>,
    rows: &Cloud,
    range: Range<usize>,
    centre: &[f64],
    roots: &[f64],
) {
    let x = &rows.x[range.start * rows.d..range.end * rows.d];
    let mut terms = Mat::zeros(roots.len(), rows.d + 1);
    terms.col_as_slice_mut(0).copy_from_slice(roots);
    for (j, (centre, spread)) in centre.iter().zip(&rows.spreads).enumerate() {
        let unit = 1.0 / spread;
        for ((term, row), root) in
            terms.col_as_slice_mut(j + 1).iter_mut().zip(x.chunks_exact(rows.d)).zip(roots)
        {
            *term = root * (row[j] - centre) * unit;
        }
    }
    let (lower, full) = (BlockStructure::TriangularLower, BlockStructure::Rectangular);
    matmul(products, lower, Accum::Add, terms.transpose(), full, &terms, full, 1.0, Par::Seq);
}

pub fn expect(rows: &Cloud, state: &Ellipses) -> Vec<Scatter> {
    let centre = |j: usize| &state.components[j].law.loc;
    let mut parts = state.fold(
        || vec![no_products(rows.d); state.components.len()],
        |sums, block| {
            for (j, products) in sums.iter_mut().enumerate() {
                let mut roots: Vec<_> =
                    block.views[j].jets.iter().map(|jet| jet[LN_WEIGHT]).collect();
                vectorized!(F => for (root, share) in roots.iter_mut().zip(&block.shares[j]) {
                    *root = exp::<F>(0.5 * *root) * share.sqrt();
                });
                add_products(products, rows, block.range.clone(), centre(j), &roots);
            }
        },
    );
    let moments = |(j, &count): (usize, &f64)| {
        Scatter::new(
            count,
            centre(j),
            parts.iter_mut().map(|part| std::mem::replace(&mut part[j], Mat::new())),
        )
    };
    state.masses.iter().enumerate().map(moments).collect()
}

#[cfg(test)]
mod tests {
    use std::f64::consts::PI;

    use super::*;
    use crate::law::multivariate::elliptical::Elliptical;
    use crate::model::mixture::search::Component;

    #[test]
    fn the_moments_are_those_of_the_cauchy_and_normal_laws() {
        let x: Vec<_> = (0..1200).map(|i| (0.77 * f64::from(i)).tan()).collect();
        let rows = Cloud::new(&x, 2, 2).unwrap();
        let component = |alpha, loc: [f64; 2], size: f64, weight| Component {
            law: Elliptical::from_factor(alpha, &loc, &[size, 0.0, 0.0, size]).unwrap(),
            weight,
        };
        let components =
            vec![component(1.0, [0.5, -1.0], 2.0, 0.7), component(2.0, [0.0, 0.3], 0.5, 0.3)];
        let found = expect(&rows, &Ellipses::at(&rows, components.clone(), None).unwrap());
        let mut expected = [(0.0, no_products(2)), (0.0, no_products(2))];
        for row in x.chunks_exact(2) {
            let offsets = [0, 1].map(|j| [0, 1].map(|i| row[i] - components[j].law.loc[i]));
            let [cauchy, normal] = offsets.map(|[u, v]| u * u + v * v);
            // The Cauchy law is Student's with one degree of freedom, whose weight is well known.
            let weights = [3.0 / (1.0 + cauchy / 4.0), 0.5];
            let joint =
                [0.7 / (8.0 * PI) * (1.0 + cauchy / 4.0).powf(-1.5), 0.3 / PI * (-normal).exp()];
            for (j, (count, products)) in expected.iter_mut().enumerate() {
                let share = joint[j] / (joint[0] + joint[1]);
                let z = [1.0, offsets[j][0] / rows.spreads[0], offsets[j][1] / rows.spreads[1]];
                *count += share;
                *products +=
                    Mat::from_fn(
                        3,
                        3,
                        |a, b| if a < b { 0.0 } else { share * weights[j] * z[a] * z[b] },
                    );
            }
        }
        for (found, (count, products)) in found.iter().zip(expected) {
            assert!(count > 50.0 && (found.count - count).abs() < 1e-10);
            assert!((&found.products - products).norm_max() < 1e-8);
        }
    }
}
