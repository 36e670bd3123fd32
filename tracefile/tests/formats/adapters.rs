//! Sources made of other sources, and writing them out.

use std::fs;

use blklab_base::{Concern, ErrorKind, Monitor, Op};
use blklab_tracefile::{
    Batch, Columns, Combiner, DerivedHints, Filter, HintFile, OpCodes, OutputFormat, ReadOptions,
    Source, TraceFile, WriteOptions, anonymize,
};

use crate::support::{outcome_of, read, read_path};

/// It has a comment, and steps back in time.
const UNTIDY: &str = "time_ns,device,op,offset,length\n# hello\n9,a,read,0,512\n5,a,write,0,512\n";
const WITH_TASK: &str = "time_ns,device,op,offset,length,pid,command\n\
    100,a,read,512,512,7,db\n103,b,read,1024,512,,\n";

fn open(text: &'static str) -> Box<dyn Source> {
    let opened = ReadOptions::default().open_bytes("t", text.as_bytes());
    opened.unwrap()
}

fn kinds(mut source: Box<dyn Source>) -> Vec<Concern> {
    while source.read(&mut Batch::default()).unwrap() {}
    let diagnostics = source.diagnostics();
    let messages: Vec<_> = diagnostics.iter().map(|d| d.message.clone()).collect();
    assert_eq!(source.warnings(), messages);
    diagnostics.iter().map(|d| d.kind).collect()
}

#[test]
fn every_adapter_passes_on_typed_diagnostics() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("hints.csv");
    fs::write(&path, "offset,length\n0,512\n").unwrap();
    let catalog = read(UNTIDY).all.catalog;
    let hints = HintFile::read(&path, None, || Ok(catalog.clone())).unwrap();
    let mut filter = Filter::default();
    filter.ops = vec![Op::Read];
    let combined = Combiner::default().add("t", open(UNTIDY), &catalog);
    for source in [
        open(UNTIDY),
        filter.apply(open(UNTIDY)),
        hints.apply(open(UNTIDY)),
        DerivedHints::new(vec!["all".into()]).apply(open(UNTIDY)),
        anonymize(open(UNTIDY)),
        combined.unwrap().finish(),
    ] {
        assert_eq!(kinds(source), [Concern::OutOfOrder, Concern::Skipped]);
    }
    let nobody = DerivedHints::new(vec!["nobody".into()]);
    assert_eq!(kinds(nobody.apply(open(WITH_TASK))), [Concern::NoMatch]);
}

#[test]
fn combined_traces_keep_their_devices_and_tasks_apart() {
    let catalog = read(WITH_TASK).all.catalog;
    let add = |combiner: Combiner| combiner.add("x/t.csv", open(WITH_TASK), &catalog).unwrap();
    let combined = outcome_of(|| Ok(add(add(Combiner::default())).finish()));
    assert_eq!(
        combined.listing(),
        "0 t.a read 512+512 7/db; 0 t-2.a read 512+512 7/db; \
         3 t.b read 1024+512 0/t; 3 t-2.b read 1024+512 0/t-2"
    );
    assert_eq!(combined.all.catalog.tasks.len(), 4);
}

#[test]
fn a_trace_that_outgrows_its_catalog_is_not_combined() {
    let stale = read(UNTIDY).all.catalog;
    let combiner = Combiner::default().add("t", open(WITH_TASK), &stale);
    let error = outcome_of(|| Ok(combiner?.finish())).error.unwrap();
    assert!(error.contains("changed while it was read"), "{error}");
}

#[test]
fn a_written_trace_reads_back_and_never_replaces_its_input() {
    let folder = tempfile::tempdir().unwrap();
    let [input, output] = ["in.csv", "out.blt"].map(|name| folder.path().join(name));
    fs::write(&input, WITH_TASK).unwrap();
    let (file, options) = (TraceFile::open(&input).unwrap(), ReadOptions::default());
    let write = |path| {
        let writing = WriteOptions::new(OutputFormat::for_path(path)?);
        let open = || Ok(file.read(&options)?);
        writing.write(open, path, &[&file], &Monitor::default())
    };
    assert_eq!(write(&input).unwrap_err().kind(), ErrorKind::Usage);
    assert_eq!(write(&output).unwrap().requests, 2);
    assert_eq!(
        read_path(&options, &output).listing(),
        read(WITH_TASK).listing()
    );
}

#[test]
fn a_stopped_write_leaves_no_file() {
    let folder = tempfile::tempdir().unwrap();
    let monitor = Monitor::new(|_| std::ops::ControlFlow::Break(()));
    let (options, path) = (
        WriteOptions::new(OutputFormat::Blt),
        folder.path().join("t"),
    );
    let stopped = options.write(|| Ok(open(UNTIDY)), &path, &[], &monitor);
    assert_eq!(stopped.unwrap_err().kind(), ErrorKind::Stopped);
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 0);
}

#[test]
fn columns_and_codes_print_as_they_are_typed() {
    let columns: Columns = "Time=1, offset = LBA".parse().unwrap();
    assert_eq!(columns.to_string(), "time=1,offset=LBA");
    let codes: OpCodes = "read=0,write-zeroes=z".parse().unwrap();
    assert_eq!(codes.to_string(), "read=0,write-zeroes=z");
}
