//! Compares two texts as the quantities that they spell.

use std::cmp::Ordering;

use crate::value::scalar::{self, Integer};
use crate::value::{ByteSize, duration};

#[derive(Clone, Copy)]
pub(super) enum Quantity {
    Exact(Integer),
    Float(f64),
}

/// Both texts in the first unit that reads them both. The text of a duration or a size always has
/// a unit, so it is never taken for a plain number or for the other.
pub(super) fn quantities(a: &str, b: &str) -> Option<(Quantity, Quantity)> {
    let readers: [fn(&str) -> Option<Quantity>; 4] = [
        |text| Integer::parse(text).map(Quantity::Exact),
        |text| scalar::float(text).map(Quantity::Float),
        |text| Some(Quantity::Exact(duration::parse(text).ok()?.as_nanos().into())),
        |text| Some(Quantity::Exact(u128::from(text.parse::<ByteSize>().ok()?.as_u64()).into())),
    ];
    readers.iter().find_map(|read| Some((read(a)?, read(b)?)))
}

impl Quantity {
    pub fn approximate(self) -> f64 {
        match self {
            Self::Exact(integer) => integer.approximate(),
            Self::Float(float) => float,
        }
    }
}

impl PartialEq for Quantity {
    fn eq(&self, other: &Self) -> bool {
        self.partial_cmp(other) == Some(Ordering::Equal)
    }
}

impl PartialOrd for Quantity {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        match (self, other) {
            (Self::Exact(a), Self::Exact(b)) => Some(a.compare(*b)),
            _ => self.approximate().partial_cmp(&other.approximate()),
        }
    }
}
