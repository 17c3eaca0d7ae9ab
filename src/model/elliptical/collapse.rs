//! Laws that shrink onto a point or a subspace of the rows, where the likelihood is unbounded.

use faer::{ColRef, Mat, Side};

use super::e_step::Scatter;
use super::m_step;
use super::rows::Cloud;
use crate::infer::doubt::Doubt;
use crate::law::multivariate::elliptical::Elliptical;

/// A column that its predecessors explain to this fraction of its scale is collinear with them.
const COLLINEAR: f64 = 1e-6;

/// The first column that, under this law, is a linear function of those before it.
pub fn collinear_column(law: &Elliptical) -> Option<usize> {
    (0..law.dimension()).find(|&j| law.factor[(j, j)] < COLLINEAR * law.factor.row(j).norm_l2())
}

pub fn is_flat(rows: &Cloud, law: &Elliptical) -> bool {
    let shrunk = |j: usize| law.factor[(j, j)] < 0.01 * COLLINEAR * rows.spreads[j];
    (0..rows.d).any(shrunk) || collinear_column(law).is_some()
}

/// The law, thickened if its dispersion might not be positive definite once rounded.
pub fn reported(law: Elliptical) -> Elliptical {
    if collinear_column(&law).is_none() {
        return law;
    }
    let (mut dispersion, d) = (law.dispersion(), law.dimension());
    for j in 0..d {
        dispersion[(j, j)] *= 1.0 + 16.0 * d as f64 * f64::EPSILON;
    }
    Elliptical::new(law.alpha, law.loc.clone(), dispersion.as_ref()).unwrap_or(law)
}

/// The doubt on a law that has collapsed, with the rows that it has collapsed onto.
pub fn doubt(rows: &Cloud, law: &Elliptical) -> Doubt {
    subspace(rows, law).unwrap_or_else(|| {
        let near = |row: &&[f64]| {
            (0..rows.d).all(|j| (row[j] - law.loc[j]).abs() <= COLLINEAR * rows.spreads[j])
        };
        Doubt::DispersionCollapsed {
            ties: rows.x.chunks_exact(rows.d).filter(near).count(),
            rows: rows.n,
        }
    })
}

/// The doubt on a law that is thin in some directions, and not in all.
fn subspace(rows: &Cloud, law: &Elliptical) -> Option<Doubt> {
    /// Between the width at which a law counts as flat and any that is real, over its length.
    const THIN: f64 = 100.0 * COLLINEAR;
    /// A column with a smaller coefficient takes no part in a relation.
    const INVOLVED: f64 = 10.0 * THIN;
    let d = rows.d;
    let scaled = Mat::from_fn(d, d, |i, j| law.factor[(i, j)] / rows.spreads[i]);
    let eigen = (&scaled * scaled.transpose()).self_adjoint_eigen(Side::Lower).ok()?;
    // They come in increasing order.
    let squares = eigen.S().column_vector();
    let thin = squares.iter().take_while(|&&square| square < THIN * THIN * squares[d - 1]).count();
    if thin == 0 || squares[d - 1] < THIN * THIN {
        return None;
    }
    let normals = eigen.U().subcols(0, thin);
    let inside = |row: &&[f64]| {
        let offset: Vec<_> = (0..d).map(|j| (row[j] - law.loc[j]) / rows.spreads[j]).collect();
        let offset = ColRef::from_slice(&offset);
        (normals.transpose() * offset).norm_l2() <= 10.0 * COLLINEAR * (1.0 + offset.norm_l2())
    };
    let columns = (0..d).filter(|&j| normals.row(j).norm_l2() > INVOLVED).collect();
    let count = rows.x.chunks_exact(d).filter(inside).count();
    // So few rows lie in such a subspace whatever the data.
    (count > d - thin + 1).then_some(Doubt::InSubspace { count, rows: rows.n, columns })
}

/// The doubt on data most of whose rows lie in a subspace, which distorts even a fit that does not
/// collapse. From `law`, each step takes the scatter of the nearer half of the rows, and the volume
/// of that can only fall (Rousseeuw and Van Driessen 1999).
pub fn of_the_data(rows: &Cloud, law: &Elliptical) -> Option<Doubt> {
    const MAX_STEPS: usize = 20;
    /// A log volume that falls by less than this is not heading for a subspace.
    const SETTLED: f64 = 0.03;
    /// Leaves a singular scatter positive definite, and flat.
    const RIDGE: f64 = 0.01 * COLLINEAR * COLLINEAR;
    let half = (rows.n + rows.d).midpoint(1);
    let (mut law, mut ln_radii, mut ln_volume) = (law.clone(), vec![0.0; rows.n], f64::INFINITY);
    for _ in 0..MAX_STEPS {
        law.ln_radii(rows.x, &mut ln_radii);
        let edge = *ln_radii.clone().select_nth_unstable_by(half - 1, f64::total_cmp).1;
        let mut moments = Scatter::of(rows, &law.loc, |i| f64::from(ln_radii[i] <= edge));
        for j in 1..=rows.d {
            moments.products[(j, j)] += RIDGE * (moments.products[(j, j)] + 1e-3 * moments.count);
        }
        law = m_step::maximise(rows, law.alpha, &moments).ok()?;
        if is_flat(rows, &law) {
            return subspace(rows, &law);
        }
        if std::mem::replace(&mut ln_volume, law.ln_volume()) < ln_volume + SETTLED {
            break;
        }
    }
    None
}
