//! What the advice warns of.

use blklab_base::{Bytes, Device, DeviceId, Extent, Nanos, Op};
use blklab_tracefile::{Batch, BltWriter, Header, LossCause, Note, Request};

use super::commands::assert_reproduced;
use super::{LINEAR, LOOP, generated};
use crate::support::{Lab, assert_mentions};

fn warnings(workload: &str, args: &str) -> String {
    let args = format!("advise t.blt {LINEAR} --tool open-cas {args}");
    generated(workload).run(&args, 0).1
}

#[test]
fn a_long_and_settled_trace_has_no_warning() {
    assert_eq!(warnings(LOOP, ""), "");
}

#[test]
fn a_short_trace_is_warned_of() {
    let few = warnings("loop:blocks=10:requests=9999:rate=1", "");
    assert_mentions(&few, &["too short", "9,999 requests"]);
    let brief = warnings("loop:blocks=10:requests=10001:rate=50", "");
    assert_mentions(&brief, &["too short", "200 s"]);
    let (_, single) = Lab::with_rows("0,a,read,0,4096\n").run("advise t.csv", 0);
    assert_mentions(&single, &["too short", "1 request;"]);
}

#[test]
fn a_cache_that_has_not_settled_is_warned_of() {
    let reads = warnings("random:blocks=10000:requests=20000:read-back=0", "");
    assert_mentions(&reads, &["still warming", "hit ratio climbed"]);
    let lab = generated("random:blocks=10000:requests=8000:writes=50");
    let (_, writes) = lab.run(&format!("advise t.blt {LINEAR} --tool bcache"), 0);
    assert_mentions(&writes, &["dirty data is still growing"]);
}

#[test]
fn losses_are_warned_of() {
    let (lab, mut batch) = (Lab::new(), Batch::default());
    let devices = &mut std::sync::Arc::make_mut(&mut batch.catalog).devices;
    devices.push(Device::named("a"));
    let (time, cause, lost) = (Nanos::ZERO, LossCause::BufferFull, 1234);
    let extent = Extent::new(DeviceId(0), Bytes::ZERO, Bytes::kib(4));
    batch.requests = vec![Request::new(time, Op::Read, extent); 100];
    batch.push_note(Note::Gap { time, cause, lost });
    let mut writer = BltWriter::new(Vec::new(), &Header::default()).unwrap();
    writer.write(&batch).unwrap();
    lab.write("t.blt", writer.finish().unwrap());
    assert_mentions(&lab.run("advise t.blt", 0).1, &["lost 1,234 I/Os"]);
    assert_eq!(lab.json("advise t.blt")["lost"], 1234);
    assert_eq!(lab.json("stats t.blt --thin 4")["lost"], 1234);
}

#[test]
fn a_backlog_is_not_passed_off_as_a_gain() {
    // The disk manages 100 requests a second.
    let lab = generated("loop:blocks=10:requests=20000:rate=200");
    let report = lab.json(&format!("advise t.blt {LINEAR}"));
    assert_eq!(report["pace"], "closed");
    assert_eq!(report["uncached"]["mean_wait_ns"], 10_000_000);
    let phrases = ["cannot keep up", "it does keep up"];
    assert_mentions(&report["warnings"].to_string(), &phrases);
    assert_reproduced(&lab, &report);

    let (_, insisted) = lab.run(&format!("advise t.blt {LINEAR} --pace timed"), 0);
    assert_mentions(&insisted, &["the gain is overstated"]);
}

#[test]
fn a_trace_without_times_is_played_one_request_at_a_time() {
    let lab = generated("loop:blocks=10:requests=10000:rate=0");
    let report = lab.json(&format!("advise t.blt {LINEAR}"));
    assert_eq!(report["pace"], "serial");
    assert_eq!(report["warnings"].to_string(), "[]");
    assert_mentions(&report["notes"].to_string(), &["has no times"]);
}
