//! ECME for one elliptical law or a mixture of them.
//!
//! With `w = E[1 / 2P | r]`, the M-step is the weighted mean and the weighted covariance. Alpha and
//! an overall size then climb the observed likelihood, which depends on the data only by the radii.

use std::ops::Range;
use std::sync::Arc;

use faer::Mat;

use super::rows::{Rows, fold_blocks};
use crate::fit::em::Model;
use crate::fit::likelihood::problem::normalised;
use crate::fit::likelihood::{Component, responsibilities};
use crate::law::multivariate::elliptical::Elliptical;
use crate::law::multivariate::radial::{CURVATURE, LN_DENSITY, LN_WEIGHT, Radial};
use crate::math::newton::{Quadratic, Room, advance, search};
use crate::math::simd::sum;
use crate::math::table::{BLOCK, Demand, Table};

/// Below this alpha the likelihood is a spike at each row.
pub const ALPHAS: (f64, f64) = (0.1, 2.0);

type Channels = [[f64; 3]; BLOCK];

/// A radial density, tabulated at the radii of the rows.
#[derive(Clone)]
pub struct Profile {
    radial: Arc<Radial>,
    table: Arc<Table<Arc<Radial>, 3>>,
    ln_radii: Arc<Vec<f64>>,
    /// The log of the factor by which the law has grown since the radii were measured.
    growth: f64,
}

impl Profile {
    fn new(radial: Arc<Radial>, ln_radii: Arc<Vec<f64>>, growth: f64) -> Self {
        let demand = Demand::of_each::<3>(&radial, ln_radii.len(), |i| ln_radii[i] - growth);
        Self { table: Arc::new(Table::new(Arc::clone(&radial), &demand)), radial, ln_radii, growth }
    }

    pub fn with_alpha(&self, alpha: f64, d: usize) -> Self {
        Self::new(Arc::new(Radial::new(alpha, d)), Arc::clone(&self.ln_radii), self.growth)
    }

    pub fn ln_radius(&self, row: usize) -> f64 {
        self.ln_radii[row] - self.growth
    }

    pub fn channels(&self, range: Range<usize>) -> Channels {
        let (ln_r, mut channels): (Vec<_>, _) =
            (range.map(|i| self.ln_radius(i)).collect(), [[0.0; 3]; BLOCK]);
        self.table.evaluate(&ln_r, &mut channels[..ln_r.len()]);
        channels
    }

    /// `w r^2`, which is minus the slope of the log density in `ln r`.
    pub fn pull(&self, row: usize, channels: &[f64; 3]) -> f64 {
        (channels[LN_WEIGHT] + 2.0 * self.ln_radius(row)).exp()
    }
}

#[derive(Clone)]
pub struct State {
    pub components: Vec<Component<Elliptical>>,
    pub profiles: Vec<Profile>,
    pub loglik: f64,
    /// The number of rows that each component is responsible for.
    pub masses: Vec<f64>,
}

/// One block of rows as every component sees it.
pub struct Block {
    pub range: Range<usize>,
    pub channels: Vec<Channels>,
    pub shares: Vec<[f64; BLOCK]>,
    ln_density: [f64; BLOCK],
}

/// Differences in alpha: two neighbouring profiles, and the weights that give the first and second
/// derivatives from their excesses over the profile itself.
pub struct Stencil {
    pub profiles: [Profile; 2],
    pub first: [f64; 2],
    second: [f64; 2],
}

impl Stencil {
    pub fn new(profile: &Profile, law: &Elliptical) -> Self {
        // The tails go as 2 - alpha, which is the scale to resolve next to the normal law.
        let h = (0.01 * (2.0 - law.alpha)).clamp(1e-6, 1e-4 * law.alpha);
        let (p, q) = (-h, if law.alpha + 2.0 * h < 2.0 { h } else { -2.0 * h });
        Self {
            profiles: [p, q].map(|offset| profile.with_alpha(law.alpha + offset, law.dimension())),
            first: [q / (p * (q - p)), p / (q * (p - q))],
            second: [2.0 / (p * (p - q)), 2.0 / (q * (q - p))],
        }
    }
}

