//! Paths of a tempered Levy process. Each step is a quantile of its own law, as single draws are.

use super::stream::{Key, Stream};
use crate::error::{Result, try_filled};
use crate::law::bulk::Function;
use crate::law::family::BATCH;
use crate::law::tempered::Tempered;
use crate::parallel::{self, CHUNK};

/// Completes the paths in `out`, whose first points are given.
pub fn paths(
    law: &Tempered,
    place: [f64; 2],
    times: &[f64],
    key: Key,
    out: &mut [f64],
) -> Result<()> {
    /// Spans whose laws are found side by side.
    const TOGETHER: usize = 1024;
    let length = times.len();
    if length < 2 || out.is_empty() {
        return Ok(());
    }
    parallel::fill(out, CHUNK, |start, out| {
        let mut stream = Stream::new(key, start / CHUNK);
        let steps = (start..).zip(out).filter(|(i, _)| i % length > 0);
        steps.for_each(|(_, value)| *value = stream.uniform());
    });
    // Steps of one span share a law, and so its tables.
    let span = |&step: &usize| times[step] - times[step - 1];
    let mut steps = try_filled(0, length - 1)?;
    steps.iter_mut().zip(1..).for_each(|(step, i)| *step = i);
    steps.sort_unstable_by_key(|step| (span(step).to_bits(), *step));
    let count = out.len() / length;
    let mut jobs = steps
        .chunk_by(|a, b| span(a) == span(b))
        .flat_map(|same| {
            parallel::ranges(0..same.len() * count, BATCH).map(move |part| (same, part))
        })
        .peekable();
    let index = |same: &[usize], j: usize| j / same.len() * length + same[j % same.len()];
    while jobs.peek().is_some() {
        let (mut round, mut size) = (Vec::new(), 0);
        while let Some(job) = jobs.next_if(|_| size < BATCH && round.len() < TOGETHER) {
            size += job.1.len();
            round.push(job);
        }
        let gains = parallel::map(round.iter(), |(same, part)| -> Result<Vec<f64>> {
            let [shape @ .., loc, scale] = law.after(place, span(&same[0]))?;
            let levels: Vec<_> = part.clone().map(|j| out[index(same, j)]).collect();
            let mut gains = vec![0.0; levels.len()];
            Function::Ppf.over(&*Tempered::standard(shape)?, &levels, &mut gains);
            Ok(gains.into_iter().map(|gain| loc + scale * gain).collect())
        });
        for ((same, part), gains) in round.into_iter().zip(gains) {
            part.zip(gains?).for_each(|(j, gain)| out[index(same, j)] = gain);
        }
    }
    parallel::fill(out, length * CHUNK.div_ceil(length), |_, out| {
        for path in out.chunks_exact_mut(length) {
            (1..length).for_each(|i| path[i] = super::paths::joined(path[i - 1], path[i]));
        }
    });
    Ok(())
}
