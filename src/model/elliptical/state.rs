//! A mixture of elliptical laws beside the rows: its likelihood, and Newton's step on that in alpha
//! and in an overall size. Both depend on the rows only by their radii.

use std::ops::Range;
use std::sync::Arc;

use super::progress::Progress;
use super::rows::{Cloud, fold_blocks};
use crate::law::multivariate::elliptical::Elliptical;
use crate::law::multivariate::radial::jets::{
    ALPHA_CURVATURE, ALPHA_SLOPE, RadialJet, RadialJets, WEIGHT_SLOPE,
};
use crate::law::multivariate::radial::{CURVATURE, LN_DENSITY, LN_WEIGHT};
use crate::math::elementary::exp;
use crate::math::newton::{Quadratic, Room, advance, search};
use crate::math::simd::{sum, vectorized};
use crate::math::table::{BLOCK, Demand, Table};
use crate::model::independent::likelihood::responsibilities;
use crate::model::mixture::search::Component;
use crate::model::mixture::search::normalised;

/// Below this alpha the likelihood is a spike at each row.
pub const ALPHAS: (f64, f64) = (0.1, 2.0);

/// A radial density, tabulated at the radii of the rows.
#[derive(Clone)]
struct RadialTable {
    jets: Arc<RadialJets>,
    table: Arc<Table<Arc<RadialJets>, 6>>,
    ln_radii: Arc<Vec<f64>>,
    /// The log of the factor by which the law has grown since the radii were measured.
    growth: f64,
}

impl RadialTable {
    fn new(jets: Arc<RadialJets>, ln_radii: Arc<Vec<f64>>, growth: f64) -> Self {
        let demand = Demand::of_each(&jets, ln_radii.len(), |i| ln_radii[i] - growth);
        Self { table: Arc::new(Table::new(Arc::clone(&jets), &demand)), jets, ln_radii, growth }
    }

    /// The same density at other radii.
    fn moved(&self, ln_radii: Arc<Vec<f64>>) -> Self {
        /// If the log radii move less than this on average, the table still serves nearly all.
        const NEAR: f64 = 0.05;
        let moves =
            self.ln_radii.iter().zip(&*ln_radii).map(|(old, new)| (old - self.growth - new).abs());
        if moves.sum::<f64>() < NEAR * ln_radii.len() as f64 {
            Self { ln_radii, growth: 0.0, ..self.clone() }
        } else {
            Self::new(Arc::clone(&self.jets), ln_radii, 0.0)
        }
    }

    fn view(&self, range: Range<usize>) -> View {
        let mut pulls: Vec<_> =
            self.ln_radii[range].iter().map(|ln_r| ln_r - self.growth).collect();
        let mut jets = vec![[0.0; 6]; pulls.len()];
        self.table.evaluate(&pulls, &mut jets);
        for (log, jet) in pulls.iter_mut().zip(&jets) {
            *log = jet[LN_WEIGHT] + 2.0 * *log;
        }
        vectorized!(F => for pull in &mut pulls {
            *pull = exp::<F>(*pull);
        });
        View { jets, pulls }
    }
}

/// Some rows as one component sees them.
pub struct View {
    pub jets: Vec<RadialJet>,
    /// `w r^2`, which is minus the slope of the log density in `ln r`.
    pub pulls: Vec<f64>,
}

/// One block of rows as every component sees it.
pub struct RowBlock {
    pub range: Range<usize>,
    pub views: Vec<View>,
    pub shares: Vec<[f64; BLOCK]>,
    ln_density: [f64; BLOCK],
}

impl RowBlock {
    /// Adds N terms of each row, from its jet and pull, weighted by component j's responsibility.
    pub fn add<const N: usize>(
        &self,
        j: usize,
        sums: &mut [f64; N],
        terms: impl Fn(&RadialJet, f64) -> [f64; N],
    ) {
        let View { jets, pulls } = &self.views[j];
        let mut own = [0.0; N];
        for ((jet, &pull), &share) in jets.iter().zip(pulls).zip(&self.shares[j]) {
            if share > 0.0 {
                own.iter_mut().zip(terms(jet, pull)).for_each(|(sum, term)| *sum += share * term);
            }
        }
        sums.iter_mut().zip(own).for_each(|(sum, own)| *sum += own);
    }
}

#[derive(Clone, Default)]
pub struct Ellipses {
    pub components: Vec<Component<Elliptical>>,
    profiles: Vec<RadialTable>,
    pub loglik: f64,
    /// The number of rows that each component is responsible for.
    pub masses: Vec<f64>,
    /// Each component's likelihood, weighted by responsibility, in alpha and the log size.
    pub shape_models: Vec<Quadratic>,
    pub progress: Progress,
}

