//! The things that a user can set, for messages that suggest a next step.

use std::fmt;

const OPEN: char = '‹';
const CLOSE: char = '›';

macro_rules! settings {
    ($($variant:ident = $key:literal,)*) => {
        /// Something that a user can set.
        ///
        /// A library cannot know whether that is a flag, a key in a plan or a field, so its messages
        /// show a setting as `‹warm-up›`. The front end rewrites them with [`Setting::spell`].
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum Setting {
            $(#[doc = concat!("`", $key, "`")] $variant,)*
        }

        impl Setting {
            /// Every setting.
            pub const ALL: &[Self] = &[$(Self::$variant),*];

            /// Its name, such as `warm-up`.
            pub const fn key(self) -> &'static str {
                match self {
                    $(Self::$variant => $key,)*
                }
            }
        }
    };
}

settings! {
    Above = "above",
    AllowWrites = "allow-writes",
    Anonymize = "anonymize",
    BlockSize = "block-size",
    Budget = "budget",
    Buffer = "buffer",
    By = "by",
    CacheDisk = "cache-disk",
    CacheDrive = "cache-drive",
    CacheSize = "cache-size",
    CacheTarget = "cache-target",
    Columns = "columns",
    Confirm = "confirm",
    Csv = "csv",
    DataPaths = "data-paths",
    Details = "details",
    Device = "device",
    Disclose = "disclose",
    DiscloseAhead = "disclose-ahead",
    DiscloseMissing = "disclose-missing",
    DiscloseSeed = "disclose-seed",
    DiscloseWrong = "disclose-wrong",
    Disk = "disk",
    Disks = "disks",
    DryRun = "dry-run",
    Duration = "duration",
    Exact = "exact",
    Format = "format",
    From = "from",
    Hints = "hints",
    Html = "html",
    Io = "io",
    Json = "json",
    Kind = "kind",
    LengthUnit = "length-unit",
    Map = "map",
    MaxTotal = "max-total",
    Memory = "memory",
    MonthlyBudget = "monthly-budget",
    NoFetchBypass = "no-fetch-bypass",
    NoWriteBack = "no-write-back",
    OffsetUnit = "offset-unit",
    Op = "op",
    OpCodes = "op-codes",
    Output = "output",
    Overwrite = "overwrite",
    Pace = "pace",
    Policy = "policy",
    Prices = "prices",
    Process = "process",
    QueueDepth = "queue-depth",
    Raid = "raid",
    RotateSize = "rotate-size",
    RotateTime = "rotate-time",
    Salvage = "salvage",
    Sample = "sample",
    SaveIo = "save-io",
    Script = "script",
    Seed = "seed",
    Sets = "sets",
    Slurm = "slurm",
    Speed = "speed",
    Stripe = "stripe",
    Target = "target",
    TargetHitRatio = "target-hit-ratio",
    TargetLatency = "target-latency",
    TargetSize = "target-size",
    Thin = "thin",
    Threads = "threads",
    Time = "time",
    TimeUnit = "time-unit",
    To = "to",
    Tool = "tool",
    Until = "until",
    UseTime = "use-time",
    Verify = "verify",
    WarmUp = "warm-up",
    WorkDir = "work-dir",
}

impl Setting {
    /// `message`, with each setting in it called what `name` says.
    pub fn spell(message: &str, mut name: impl FnMut(Self) -> String) -> String {
        let mut pieces = message.split(OPEN);
        let mut spelled = pieces.next().unwrap_or_default().to_owned();
        for piece in pieces {
            let found = piece.split_once(CLOSE).and_then(|(key, rest)| {
                let setting = Self::ALL.iter().find(|setting| setting.key() == key)?;
                Some((*setting, rest))
            });
            match found {
                Some((setting, rest)) => spelled.extend([&name(setting), rest]),
                None => {
                    spelled.push(OPEN);
                    spelled.push_str(piece);
                }
            }
        }
        spelled
    }
}

impl fmt::Display for Setting {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{OPEN}{}{CLOSE}", self.key())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_settings_are_respelled() {
        let message = format!("‹x› ‹ drop {} or {}›", Setting::WarmUp, Setting::Disk);
        let spelled = Setting::spell(&message, |setting| setting.key().to_uppercase());
        assert_eq!(spelled, "‹x› ‹ drop WARM-UP or DISK›");
    }
}
