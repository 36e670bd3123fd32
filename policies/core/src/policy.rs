//! Parts put together, and the rules for which go with which.

use blklab_base::{BlockSize, Blocks, Bytes, Printable, Setting};

use crate::part::{Built, Role};
use crate::runs::RunStore;
use crate::uncached::{self, Uncached};
use crate::{
    Cache, Counter, Durability, Entry, Family, Home, Need, Params, Part, PolicyError, Replacement,
    Setup, Store, write_through,
};

#[derive(Clone)]
pub(crate) struct ConfiguredPart {
    pub(crate) part: Part,
    pub(crate) params: Params,
}

/// A checked policy string, from which caches of any size can be built.
#[derive(Clone)]
pub struct Policy {
    text: String,
    /// A replacement policy or a whole cache.
    base: ConfiguredPart,
    /// Innermost first.
    layers: Vec<ConfiguredPart>,
}

/// Prefixes `error` with the policy string that caused it.
pub(crate) fn in_policy(policy: &str, error: &PolicyError) -> PolicyError {
    PolicyError::new(format!("policy `{}`: {error}", Printable(policy)))
}

fn refuse_pair(a: &ConfiguredPart, b: &ConfiguredPart, reason: &str) -> PolicyError {
    let (a, b) = (a.part.name, b.part.name);
    PolicyError::new(format!("`{a}` cannot be combined with `{b}`: {reason}"))
}

fn check_layer(base: &ConfiguredPart, layer: &ConfiguredPart) -> Result<(), PolicyError> {
    let family = layer.part.family;
    // Which devices are attached is the one choice that a whole cache on a device does not make.
    let mut given = layer
        .part
        .params
        .iter()
        .filter(|param| layer.params.is_given(param.name));
    let chooses_devices = family == Family::Selective
        && base.part.home == Some(Home::Device)
        && given.next().is_some_and(|param| param.name == "device")
        && given.next().is_none();
    let reason = if base.part.name == uncached::NAME {
        "there is no cache for it to act on; use a replacement policy such as `lru`"
    } else if matches!(base.part.role, Role::Whole(_))
        && family != Family::Placement
        && !chooses_devices
    {
        "the former is a whole cache, which makes that decision itself; see its parameters"
    } else if base.part.needs.contains(&Need::NextUse) && family == Family::Prefetch {
        "the former bounds demand caching, and knows no next use for a prefetched block"
    } else if base.part.sizeless && family == Family::Placement {
        "a cache without a size cannot be divided"
    } else {
        return Ok(());
    };
    Err(refuse_pair(base, layer, reason))
}

impl Policy {
    pub(crate) fn compose(
        text: &str,
        parts: Vec<ConfiguredPart>,
        default_base: impl FnOnce() -> Built<ConfiguredPart>,
    ) -> Built<Self> {
        let (mut layers, bases): (Vec<_>, Vec<_>) = parts
            .into_iter()
            .partition(|chosen| matches!(chosen.part.role, Role::Layer(_)));
        let base = match bases.as_slice() {
            [] => default_base()?,
            [only] => only.clone(),
            [a, b, ..] => {
                let reason = format!(
                    "both choose what to evict; give each its own {} to compare them",
                    Setting::Policy
                );
                return Err(refuse_pair(a, b, &reason));
            }
        };
        layers.sort_by_key(|layer| layer.part.family);
        for pair in layers.windows(2) {
            let family = pair[0].part.family;
            if family == pair[1].part.family && family != Family::Selective {
                let reason = format!(
                    "a policy has one {family} part; give each its own {}",
                    Setting::Policy
                );
                return Err(refuse_pair(&pair[0], &pair[1], &reason));
            }
        }
        // Every base writes through unless told otherwise.
        if !matches!(base.part.role, Role::Whole(_)) {
            layers.retain(|layer| layer.part.name != write_through::NAME);
        }
        layers.iter().try_for_each(|l| check_layer(&base, l))?;
        let text = text.to_owned();
        Ok(Self { text, base, layers })
    }

    /// The string as it was typed.
    pub fn text(&self) -> &str {
        &self.text
    }

    fn chosen(&self) -> impl Iterator<Item = &ConfiguredPart> {
        std::iter::once(&self.base).chain(&self.layers)
    }

    fn parts(&self) -> impl Iterator<Item = &Part> {
        self.chosen().map(|chosen| &chosen.part)
    }

