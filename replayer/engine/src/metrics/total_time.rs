//! Sums of waits, which can pass the 584 years that a [`Nanos`] holds.

use std::fmt;
use std::iter::Sum;
use std::ops::{Add, AddAssign, Div};

use blklab_base::Nanos;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

const YEAR: Nanos = Nanos::secs(31_557_600);

/// A sum of many durations, in nanoseconds. A day's requests reach 584 years if each waits two
/// minutes, as behind a backlog. It is serialised as an integer if 64 bits hold it, and else as a
/// float.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct TotalTime(pub u128);

impl TotalTime {
    /// The same, if it can be held.
    pub fn nanos(self) -> Option<Nanos> {
        self.0.try_into().ok().map(Nanos)
    }

    /// The same or [`Nanos::MAX`], and in the second case itself.
    pub(crate) fn split(self) -> (Nanos, Option<Self>) {
        match self.nanos() {
            Some(nanos) if nanos < Nanos::MAX => (nanos, None),
            _ => (Nanos::MAX, Some(self)),
        }
    }
}

/// Whether `total` stands for a sum that it cannot hold.
pub(super) fn is_too_long(total: &Nanos) -> bool {
    *total == Nanos::MAX
}

/// Reads a serialised [`TotalTime`] as a `Nanos`, which saturates.
pub(super) fn saturating<'de, D, T>(from: D) -> Result<T, D::Error>
where
    D: Deserializer<'de>,
    T: From<Nanos>,
{
    #[derive(Deserialize)]
    #[serde(untagged)]
    enum Number {
        Whole(u64),
        Float(f64),
    }
    Ok(T::from(match Number::deserialize(from)? {
        Number::Whole(nanos) => Nanos(nanos),
        Number::Float(nanos) => Nanos(nanos as u64),
    }))
}

impl From<Nanos> for TotalTime {
    fn from(time: Nanos) -> Self {
        Self(time.0.into())
    }
}

impl<T: Into<Self>> Add<T> for TotalTime {
    type Output = Self;
    #[inline]
    fn add(self, other: T) -> Self {
        Self(self.0 + other.into().0)
    }
}

impl AddAssign<Nanos> for TotalTime {
    #[inline]
    fn add_assign(&mut self, time: Nanos) {
        *self = *self + time;
    }
}

impl Sum for TotalTime {
    fn sum<I: Iterator<Item = Self>>(totals: I) -> Self {
        totals.fold(Self::default(), Add::add)
    }
}

/// The mean of so many durations.
impl Div<u64> for TotalTime {
    type Output = Nanos;
    fn div(self, count: u64) -> Nanos {
        Self(self.0 / u128::from(count)).split().0
    }
}

impl fmt::Display for TotalTime {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.nanos() {
            Some(nanos) => nanos.fmt(out),
            None => write!(out, "{:.0} years", self.0 as f64 / YEAR.0 as f64),
        }
    }
}

impl Serialize for TotalTime {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        match self.nanos() {
            Some(nanos) => nanos.serialize(out),
            None => out.serialize_f64(self.0 as f64),
        }
    }
}
