//! What makes a result doubtful.

/// A reason to doubt a result. The caller words it.
#[derive(Clone, Debug)]
pub enum Doubt {
    /// The likelihood of one law only grows as its scale shrinks onto this value.
    NoInteriorMaximum(Tie),
    /// The same for a model, as some scales shrink onto observations that it fits exactly.
    ExactFit,
    /// The rate of a process ended on the lowest value that is searched.
    NoReversion,
    /// It ended so high that no value depends on the one before.
    NoMemory,
    /// An autoregression ended on the edge of the stationary ones.
    UnitRoot,
    /// Alpha ended on the lowest value that is searched.
    AlphaOnFloor {
        lowest: f64,
    },
    /// A rate of tempering ended on the highest.
    RateOnCeiling,
    /// The estimate is a local maximum, but the likelihood is higher on the way to a spike.
    Spiky,
    /// Ever wider laws fit a truncated sample ever better.
    Adrift,
    /// The maximum is not a strict one.
    Flat,
    /// A direct estimate leaves observations outside its support.
    OutsideSupport,
    /// One value is so common that it distorts a direct estimate.
    DominantTie(Tie),
    /// Without the excess of this value, alpha would be `alpha`: clearly another.
    ExcessTie {
        tie: Tie,
        alpha: f64,
    },
    /// So many values share the greatest (`side` 1) or the least (-1) that they were cut off there.
    Cap {
        tie: Tie,
        side: f64,
    },
    /// Had the data not been rounded to `step`, the scale would be about `scale`: clearly another.
    Rounded {
        step: f64,
        scale: f64,
    },
    ComponentCollapsed(Tie),
    /// A dispersion shrank onto a hyperplane, or onto this many tied rows.
    DispersionCollapsed {
        ties: usize,
        rows: usize,
    },
    /// This many rows satisfy a linear relation among these columns.
    InSubspace {
        count: usize,
        rows: usize,
        columns: Vec<usize>,
    },
    /// The component at `loc` is responsible for too few observations to be believed.
    FewValues {
        loc: f64,
        mass: f64,
    },
    FewRows {
        mass: f64,
    },
    /// Components that were dropped.
    Emptied {
        count: usize,
        of: usize,
    },
}

/// A value of a sample, and the observations that share it.
#[derive(Clone, Copy, Debug)]
pub struct Tie {
    pub value: f64,
    pub weight: f64,
    pub total: f64,
    /// The sample's.
    pub worth: f64,
    pub gap: f64,
}