    /// What it does that no real cache could safely do, if it is a [what-if](Part::what_if).
    pub fn what_if(&self) -> Option<&'static str> {
        self.chosen().find_map(|ConfiguredPart { part, params }| {
            let mut what_ifs = part.what_ifs.iter();
            what_ifs.find_map(|(param, what)| params.is_changed(param).then_some(*what))
        })
    }

    /// The settings that make it a [what-if](Part::what_if), each as `name=value`.
    pub fn what_if_settings(&self) -> Vec<String> {
        let mut settings = Vec::new();
        for ConfiguredPart { part, params } in self.chosen() {
            for (name, _) in &part.what_ifs {
                if let (true, Ok(value)) = (params.is_changed(name), params.text(name)) {
                    settings.push(format!("{name}={value}"));
                }
            }
        }
        settings
    }

    /// Whether any of its parts is of `family`.
    pub fn has(&self, family: Family) -> bool {
        self.parts().any(|part| part.family == family)
    }

    /// Whether any of its parts needs this from a first pass over the trace.
    pub fn needs(&self, need: Need) -> bool {
        self.part_needing(need).is_some()
    }

    /// The name of the first of its parts that needs this.
    pub fn part_needing(&self, need: Need) -> Option<&'static str> {
        let mut parts = self.parts();
        Some(parts.find(|part| part.needs.contains(&need))?.name)
    }

    /// Whether it needs the trace's future, and so is no cache that one could deploy.
    pub fn is_clairvoyant(&self) -> bool {
        self.needs(Need::NextUse) || self.needs(Need::Popularity)
    }

    /// Where it [lives](Part::lives), unless it could be anywhere.
    pub fn home(&self) -> Option<Home> {
        self.parts().find_map(|part| part.home)
    }

    /// Whether it is `none`.
    pub fn is_uncached(&self) -> bool {
        self.base.part.name == uncached::NAME
    }

    /// Whether it behaves the same at every cache size.
    pub fn is_sizeless(&self) -> bool {
        self.base.part.sizeless
    }

    /// Whether it keeps its state by runs of blocks.
    #[doc(hidden)]
    pub fn takes_runs(&self) -> bool {
        let ConfiguredPart { part, params } = &self.base;
        let Role::Replacement(build) = &part.role else {
            return self.is_uncached() || part.home == Some(Home::Device);
        };
        let built = build.boxed(params, &Setup::new(Blocks(1), BlockSize::DEFAULT));
        built.is_ok_and(|mut policy| policy.runs().is_some())
    }

    /// The capacity that it is built with when `asked` for.
    pub fn capacity(&self, asked: Blocks) -> Blocks {
        // More than entries can number, and small enough for policies to do sums with.
        const UNBOUNDED: Blocks = Blocks(1 << 32);
        if self.is_sizeless() {
            UNBOUNDED
        } else {
            asked.min(UNBOUNDED)
        }
    }

    /// How much of a device a cache of `capacity` takes. That is more than its blocks if it
    /// [lives](Part::lives) on a device and keeps its metadata beside them.
    pub fn device_size(&self, capacity: Blocks, block_size: BlockSize) -> Bytes {
        let setup = Setup::new(capacity, block_size);
        // One that cannot be built says why when it is replayed.
        let has_metadata = self.home() == Some(Home::Device) && self.cache(&setup).is_ok();
        let with_metadata = has_metadata.then(|| setup.device_size());
        block_size
            .size_of(capacity)
            .max(with_metadata.unwrap_or_default())
    }

    /// Builds it as a cache.
    pub fn cache(&self, setup: &Setup) -> Built<Box<dyn Cache>> {
        let all = Below {
            base: &self.base,
            layers: &self.layers,
        };
        all.cache(setup)
            .map_err(|error| in_policy(&self.text, &error))
    }

    /// Builds it as a counter, if it does nothing but replace. Entries below `first_own_entry`
    /// are the caller's to give out in [runs](crate::Run).
    pub fn counter(
        &self,
        setup: &Setup,
        first_own_entry: Entry,
    ) -> Built<Option<Box<dyn Counter>>> {
        match &self.base.part.role {
            _ if self.is_uncached() => Ok(Some(Box::<Uncached>::default())),
            Role::Replacement(build) if self.layers.is_empty() => build
                .counter(&self.base.params, setup, first_own_entry)
                .map(Some)
                .map_err(|error| in_policy(&self.text, &error)),
            _ => Ok(None),
        }
    }
}

/// The parts beneath the one being built. It may build them any number of times, at any sizes.
pub struct Below<'a> {
    base: &'a ConfiguredPart,
    layers: &'a [ConfiguredPart],
}

impl Below<'_> {
    /// The cache that they make.
    pub fn cache(&self, setup: &Setup) -> Built<Box<dyn Cache>> {
        if setup.capacity == Blocks::ZERO {
            let message = "the cache is too small to divide like this; give a larger size";
            return Err(PolicyError::new(message));
        }
        match (self.layers.split_last(), &self.base.part.role) {
            (Some((ConfiguredPart { part, params }, layers)), _)
                if let Role::Layer(build) = &part.role =>
            {
                build(params, setup, &Below { layers, ..*self })
            }
            (_, Role::Whole(build)) => build(&self.base.params, setup),
            _ => write_through::build(setup, self),
        }
    }

    /// The name of the replacement policy.
    pub fn replacement_name(&self) -> &'static str {
        self.base.part.name
    }

    /// The replacement policy alone.
    pub fn replacement(&self, setup: &Setup) -> Built<Box<dyn Replacement>> {
        let name = self.base.part.name;
        match &self.base.part.role {
            Role::Replacement(build) if setup.capacity > Blocks::ZERO => {
                build.boxed(&self.base.params, setup)
            }
            Role::Replacement(_) => Err(PolicyError::new(format!(
                "no room is left for `{name}`; give a larger size"
            ))),
            _ => Err(PolicyError::new(format!(
                "`{name}` is not a replacement policy; use one such as `lru`"
            ))),
        }
    }

    /// As [`store`](Self::store), with an entry for each run.
    #[doc(hidden)]
    pub fn run_store(&self, setup: &Setup, durability: Durability) -> Built<RunStore> {
        Ok(RunStore::new(self.replacement(setup)?, setup, durability))
    }

    /// A store that evicts by the replacement policy.
    pub fn store(&self, setup: &Setup, durability: Durability) -> Built<Store> {
        Ok(Store::new(self.replacement(setup)?, setup, durability))
    }
}
