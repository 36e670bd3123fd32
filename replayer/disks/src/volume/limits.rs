//! A volume's limits: those that the user chose, checked against the provider's rules, and those
//! that follow from its size.

use blklab_base::Bytes;

use crate::section::{Checked, Field, Section};

const GIB: u64 = 1 << 30;

/// What a limit counts.
#[derive(Clone, Copy, PartialEq)]
enum Unit {
    Ios,
    Bytes,
}

impl Unit {
    fn read<'a>(self, table: &'a Section, key: &'a str) -> Field<'a, f64> {
        match self {
            Self::Ios => table.number(key, 0.001..=1e12),
            Self::Bytes => table.rate(key),
        }
    }

    /// An amount as a user would type it, rounded down so that it is allowed.
    fn show(self, amount: f64) -> String {
        let amount = amount as u64;
        match self {
            Self::Ios => amount.to_string(),
            Self::Bytes if amount < 1 << 20 => format!("{amount}B/s"),
            Self::Bytes if amount.is_multiple_of(1_000) && !amount.is_multiple_of(1 << 18) => {
                format!("{}MB/s", amount / 1_000_000)
            }
            Self::Bytes => format!("{}MiB/s", amount >> 20),
        }
    }
}

/// `base`, plus so much for each GiB and each provisioned IOPS, kept between `least` and `most`.
struct Rule {
    unit: Unit,
    base: f64,
    per_gib: f64,
    per_iops: f64,
    least: f64,
    most: f64,
    /// A volume of up to this size gets only `least`.
    least_up_to: Bytes,
    /// The user chooses the limit, and the rule gives the highest choice.
    adjustable: bool,
}

impl Rule {
    fn read(file: &Section, key: &str, unit: Unit, extra: &[&str]) -> Checked<Option<Self>> {
        let keys = [&["base", "per-gib", "least", "most", "least-up-to"], extra].concat();
        let table = file.child(key, &keys)?;
        if !table.is_present() {
            return Ok(None);
        }
        let amount = |key| unit.read(&table, key).or(0.0);
        let rule = Self {
            unit,
            base: amount("base")?,
            per_gib: amount("per-gib")?,
            per_iops: amount("per-iops")?,
            least: amount("least")?,
            most: unit.read(&table, "most").or(f64::INFINITY)?,
            least_up_to: table.size("least-up-to", Bytes::SECTOR).or(Bytes::ZERO)?,
            adjustable: table.flag("adjustable").or(false)?,
        };
        if rule.least > rule.most {
            return Err(table.bad_value("least", "is more than `most`"));
        }
        if rule.base + rule.per_gib + rule.per_iops == 0.0 {
            return Err(file.bad_value(key, "gives nothing; add `base` or `per-gib`"));
        }
        let is_set = |key| file.field(key, |_| Ok(true)).or(false);
        let has_size = is_set("size")? || rule.adjustable;
        if !has_size && (rule.per_gib > 0.0 || rule.least_up_to > Bytes::ZERO) {
            return Err(file.bad_value("size", format!("is missing, and `{key}` needs it")));
        }
        Ok(Some(rule))
    }

    /// A volume of no stated size is as large as it needs to be.
    fn at(&self, size: Option<Bytes>, iops: f64) -> f64 {
        let size = size.unwrap_or(Bytes::MAX);
        if size <= self.least_up_to && self.least > 0.0 {
            return self.least;
        }
        let amount = self.base + self.per_gib * size.0 as f64 / GIB as f64 + self.per_iops * iops;
        amount.clamp(self.least, self.most)
    }

    /// The other setting that would raise it to `wanted`, as the end of a message.
    fn way_to(&self, wanted: f64) -> String {
        let needed = |each: f64| ((wanted - self.base) / each).ceil();
        if wanted > self.most || wanted <= self.least.max(self.base) {
            String::new()
        } else if self.per_iops > 0.0 {
            format!(", and iops={} would allow it", needed(self.per_iops))
        } else if self.per_gib > 0.0 {
            format!(", and size={}GiB would allow it", needed(self.per_gib))
        } else {
            String::new()
        }
    }

