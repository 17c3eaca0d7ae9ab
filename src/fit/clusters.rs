//! Seeded partitions from which mixtures start, and the choice among their fits.

use super::data::{centre_and_spread, median};
use super::em::{Model, drive};
use super::report::{Run, Stopping};
use crate::parallel;
use crate::sample::stream::{Key, Stream};

/// A start needs no more rows than this.
const MOST_ROWS: usize = 4000;
const ROUNDS: usize = 10;

/// Splits some of the rows of `x` into `k` groups, each given by its entries, row after row.
///
/// Centres are seeded as in k-means++, but with distances capped so that outliers are not favoured,
/// and moved to medians. Every third attempt keeps its seeds, for the sake of variety.
pub fn partition(x: &[f64], d: usize, k: usize, key: Key, attempt: usize) -> Vec<Vec<f64>> {
    let mut stream = Stream::new(key, attempt);
    let n = x.len() / d;
    let pick = |i| if n <= MOST_ROWS { i } else { stream.index(n) };
    let rows: Vec<_> = (0..n.min(MOST_ROWS)).map(pick).map(|i| &x[i * d..(i + 1) * d]).collect();
    let column = |rows: &[&[f64]], j: usize| rows.iter().map(|row| row[j]).collect::<Vec<_>>();
    let spreads: Vec<_> =
        (0..d).map(|j| centre_and_spread(&mut column(&rows, j)).1.max(f64::MIN_POSITIVE)).collect();
    let nearest = |row: &[f64], centres: &[Vec<f64>]| {
        let distance = |centre: &Vec<f64>| {
            (0..d).map(|j| ((row[j] - centre[j]) / spreads[j]).powi(2)).sum::<f64>()
        };
        centres
            .iter()
            .map(distance)
            .enumerate()
            .fold((0, f64::MAX), |best, next| if next.1 < best.1 { next } else { best })
    };

    let mut centres = vec![rows[stream.index(rows.len())].to_vec()];
    while centres.len() < k {
        parallel::checkpoint();
        let distances: Vec<_> = rows.iter().map(|row| nearest(row, &centres).1).collect();
        let cap = *distances.clone().select_nth_unstable_by(rows.len() * 19 / 20, f64::total_cmp).1;
        let odds = || {
            distances.iter().map(|distance| {
                if cap > 0.0 { (distance / cap).min(1.0) } else { distance.min(1.0) }
            })
        };
        let mut left = stream.uniform() * odds().sum::<f64>();
        let chosen = odds().position(|odds| {
            left -= odds;
            left < 0.0
        });
        centres.push(rows[chosen.unwrap_or(0)].to_vec());
    }
    let mut groups = Vec::new();
    for _ in 0..if attempt % 3 == 2 { 1 } else { ROUNDS } {
        parallel::checkpoint();
        groups = vec![Vec::new(); k];
        for &row in &rows {
            groups[nearest(row, &centres).0].push(row);
        }
        for (centre, group) in
            centres.iter_mut().zip(&groups).filter(|(_, group)| !group.is_empty())
        {
            *centre = (0..d).map(|j| median(&mut column(group, j))).collect();
        }
    }
    groups.into_iter().map(|group| group.concat()).collect()
}

/// Runs every start to a loose tolerance, and finishes the best: the most likely among those with
/// the fewest doubts.
pub fn best_of<M: Model<State: Send> + Sync>(
    model: &M,
    attempts: usize,
    start: impl Fn(usize) -> Option<M::State> + Sync,
    doubts: impl Fn(&M::State) -> Vec<String> + Sync,
    stopping: Stopping,
) -> Option<(M::State, Run)> {
    /// Enough to rank the maxima that the starts are heading for.
    const SCREENING: Stopping = Stopping { max_iter: 60, tol: 1e-3 };
    let advance = |state, stopping, mut run: Run| {
        let state = drive(model, state, stopping, &mut run);
        run.doubts = doubts(&state);
        (state, run)
    };
    let rank =
        |a: &Run, b: &Run| b.doubts.len().cmp(&a.doubts.len()).then(a.loglik.total_cmp(&b.loglik));
    let screening = Stopping {
        max_iter: stopping.max_iter.min(SCREENING.max_iter),
        tol: stopping.tol.max(SCREENING.tol),
    };
    let screened = parallel::map(0..attempts, |attempt| {
        Some(advance(start(attempt)?, screening, Run::default()))
    });
    let mut runs: Vec<_> = screened.into_iter().flatten().collect();
    runs.sort_by(|a, b| rank(&a.1, &b.1));
    // The leader may yet collapse on the way to its maximum, and then the next has its turn.
    let mut best: Option<(M::State, Run)> = None;
    while let Some((state, run)) = runs.pop() {
        if best.as_ref().is_some_and(|best| rank(&best.1, &run).is_ge()) {
            break;
        }
        let finished = advance(state, stopping, run);
        best = best.into_iter().chain([finished]).max_by(|a, b| rank(&a.1, &b.1));
    }
    best
}

/// Drops the components of a finished fit that are responsible for next to nothing, and tells.
pub fn drop_empty<C: Clone>(components: &[C], masses: &[f64]) -> Option<(Vec<C>, String)> {
    const EMPTY: f64 = 0.05;
    let kept: Vec<_> = components
        .iter()
        .zip(masses)
        .filter(|(_, mass)| **mass >= EMPTY)
        .map(|(c, _)| c.clone())
        .collect();
    let (all, empty) = (components.len(), components.len() - kept.len());
    let doubt =
        format!("{empty} of the {all} components became empty, and the fit went on without");
    (empty > 0 && empty < all).then_some((kept, doubt))
}
