//! Traces the path of integration, one checked panel at a time.
//!
//! `K'` maps the upper half-plane into itself, so `E` has no saddle there and falls along every
//! vertical line: a path that follows the descent cannot be trapped. From a branch point it first
//! runs along the cut, where the imaginary part of the integrand is known to all its digits however
//! small it is. A path serves a range of x, and each panel is checked at both ends of that.

use std::f64::consts::{FRAC_PI_2, PI};
use std::sync::LazyLock;

use num_complex::Complex64;

use super::exponent::{Abscissa, Cumulant, LOWER, UPPER};
use super::panel::{Integrand, PanelNodes, PanelSpan, TemperedPanel};
use super::start::Start;
use super::step::{PathEnd, rises};
use crate::math::complex::ComplexLanes;
use crate::math::quadrature::{GAUSS, ORDER};
use crate::math::simd::{sum, vectorized};

/// How accurate an integral is to be.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Fineness {
    /// A panel's estimated error, over the whole integral.
    tolerance: f64,
    /// The log of the share that may be left out at an end.
    ln_cutoff: f64,
    /// The least sum of a singularity's distances from a panel's ends, over the panel's length.
    berth: f64,
    /// The fall of `E` that a first panel aims for.
    fall: f64,
    /// How far the terms may cancel, if the path is to serve a range.
    cancellation: f64,
}

impl Fineness {
    pub const FULL: Self =
        Self { tolerance: 1e-13, ln_cutoff: -33.0, berth: 1.5, fall: 7.0, cancellation: 60.0 };
    pub const COARSE: Self =
        Self { tolerance: 1e-5, ln_cutoff: -15.0, berth: 1.15, fall: 22.0, cancellation: 100.0 };
}

/// On the cut the least x of a range is the first to stop falling: so the path follows one this far
/// from the middle towards it.
const LEAN: f64 = 0.9;
/// Terms that cancel by more than this leave too few digits. The factor is about `1 / alpha` at most.
const RUINOUS: f64 = 1e8;

/// Take values at the nodes to two Legendre coefficients in the middle, and the last two.
static COEFFICIENTS: LazyLock<[[f64; ORDER]; 4]> = LazyLock::new(|| {
    [ORDER / 2 - 2, ORDER / 2 - 1, ORDER - 2, ORDER - 1].map(|degree| {
        std::array::from_fn(|k| {
            let x = 2.0 * GAUSS.nodes[k] - 1.0;
            let (_, legendre) = (1..degree).fold((1.0, x), |(previous, value), n| {
                let n = n as f64;
                (value, ((2.0 * n + 1.0) * x * value - n * previous) / (n + 1.0))
            });
            (2 * degree + 1) as f64 * legendre * GAUSS.weights[k]
        })
    })
});

/// A sum of terms, and the sum of their sizes, in units of `exp(level)`.
#[derive(Clone, Copy)]
struct Tally {
    level: f64,
    sum: f64,
    size: f64,
}

impl Tally {
    const EMPTY: Self = Self { level: f64::MIN, sum: 0.0, size: 0.0 };

    fn plus(self, other: Self) -> Self {
        let (low, high) = if self.level < other.level { (self, other) } else { (other, self) };
        let ratio = (low.level - high.level).exp();
        Self { sum: high.sum + ratio * low.sum, size: high.size + ratio * low.size, ..high }
    }

    fn ln_size(self) -> f64 {
        self.level + self.size.ln()
    }
}

/// A panel on trial.
struct Trial {
    panel: TemperedPanel,
    exponents: ComplexLanes,
    /// At each end of the range: its tally, and the error in the same units.
    ends: [(Tally, f64); 2],
}

impl Trial {
    fn vertex(&self, end: Complex64) -> PathEnd {
        PathEnd::after(&self.panel.nodes, &self.exponents, end)
    }
}

/// What a path is for.
#[derive(Clone, Copy)]
pub struct Errand {
    pub integrand: Integrand,
    pub precision: Fineness,
    /// Whether it has to serve derivatives too.
    pub jets: bool,
    /// The middle of the range of x, and half its width.
    pub x: f64,
    pub radius: f64,
}

struct Tracer<'a> {
    exponent: &'a Cumulant<0>,
    task: Errand,
    start: Abscissa,
    /// The log of `Im E` on the cut at `w = 0`, unless that is 0.
    ln_phase: Option<f64>,
    panels: Vec<TemperedPanel>,
    /// For each end of the range, the sums on the cut and off it.
    cut: [Tally; 2],
    leg: [Tally; 2],
    /// `Re w` on the panel that gave most.
    ln_typical: f64,
    trials: usize,
    /// How far below the middle of the range is the x whose descent is followed.
    lean: f64,
}

