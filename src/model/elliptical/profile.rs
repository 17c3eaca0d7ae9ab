//! Profile intervals for the alphas of elliptical laws.
//!
//! A dispersion has too many entries for Newton's method. So the model here has one variable, a
//! component's alpha, and EM maximises over all else.

use super::rows::Cloud;
use super::state::{ALPHAS, Ellipses};
use super::{components, law_size, pinned};
use crate::error::{Result, ensure};
use crate::infer::em::drive;
use crate::infer::parameters::{Parameter, Variable};
use crate::infer::profile::Intervals;
use crate::infer::run::{Run, Stopping};
use crate::infer::search::{self, Search};
use crate::infer::{Count, Evaluation, Model, Precision};
use crate::law::multivariate::elliptical::Elliptical;
use crate::math::newton::Quadratic;
use crate::model::Options;
use crate::model::mixture::search::Component;

struct Concentrated<'a> {
    rows: &'a Cloud<'a>,
    estimate: &'a [Component<Elliptical>],
    component: usize,
}

pub fn intervals(
    (x, d): (&[f64], usize),
    options: &Options,
    (estimates, which): (&[f64], &[usize]),
    critical: f64,
) -> Result<Intervals> {
    let (estimate, stride) = (components(estimates, d, options)?, law_size(d) + 1);
    let rows = pinned(x, d, (estimate.len(), 1), options)?;
    let mut all = Intervals { ends: Vec::new(), better: None };
    for &j in which {
        ensure!(
            j < estimates.len() && j % stride == 0,
            "of an elliptical law, only alpha has a profile"
        );
        let model = Concentrated { rows: &rows, estimate: &estimate, component: j / stride };
        let pin = options.pins.get(j).copied().flatten();
        let own = Search::new(&model, &[pin])?.intervals(&estimates[j..=j], &[0], critical)?;
        all.ends.extend(own.ends);
        let better = own.better.and_then(|(loglik, alpha)| Some((loglik, model.best(alpha[0])?)));
        let own = |Component { law, weight }| super::parameters(law).into_iter().chain([weight]);
        let flat = |state: Ellipses| {
            state.components.into_iter().flat_map(own).take(estimates.len()).collect()
        };
        all.better = all.better.or(better.map(|(loglik, state)| (loglik, flat(state))));
    }
    Ok(all)
}

impl Concentrated<'_> {
    fn best(&self, alpha: f64) -> Option<Ellipses> {
        let (mut rows, mut components) = (self.rows.clone(), self.estimate.to_vec());
        components[self.component].law.alpha = alpha;
        rows.held.push(alpha);
        let stopping = Stopping { max_iter: 300, tol: 1e-4 }.for_count(rows.x.len() as f64);
        Some(drive(&rows, Ellipses::at(&rows, components, None)?, stopping, &mut Run::default()))
    }
}

impl Model for Concentrated<'_> {
    fn parameters(&self) -> &[Parameter] {
        &[Parameter { name: "alpha", domain: (0.0, 2.0), open: true }]
    }

    fn count(&self) -> Count {
        Count { total: self.rows.n as f64, worth: 1.0 }
    }

    fn variable(&self, at: &[f64], _: usize) -> Variable {
        Variable::linear(1.0, 0.4 * at[0]).within(ALPHAS)
    }

    /// At a maximum over all else, the slope in alpha is the partial one. The curvature only guides
    /// the first guess, and allows for the size of the dispersion alone.
    fn evaluate(&self, at: &[f64], _: Precision) -> Option<Evaluation> {
        let state = self.best(at[0])?;
        let Quadratic { gradient, hessian: h } = &state.shape_models[self.component];
        let hessian = faer::mat![[h[(0, 0)] - h[(0, 1)] * h[(0, 1)] / h[(1, 1)]]];
        let quadratic = Quadratic { gradient: vec![gradient[0]], hessian };
        Some(Evaluation::new(state.loglik, quadratic))
    }

    fn starts(&self, search: &Search, given: Option<&[f64]>) -> Vec<search::State> {
        given.and_then(|at| search.state(at.to_vec())).into_iter().collect()
    }
}
