//! Where the fit of a path begins: at the maximum for the same path in units of its own.
//!
//! With time counted in median gaps, and values from their median, the variables are nearly
//! independent and rough guesses will do. In the user's units they may be tied along curved ridges.

use super::{Path, RATE};
use crate::fit::likelihood::data::{centre_and_spread, median};
use crate::fit::likelihood::model::search::Search;
use crate::fit::likelihood::model::{Model, Point};
use crate::fit::likelihood::observed::Observations;
use crate::fit::run::{Run, Stopping};
use crate::law::derivatives::{ALPHA, BETA, LOC, SCALE};
use crate::law::stable::process::Process;
use crate::law::stable::shape::Shape;
use crate::law::stable::{Form, Stable};

/// The starts of `search`, and the course of the search that found them.
pub fn starts(path: &Path, search: &Search, stopping: Stopping) -> (Vec<Point>, Run) {
    /// With fewer changes, maxima compete.
    const AMPLE: usize = 300;
    let own = Path {
        origin: path.level,
        gaps: path.gaps.iter().map(|gap| gap / path.gap).collect(),
        changes: Observations { cells: path.changes.cells.clone(), weights: None, ..path.changes },
        gap: 1.0,
        level: 0.0,
        ..*path
    };
    let mut pins = search.held.values.clone();
    let (alpha, beta) = (pins[ALPHA], pins[BETA]);
    let bound = pins[LOC].is_some() || pins[SCALE].is_some();
    (pins[LOC], pins[SCALE]) = (None, None);
    if let Some(Some(rate)) = pins.get_mut(RATE) {
        *rate *= path.gap;
    }
    let rate = pins.get(RATE).map_or(0.0, |pin| pin.unwrap_or_else(|| rough_rate(&own)));
    let alphas = alpha.map_or(vec![1.8, 1.3, 0.9, 0.5], |alpha| vec![alpha]);
    let rough: Vec<_> = alphas
        .into_iter()
        .flat_map(|alpha| rough_laws(&own, Shape::new(alpha, beta.unwrap_or(0.0)), rate))
        .collect();

    let within = |form| Search::new(&own, &own.changes, pins.clone(), form);
    let placed = |law: &Stable, form| point(&own, Process { law: law.to_form(form), rate });
    let height =
        |law: &Stable| within(law.form).state(placed(law, law.form)).map(|state| state.sum.loglik);
    let mut ranked: Vec<_> = rough.iter().filter_map(|law| Some((height(law)?, *law))).collect();
    ranked.sort_by(|a, b| b.0.total_cmp(&a.0));
    ranked.truncate(if own.gaps.len() < AMPLE { 3 } else { 1 });
    let form = ranked.first().map_or(Form::S0, |(_, law)| law.form);
    let points: Vec<_> = ranked.iter().map(|(_, law)| placed(law, form)).collect();

    let users = |Process { law, rate }: Process| {
        let (step, rate) = (Process { law, rate: 0.0 }.step(path.gap.recip()), rate / path.gap);
        let law = Stable::place(law.shape, step.loc + rate * path.level, step.scale, law.form);
        point(path, Process { law: law.to_form(search.form), rate })
    };
    let first = within(form).estimate(&points, stopping).ok();
    let found = first.as_ref().map(|first| own.process(&within(form).point(&first.parameters)));
    // A pin that the first search ignored may lie far from its maximum, or leave values behind.
    let others =
        rough.iter().filter(|_| bound || found.is_none()).map(|&law| Process { law, rate });
    (
        found.into_iter().chain(others).map(users).collect(),
        first.map(|first| first.run).unwrap_or_default(),
    )
}

fn point(path: &Path, Process { law, rate }: Process) -> Point {
    let (loc, ln_scale) = (law.loc * path.gap / path.spread, law.scale.ln() - path.spread.ln());
    let values = [law.shape.alpha, law.shape.beta, loc, ln_scale, rate * path.gap];
    Point { values: values[..path.size()].to_vec(), form: law.form }
}

/// The median of the rates that single steps show, each weighted by its distance from the level.
/// The decay of the largest jumps tells the rate best, and this follows them.
fn rough_rate(path: &Path) -> f64 {
    let shown = |(pair, gap): (&[f64], &f64)| {
        let (from, to) = (pair[0] - path.origin, pair[1] - path.origin);
        (-(to / from).max(0.0).ln() / gap, from.abs() * gap.min(1.0))
    };
    let mut rates: Vec<_> = path.values.windows(2).zip(&path.gaps).map(shown).collect();
    rates.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
    let mut left = 0.5 * rates.iter().map(|(_, weight)| weight).sum::<f64>();
    let middle = rates.iter().find(|(_, weight)| {
        left -= weight;
        left <= 0.0
    });
    // From a faster start the likelihood would be too flat to climb.
    middle.map_or(1.0, |&(rate, _)| rate).min(3.0).max(path.rates.0)
}

/// Laws of this shape, in its natural form, with the centre and the spread of the path's steps; and
/// for a shape with a light tail, one that takes in every step.
fn rough_laws(path: &Path, shape: Shape, rate: f64) -> Vec<Stable> {
    let law = Stable::place(Shape::new(shape.alpha, 0.0), 1.0, 1.0, Form::S1);
    let mut over = Process { law, rate }.steps();
    // For each step, the loc of L(1) that would explain it, and the scale of that loc's error.
    let explained = |(pair, &gap): (&[f64], &f64)| {
        let step = over(gap);
        let gain = (pair[1] - path.origin) - step.decay * (pair[0] - path.origin);
        (gain / step.loc, step.scale / step.loc)
    };
    let steps: Vec<_> = path.values.windows(2).zip(&path.gaps).map(explained).collect();
    let loc = median(&mut steps.iter().map(|step| step.0).collect::<Vec<_>>());
    let errors = || steps.iter().map(|(own, width)| (own - loc) / width);
    let scale = centre_and_spread(&mut errors().collect()).1.max(1e-12 * path.spread);
    let mut laws = vec![Stable::place(shape, loc, scale, Form::S0)];
    if shape.beta.abs() == 1.0 && shape.alpha < 1.0 {
        let edge = |(own, width): &(f64, f64)| shape.beta * own - 0.1 * scale * width;
        let loc = shape.beta * steps.iter().map(edge).fold(f64::INFINITY, f64::min);
        laws.push(Stable::place(shape, loc, scale, Form::S1));
    } else if shape.beta.abs() == 1.0 || shape.alpha == 2.0 {
        let lightest =
            |error: f64| if shape.alpha == 2.0 { error.abs() } else { -shape.beta * error };
        laws.push(Stable::place(
            shape,
            loc,
            errors().map(lightest).fold(scale, f64::max),
            Form::S0,
        ));
    }
    laws.iter().map(|law| law.to_form(Stable::natural_form(&shape))).collect()
}
