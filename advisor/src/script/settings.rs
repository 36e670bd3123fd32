//! Reads a policy's parameters as the real tool takes them. Only numbers and known words come out,
//! so no other text can reach a script.

use std::fmt::Display;
use std::ops::RangeInclusive;
use std::str::FromStr;
use std::sync::LazyLock;

use blklab_base::{Bytes, Nanos, Params, Printable, SettingError};
use blklab_policy::Registry;

pub(super) type Result<T> = std::result::Result<T, SettingError>;

static MODELS: LazyLock<Registry> = LazyLock::new(|| {
    let mut registry = Registry::default();
    blklab_linux::register(&mut registry);
    registry
});

/// What a real setting takes.
#[derive(Clone)]
pub(super) enum Kind {
    Word(&'static [&'static str]),
    Flag,
    Count(RangeInclusive<u64>),
    Percent,
    /// A whole number of this unit.
    Size(Bytes),
    Time(Nanos),
}

/// The kernel keeps these settings in 32 bits.
pub(super) const POSITIVE: Kind = Kind::Count(1..=u32::MAX as u64);
pub(super) const SECONDS: Kind = Kind::Time(Nanos::secs(1));
pub(super) const MILLISECONDS: Kind = Kind::Time(Nanos::millis(1));

pub(super) struct Settings {
    pub(super) part: &'static str,
    params: Params,
    /// The parameters that no script has been given yet.
    left: Vec<&'static str>,
}

impl Settings {
    pub(super) fn parse(policy: &str) -> Result<Self> {
        let mut pieces = policy.split(':');
        let name = pieces.next().unwrap_or_default().trim();
        let part = MODELS.parts().iter().find(|part| part.name == name);
        let part = part.ok_or_else(|| no_tool(policy))?;
        // A real cache's timers start when it is made.
        let names = part.params.iter().map(|param| param.name);
        Ok(Self {
            part: part.name,
            params: Params::parse(part.name, &part.params, pieces)?,
            left: names.filter(|&name| name != "timer_phase").collect(),
        })
    }

    pub(super) fn invalid(&self, name: &str, problem: impl Display) -> SettingError {
        self.params.invalid(name, problem)
    }

    pub(super) fn is_given(&self, name: &str) -> bool {
        self.params.is_given(name)
    }

    /// The value of `name`, or its default.
    pub(super) fn take(&mut self, name: &str, kind: Kind) -> Result<String> {
        self.left.retain(|&other| other != name);
        let number = match kind {
            Kind::Word(words) => {
                let choices: Vec<_> = words.iter().map(|&word| (word, word)).collect();
                return self.params.choice(name, &choices).map(str::to_owned);
            }
            Kind::Flag => self.params.flag(name)?.into(),
            Kind::Count(range) => self.params.within(name, range)?,
            Kind::Percent => (self.params.percent(name)? * 100.0).round() as u64,
            Kind::Size(unit) => self.units(name, unit.0, |size: Bytes| size.0)?,
            Kind::Time(unit) => self.units(name, unit.0, |time: Nanos| time.0)?,
        };
        Ok(number.to_string())
    }

    /// The value of `name` if that is not its default, which is the tool's default too.
    pub(super) fn changed(&mut self, name: &str, kind: Kind) -> Result<Option<String>> {
        let is_changed = self.params.is_changed(name);
        is_changed.then(|| self.take(name, kind)).transpose()
    }

    /// The size `name`, for which a bare number is in `unit`.
    pub(super) fn size(&mut self, name: &str, unit: Bytes) -> Result<Bytes> {
        self.left.retain(|&other| other != name);
        Ok(unit * self.units(name, unit.0, |size: Bytes| size.0)?)
    }

    fn units<T: FromStr<Err: Display>>(
        &self,
        name: &str,
        unit: u64,
        amount: fn(T) -> u64,
    ) -> Result<u64> {
        let count = match self.params.text(name)?.parse() {
            Ok(count) => count,
            Err(_) => match amount(self.params.get(name)?) {
                amount if amount % unit == 0 => amount / unit,
                _ => return Err(self.invalid(name, "the real setting is a whole number")),
            },
        };
        if count > u32::MAX.into() {
            return Err(self.invalid(name, "the real setting cannot be so large"));
        }
        Ok(count)
    }

    /// Fails if the model has a setting that the scripts would not build.
    pub(super) fn finish(self) -> Result<()> {
        let mut left = self.left.iter();
        match left.find(|name| self.params.is_changed(name)) {
            Some(name) => Err(self.invalid(name, "the set-up commands cannot set it")),
            None => Ok(()),
        }
    }
}

pub(super) fn no_tool(policy: &str) -> SettingError {
    SettingError::new(format!(
        "`{}` cannot be set up; only bcache, dm-cache, dm-writecache and open-cas can",
        Printable(policy)
    ))
}
