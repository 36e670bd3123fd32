//! A named piece of a policy, and how to build it.

use std::fmt;
use std::sync::Arc;

use crate::counting::Counting;
use crate::{Below, Cache, Counter, Entry, Need, Param, Params, PolicyError, Replacement, Setup};

/// The kind of decision that a part makes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Family {
    /// The best or worst that a cache could do.
    Bound,
    /// What to evict.
    Replacement,
    /// When and what to write.
    Write,
    /// What to fetch early.
    Prefetch,
    /// Which I/O to cache at all.
    Selective,
    /// How to divide the cache among devices.
    Placement,
    /// A head cache with a prefetch buffer.
    Partitioned,
    /// Prefetching and caching by hints.
    Informed,
    /// A cache that Linux users deploy.
    Linux,
}

impl fmt::Display for Family {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.pad(match self {
            Self::Bound => "bound",
            Self::Replacement => "replacement",
            Self::Write => "write",
            Self::Prefetch => "prefetch",
            Self::Selective => "selective",
            Self::Placement => "placement",
            Self::Partitioned => "partitioned",
            Self::Informed => "informed",
            Self::Linux => "linux",
        })
    }
}

/// Where a cache that can live in only one place keeps its data.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Home {
    /// In the host's memory.
    Memory,
    /// On a device of its own.
    Device,
}

