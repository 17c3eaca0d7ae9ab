//! The ways in which a call can fail.

use std::fmt;

#[derive(Clone, Debug, PartialEq)]
pub enum Error {
    /// An argument is out of range, or the data cannot be fitted. The text is for the user, and
    /// nothing branches on it.
    Invalid(String),
    /// The column of a table at this position cannot be fitted. The caller knows its name.
    Column(usize, ColumnFault),
    /// These covariates, of a scale or else of a loc, satisfy a linear relation. An intercept is
    /// column 0.
    Related { of_scale: bool, columns: Vec<usize> },
    /// Working memory of this many bytes was refused.
    Memory(usize),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum ColumnFault {
    Constant(f64),
    /// The square of this spread is beyond the range of doubles.
    Spread(f64),
    /// A linear function of the columns before it.
    Collinear,
}

pub type Result<T> = std::result::Result<T, Error>;

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Invalid(message) => f.write_str(message),
            Self::Column(column, fault) => write!(f, "column {column}: {fault:?}"),
            Self::Related { columns, .. } => write!(f, "the columns {columns:?} are collinear"),
            Self::Memory(bytes) => write!(f, "cannot allocate {bytes} bytes of working memory"),
        }
    }
}

impl std::error::Error for Error {}

/// Returns `Error::Invalid` with a formatted message unless the condition holds.
macro_rules! ensure {
    ($condition:expr, $($message:tt)+) => {
        let holds: bool = $condition;
        if !holds {
            return Err($crate::error::Error::Invalid(format!($($message)+)));
        }
    };
}
pub(crate) use ensure;

/// A vector as large as the user's data: `vec!` would abort the process if it were refused.
pub fn try_filled<T: Clone>(value: T, len: usize) -> Result<Vec<T>> {
    let mut vector = Vec::new();
    vector.try_reserve_exact(len).map_err(|_| Error::Memory(len.saturating_mul(size_of::<T>())))?;
    vector.resize(len, value);
    Ok(vector)
}

/// Fails unless this many doubles could be allocated now, with room to spare. Matrices and small
/// vectors abort the process if they are refused, so a fit asks first for all that it will need.
pub fn ensure_room(doubles: usize) -> Result<()> {
    /// For the buffers of matrix kernels and the stacks of threads.
    const SPARE: usize = 64 << 20;
    /// Work that needs less than this can do without. An allocator serves its probe from the heap,
    /// whereas a trip to the system would take a third of a small fit's time.
    const SMALL: usize = 1 << 18;
    let needed = doubles.saturating_mul(size_of::<f64>());
    let bytes = needed.saturating_add(if needed < SMALL { 16 * SMALL } else { SPARE });
    // The pages are never touched.
    let mut room = Vec::<u8>::new();
    room.try_reserve_exact(bytes).map_err(|_| Error::Memory(bytes))?;
    std::hint::black_box(room);
    Ok(())
}