    /// The limit under `key`: the user's choice if the rule allows it, or else the rule's own.
    fn settle(&self, file: &Section, key: &str, size: Option<Bytes>, iops: f64) -> Checked<f64> {
        let (highest, chosen) = (self.at(size, iops), self.unit.read(file, key));
        let (chosen, lowest) = if self.adjustable {
            (chosen.required()?, self.least)
        } else {
            (chosen.or(highest)?, highest)
        };
        let nearest = chosen.clamp(lowest, highest);
        if nearest == chosen {
            return Ok(chosen);
        }
        let (way, nearest) = (self.way_to(chosen), self.unit.show(nearest));
        let problem = if !self.adjustable {
            format!("cannot be chosen on this volume; it gets {nearest}{way}")
        } else if chosen > highest {
            format!("is more than this volume can have; the nearest allowed is {nearest}{way}")
        } else {
            format!("is less than this volume can have; the nearest allowed is {nearest}")
        };
        Err(file.bad_value(key, problem))
    }
}

/// A rate above the baseline, which lasts while there are credits. An I/O spends one, and they
/// are earned at the baseline.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Burst {
    pub(super) iops: f64,
    pub(super) credits: f64,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Limits {
    /// The volume's size, or else the largest that it could be.
    pub(crate) capacity: Option<Bytes>,
    size: Option<Bytes>,
    pub(super) iops: Option<f64>,
    /// Bytes a second.
    pub(super) throughput: Option<f64>,
    pub(super) burst: Option<Burst>,
}

impl Limits {
    pub(super) const KEYS: &[&str] = &[
        "size",
        "iops",
        "throughput",
        "size-rule",
        "iops-rule",
        "throughput-rule",
        "burst-rule",
        "credits-rule",
    ];

    pub(super) fn read(file: &Section) -> Checked<Self> {
        let (size, largest) = sizes(file)?;
        let limit = |key: &str, unit: Unit, extra: &[&str], iops: f64| match Rule::read(
            file,
            &format!("{key}-rule"),
            unit,
            extra,
        )? {
            Some(rule) if rule.per_iops > 0.0 && iops == 0.0 => {
                Err(file.bad_value("iops", format!("is missing, and `{key}-rule` needs it")))
            }
            Some(rule) => rule.settle(file, key, size, iops).map(Some),
            None => unit.read(file, key).optional(),
        };
        let iops = limit("iops", Unit::Ios, &["adjustable"], 0.0)?;
        let by_iops = ["per-iops", "adjustable"];
        let throughput = limit("throughput", Unit::Bytes, &by_iops, iops.unwrap_or(0.0))?;
        let by_size = |key| Ok(Rule::read(file, key, Unit::Ios, &[])?.map(|r| r.at(size, 0.0)));
        let burst = match (by_size("burst-rule")?, by_size("credits-rule")?, iops) {
            (None, None, _) => None,
            (Some(iops), Some(credits), Some(baseline)) => {
                (iops > baseline).then_some(Burst { iops, credits })
            }
            _ => {
                let problem = "goes with `credits-rule` and a limit on `iops`; give all three";
                return Err(file.bad_value("burst-rule", problem));
            }
        };
        Ok(Self {
            capacity: size.or(largest),
            size,
            iops,
            throughput,
            burst,
        })
    }

    /// The chosen size, the IOPS and the bytes a second. A rate with no limit is zero.
    pub(crate) fn in_force(&self) -> (Option<Bytes>, f64, f64) {
        let [iops, throughput] = [self.iops, self.throughput].map(Option::unwrap_or_default);
        (self.size, iops, throughput)
    }

    /// The limits that are in force, for a description.
    pub(crate) fn summary(&self) -> Vec<String> {
        let parts = [
            self.size.map(|size| size.to_string()),
            self.iops.map(|iops| format!("{iops:.0} IOPS")),
            (self.burst).map(|burst| format!("bursts to {:.0}", burst.iops)),
            self.throughput.map(|rate| Unit::Bytes.show(rate)),
        ];
        parts.into_iter().flatten().collect()
    }
}

/// The size that the user chose, and the largest that is allowed.
fn sizes(file: &Section) -> Checked<(Option<Bytes>, Option<Bytes>)> {
    let rule = file.child("size-rule", &["least", "most"])?;
    let least = rule.size("least", Bytes::SECTOR).or(Bytes::SECTOR)?;
    let most = rule.size("most", least).optional()?;
    let size = file.size("size", Bytes::SECTOR).optional()?;
    let nearest = size.map(|size| size.clamp(least, most.unwrap_or(Bytes::MAX)));
    if let Some(nearest) = nearest.filter(|_| nearest != size) {
        let problem =
            format!("is not one that this volume can have; the nearest allowed is {nearest}");
        return Err(file.bad_value("size", problem));
    }
    Ok((size, most))
}
