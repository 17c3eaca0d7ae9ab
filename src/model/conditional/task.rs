//! The fit of a conditional model, with the doubts that ties cause, and its distances.

use std::borrow::Cow;
use std::ops::Range;

use super::sum::Frames;
use super::{At, Conditioned};
use crate::error::{Error, Result};
use crate::infer::Model;
use crate::infer::estimate::Estimate;
use crate::infer::run::Run;
use crate::infer::search::Search;
use crate::model::data::observations::Observations;
use crate::model::data::of_row;
use crate::model::data::sample::{Sample, median};
use crate::model::distances::distances;
use crate::model::ties::{self, Mendable, Typical};
use crate::model::{Options, Task};

impl Task for Conditioned<'_> {
    fn model(&self) -> &dyn Model {
        self
    }

    fn fit(&self, options: &Options) -> Result<Estimate> {
        let search = Search::new(self, &options.pins)?;
        let mut fit = search.estimate(options.start.as_deref(), options.stopping)?;
        if fit.run.doubts.is_empty()
            && let Some(sample) = self.recorded()
        {
            fit.run.doubts =
                ties::doubts(&sample, &Mending { model: self, options }, &fit, options);
        }
        Ok(fit)
    }

    fn distances(&self, at: &[f64]) -> Result<[f64; 2]> {
        let (at @ At { noise, shape, .. }, natural) = (self.at(at), self.placing.is_natural());
        let places = self
            .placing
            .places(at)
            .ok_or_else(|| Error::Invalid("the model does not allow these parameters".into()))?;
        let (frames, law) = (Frames::new(at, natural, &places), [shape, &[0.0, 1.0]].concat());
        distances(&self.data, &|x, out| {
            let z: Vec<_> = x.iter().enumerate().map(|(i, &x)| frames.standardised(i, x)).collect();
            noise.family.odds(&law, &z, out);
        })
    }
}

impl Conditioned<'_> {
    /// The values that were recorded as exact.
    pub(super) fn recorded(&self) -> Option<Sample> {
        let (data, y) = (&*self.data, self.placing.response().0);
        let rows = data.counted().filter(|&i| data.cells[i].0 == data.cells[i].1);
        let weight = |i: usize| data.weight(i) * data.count.worth;
        let weights: Option<Vec<_>> =
            data.weights.is_some().then(|| rows.clone().map(weight).collect());
        Sample::new(&rows.map(|i| y[i]).collect::<Vec<_>>(), weights.as_deref(), 2).ok()
    }
}

struct Mending<'a> {
    model: &'a Conditioned<'a>,
    options: &'a Options,
}

impl Mending<'_> {
    fn refit(&self, fit: &Estimate, mend: impl FnOnce(&mut Observations)) -> Option<Estimate> {
        let mut data = self.model.data.clone().into_owned();
        mend(&mut data);
        let model = Conditioned {
            data: Cow::Owned(data),
            ..Conditioned::new(self.model.placing, self.model.noise)
        };
        // A move of standard errors needs few digits.
        let search = Search::new(&model, &self.options.pins).ok()?.coarse();
        let state = search.state(search.point(&fit.parameters)?)?;
        let stopping = self.options.stopping.coarse(100.0 * model.data.count.total);
        Some(search.concluded(search.summit(state, stopping, Run::default()), false))
    }
}

impl Mendable for Mending<'_> {
    fn typical(&self, fit: &Estimate) -> Option<Typical> {
        /// This many laws give a value's share to a few per cent.
        const ENOUGH: usize = 100;
        let Conditioned { placing, data, .. } = self.model;
        let point = Search::new(self.model, &[]).ok()?.point(&fit.parameters)?;
        let (at, origin) = (self.model.at(&point), placing.response().1);
        let places = placing.places(at)?;
        let frames = Frames::new(at, placing.is_natural(), &places);
        let law = |i: usize| {
            let (loc, scale) = (places.locs[i], places.ln_scales[i].exp());
            let bounds = of_row(&data.bounds, i).map(|(a, b)| (a + origin, b + origin));
            (origin + loc - scale * frames.standardised(i, loc), scale, bounds)
        };
        let laws: Vec<_> = data.counted().step_by(data.len().div_ceil(ENOUGH)).map(law).collect();
        let scale = median(&mut laws.iter().map(|law| law.1).collect::<Vec<_>>());
        Some(Typical { shape: at.shape.to_vec(), laws, scale })
    }

    fn thinned(&self, fit: &Estimate, value: f64, kept: f64) -> Option<Estimate> {
        let y = self.model.placing.response().0;
        self.refit(fit, |data| {
            let weight = |i: usize| data.weight(i) * if y[i] == value { kept } else { 1.0 };
            data.weights = Some((0..data.len()).map(weight).collect());
        })
    }

    fn unrounded(&self, fit: &Estimate, _: &[(f64, f64)], step: f64) -> Option<Estimate> {
        self.refit(fit, |data| {
            for (i, cell) in data.cells.iter_mut().enumerate().filter(|(_, cell)| cell.0 == cell.1)
            {
                let (a, b) = of_row(&data.bounds, i).unwrap_or((f64::MIN, f64::MAX));
                *cell = ((cell.0 - 0.5 * step).max(a), (cell.1 + 0.5 * step).min(b));
            }
        })
    }

    fn judged_by(&self) -> Range<usize> {
        0..self.model.table.len()
    }
}
