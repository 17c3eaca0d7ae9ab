//! The tempered laws as a family to be fitted. Their rates are searched in logs.

use super::jets::{self, CHANNELS, JetColumns, TemperedJets, X, first, second};
use crate::law::derivatives::{ALPHA, BETA, LOC, SCALE, slot};
use crate::law::parametric::{Family, Reach, ShapeParameter};
use crate::law::stable::parametric::SHAPES as STABLE;
use crate::law::terms::{Cursor, Log, RUN, Source, Terms, triangular};
use crate::math::simd::vectorized;

const LEFT: usize = 2;
const RIGHT: usize = 3;
/// Below the first alpha the likelihood is often flat, and the density grows a cusp that ties pull
/// on. Only a search that starts below it goes on to the second.
const LOWEST_ALPHAS: [f64; 2] = [0.3, 0.1];
/// At this rate, a tail's jumps add up to a normal law.
const HIGHEST_RATE: f64 = 1e3;

const fn rate(name: &'static str) -> ShapeParameter {
    ShapeParameter { name, domain: (0.0, f64::INFINITY), open: false, in_logs: true }
}

pub struct TemperedFamily;

impl Family for TemperedFamily {
    fn shapes(&self) -> &'static [ShapeParameter] {
        const { &[STABLE[ALPHA], STABLE[BETA], rate("left"), rate("right")] }
    }

    fn reach(&self, shape: &[f64], parameter: usize) -> Reach {
        let normal = (shape[ALPHA] == 2.0).then_some(ALPHA);
        match parameter {
            ALPHA => {
                let lowest = LOWEST_ALPHAS[usize::from(shape[ALPHA] < LOWEST_ALPHAS[0])];
                Reach { range: (lowest, 2.0), trust: (0.4 * shape[ALPHA]).max(0.3), idle: None }
            }
            BETA => Reach { range: (-1.0, 1.0), trust: 1.0, idle: normal },
            _ => {
                let absent = shape[BETA] == if parameter == LEFT { 1.0 } else { -1.0 };
                Reach {
                    range: (0.0, HIGHEST_RATE),
                    trust: 2.0,
                    idle: normal.or(absent.then_some(BETA)),
                }
            }
        }
    }

    fn source(&self, law: &[f64], log: Log, full: bool, _: &[f64]) -> Box<dyn Source> {
        Box::new(PlacedJets::new(law, log, full))
    }

    fn odds(&self, law: &[f64], x: &[f64], out: &mut [f64]) {
        let PlacedJets { jets, loc, scale, .. } = PlacedJets::new(law, Log::Cdf, true);
        let (z, mut upper): (Vec<_>, _) =
            (x.iter().map(|x| (x - loc) / scale).collect(), vec![0.0; x.len()]);
        jets.values(jets::TemperedLog::Lower, &z, out);
        jets.values(jets::TemperedLog::Upper, &z, &mut upper);
        out.iter_mut().zip(upper).for_each(|(lower, upper)| *lower -= upper);
    }

    /// Tempering thins the tails, so a stable fit takes a higher alpha than the body has.
    fn extensions(&self, [alpha, beta]: [f64; 2], extent: [f64; 2]) -> Vec<Vec<f64>> {
        let [left, right] = extent.map(|extent| (2.0 / extent).min(1.0));
        let lower = (0.8 * alpha).max(alpha.min(LOWEST_ALPHAS[0]));
        vec![
            vec![alpha.max(LOWEST_ALPHAS[1]), beta, 0.0, 0.0],
            vec![lower.max(LOWEST_ALPHAS[1]), 0.7 * beta, left, right],
        ]
    }

    /// No step leaves a rate of 0, and none gives a rate to a tail that beta has removed.
    fn alternatives(&self, shape: &[f64], extent: [f64; 2]) -> Vec<Vec<f64>> {
        let (mut other, is_edge) = (shape.to_vec(), shape[BETA].abs() == 1.0);
        for (j, extent) in [LEFT, RIGHT].into_iter().zip(extent) {
            if shape[j] == 0.0 || self.reach(shape, j).idle.is_some() {
                other[j] = (0.5 / extent).min(1.0);
            }
        }
        other[BETA] *= if is_edge { 0.8 } else { 1.0 };
        other[ALPHA] = shape[ALPHA].min(1.8);
        if other == shape { Vec::new() } else { vec![other] }
    }
}

struct PlacedJets {
    jets: TemperedJets,
    log: jets::TemperedLog,
    /// The slope of each shape parameter in its variable.
    factors: [f64; 4],
    loc: f64,
    scale: f64,
}

impl PlacedJets {
    fn new(law: &[f64], log: Log, full: bool) -> Self {
        let log = match log {
            Log::Pdf => jets::TemperedLog::Density,
            Log::Cdf => jets::TemperedLog::Lower,
            Log::Sf => jets::TemperedLog::Upper,
        };
        let jets = TemperedJets::new([law[ALPHA], law[BETA], law[LEFT], law[RIGHT]], !full);
        Self { jets, log, factors: [1.0, 1.0, law[LEFT], law[RIGHT]], loc: law[4], scale: law[5] }
    }
}

impl Source for PlacedJets {
    fn cursor(&self) -> Box<dyn Cursor + '_> {
        Box::new((self, [[0.0; RUN]; CHANNELS]))
    }
}

impl Cursor for (&PlacedJets, JetColumns) {
    fn fill(&mut self, x: &[f64], terms: &mut Terms) {
        let ((law, jet), mut z) = (self, [0.0; RUN]);
        z.iter_mut().zip(x).for_each(|(z, x)| *z = (x - law.loc) / law.scale);
        law.jets.at(law.log, &z[..x.len()], jet);
        // Nothing depends on the log of a rate of 0.
        let times = |factor: f64, entry: f64| if factor == 0.0 { 0.0 } else { factor * entry };
        vectorized!(_F => {
            // The point moves by -1 with the loc, and by minus itself with the log scale.
            for i in 0..RUN {
                let (slope, bend) = (jet[first(X)][i], jet[second(X, X)][i]);
                terms.value[i] = jet[0][i];
                (terms.gradient[LOC][i], terms.gradient[SCALE][i]) = (-slope, -z[i] * slope);
                terms.hessian[triangular(LOC, LOC)][i] = bend;
                terms.hessian[triangular(LOC, SCALE)][i] = z[i] * bend + slope;
                terms.hessian[triangular(SCALE, SCALE)][i] = z[i] * (z[i] * bend + slope);
            }
            for (p, &factor) in law.factors.iter().enumerate() {
                for (q, &other) in law.factors[..=p].iter().enumerate() {
                    let own = if p == q && p >= LEFT { factor } else { 0.0 };
                    for i in 0..RUN {
                        terms.hessian[triangular(slot(p), slot(q))][i] =
                            times(factor * other, jet[second(p, q)][i]) + times(own, jet[first(p)][i]);
                    }
                }
                for i in 0..RUN {
                    let mixed = times(-factor, jet[second(p, X)][i]);
                    terms.gradient[slot(p)][i] = times(factor, jet[first(p)][i]);
                    terms.hessian[triangular(slot(p), LOC)][i] = mixed;
                    terms.hessian[triangular(slot(p), SCALE)][i] = z[i] * mixed;
                }
            }
        });
    }
}