impl State {
    /// Folds the blocks of rows into one sum for each task, in parallel.
    pub fn fold<T: Send>(
        &self,
        zero: impl Fn() -> T + Sync,
        add: impl Fn(&mut T, &Block) + Sync,
    ) -> Vec<T> {
        let n = self.profiles[0].ln_radii.len();
        let ln_factors: Vec<_> =
            self.components.iter().map(|c| c.weight.ln() - c.law.ln_volume()).collect();
        fold_blocks(n, zero, |total, range| {
            let channels: Vec<_> =
                self.profiles.iter().map(|profile| profile.channels(range.clone())).collect();
            let logs = |(channels, ln_factor): (&Channels, &f64)| {
                channels.map(|row| ln_factor + row[LN_DENSITY])
            };
            let mut shares: Vec<_> = channels.iter().zip(&ln_factors).map(logs).collect();
            let ln_density = responsibilities(&mut shares);
            add(total, &Block { range, channels, shares, ln_density });
        })
    }

    /// Sums N terms of each row for component j, weighted by responsibility.
    pub fn total<const N: usize>(
        &self,
        j: usize,
        terms: impl Fn(&Block) -> Vec<[f64; N]> + Sync,
    ) -> [f64; N] {
        let parts = self.fold(
            || [0.0; N],
            |sums, block| {
                for (terms, &share) in
                    terms(block).iter().zip(&block.shares[j]).filter(|(_, share)| **share > 0.0)
                {
                    *sums = std::array::from_fn(|i| sums[i] + share * terms[i]);
                }
            },
        );
        std::array::from_fn(|i| parts.iter().map(|part| part[i]).sum())
    }

    fn new(components: Vec<Component<Elliptical>>, profiles: Vec<Profile>) -> Option<Self> {
        let k = components.len();
        let mut state =
            Self { components: normalised(components), profiles, loglik: 0.0, masses: Vec::new() };
        let parts = state.fold(
            || vec![0.0; k + 1],
            |sums, block| {
                for (total, terms) in
                    sums.iter_mut().zip(block.shares.iter().chain([&block.ln_density]))
                {
                    *total += sum(&terms[..block.range.len()]);
                }
            },
        );
        state.masses = (0..=k).map(|j| parts.iter().map(|part| part[j]).sum()).collect();
        state.loglik = state.masses.pop()?;
        state.loglik.is_finite().then_some(state)
    }

    /// The model of component j's likelihood, weighted by responsibility, in alpha and the log size.
    pub fn shape_model(&self, j: usize) -> Quadratic {
        let (profile, law) = (&self.profiles[j], &self.components[j].law);
        let stencil = Stencil::new(profile, law);
        let [pull, curvature, lower, upper, lower_pull, upper_pull] = self.total(j, |block| {
            let [lower, upper] =
                stencil.profiles.each_ref().map(|other| other.channels(block.range.clone()));
            let terms = |(i, row)| {
                let [own, lower, upper]: [&[f64; 3]; 3] =
                    [&block.channels[j][i], &lower[i], &upper[i]];
                let pull = profile.pull(row, own);
                let (rise, tug) = (
                    |other: &[f64; 3]| other[LN_DENSITY] - own[LN_DENSITY],
                    |other| profile.pull(row, other) - pull,
                );
                [pull, own[CURVATURE], rise(lower), rise(upper), tug(lower), tug(upper)]
            };
            block.range.clone().enumerate().map(terms).collect()
        });
        let apply =
            |weights: [f64; 2], lower: f64, upper: f64| weights[0] * lower + weights[1] * upper;
        let mixed = apply(stencil.first, lower_pull, upper_pull);
        Quadratic {
            gradient: vec![
                apply(stencil.first, lower, upper),
                pull - law.dimension() as f64 * self.masses[j],
            ],
            hessian: faer::mat![[apply(stencil.second, lower, upper), mixed], [mixed, curvature]],
        }
    }

    /// Newton's step in every alpha and size.
    fn reshaped(self, tolerance: f64) -> Self {
        let step = |j: usize| {
            let alpha = self.components[j].law.alpha;
            let step = self
                .shape_model(j)
                .step(&[Room::within(alpha, ALPHAS, 0.4 * alpha), Room::open(2.0)]);
            step.filter(|step| step.gain > tolerance).map(|step| step.change)
        };
        let changes: Vec<_> = (0..self.components.len()).map(step).collect();
        let attempt = |fraction: f64| {
            let (mut components, mut profiles) = (self.components.clone(), self.profiles.clone());
            for (j, change) in
                changes.iter().enumerate().filter_map(|(j, change)| Some((j, change.as_ref()?)))
            {
                let (law, growth) = (&mut components[j].law, fraction * change[1]);
                law.alpha = advance(law.alpha, fraction * change[0], ALPHAS);
                law.factor *= growth.exp();
                profiles[j].growth += growth;
                profiles[j] = profiles[j].with_alpha(law.alpha, law.dimension());
            }
            Self::new(components, profiles).filter(|next| next.loglik >= self.loglik)
        };
        changes.iter().any(Option::is_some).then(|| search(attempt)).flatten().unwrap_or(self)
    }
}

