//! Many fits at once, of spans of the same rows: series end to end, windows, or a bootstrap's samples.

use std::ops::Range;

use super::estimate::Estimate;
use crate::error::{Error, Result};
use crate::parallel;

/// Fits each span of `rows` rows, in parallel. One that fails costs the others nothing.
pub fn fit_spans(
    spans: &[[i64; 2]],
    rows: usize,
    fit: impl Fn(Range<usize>) -> Result<Estimate> + Sync,
) -> Vec<Result<Estimate>> {
    parallel::map(spans.iter(), |&[start, end]| {
        if 0 <= start && start <= end && end as usize <= rows {
            fit(start as usize..end as usize)
        } else {
            Err(Error::Invalid(format!("{start}..{end} is no span of the data")))
        }
    })
}