/// The panels, and the log of the integral's rough size. `None` if no one path serves the range.
pub fn trace(
    exponent: &Cumulant<0>,
    start: Start,
    task: Errand,
) -> Option<(Vec<TemperedPanel>, f64)> {
    let (Start::Branch(point, _) | Start::Saddle(point, _)) = start else { return None };
    let ln_phase = (!exponent.is_light()).then(|| {
        exponent.ln_curvature(UPPER, -exponent.sides[UPPER].ln_unit) + exponent.power.jump().ln()
    });
    let [cut, leg] = [[Tally::EMPTY; 2]; 2];
    let panels = Vec::with_capacity(8);
    let mut tracer = Tracer {
        exponent,
        task,
        start: point,
        ln_phase,
        panels,
        cut,
        leg,
        ln_typical: 0.0,
        trials: 0,
        lean: 0.0,
    };
    let ln_radius = task.radius.ln();
    // Further than this from the saddle, the terms would cancel by more than is allowed.
    let widths = 0.5 * (2.0 * task.precision.cancellation.ln()).ln();
    let (vertex, on_cut) = match start {
        Start::Branch(_, ln_length) if ln_radius + ln_length < widths => {
            tracer.lean = LEAN * task.radius;
            (tracer.approach(ln_length)?, true)
        }
        Start::Saddle(_, ln_bend) if ln_radius - 0.5 * ln_bend < widths => {
            (tracer.rise(ln_bend)?, false)
        }
        _ => return None,
    };
    tracer.descend(vertex, on_cut)?;
    let totals = [0, 1].map(|end| tracer.total(end));
    let allowed = if task.radius > 0.0 { task.precision.cancellation } else { RUINOUS };
    let sound = totals.iter().all(|total| total.size < allowed * total.sum);
    sound.then(|| (tracer.panels, 0.5 * (totals[0].ln_size() + totals[1].ln_size())))
}

