//! One coordinate of a standard elliptical law, given k others at the radius r.
//!
//! Its density is `g_(k+1)(sqrt(t^2 + r^2)) / g_k(r)`: a radius in one dimension, with a fair sign.

use std::f64::consts::LN_2;
use std::sync::Arc;

use super::radius::{Radius, count};
use super::scales::Given;
use crate::error::Result;
use crate::law::family::{AnyLaw, BATCH, Frame, Moment, Tail, Univariate};
use crate::math::elementary::softplus;
use crate::math::simd::vectorized;

pub struct Coordinate(Radius);

impl Coordinate {
    /// For the catalogue.
    pub fn standard([alpha, k, radius]: [f64; 3]) -> Result<AnyLaw> {
        Ok(Arc::new(Self(Radius::new(alpha, Given { count: count("k", k)?, radius }, 1)?)))
    }
}

/// The log odds at x, from those of the radius |x|.
#[inline(always)]
fn signed<const F: bool>(x: f64, odds: f64) -> f64 {
    softplus::<F>(odds + LN_2).copysign(x)
}

fn of_sizes(x: &[f64], out: &mut [f64], function: impl Fn(&[f64], &mut [f64])) {
    for (x, out) in x.chunks(BATCH).zip(out.chunks_mut(BATCH)) {
        function(&x.iter().map(|x| x.abs()).collect::<Vec<_>>(), out);
    }
}

impl Univariate for Coordinate {
    fn ln_pdfs(&self, x: &[f64], out: &mut [f64]) {
        of_sizes(x, out, |sizes, out| self.0.ln_pdfs(sizes, out));
        for log in out {
            *log -= LN_2;
        }
    }

    fn odds(&self, x: &[f64], out: &mut [f64]) {
        of_sizes(x, out, |sizes, out| self.0.odds(sizes, out));
        vectorized!(F => for (odds, &x) in out.iter_mut().zip(x) {
            *odds = signed::<F>(x, *odds);
        });
    }

    fn support(&self) -> (f64, f64) {
        (f64::NEG_INFINITY, f64::INFINITY)
    }

    fn tail_index(&self, _: Tail) -> f64 {
        self.0.tail_index(Tail::Upper)
    }

    fn frame(&self) -> Frame {
        self.0.frame()
    }

    fn moment(&self, moment: Moment, (a, b): (f64, f64)) -> Option<f64> {
        // The part between -x and x has a mean of zero.
        let above = |x: f64| {
            let odds = signed::<false>(x, self.0.logit(x.abs()));
            Some((self.0.ln_partial_mean(x.abs())? - LN_2 + softplus::<false>(odds)).exp())
        };
        match (moment, a.is_infinite(), b.is_infinite()) {
            (Moment::Mean, true, true) => Some(0.0),
            (Moment::Mean, false, true) => above(a),
            (Moment::Mean, true, false) => above(-b).map(|mean| -mean),
            (Moment::Variance, true, true) => Some(self.0.mean_square()),
            _ => None,
        }
    }
}
