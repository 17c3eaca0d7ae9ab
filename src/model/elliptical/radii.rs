//! How well the rows' Mahalanobis radii follow their law.

use crate::error::{Result, try_filled};
use crate::law::family::Univariate;
use crate::law::multivariate::elliptical::Elliptical;
use crate::law::multivariate::radial::radius::Radius;
use crate::law::multivariate::radial::scales::Given;
use crate::model::distances::from_odds;

/// The statistics of Kolmogorov-Smirnov and of Anderson-Darling.
pub fn distances(law: &Elliptical, x: &[f64]) -> Result<[f64; 2]> {
    let radius = Radius::new(law.alpha, Given::NOTHING, law.dimension())?;
    let mut radii = try_filled(0.0, x.len() / law.dimension())?;
    law.ln_radii(x, &mut radii);
    for value in &mut radii {
        *value = value.exp().clamp(f64::MIN_POSITIVE, f64::MAX);
    }
    radii.sort_unstable_by(f64::total_cmp);
    Ok(from_odds(radii.len(), (|_| 1.0, 1.0), |rows, out| radius.odds(&radii[rows], out)))
}
