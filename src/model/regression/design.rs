//! A table of covariates, read as orthonormal columns without being copied.
//!
//! In those columns every variable has the same effect, and none is confounded with another, however
//! the covariates are scaled and however far from zero they lie.

use std::ops::Range;

use faer::Mat;

use crate::infer::parameters::{Expansion, Transform};
use crate::math::newton::Quadratic;
use crate::math::simd::{fma, vectorized};
use crate::model::conditional::rows::{BLOCK, dot};
use crate::model::conditional::sum::for_tasks;
use crate::model::data::observations::Observations;

pub type BlockColumn = [f64; BLOCK];

/// Covariates as they were given: row-major, and finite.
#[derive(Clone, Copy)]
pub struct Covariates<'a> {
    pub x: &'a [f64],
    pub width: usize,
    /// Whether a column of ones comes before them.
    pub intercept: bool,
}

impl Covariates<'_> {
    pub fn size(&self) -> usize {
        self.width + usize::from(self.intercept)
    }

    fn row(&self, i: usize) -> &[f64] {
        &self.x[i * self.width..][..self.width]
    }
}

pub struct Design<'a> {
    pub table: Covariates<'a>,
    /// For each covariate, what takes it to within [-1, 1]: a centre, which is zero unless there is
    /// an intercept, and a factor.
    centres: Vec<f64>,
    factors: Vec<f64>,
    /// Upper triangular. Column j has the multiples of those covariates that make orthonormal column j.
    basis: Mat<f64>,
    /// The largest share of any covariate's sum of squares that one row has.
    pub dominance: f64,
}

impl<'a> Design<'a> {
    /// The columns are orthonormal in the weights of the data. It fails with those that satisfy a
    /// linear relation, of which an intercept is column 0.
    pub fn new(table: Covariates<'a>, data: &Observations) -> Result<Self, Vec<usize>> {
        let (centres, factors) = extents(table, data);
        let size = table.size();
        let mut design =
            Self { table, centres, factors, basis: Mat::identity(size, size), dominance: 0.0 };
        let gram = design
            .normal_equations(data.len(), |i| (-data.weight(i) / data.count.total, 0.0))
            .hessian;
        design.dominance =
            (0..size).map(|j| (gram[(j, j)] * data.count.total).recip()).fold(0.0, f64::max);
        design.basis = orthonormal(&gram).map_err(|relation| design.culprits(&relation, &gram))?;
        Ok(design)
    }

    pub fn size(&self) -> usize {
        self.table.size()
    }

    /// The columns that take part in a relation among the centred ones.
    fn culprits(&self, relation: &[f64], gram: &Mat<f64>) -> Vec<usize> {
        /// Beside the last column's, a smaller part is rounding.
        const PART: f64 = 1e-5;
        let (first, last) = (usize::from(self.table.intercept), relation.len() - 1);
        let least = PART * gram[(last, last)].sqrt();
        let takes_part = |&j: &usize| j == last || relation[j].abs() * gram[(j, j)].sqrt() > least;
        let mut columns: Vec<_> = (first..=last).filter(takes_part).collect();
        let shift = |&j: &usize| relation[j] * self.centres[j - first] * self.factors[j - first];
        if first == 1 && (relation[0] - columns.iter().map(shift).sum::<f64>()).abs() > least {
            columns.insert(0, 0);
        }
        columns
    }

    /// Writes the orthonormal columns of up to `BLOCK` rows. What lies past those rows is finite.
    #[inline(always)]
    pub fn load<const F: bool>(&self, rows: Range<usize>, columns: &mut [BlockColumn]) {
        let (first, width) = (usize::from(self.table.intercept), self.table.width);
        columns[..first].fill([1.0; BLOCK]);
        let x = &self.table.x[rows.start * width..rows.end * width];
        for (j, column) in columns[first..].iter_mut().enumerate() {
            let (centre, factor) = (self.centres[j], self.factors[j]);
            for (entry, row) in column.iter_mut().zip(x.chunks_exact(width)) {
                *entry = (row[j] - centre) * factor;
            }
            column[rows.len()..].fill(0.0);
        }
        // Each column needs only those before it, so the last is replaced first.
        for j in (first..columns.len()).rev() {
            let multiples = self.basis.col_as_slice(j);
            for part in (0..BLOCK).step_by(32) {
                let mut sums = [0.0; 32];
                for (column, &multiple) in columns[..=j].iter().zip(multiples) {
                    for (sum, &entry) in sums.iter_mut().zip(&column[part..part + 32]) {
                        *sum = fma::<F>(multiple, entry, *sum);
                    }
                }
                columns[j][part..part + 32].copy_from_slice(&sums);
            }
        }
    }

    /// Writes `origin + unit * columns . variables` for these rows.
    pub fn combine(
        &self,
        (origin, unit): (f64, f64),
        variables: &[f64],
        rows: Range<usize>,
        out: &mut [f64],
    ) {
        let (first, size) = (usize::from(self.table.intercept), self.size());
        let multiple = |i: usize| (i..size).map(|j| self.basis[(i, j)] * variables[j]).sum::<f64>();
        let constant = if first == 1 { multiple(0) } else { 0.0 };
        let slopes: Vec<_> = (first..size).map(|i| multiple(i) * self.factors[i - first]).collect();
        for (value, i) in out.iter_mut().zip(rows) {
            let terms = self.table.row(i).iter().zip(&self.centres).zip(&slopes);
            let sum: f64 = terms.map(|((x, centre), slope)| (x - centre) * slope).sum();
            *value = origin + unit * (constant + sum);
        }
    }

