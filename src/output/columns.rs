//! What every Parquet file that we write has in common.

use std::io::{self, Write};

use parquet::data_type::DataType;
use parquet::errors::ParquetError;
use parquet::file::writer::SerializedRowGroupWriter;

/// Writes the next column of `group`, which must be an optional one.
pub(crate) fn write<T: DataType>(
    group: &mut SerializedRowGroupWriter<'_, impl Write + Send>,
    cells: impl Iterator<Item = Option<T::T>>,
) -> Result<(), ParquetError> {
    let (mut values, mut levels) = (Vec::new(), Vec::new());
    for cell in cells {
        levels.push(cell.is_some().into());
        values.extend(cell);
    }
    let too_many = || ParquetError::General("a column is not in the schema".into());
    let mut column = group.next_column()?.ok_or_else(too_many)?;
    (column.typed::<T>()).write_batch(&values, Some(&levels), None)?;
    column.close()
}

/// Brings out a failure of the output itself, so that a closed pipe is seen for what it is.
pub(crate) fn cause_of(error: ParquetError) -> anyhow::Error {
    match error {
        ParquetError::External(cause) => match cause.downcast::<io::Error>() {
            Ok(cause) => anyhow::Error::new(*cause),
            Err(cause) => anyhow::Error::from_boxed(cause),
        },
        error => error.into(),
    }
}
