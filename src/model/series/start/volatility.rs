//! Robust fits of a GARCH(1, 1), at each of a range of values of `garch`.
//!
//! With that held, `s^power` is linear in the other coefficients, and their likelihood seldom has two
//! maxima. Those of the whole model are then the peaks of this profile.

use super::size_quantile;
use super::student::Student;
use crate::law::series::lagged::Lagged;
use crate::law::series::{Shocks, raise, raised};
use crate::math::elementary::ln;
use crate::math::newton::{Quadratic, Room};
use crate::math::simd::{fma, sum, vectorized};
use crate::model::conditional::rows::{BLOCK, dot};
use crate::model::series::{Clustering, Layout};
use crate::parallel;

/// From the longest memory to none.
const GRID: [f64; 8] = [0.997, 0.985, 0.96, 0.91, 0.8, 0.6, 0.3, 0.0];

#[derive(Clone, Copy)]
pub struct Rough {
    pub garch: f64,
    /// Omega, and the coefficients of a rise and of a fall.
    pub terms: [f64; 3],
}

pub struct Concentration<'a> {
    clustering: Clustering,
    layout: &'a Layout,
    law: Student,
    shocks: Shocks,
    /// The median shock.
    typical: f64,
}

/// `s^power` is `rest` plus a combination of the columns.
struct Regressors {
    rest: Vec<f64>,
    columns: [Lagged; 3],
}

impl<'a> Concentration<'a> {
    pub fn new(clustering: Clustering, layout: &'a Layout, law: Student, errors: &[f64]) -> Self {
        let Clustering { power, backcast, .. } = clustering;
        let typical = raised::<false>(size_quantile(errors, 0.5), power);
        Self { clustering, layout, law, shocks: Shocks::of(errors, power, backcast), typical }
    }

    fn basis(&self, garch: f64) -> Regressors {
        let (Shocks { all, falls }, len) = (&self.shocks, self.shocks.all.now().len());
        let mut columns = [(); 3].map(|()| Lagged::constant(0.0, len));
        columns[0].now_mut().fill(self.typical);
        let (has_arch, has_leverage) =
            (!self.layout.arch.is_empty(), !self.layout.leverage.is_empty());
        if has_arch {
            all.add_to(columns[1].now_mut(), 1.0, &[1.0]);
        }
        if has_leverage {
            falls.add_to(columns[1].now_mut(), -f64::from(has_arch), &[1.0]);
            falls.add_to(columns[2].now_mut(), 1.0, &[1.0]);
        }
        for own in &mut columns {
            own.recur(1.0, &[garch]);
        }
        let (mut rest, least) = (vec![0.0; len], self.clustering.least_omega);
        let decay =
            std::iter::successors(Some(garch * self.clustering.backcast), |own| Some(garch * own));
        rest.iter_mut()
            .zip(decay.take_while(|&own| own > least))
            .for_each(|(rest, own)| *rest = own);
        Regressors { rest, columns }
    }

    /// The loss, and Fisher's model of the log-likelihood.
    fn judge(
        &self,
        Regressors { rest, columns }: &Regressors,
        terms: [f64; 3],
    ) -> (f64, Quadratic) {
        let (root, law) = (self.clustering.power.recip(), self.law);
        let (mut loss, mut model) = (0.0, Quadratic::zero(3));
        let ([mut powers, mut squares, mut scores], mut slopes) =
            ([[1.0; BLOCK]; 3], [[0.0; BLOCK]; 3]);
        vectorized!(F => for block in parallel::ranges(0..rest.len(), BLOCK) {
            let (len, rest, shocks) = (block.len(), &rest[block.clone()], &self.shocks.all.now()[block.clone()]);
            let (a, b, c) = (&columns[0].now()[block.clone()], &columns[1].now()[block.clone()], &columns[2].now()[block]);
            for t in 0..len.min(BLOCK) {
                powers[t] = fma::<F>(terms[0], a[t], fma::<F>(terms[1], b[t], fma::<F>(terms[2], c[t], rest[t])));
                let inverse = powers[t].recip();
                squares[t] = (shocks[t] * inverse).min(1e100);
                (slopes[0][t], slopes[1][t], slopes[2][t]) = (a[t] * inverse, b[t] * inverse, c[t] * inverse);
            }
            raise::<F>(&mut squares[..len], 2.0 * root);
            for t in 0..len.min(BLOCK) {
                scores[t] = fma::<F>(squares[t], law.weight(squares[t]), -1.0);
                powers[t] = fma::<F>(root, ln::<F>(powers[t]), law.loss::<F>(squares[t]));
            }
            loss += sum(&powers[..len]);
            for i in 0..3 {
                model.gradient[i] += root * dot::<F>(&scores[..len], &slopes[i]);
                for j in 0..=i {
                    model.hessian[(i, j)] -= root * root * law.information() * dot::<F>(&slopes[i][..len], &slopes[j]);
                }
            }
        });
        model.mirror();
        (loss, model)
    }

    /// The method of scoring. A term falls by a factor at most: a huge value would not let it back from 0.
    fn fit(&self, garch: f64, mut terms: [f64; 3]) -> (f64, Rough) {
        const MOST_STEPS: usize = 25;
        const FALL: f64 = 0.95;
        /// The model predicts a smaller gain than this well enough.
        const CLOSE: f64 = 1.5;
        let (basis, mut best) = (self.basis(garch), (f64::INFINITY, terms));
        let is_used = [true, !self.layout.arch.is_empty(), !self.layout.leverage.is_empty()];
        for _ in 0..MOST_STEPS {
            parallel::checkpoint();
            let (loss, model) = self.judge(&basis, terms);
            if loss > best.0 {
                terms = std::array::from_fn(|i| (terms[i] * best.1[i]).sqrt());
                continue;
            }
            best = (loss, terms);
            let room: [_; 3] = std::array::from_fn(|i| {
                if is_used[i] {
                    Room { down: FALL * terms[i], ..Room::open(f64::MAX) }
                } else {
                    Room::HELD
                }
            });
            let Some(step) = model.step(&room) else { break };
            terms = std::array::from_fn(|i| terms[i] + step.change[i]);
            if step.gain < CLOSE {
                best = (loss - step.gain, terms);
                break;
            }
        }
        (best.0, Rough { garch, terms: best.1 })
    }

    /// The loss and the fit at each value of `garch`.
    pub fn all(&self) -> Vec<(f64, Rough)> {
        let grid = if self.layout.garch.is_empty() { &GRID[GRID.len() - 1..] } else { &GRID };
        let mut fits: Vec<(f64, Rough)> = Vec::new();
        // The shortest memory first: there a huge value spoils the fewest others.
        for &garch in grid.iter().rev() {
            let first = Rough {
                garch: 0.0,
                terms: [raised::<false>(1.3, self.clustering.power), 0.1, 0.1],
            };
            let last = fits.last().map_or(first, |fit| fit.1);
            let share = (1.0 - garch) / (1.0 - last.garch);
            fits.push(self.fit(garch, last.terms.map(|term| share * term)));
        }
        for (_, fit) in &mut fits {
            fit.terms[0] = (fit.terms[0] * self.typical).max(self.clustering.least_omega);
        }
        fits
    }
}
