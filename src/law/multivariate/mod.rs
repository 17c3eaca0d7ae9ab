//! Laws in several dimensions.

pub mod elliptical;
pub mod radial;
