//! What EM has left to gain, judged from how its gains shrink (Aitken's acceleration).

/// The largest ratio of one gain to the last that is believed, and assumed until one is seen.
const SLOWEST: f64 = 0.999;
/// Gains above this come before the iteration has settled to its rate.
const SETTLED: f64 = 1.0;
/// A slow mode can hide behind a fast one, so the geometric series is allowed this much more.
const MARGIN: f64 = 10.0;

#[derive(Clone, Copy, Default)]
pub struct Progress {
    /// Of the iteration that led here; `None` at a start, or after an extrapolation.
    gain: Option<f64>,
    /// The largest ratio of successive gains so far: an extrapolation stirs up the fast modes.
    rate: Option<f64>,
}

impl Progress {
    pub fn after(self, gain: f64) -> Self {
        let ratio = self.gain.filter(|&last| last > 0.0 && last < SETTLED).map(|last| gain / last);
        Self { gain: Some(gain), rate: ratio.into_iter().chain(self.rate).reduce(f64::max) }
    }

    pub fn after_leap(self) -> Self {
        Self { gain: None, ..self }
    }

    pub fn remaining(self) -> f64 {
        let rate = self.rate.unwrap_or(SLOWEST).min(SLOWEST);
        let series = (MARGIN * rate / (1.0 - rate)).clamp(1.0, 1.0 / (1.0 - SLOWEST));
        self.gain.map_or(f64::INFINITY, |gain| gain * series)
    }
}