pub(crate) type Built<T> = Result<T, PolicyError>;
type BuildWhole = fn(&Params, &Setup) -> Built<Box<dyn Cache>>;
type BuildLayer = fn(&Params, &Setup, &Below<'_>) -> Built<Box<dyn Cache>>;
type WholeFn = dyn Fn(&Params, &Setup) -> Built<Box<dyn Cache>> + Send + Sync;
type LayerFn = dyn Fn(&Params, &Setup, &Below<'_>) -> Built<Box<dyn Cache>> + Send + Sync;

/// Builds one replacement policy in both its forms, hiding its type.
pub(crate) trait BuildReplacement: Send + Sync {
    fn boxed(&self, params: &Params, setup: &Setup) -> Built<Box<dyn Replacement>>;
    fn counter(&self, params: &Params, setup: &Setup, first: Entry) -> Built<Box<dyn Counter>>;
}

impl<R, F> BuildReplacement for F
where
    R: Replacement + 'static,
    F: Fn(&Params, &Setup) -> Built<R> + Send + Sync,
{
    fn boxed(&self, params: &Params, setup: &Setup) -> Built<Box<dyn Replacement>> {
        Ok(Box::new(self(params, setup)?))
    }

    fn counter(&self, params: &Params, setup: &Setup, first: Entry) -> Built<Box<dyn Counter>> {
        let policy = self(params, setup)?;
        Ok(Box::new(Counting::new(policy, setup.capacity, first)))
    }
}

#[derive(Clone)]
pub(crate) enum Role {
    Replacement(Arc<dyn BuildReplacement>),
    Whole(Arc<WholeFn>),
    Layer(Arc<LayerFn>),
}

/// One of the names that a policy string joins with `+`.
///
/// A part is made from a function that builds it. The constructors whose names end in `_with` take
/// a closure that captures values. It is called once for every cache, perhaps from several threads.
#[derive(Clone)]
pub struct Part {
    /// What the user types.
    pub name: &'static str,
    /// The kind of decision that it makes.
    pub family: Family,
    /// One line on what it does. Like the help of a parameter, it may name a
    /// [`Setting`](blklab_base::Setting).
    pub summary: &'static str,
    /// The parameters that it takes.
    pub params: Vec<Param>,
    pub(crate) role: Role,
    pub(crate) needs: Vec<Need>,
    /// Parameters that make it something that no one could deploy, and why.
    pub(crate) what_ifs: Vec<(&'static str, &'static str)>,
    pub(crate) sizeless: bool,
    pub(crate) home: Option<Home>,
}

impl Part {
    fn new(name: &'static str, family: Family, summary: &'static str, role: Role) -> Self {
        Self {
            name,
            family,
            summary,
            params: Vec::new(),
            role,
            needs: Vec::new(),
            what_ifs: Vec::new(),
            sizeless: false,
            home: None,
        }
    }

    /// A replacement policy.
    pub fn replacement<R: Replacement + 'static>(
        name: &'static str,
        summary: &'static str,
        build: fn(&Params, &Setup) -> Built<R>,
    ) -> Self {
        Self::replacement_with(name, summary, build)
    }

    /// A replacement policy that a closure builds.
    pub fn replacement_with<R: Replacement + 'static>(
        name: &'static str,
        summary: &'static str,
        build: impl Fn(&Params, &Setup) -> Built<R> + Send + Sync + 'static,
    ) -> Self {
        let role = Role::Replacement(Arc::new(build));
        Self::new(name, Family::Replacement, summary, role)
    }

    /// A write policy, which makes a cache out of [stores](Below::store).
    pub fn write(name: &'static str, summary: &'static str, build: BuildLayer) -> Self {
        Self::layer_with(name, Family::Write, summary, build)
    }

    /// A prefetcher, which wraps the [cache](Below::cache) of the write policy.
    pub fn prefetch(name: &'static str, summary: &'static str, build: BuildLayer) -> Self {
        Self::layer_with(name, Family::Prefetch, summary, build)
    }

    /// A part that keeps some I/O from the [cache](Below::cache) that it wraps. A policy may have
    /// several, and the one typed last sees requests first.
    pub fn selective(name: &'static str, summary: &'static str, build: BuildLayer) -> Self {
        Self::layer_with(name, Family::Selective, summary, build)
    }

    /// A part that divides the capacity among several [caches](Below::cache).
    pub fn placement(name: &'static str, summary: &'static str, build: BuildLayer) -> Self {
        Self::layer_with(name, Family::Placement, summary, build)
    }

    /// A [write](Self::write), [prefetch](Self::prefetch), [selective](Self::selective) or
    /// [placement](Self::placement) part, as `family` says, that a closure builds.
    pub fn layer_with(
        name: &'static str,
        family: Family,
        summary: &'static str,
        build: impl Fn(&Params, &Setup, &Below<'_>) -> Built<Box<dyn Cache>> + Send + Sync + 'static,
    ) -> Self {
        Self::new(name, family, summary, Role::Layer(Arc::new(build)))
    }

    /// A cache that does its own replacement, prefetching and writing.
    pub fn whole(
        name: &'static str,
        family: Family,
        summary: &'static str,
        build: BuildWhole,
    ) -> Self {
        Self::whole_with(name, family, summary, build)
    }

    /// A [whole](Self::whole) cache that a closure builds.
    pub fn whole_with(
        name: &'static str,
        family: Family,
        summary: &'static str,
        build: impl Fn(&Params, &Setup) -> Built<Box<dyn Cache>> + Send + Sync + 'static,
    ) -> Self {
        Self::new(name, family, summary, Role::Whole(Arc::new(build)))
    }

    /// Declares a parameter.
    pub fn param(mut self, name: &'static str, default: &'static str, help: &'static str) -> Self {
        self.params.push(Param::new(name, default, help));
        self
    }

    /// Declares that turning `param` away from its default gives figures that no real cache could
    /// safely match, because of `what` it then does. Reports say so, and never name it the winner.
    pub fn what_if(mut self, param: &'static str, what: &'static str) -> Self {
        self.what_ifs.push((param, what));
        self
    }

    /// Declares that it reads this from [`Setup::hindsight`].
    pub fn needs(mut self, need: Need) -> Self {
        self.needs.push(need);
        self
    }

    /// Declares where the cache lives. A replay refuses to put one for memory on a device, and
    /// warns if one for a device is timed without it.
    pub fn lives(mut self, home: Home) -> Self {
        self.home = Some(home);
        self
    }

    /// Lists it among the bounds, which reports never name as a winner.
    pub fn bound(mut self) -> Self {
        self.family = Family::Bound;
        self
    }

    /// Declares that it ignores the cache's size. It is built with an unbounded capacity.
    pub fn sizeless(mut self) -> Self {
        self.sizeless = true;
        self
    }
}