impl Tracer<'_> {
    fn total(&self, end: usize) -> Tally {
        if self.ln_phase.is_some() { self.cut[end].plus(self.leg[end]) } else { self.leg[end] }
    }

    fn shifts(&self) -> [f64; 2] {
        [-self.task.radius, self.task.radius]
    }

    /// `None` once the path has cost more than a sound one does.
    fn attempt(&mut self, stretch: PanelSpan) -> Option<Trial> {
        self.trials += 1;
        let limit = if self.task.radius > 0.0 { 40 } else { 1000 };
        (self.trials <= limit).then(|| vectorized!(F => self.evaluate::<F>(stretch)))
    }

    #[inline(always)]
    fn evaluate<const F: bool>(&self, stretch: PanelSpan) -> Trial {
        let nodes = PanelNodes::new::<F>(stretch);
        let mut exponents = nodes.exponents::<F>(self.exponent, &self.start, self.task.x);
        let measure = (self.task.integrand, self.start.s);
        let phase = (self.ln_phase, self.exponent.power.alpha);
        let panel = TemperedPanel::new::<F>(&nodes, &exponents, measure, phase);
        exponents.add::<F>(panel.scaled(self.lean), &nodes.v);
        let low = self.judge::<F>(&panel, -self.task.radius);
        let high =
            if self.task.radius > 0.0 { self.judge::<F>(&panel, self.task.radius) } else { low };
        Trial { panel, exponents, ends: [low, high] }
    }

    /// A panel's tally at one x, and its error. Legendre coefficients fall at least geometrically,
    /// and the rule fails at the degree that is twice as far beyond the last as that is from the middle.
    #[inline(always)]
    fn judge<const F: bool>(&self, panel: &TemperedPanel, shift: f64) -> (Tally, f64) {
        let (scaled, mut level) = (panel.scaled(shift), f64::MIN);
        for k in 0..ORDER {
            let height = panel.height[k] - scaled * panel.nodes.v.re[k];
            level = if height > level { height } else { level };
        }
        let mut terms = panel.factors::<F>(shift, level);
        if !panel.nodes.on_cut {
            for k in 0..ORDER {
                terms.set(k, terms.get(k) * panel.weight.get(k));
            }
        } else if self.ln_phase.is_some() {
            for k in 0..ORDER {
                terms.set(k, Complex64::new(0.0, terms.re[k] * panel.weight.im[k]));
            }
        } else {
            // A cut without a jump still counts in the derivatives.
            (terms.re, terms.im) = ([0.0; ORDER], terms.re);
        }
        let (mut sizes, mut squares) = ([0.0; ORDER], [0.0; 4]);
        for k in 0..ORDER {
            sizes[k] = terms.get(k).norm_sqr().sqrt();
        }
        for (square, row) in squares.iter_mut().zip(&*COEFFICIENTS) {
            *square = dot(row, &terms.re).powi(2) + dot(row, &terms.im).powi(2);
        }
        let (middle, last) = (squares[0] + squares[1], squares[2] + squares[3]);
        let [sum, size] = [dot(&GAUSS.weights, &terms.im), dot(&GAUSS.weights, &sizes)];
        // Under a small alpha the term in x creeps in at a wide panel's end, and the fall slows down.
        let slow = if self.exponent.power.alpha < 0.6 { 0.1 * last.sqrt() / size } else { 0.0 };
        (Tally { level, sum, size }, last.sqrt() * (last / middle).max(slow).min(1.0))
    }

    /// Keeps a panel if it is accurate enough.
    fn accept(&mut self, trial: &Trial) -> bool {
        let on_cut = trial.panel.nodes.on_cut;
        let before = if on_cut { self.cut } else { [self.total(0), self.total(1)] };
        let accurate = trial.ends.iter().zip(before).all(|(&(own, error), before)| {
            let all = own.size + (before.ln_size() - own.level).exp();
            error <= self.task.precision.tolerance * all
        });
        if accurate {
            if trial.ends[0].0.ln_size() > before[0].ln_size() {
                self.ln_typical = trial.panel.nodes.ln_length;
            }
            let sums = if on_cut { &mut self.cut } else { &mut self.leg };
            *sums = [0, 1].map(|end| sums[end].plus(trial.ends[end].0));
            self.panels.push(trial.panel);
        }
        accurate
    }

    /// The log of about all that lies beyond a panel's node `last`, if the terms fall towards it.
    fn ln_beyond(panel: &TemperedPanel, shift: f64, [last, inner]: [usize; 2]) -> f64 {
        let height = |k: usize| panel.height[k] - panel.scaled(shift) * panel.nodes.v.re[k];
        let distance = (panel.nodes.w.get(last) - panel.nodes.w.get(inner)).l1_norm();
        height(last) - ((height(inner) - height(last)) / distance).clamp(0.0, 1.0).ln()
    }

    /// Shortens a step until it is well clear of the singularities.
    fn cleared(&self, from: Complex64, mut step: Complex64) -> Complex64 {
        let (start, exponent) = (&self.start, self.exponent);
        let lower = exponent.sides[LOWER].present && exponent.power.alpha < 2.0;
        // Beyond this length the term in x takes over from the powers: a wide panel could miss that.
        let linear = (exponent.power.alpha < 1.0 && step.re > 6.0)
            .then(|| -((self.task.x - exponent.origin()).abs() + self.task.radius).ln());
        let features = [
            Some((start.ln_distances[UPPER], 0.0)),
            lower.then_some((start.ln_distances[LOWER], PI)),
            (self.task.integrand == Integrand::Tail).then(|| (start.s.ln(), PI)),
            linear.map(|log| (log, from.im + 3.0)),
        ];
        let berth = self.task.precision.berth;
        for (re, im) in features.into_iter().flatten().filter(|(re, _)| re.is_finite()) {
            // The longest step whose ellipse, with foci at its ends, leaves the point outside.
            let (offset, length) = (Complex64::new(re, im) - from, step.norm_sqr().sqrt());
            let along = (offset * step.conj()).re / length;
            let longest = 2.0 * (berth * offset.norm_sqr().sqrt() - along) / (berth * berth - 1.0);
            step *= (longest / length).min(1.0);
        }
        step
    }

    /// Covers the cut from the branch point to `w = top`, working inwards.
    fn approach(&mut self, top: f64) -> Option<PathEnd> {
        let Errand { integrand, precision, jets, .. } = self.task;
        // The tail's derivatives in a small rate come from near the pole.
        let pole = if jets && integrand == Integrand::Tail { self.start.s.ln() } else { f64::NAN };
        let inmost = pole + 0.5 * precision.ln_cutoff / (1.0 + self.exponent.power.alpha);
        let (mut w, mut width, mut vertex) = (top, 0.35 * precision.fall, None);
        loop {
            width = -self.cleared(w.into(), (-width).into()).re;
            let trial = self.attempt(PanelSpan::Cut(w - width, width))?;
            if !self.accept(&trial) {
                width *= 0.6;
                continue;
            }
            vertex = vertex.or_else(|| Some(trial.vertex(top.into())));
            w -= width;
            let rest = Self::ln_beyond(&trial.panel, 0.0, [0, 1]) - self.cut[1].ln_size();
            if rest < precision.ln_cutoff && !(inmost.is_finite() && w > inmost) {
                return vertex;
            }
            width = (2.5 * width).min(self.widest());
        }
    }

    /// The width beyond which a panel's powers would leave the doubles.
    fn widest(&self) -> f64 {
        (100.0 / self.exponent.power.alpha).min(if self.task.jets { 300.0 } else { f64::MAX })
    }

    /// The first panel from a saddle, where `K''` has this log.
    fn rise(&mut self, ln_bend: f64) -> Option<PathEnd> {
        let Fineness { fall, berth, .. } = self.task.precision;
        let pole =
            if self.task.integrand == Integrand::Tail { self.start.s.ln() } else { f64::MAX };
        let nearest = self.exponent.present().map(|(i, _)| self.start.ln_distances[i]);
        let clear = nearest.fold(pole, f64::min) + (2.0 * berth / (berth * berth - 1.0)).ln();
        let mut ln_length = clear.min(0.5 * ((2.0 * fall).ln() - ln_bend));
        loop {
            let trial = self.attempt(PanelSpan::Rise(ln_length))?;
            if self.accept(&trial) {
                return Some(trial.vertex(Complex64::new(ln_length, FRAC_PI_2)));
            }
            ln_length -= 0.4;
        }
    }

    /// Follows the descent until the rest is negligible.
    fn descend(&mut self, mut vertex: PathEnd, mut on_cut: bool) -> Option<()> {
        let (mut longest, mut caution) = (6.0_f64, 1.0);
        loop {
            let depth = (-vertex.taylor[0].re).max(0.0);
            let fall = caution * (self.task.precision.fall + 1.5 * depth);
            let along =
                if on_cut { vertex.along_cut(self.exponent.power.alpha, fall) } else { None };
            if on_cut && along.is_none() {
                // The way off the cut is up, whatever the rounding says.
                vertex.taylor[1].im = vertex.taylor[1].im.max(f64::MIN_POSITIVE.sqrt());
                (on_cut, longest, caution) = (false, 6.0, 1.0);
            }
            let step = along.map_or_else(|| vertex.along_leg(&self.start, fall), Complex64::from);
            let step = self.cleared(vertex.w, step * (longest / step.norm()).min(1.0));
            let stretch = if on_cut {
                PanelSpan::Cut(vertex.w.re, step.re)
            } else {
                PanelSpan::Leg(vertex.w, step)
            };
            let trial = self.attempt(stretch)?;
            if let Some(share) = rises(vertex.taylor[0].re, &trial.exponents.re) {
                longest = step.norm() * share.clamp(0.3, 0.8);
                caution *= if on_cut { 1.0 } else { 0.4 };
            } else if !self.accept(&trial) {
                longest = 0.6 * step.norm();
            } else if self.is_finished(&trial)? {
                return Some(());
            } else {
                vertex = trial.vertex(vertex.w + step);
                (longest, caution) = ((2.0 * step.norm()).clamp(2.0, self.widest()), 1.0);
            }
        }
    }

    /// Whether all beyond this panel is negligible. `None` if the path climbs for some x in range.
    fn is_finished(&self, trial: &Trial) -> Option<bool> {
        let (panel, last) = (&trial.panel, ORDER - 1);
        let w = panel.nodes.ln_length + panel.nodes.w.re[last];
        let along = panel.nodes.v.re[last];
        let climb = panel.scaled(self.task.radius) * along.abs() - panel.scaled(self.lean) * along;
        // What is left is bounded by the whole integrand, and not by its part on the cut.
        let phase = self.ln_phase.unwrap_or(0.0) + self.exponent.power.alpha * w;
        let whole = if panel.nodes.on_cut { -phase } else { 0.0 };
        // The second derivative in x has a factor s^2.
        let growth = if self.task.jets { 2.0 * (w - self.ln_typical).max(0.0) } else { 0.0 };
        let negligible = self.shifts().into_iter().enumerate().all(|(end, shift)| {
            let rest = Self::ln_beyond(panel, shift, [last, last - 1]) + whole + growth;
            rest < self.total(end).ln_size() + self.task.precision.ln_cutoff
        });
        (self.task.radius == 0.0 || trial.exponents.re[last] + climb < 6.0).then_some(negligible)
    }
}

#[inline(always)]
fn dot(a: &[f64; ORDER], b: &[f64; ORDER]) -> f64 {
    let mut products = [0.0; ORDER];
    for k in 0..ORDER {
        products[k] = a[k] * b[k];
    }
    sum(&products)
}