impl Rows<'_> {
    /// The state at these components. Their radial densities are those of `same_alphas`, if given.
    pub fn state(
        &self,
        components: Vec<Component<Elliptical>>,
        same_alphas: Option<&State>,
    ) -> Option<State> {
        let profile = |(j, Component { law, .. }): (usize, &Component<Elliptical>)| {
            let mut ln_radii = crate::error::try_filled(0.0, self.n).ok()?;
            law.ln_radii(self.x, &mut ln_radii);
            let fresh = || Arc::new(Radial::new(law.alpha, self.d));
            let radial =
                same_alphas.map_or_else(fresh, |state| Arc::clone(&state.profiles[j].radial));
            Some(Profile::new(radial, Arc::new(ln_radii), 0.0))
        };
        let profiles = components.iter().enumerate().map(profile).collect::<Option<_>>()?;
        State::new(components, profiles)
    }

    /// The weighted moments of the rows, as component j sees them.
    fn moments(&self, state: &State, j: usize) -> Mat<f64> {
        let law = &state.components[j].law;
        let parts = state.fold(
            || Mat::zeros(self.d + 1, self.d + 1),
            |moments, block| {
                let root = |(channels, share): (&[f64; 3], &f64)| {
                    (0.5 * channels[LN_WEIGHT]).exp() * share.sqrt()
                };
                let roots: Vec<_> =
                    block.channels[j].iter().zip(&block.shares[j]).map(root).collect();
                self.add_moments(moments, block.range.clone(), &law.loc, &roots);
            },
        );
        parts.iter().fold(Mat::zeros(self.d + 1, self.d + 1), |sum, part| sum + part)
    }
}

impl Model for Rows<'_> {
    type State = State;
    type Expected = Vec<Mat<f64>>;

    fn loglik(&self, state: &State) -> f64 {
        state.loglik
    }

    fn expect(&self, state: &State) -> Vec<Mat<f64>> {
        (0..state.components.len()).map(|j| self.moments(state, j)).collect()
    }

    fn maximise(&self, start: &State, expected: Vec<Mat<f64>>) -> Option<State> {
        let component = |(j, moments): (usize, _)| {
            let (old, weight): (&Elliptical, _) = (&start.components[j].law, start.masses[j]);
            // Rows that span less than d dimensions leave the law as it is.
            let law =
                self.law_from(old.alpha, &old.loc, moments, weight).unwrap_or_else(|_| old.clone());
            Component { law, weight }
        };
        let state = self.state(expected.iter().enumerate().map(component).collect(), Some(start));
        state.filter(|state| state.loglik >= start.loglik)
    }

    fn reshape(&self, _start: &State, state: State) -> State {
        state.reshaped(1e-14 * self.x.len() as f64)
    }

    /// Alpha, the log weight, the location and the factor, in units of the columns' spreads.
    fn change(&self, origin: &State, state: &State) -> Vec<f64> {
        let mut change = Vec::new();
        for (from, to) in origin.components.iter().zip(&state.components) {
            change.extend([to.law.alpha - from.law.alpha, (to.weight / from.weight).ln()]);
            for (i, spread) in self.spreads.iter().enumerate() {
                change.push((to.law.loc[i] - from.law.loc[i]) / spread);
                change.extend(
                    (0..=i).map(|j| (to.law.factor[(i, j)] - from.law.factor[(i, j)]) / spread),
                );
            }
        }
        change
    }

    fn changed(&self, origin: &State, change: &[f64]) -> Option<State> {
        let (mut components, mut change) = (origin.components.clone(), change.iter());
        for Component { law, weight } in &mut components {
            law.alpha = advance(law.alpha, *change.next()?, ALPHAS);
            *weight *= change.next()?.exp();
            for (i, spread) in self.spreads.iter().enumerate() {
                law.loc[i] += spread * change.next()?;
                for j in 0..=i {
                    law.factor[(i, j)] += spread * change.next()?;
                }
            }
        }
        let valid =
            components.iter().all(|c| c.law.ln_volume().is_finite() && !c.law.alpha.is_nan());
        valid.then(|| self.state(components, None))?
    }

    fn has_collapsed(&self, state: &State) -> bool {
        state.components.iter().any(|component| self.is_flat(&component.law))
    }
}
