//! Seeded partitions from which mixtures start.

use crate::model::data::sample::{centre_and_spread, median};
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
