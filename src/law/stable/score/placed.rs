//! Quantiles and the mean, which move with the location and the scale, with their derivatives.

use super::ScoreOrder;
use super::gradient::gradients;
use super::hessian::{exactly, in_parameters};
use super::run::{Operands, Real, SharedLaw};
use crate::law::bulk::Function;
use crate::law::derivatives::{ALPHA, BETA, Derivatives, LOC, SCALE};
use crate::law::quantile::quantiles_in_place;
use crate::law::stable::jets::Log;
use crate::law::stable::{Form, Stable};
use crate::math::elementary::logistic;

/// Hands `sink` the quantile of each point of a run, whose arguments are log odds.
pub fn quantiles<T: Real>(
    run: &SharedLaw<T>,
    order: usize,
    mut sink: impl FnMut(usize, ScoreOrder),
) {
    /// A table of quantiles takes as long to make as this many take one by one.
    const FEW: usize = 1000;
    let (standard, len) = (Stable::standard(run.law.shape), run.operands.len);
    let mut z = vec![0.0; len];
    run.operands.load(0, 0, &mut z);
    if len < FEW {
        for z in &mut z {
            let inverse = if *z < 0.0 { Function::Ppf } else { Function::Isf };
            *z = inverse.at(&standard, logistic::<false>(-z.abs()));
        }
    } else {
        quantiles_in_place(&standard, &mut z);
    }
    let relocation = Derivatives::relocation(&run.law, standard.form);
    let mut finish = |i: usize, log_cdf: &Derivatives| {
        let expansion = run.at(i).map_or(ScoreOrder::NAN, |(law, odds)| {
            let value = law.value(law.shape.point(z[i]));
            if order == 0 {
                return ScoreOrder { value, ..ScoreOrder::NAN };
            }
            ScoreOrder { value, ..placed(&implicit(z[i], odds, log_cdf), &relocation, law.scale) }
        });
        sink(i, expansion);
    };
    // The log of the cdf serves in both tails, as it keeps its relative accuracy next to 0.
    let [alpha, beta, loc, scale] = standard.parameters().map(|parameter| [parameter]);
    let Ok(operands) = Operands::new([&z, &alpha, &beta, &loc, &scale], standard.form, len) else {
        unreachable!("the columns have one entry, or `len`");
    };
    let points = SharedLaw { law: standard, operands };
    match order {
        0 => (0..len).for_each(|i| finish(i, &Derivatives::NAN)),
        1 => {
            let mut columns = [(); 5].map(|()| vec![0.0; len]);
            gradients(Log::Cdf, &points, None, &mut columns.each_mut().map(Vec::as_mut_slice));
            for i in 0..len {
                let gradient = std::array::from_fn(|p| columns[p + 1][i]);
                finish(i, &Derivatives { gradient, ..Derivatives::default() });
            }
        }
        _ => exactly(Log::Cdf, &points, 0..len, 2, |i, terms| finish(i, &terms)),
    }
}

/// The z at which the log of the cdf is that of these log odds, in them, alpha and beta.
fn implicit(z: f64, odds: f64, log_cdf: &Derivatives) -> ScoreOrder {
    let (g, h, rest) = (&log_cdf.gradient, &log_cdf.hessian, logistic::<false>(-odds));
    // The log cdf less its target, and its slope in z, which is minus that in the location.
    let (first, slope) = ([-rest, g[ALPHA], g[BETA]], -g[LOC]);
    let mixed = [0.0, -h[ALPHA][LOC], -h[BETA][LOC]];
    let second = [
        [rest * logistic::<false>(odds), 0.0, 0.0],
        [0.0, h[ALPHA][ALPHA], h[ALPHA][BETA]],
        [0.0, h[BETA][ALPHA], h[BETA][BETA]],
    ];
    let (rates, mut root) = (first.map(|first| -first / slope), ScoreOrder::of(z));
    root.gradient[..3].copy_from_slice(&rates);
    for (i, j) in (0..9).map(|k| (k / 3, k % 3)) {
        let cross = mixed[i] * rates[j] + mixed[j] * rates[i];
        root.hessian[i][j] = -(second[i][j] + cross + h[LOC][LOC] * rates[i] * rates[j]) / slope;
    }
    root
}

/// The derivatives of `loc + scale * (z + relocation)`, for a z of the standard law.
fn placed(z: &ScoreOrder, relocation: &Derivatives, scale: f64) -> ScoreOrder {
    let mut offset = Derivatives::default();
    offset.add(relocation, scale);
    let offset = in_parameters(offset, scale);
    let mut x = ScoreOrder::of(f64::NAN);
    for p in 0..4 {
        x.gradient[1 + p] = offset.gradient[p];
        x.hessian[1 + p][1..].copy_from_slice(&offset.hessian[p]);
    }
    x.gradient[1 + LOC] += 1.0;
    x.gradient[1 + SCALE] += z.value;
    for i in 0..3 {
        x.gradient[i] += scale * z.gradient[i];
        x.hessian[i][1 + SCALE] += z.gradient[i];
        x.hessian[1 + SCALE][i] += z.gradient[i];
        (0..3).for_each(|j| x.hessian[i][j] += scale * z.hessian[i][j]);
    }
    x
}

/// Where it is finite, the mean is the location in S1.
pub fn mean(law: &Stable) -> ScoreOrder {
    let relocation = Derivatives::relocation(law, Form::S1);
    ScoreOrder { value: law.mean(), ..placed(&ScoreOrder::of(0.0), &relocation, law.scale) }
}
