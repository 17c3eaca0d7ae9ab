//! The laws from which EM starts.

use faer::RowRef;

use super::collapse::collinear_column;
use super::e_step::Scatter;
use super::m_step;
use super::rows::{Cloud, collinear};
use crate::error::{Result, try_filled};
use crate::law::multivariate::elliptical::Elliptical;
use crate::model::data::sample::median;
use crate::model::mixture::clusters::partition;
use crate::model::mixture::search::Component;
use crate::sample::stream::{Key, Stream};

/// A law from a covariance in which far rows are drawn in. Their weights keep every linear relation
/// among the columns, so collinear ones are found here.
pub fn rough(rows: &Cloud) -> Result<Elliptical> {
    let root = |i| {
        let sizes = rows.row(i).iter().zip(&rows.centres).zip(&rows.spreads);
        let size: f64 = sizes.map(|((x, centre), spread)| (x - centre).abs() / spread).sum();
        1.0 / (size / rows.d as f64).max(1.0)
    };
    let mut law = m_step::maximise(rows, 1.5, &Scatter::of(rows, &rows.centres, root))?;
    if let Some(j) = collinear_column(&law) {
        return Err(collinear(j));
    }
    // The median squared radius of a stable law is near 2d.
    let mut ln_radii = try_filled(0.0, rows.n)?;
    law.ln_radii(rows.x, &mut ln_radii);
    law.factor *= (median(&mut ln_radii).exp() / (2.0 * rows.d as f64).sqrt()).max(0.01);
    Ok(law)
}

/// Some of the rows, from the rough law's centre outwards. Neither their order, nor the shifts, units and signs
/// of the columns, can then change a seed's starts.
pub fn pool(rows: &Cloud, law: &Elliptical) -> Result<Vec<f64>> {
    /// A start needs no more rows than this.
    const ENOUGH: usize = 4000;
    let (mut ln_radii, mut order) = (try_filled(0.0, rows.n)?, try_filled(0, rows.n)?);
    law.ln_radii(rows.x, &mut ln_radii);
    order.iter_mut().enumerate().for_each(|(i, place)| *place = i);
    order.sort_unstable_by(|&i, &j| ln_radii[i].total_cmp(&ln_radii[j]));
    let count = rows.n.min(ENOUGH);
    let mut pool = try_filled(0.0, count * rows.d)?;
    for (i, row) in pool.chunks_exact_mut(rows.d).enumerate() {
        row.copy_from_slice(rows.row(order[(2 * i + 1) * rows.n / (2 * count)]));
    }
    Ok(pool)
}

/// The laws of k groups of the pool. Most attempts look for clusters that lie apart; the others are
/// for components that cross, or that overlap in some other way.
pub fn seeded(
    rows: &Cloud,
    k: usize,
    key: Key,
    attempt: usize,
) -> Option<Vec<Component<Elliptical>>> {
    let (pool, d, mut stream) = (&rows.pool, rows.d, Stream::new(key, attempt));
    let law_of = |x: &[f64]| rough(&Cloud::new(x, d, 1).ok()?).ok();
    let whole = law_of(pool).or_else(|| rough(rows).ok())?;
    let groups = match attempt % 5 {
        1 => grouped(pool, d, k, nearest_axes(&whole, pool, k, &mut stream)),
        3 => grouped(pool, d, k, std::iter::repeat_with(|| stream.index(k))),
        _ => partition(pool, d, k, key, attempt),
    };
    let component = |group: Vec<f64>| {
        // A group too small for a law of its own starts with the shape of all the data.
        let borrowed =
            || Elliptical { loc: group.get(..d).unwrap_or(&whole.loc).to_vec(), ..whole.clone() };
        Component { law: law_of(&group).unwrap_or_else(borrowed), weight: (group.len() + d) as f64 }
    };
    Some(groups.into_iter().map(component).collect())
}

fn grouped(
    x: &[f64],
    d: usize,
    k: usize,
    labels: impl IntoIterator<Item = usize>,
) -> Vec<Vec<f64>> {
    let mut groups = vec![Vec::new(); k];
    x.chunks_exact(d).zip(labels).for_each(|(row, label)| groups[label].extend(row));
    groups
}

/// For each row, the nearest of k lines that join the law's centre to random rows.
fn nearest_axes(law: &Elliptical, x: &[f64], k: usize, stream: &mut Stream) -> Vec<usize> {
    let (round, _) = law.whiten(x);
    let axes: Vec<_> = (0..k).map(|_| round.row(stream.index(round.nrows()))).collect();
    let nearest = |row: RowRef<'_, f64>| {
        let reaches = axes.iter().map(|axis| (axis * row.transpose()).abs() / axis.norm_l2());
        reaches.enumerate().max_by(|a, b| a.1.total_cmp(&b.1)).map_or(0, |(label, _)| label)
    };
    round.row_iter().map(nearest).collect()
}
