//! The laws from which EM starts.

use super::collapse::collinear_column;
use super::e_step::{Moments, add_products, no_products};
use super::m_step;
use super::rows::{Rows, collinear, fold_blocks};
use crate::error::{Result, try_filled};
use crate::fit::likelihood::data::median;
use crate::law::multivariate::elliptical::Elliptical;

/// A law from a covariance in which far rows are drawn in. Their weights keep every linear relation
/// among the columns, so collinear ones are found here.
pub fn rough(rows: &Rows) -> Result<Elliptical> {
    let root = |i| {
        let sizes = rows.row(i).iter().zip(&rows.centres).zip(&rows.spreads);
        let size: f64 = sizes.map(|((x, centre), spread)| (x - centre).abs() / spread).sum();
        1.0 / (size / rows.d as f64).max(1.0)
    };
    let parts = fold_blocks(
        rows.n,
        || no_products(rows.d),
        |products, range| {
            let roots: Vec<_> = range.clone().map(root).collect();
            add_products(products, rows, range, &rows.centres, &roots);
        },
    );
    let mut law = m_step::maximise(
        rows,
        1.5,
        &Moments::new(rows.n as f64, &rows.centres, parts.into_iter()),
    )?;
    if let Some(j) = collinear_column(&law) {
        return Err(collinear(j));
    }
    // The median squared radius of a stable law is near 2d.
    let mut ln_radii = try_filled(0.0, rows.n)?;
    law.ln_radii(rows.x, &mut ln_radii);
    law.factor *= (median(&mut ln_radii).exp() / (2.0 * rows.d as f64).sqrt()).max(0.01);
    Ok(law)
}