    /// The number of rows times each one's leverage.
    pub fn leverages(&self, len: usize) -> Vec<f64> {
        let (mut columns, mut squares) = (vec![[0.0; BLOCK]; self.size()], vec![0.0; len]);
        for (rows, squares) in crate::parallel::ranges(0..len, BLOCK).zip(squares.chunks_mut(BLOCK))
        {
            self.load::<false>(rows, &mut columns);
            for column in &columns {
                squares.iter_mut().zip(column).for_each(|(sum, entry)| *sum += entry * entry);
            }
        }
        squares
    }

    /// The quadratic whose maximum is a weighted least-squares fit. `row` gives the weight of a row,
    /// and that times its target.
    pub fn normal_equations(
        &self,
        len: usize,
        row: impl Fn(usize) -> (f64, f64) + Sync,
    ) -> Quadratic {
        let size = self.size();
        let task = |rows: Range<usize>| {
            let (mut sum, mut columns) = (Quadratic::zero(size), vec![[0.0; BLOCK]; size]);
            for rows in crate::parallel::ranges(rows, BLOCK) {
                let (mut bends, mut slopes) = ([0.0; BLOCK], [0.0; BLOCK]);
                for (k, (weight, product)) in rows.clone().map(&row).enumerate() {
                    (bends[k], slopes[k]) = (-weight, product);
                }
                vectorized!(F => {
                    self.load::<F>(rows, &mut columns);
                    for (j, column) in columns.iter().enumerate() {
                        let weighted: BlockColumn = std::array::from_fn(|i| bends[i] * column[i]);
                        sum.gradient[j] += dot::<F>(&slopes, column);
                        for i in j..size {
                            sum.hessian[(i, j)] += dot::<F>(&weighted, &columns[i]);
                        }
                    }
                });
            }
            sum
        };
        let mut total = Quadratic::zero(size);
        for_tasks(len, task, |part| total.add(&part));
        total.mirror();
        total
    }

    /// Coefficient `index` of the covariates as they were given, in a sum that `combine` makes from
    /// these variables, which begin at `start` in the point.
    pub fn coefficient(
        &self,
        index: usize,
        (origin, unit): (f64, f64),
        (start, variables): (usize, &[f64]),
    ) -> Expansion {
        let (first, size) = (usize::from(self.table.intercept), self.size());
        let shift = |i: usize| self.centres[i - first] * self.factors[i - first];
        let entry = |j: usize| {
            let shifted =
                (first..size).filter(|_| index < first).map(|i| shift(i) * self.basis[(i, j)]);
            self.basis[(index, j)] - shifted.sum::<f64>()
        };
        let direction: Vec<_> = (0..size).map(entry).collect();
        let length = direction.iter().map(|x| x * x).sum::<f64>().sqrt();
        let along: f64 = direction.iter().zip(variables).map(|(a, b)| a * b).sum();
        let (origin, factor) =
            if index < first { (origin, 1.0) } else { (0.0, self.factors[index - first]) };
        Expansion {
            value: origin + unit * factor * along,
            transform: Transform::Linear { unit: unit * factor * length },
            slopes: (start..).zip(direction.iter().map(|x| x / length)).collect(),
            bends: Vec::new(),
        }
    }
}

/// The centre and the factor of each covariate, from the rows that have weight.
fn extents(table: Covariates, data: &Observations) -> (Vec<f64>, Vec<f64>) {
    let zero = || vec![[f64::INFINITY, f64::NEG_INFINITY, 0.0]; table.width];
    let join = |[low, high, mean]: [f64; 3], other: [f64; 3]| {
        [low.min(other[0]), high.max(other[1]), mean + other[2]]
    };
    let task = |rows: Range<usize>| {
        let mut extents = zero();
        for i in rows.filter(|&i| data.weight(i) > 0.0) {
            let share = data.weight(i) / data.count.total;
            for (extent, &x) in extents.iter_mut().zip(table.row(i)) {
                *extent = join(*extent, [x, x, share * x]);
            }
        }
        extents
    };
    let standard = |[low, high, mean]: [f64; 3]| {
        let centre = if table.intercept { mean.clamp(low, high) } else { 0.0 };
        let reach = (high - centre).max(centre - low);
        (centre, if reach > 0.0 { 1.0 / reach.clamp(f64::MIN_POSITIVE, 1e307) } else { 1.0 })
    };
    let mut total = zero();
    for_tasks(data.len(), task, |part| {
        total.iter_mut().zip(part).for_each(|(total, part)| *total = join(*total, part));
    });
    total.into_iter().map(standard).unzip()
}

/// Gram and Schmidt's basis for columns with these products; or else the multiples of the first
/// columns whose sum is zero.
fn orthonormal(gram: &Mat<f64>) -> Result<Mat<f64>, Vec<f64>> {
    /// Beside the squares that cancelled, a smaller remainder is within the rounding of the products.
    const LOST: f64 = 1e-14;
    let size = gram.nrows();
    let mut basis = Mat::zeros(size, size);
    let product = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
    for j in 0..size {
        crate::parallel::checkpoint();
        let (mut multiples, mut square) = (vec![0.0; j + 1], gram[(j, j)]);
        multiples[j] = 1.0;
        for earlier in (0..j).map(|k| &basis.col_as_slice(k)[..=k]) {
            let overlap = product(earlier, gram.col_as_slice(j));
            multiples.iter_mut().zip(earlier).for_each(|(own, other)| *own -= overlap * other);
            square -= overlap * overlap;
        }
        let cancelled: f64 = multiples.iter().enumerate().map(|(i, m)| m * m * gram[(i, i)]).sum();
        if square <= LOST * cancelled {
            return Err(multiples);
        }
        for (entry, multiple) in basis.col_as_slice_mut(j).iter_mut().zip(multiples) {
            *entry = multiple / square.sqrt();
        }
    }
    Ok(basis)
}
