//! Reading a trace for its summary, under a monitor.

use blklab_base::trace::{Source, Trace, read_all};
use blklab_base::{Monitor, Result};

use super::builder::{Summary, SummaryBuilder};
use super::questions::Questions;

impl Summary {
    /// Answers `questions` about `trace`. It is opened once, and again only if
    /// [`Questions::memory`] calls for another pass.
    pub fn of(trace: &dyn Trace, questions: &Questions, monitor: &Monitor) -> Result<Self> {
        let mut source = trace.open()?;
        let mut builder = SummaryBuilder::new(questions, source.header());
        let part =
            |builder: &SummaryBuilder| monitor.part(builder.progress(0.0)..builder.progress(1.0));
        while let part = part(&builder)
            && read_pass(&mut builder, &mut *source, &part, "scanning")?
        {
            source = trace.open()?;
        }
        Ok(builder.finish(source.diagnostics()))
    }

    /// The same for a trace that is already open. There is one pass, so [`Questions::memory`] does
    /// not limit `footprint`, `next_use` and `by_popularity`.
    pub fn of_source(
        source: &mut dyn Source,
        questions: &Questions,
        monitor: &Monitor,
    ) -> Result<Self> {
        let mut builder = SummaryBuilder::for_one_pass(questions, source.header());
        read_pass(&mut builder, source, monitor, "reading")?;
        Ok(builder.finish(source.diagnostics()))
    }
}

/// Returns whether another is needed.
fn read_pass(
    builder: &mut SummaryBuilder,
    source: &mut dyn Source,
    monitor: &Monitor,
    activity: &'static str,
) -> Result<bool> {
    read_all(source, monitor, activity, |batch| Ok(builder.add(batch)?))?;
    Ok(builder.end_pass()?)
}
