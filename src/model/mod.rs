//! The models. Each says what its parameters are, where to start, and its likelihood; `infer` does
//! the rest. docs/architecture.md says how to add one.

pub mod conditional;
pub mod data;
pub mod direct;
pub mod distances;
pub mod elliptical;
pub mod independent;
pub mod masses;
pub mod mixture;
pub mod noise;
pub mod process;
pub mod regression;
pub mod series;
#[cfg(test)]
mod tests;
mod ties;

use self::conditional::Conditioned;
use self::data::Data;
use self::data::span::Excerpt;
use self::mixture::search::Seeding;
use self::noise::Noise;
use crate::error::{Result, ensure_room};
use crate::infer::Model;
use crate::infer::batch::fit_spans;
use crate::infer::estimate::Estimate;
use crate::infer::profile::Intervals;
use crate::infer::run::Stopping;
use crate::infer::search::Search;
use crate::parallel;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Method {
    Ml,
    Em,
    Quantile,
    Cf,
    Ustat,
    Projection,
}

#[derive(Clone)]
pub enum Kind {
    Independent,
    Regression {
        intercept: bool,
    },
    Process {
        reverts: bool,
    },
    Series(series::variables::Orders),
    Mixture(Seeding),
    /// Each row of the data has d values. Without a seeding, it is one law.
    Elliptical {
        d: usize,
        mixture: Option<Seeding>,
    },
}

/// What to fit, and how.
#[derive(Clone)]
pub struct Options {
    pub kind: Kind,
    pub noise: Noise,
    pub method: Method,
    /// The parameters after these are free.
    pub pins: Vec<Option<f64>>,
    pub start: Option<Vec<f64>>,
    pub stopping: Stopping,
}

/// A model, with its data.
pub trait Task {
    fn model(&self) -> &dyn Model;

    fn fit(&self, options: &Options) -> Result<Estimate>;

    /// The statistics of Kolmogorov-Smirnov and of Anderson-Darling at a point of the model.
    fn distances(&self, at: &[f64]) -> Result<[f64; 2]>;
}

impl Options {
    /// Runs `work` on this model of the data.
    pub fn with<T>(&self, data: Data, work: impl FnOnce(&dyn Task) -> Result<T>) -> Result<T> {
        match self.kind {
            Kind::Independent => work(&independent::OneLaw::new(data, self)?),
            Kind::Regression { intercept } => {
                work(&Conditioned::new(&regression::Regression::new(data, intercept)?, self.noise))
            }
            Kind::Process { reverts } => {
                let path = process::Trajectory::new(data, reverts, self)?;
                if self.noise.is_stable() {
                    work(&Conditioned::new(&path, self.noise))
                } else {
                    work(&process::increments::Increments::new(&path, self))
                }
            }
            Kind::Series(orders) => work(&Conditioned::new(
                &series::SeriesModel::new(data, orders, self.noise.size())?,
                self.noise,
            )),
            Kind::Mixture(seeding) => work(&mixture::MixtureModel::new(data, seeding, self)?),
            Kind::Elliptical { .. } => {
                Err(crate::error::Error::Invalid("this needs a univariate model".into()))
            }
        }
    }

    /// Fails unless there is memory for this many fits at once, of this many rows each.
    pub fn ensure_room(&self, data: Data, rows: usize, fits: usize) -> Result<()> {
        let (threads, size) = (
            parallel::num_threads(),
            (data.x.len() + data.scale_x.len()) / data.y.len().max(1) + 8,
        );
        let is_plain = data.recording.is_exact() && data.bounds.is_empty();
        // Bounds in doubles: for each row, and for all else.
        let (copies, rest) = match self.kind {
            Kind::Independent => (if is_plain { 4 } else { 16 }, 0),
            Kind::Regression { .. } | Kind::Process { .. } => {
                (18, size.saturating_pow(2).saturating_mul(48 * threads))
            }
            Kind::Series(orders) => (orders.copies(), 0),
            Kind::Mixture(seeding) => (if is_plain { 4 } else { 16 }, seeding.room(rows)),
            Kind::Elliptical { .. } => return Ok(()),
        };
        ensure_room(rows.saturating_mul(copies).saturating_add(rest).saturating_mul(fits))
    }

    /// The number of rows.
    pub fn rows(&self, data: Data) -> usize {
        if let Kind::Elliptical { d, .. } = self.kind {
            data.y.len() / d.max(1)
        } else {
            data.y.len()
        }
    }

    /// The fit; and if it is `tested`, its distances from the data.
    pub fn fit(&self, data: Data, tested: bool) -> Result<Estimate> {
        if let Kind::Elliptical { d, mixture } = self.kind {
            return elliptical::fit(data.y, d, mixture, self);
        }
        self.with(data, |task| {
            let fit = task.fit(self)?;
            let distances = tested.then(|| distances_at(task, &fit.parameters)).transpose()?;
            Ok(Estimate { distances, ..fit })
        })
    }

    /// The fit of each span of the rows. With `omit`, a row that has a NaN is left out.
    pub fn fit_all(
        &self,
        data: Data,
        spans: &[[i64; 2]],
        omit: bool,
        tested: bool,
    ) -> Vec<Result<Estimate>> {
        let len = self.rows(data);
        fit_spans(spans, len, |rows| {
            // A series can only do without its first and its last values.
            let trims = omit && matches!(self.kind, Kind::Series(_));
            let rows = if trims { series::trimmed(data.y, rows) } else { rows };
            self.fit(Excerpt::new(data, len, rows, omit && !trims).data(), tested)
        })
    }

    pub fn intervals(
        &self,
        data: Data,
        estimates: &[f64],
        which: &[usize],
        critical: f64,
    ) -> Result<Intervals> {
        if let Kind::Elliptical { d, .. } = self.kind {
            return elliptical::profile::intervals((data.y, d), self, (estimates, which), critical);
        }
        self.with(data, |task| {
            Search::new(task.model(), &self.pins)?.intervals(estimates, which, critical)
        })
    }
}

/// `Task::distances` at these parameters.
pub fn distances_at(task: &dyn Task, parameters: &[f64]) -> Result<[f64; 2]> {
    let search = Search::new(task.model(), &[])?;
    task.distances(&search.point(parameters).ok_or_else(|| search.impossible())?)
}
