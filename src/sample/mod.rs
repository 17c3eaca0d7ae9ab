//! Samplers, and the seeded streams that feed them.

pub mod indexed;
pub mod paths;
pub mod series;
pub mod stable;
pub mod stream;
pub mod tempered;

use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, MatRef, Par};

use self::stable::Sampler;
use self::stream::{Key, Stream};
use crate::error::{Result, try_filled};
use crate::law::bulk::{Function, LawArray};
use crate::law::multivariate::elliptical::Elliptical;
use crate::law::multivariate::radial::scales::{Given, Scales};
use crate::law::stable::shape::Shape;
use crate::law::stable::{Form, Stable};
use crate::parallel::{self, CHUNK};

/// Draws from laws of any family. For a truncated one, the cost does not depend on the interval's
/// probability.
pub fn by_inversion(laws: &dyn LawArray, key: Key, out: &mut [f64]) -> Result<()> {
    parallel::fill(out, CHUNK, |start, out| Stream::new(key, start / CHUNK).uniforms(out));
    if laws.single().is_some_and(|law| law.invert_uniforms(out)) {
        return Ok(());
    }
    let mut levels = try_filled(0.0, out.len())?;
    levels.copy_from_slice(out);
    laws.values(Function::Ppf, &levels, out)
}

/// Rows of `loc + sqrt(2P) L N`, where P has the Laplace transform `exp(-s^(alpha/2))`.
pub fn elliptical(law: &Elliptical, key: Key, out: &mut [f64]) {
    let (d, size) = (law.dimension(), law.rows_per_task() * law.dimension());
    let variance = variance_sampler(law);
    parallel::fill(out, size, |start, out| {
        let (mut stream, mut variances) =
            (Stream::new(key, start / size), vec![2.0; out.len() / d]);
        if let Some(sampler) = variance {
            sampler.fill(&mut stream, &mut variances);
        }
        elliptical_rows(law, variances, |_| 1.0, &mut stream, out);
    });
}

/// The same, with P from its law given other coordinates. `law` has the conditional centre and
/// dispersion.
pub fn conditional(mut law: Elliptical, given: Given, key: Key, out: &mut [f64]) -> Result<()> {
    let (d, size) = (law.dimension(), law.rows_per_task() * law.dimension());
    let scales = Scales::new(law.alpha, given, d)?;
    // The usual size goes into the factor, as its square may overflow.
    let usual = scales.y[scales.peak(0.0)];
    law.factor *= faer::Scale((0.5 * usual).exp());
    let variances: Vec<_> = scales.y.iter().map(|y| 2.0 * (y - usual).exp()).collect();
    // Summed from the far end, the heavy tail keeps its digits.
    let mut tails: Vec<_> = scales.ln_weights.iter().map(|log| log.exp()).collect();
    for i in (1..tails.len()).rev() {
        tails[i - 1] += tails[i];
    }
    parallel::fill(out, size, |start, out| {
        let (mut stream, mut drawn) = (Stream::new(key, start / size), vec![0.0; out.len() / d]);
        for variance in &mut drawn {
            let level = stream.uniform();
            *variance = variances[tails[1..].partition_point(|&tail| tail > level)];
        }
        elliptical_rows(&law, drawn, |_| 1.0, &mut stream, out);
    });
    Ok(())
}

/// The sampler of 2P, unless that is the constant 2.
fn variance_sampler(law: &Elliptical) -> Option<Sampler> {
    (law.alpha < 2.0).then(|| {
        let shape = Shape::new((0.5 * law.alpha).max(f64::MIN_POSITIVE), 1.0);
        Sampler::new(&Stable::place(shape, 0.0, 2.0 * shape.cos.powf(1.0 / shape.alpha), Form::S1))
    })
}

/// Rows of `time loc + sqrt(variance) L N`, each with its own time and variance.
fn elliptical_rows(
    law: &Elliptical,
    variances: Vec<f64>,
    time: impl Fn(usize) -> f64,
    stream: &mut Stream,
    out: &mut [f64],
) {
    let (d, rows, mut normals) = (law.dimension(), variances.len(), vec![0.0; out.len()]);
    stream.normals(&mut normals);
    // With the rows along the vectors, the product is quick however small d is.
    let (normals, mut product) =
        (MatRef::from_column_major_slice(&normals, rows, d), Mat::zeros(rows, d));
    matmul(&mut product, Accum::Replace, normals, law.factor.transpose(), 1.0, Par::Seq);
    let spreads: Vec<_> = variances.into_iter().map(f64::sqrt).collect();
    for (j, loc) in law.loc.iter().enumerate() {
        let terms = product.col_as_slice(j).iter().zip(&spreads).enumerate();
        for (row, (i, (normal, spread))) in out.chunks_exact_mut(d).zip(terms) {
            row[j] = loc * time(i) + spread * normal;
        }
    }
}