impl Ellipses {
    /// The state at these components. Their radial densities are those of `same_alphas`, if given.
    pub fn at(
        rows: &Cloud,
        components: Vec<Component<Elliptical>>,
        same_alphas: Option<&Self>,
    ) -> Option<Self> {
        let profile = |(j, Component { law, .. }): (usize, &Component<Elliptical>)| {
            let mut ln_radii = vec![0.0; rows.n];
            law.ln_radii(rows.x, &mut ln_radii);
            match same_alphas {
                Some(state) => state.profiles[j].moved(Arc::new(ln_radii)),
                None => RadialTable::new(
                    Arc::new(RadialJets::new(law.alpha, rows.d)),
                    Arc::new(ln_radii),
                    0.0,
                ),
            }
        };
        let profiles = components.iter().enumerate().map(profile).collect();
        Self::new(components, profiles)
    }

    fn new(components: Vec<Component<Elliptical>>, profiles: Vec<RadialTable>) -> Option<Self> {
        let (k, d) = (components.len(), components.first()?.law.dimension() as f64);
        let mut state = Self { components: normalised(components), profiles, ..Self::default() };
        let terms = |jet: &RadialJet, pull: f64| {
            [
                1.0,
                jet[ALPHA_SLOPE],
                pull - d,
                jet[ALPHA_CURVATURE],
                pull * jet[WEIGHT_SLOPE],
                jet[CURVATURE],
            ]
        };
        let parts = state.fold(
            || (0.0, vec![[0.0; 6]; k]),
            |(loglik, sums), block| {
                *loglik += sum(&block.ln_density[..block.range.len()]);
                sums.iter_mut().enumerate().for_each(|(j, sums)| block.add(j, sums, terms));
            },
        );
        state.loglik = parts.iter().map(|part| part.0).sum();
        for j in 0..k {
            let [mass, alpha, size, alpha_alpha, mixed, size_size] =
                std::array::from_fn(|i| parts.iter().map(|part| part.1[j][i]).sum());
            state.masses.push(mass);
            let hessian = faer::mat![[alpha_alpha, mixed], [mixed, size_size]];
            state.shape_models.push(Quadratic { gradient: vec![alpha, size], hessian });
        }
        state.loglik.is_finite().then_some(state)
    }

    pub fn with(self, progress: Progress) -> Self {
        Self { progress, ..self }
    }

    /// Folds the blocks of rows into one sum for each task, in parallel.
    pub fn fold<T: Send>(
        &self,
        zero: impl Fn() -> T + Sync,
        add: impl Fn(&mut T, &RowBlock) + Sync,
    ) -> Vec<T> {
        let n = self.profiles[0].ln_radii.len();
        let ln_factors: Vec<_> =
            self.components.iter().map(|c| c.weight.ln() - c.law.ln_volume()).collect();
        fold_blocks(n, zero, |total, range| {
            let views: Vec<_> =
                self.profiles.iter().map(|profile| profile.view(range.clone())).collect();
            let mut shares = vec![[0.0; BLOCK]; views.len()];
            for ((logs, view), ln_factor) in shares.iter_mut().zip(&views).zip(&ln_factors) {
                logs.iter_mut()
                    .zip(&view.jets)
                    .for_each(|(log, jet)| *log = ln_factor + jet[LN_DENSITY]);
            }
            let ln_density = responsibilities(&mut shares);
            add(total, &RowBlock { range, views, shares, ln_density });
        })
    }

    /// Newton's step in every alpha and size that stands to gain more than `tolerance`.
    pub fn reshaped(self, held: &[f64], tolerance: f64) -> Self {
        let step = |(Component { law, .. }, model): (&Component<Elliptical>, &Quadratic)| {
            let free = Room::within(law.alpha, ALPHAS, 0.4 * law.alpha);
            let step = model.step(&[
                if held.contains(&law.alpha) { Room::HELD } else { free },
                Room::open(2.0),
            ]);
            step.filter(|step| step.gain > tolerance).map(|step| step.change)
        };
        let changes: Vec<_> = self.components.iter().zip(&self.shape_models).map(step).collect();
        let attempt = |fraction: f64| {
            let (mut components, mut profiles) = (self.components.clone(), self.profiles.clone());
            for (j, change) in
                changes.iter().enumerate().filter_map(|(j, change)| Some((j, change.as_ref()?)))
            {
                let (law, growth) = (&mut components[j].law, fraction * change[1]);
                law.alpha = advance(law.alpha, fraction * change[0], ALPHAS);
                law.factor *= growth.exp();
                let old = &self.profiles[j];
                let fresh = || Arc::new(RadialJets::new(law.alpha, law.dimension()));
                let jets = if change[0] == 0.0 { Arc::clone(&old.jets) } else { fresh() };
                profiles[j] =
                    RadialTable::new(jets, Arc::clone(&old.ln_radii), old.growth + growth);
            }
            Self::new(components, profiles).filter(|next| next.loglik >= self.loglik)
        };
        changes.iter().any(Option::is_some).then(|| search(attempt)).flatten().unwrap_or(self)
    }
}
