//! How to read a trace, and whether those options agree with each other.

use blklab_base::{BlockSize, Bytes, Nanos, Setting};

use crate::columns::{Columns, OpCodes, Role};
use crate::{Error, Format};

/// How to read a trace. By default its format and compression are detected.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ReadOptions {
    /// The format, instead of detecting it.
    pub format: Option<Format>,
    /// The block of a format that holds bare block numbers; 4 KiB if not given.
    pub block_size: Option<BlockSize>,
    /// Where the fields are in a table of no known format.
    pub columns: Option<Columns>,
    /// What stands for each operation in that table, besides its name, `R` and `W`.
    pub op_codes: Option<OpCodes>,
    /// What a table's times count, instead of its format's own unit.
    pub time_unit: Option<Nanos>,
    /// What its offsets count.
    pub offset_unit: Option<Bytes>,
    /// What its lengths count.
    pub length_unit: Option<Bytes>,
    /// Whether to skip, with a warning, the damaged parts of a .blt trace, the missing segments of
    /// a set, and the bad rows of a text trace.
    pub salvage: bool,
    /// The memory budget of a format whose reader must remember every block, which fails without
    /// room. There is no limit by default.
    pub memory: Option<Bytes>,
}

impl ReadOptions {
    /// Checks that the options agree with each other, as opening a trace does.
    pub fn check(&self) -> Result<(), Error> {
        self.named_format().map(drop)
    }

    /// The format that the options name or imply.
    pub(crate) fn named_format(&self) -> Result<Option<Format>, Error> {
        let sizes = [self.offset_unit, self.length_unit];
        if self.time_unit == Some(Nanos::ZERO) || sizes.contains(&Some(Bytes::ZERO)) {
            return Err(Error::other("a unit must be more than 0"));
        }
        let (format_setting, columns_setting) = (Setting::Format, Setting::Columns);
        let problem = match (&self.columns, self.format) {
            (None, Some(Format::Table)) => {
                format!("{format_setting} table needs {columns_setting}")
            }
            (None, _) if self.op_codes.is_some() => {
                format!("{} needs {columns_setting}", Setting::OpCodes)
            }
            (None, format) => return Ok(format),
            (Some(columns), None | Some(Format::Table)) => match self.missing_unit(columns) {
                Some(unit) => {
                    format!("these {columns_setting} need {unit}, to say what they count")
                }
                None => return Ok(Some(Format::Table)),
            },
            (_, Some(format)) => {
                format!("{format} has columns of its own; leave out {format_setting}")
            }
        };
        Err(Error::other(problem))
    }

    /// Refuses a unit that `format` would ignore.
    pub(crate) fn check_units(&self, name: &str, format: Format) -> Result<(), Error> {
        let has_addresses = format == Format::OracleGeneral;
        let given = [
            (self.time_unit.is_some(), Setting::TimeUnit),
            (
                self.offset_unit.is_some() && !has_addresses,
                Setting::OffsetUnit,
            ),
            (self.length_unit.is_some(), Setting::LengthUnit),
        ];
        match given.iter().find(|unit| unit.0 && !format.takes_units()) {
            Some((_, unit)) => Err(Error::invalid(
                name,
                format!(
                    "{unit} does not apply to {format}; leave it out, or add {}",
                    Setting::Columns
                ),
            )),
            None => Ok(()),
        }
    }

    /// A unit that `columns` need and that is not given.
    fn missing_unit(&self, columns: &Columns) -> Option<Setting> {
        let is_timed = columns.has(Role::Time) || columns.has(Role::Latency);
        let is_sized = columns.has(Role::Length);
        let needs = [
            (is_timed && self.time_unit.is_none(), Setting::TimeUnit),
            (is_sized && self.offset_unit.is_none(), Setting::OffsetUnit),
            (is_sized && self.length_unit.is_none(), Setting::LengthUnit),
        ];
        needs.iter().find(|need| need.0).map(|need| need.1)
    }
}
