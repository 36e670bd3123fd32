//! The answer for each of the trace's devices.

use blklab_base::{Nanos, Result};

use crate::alternative::{DeviceAdvice, SizeGain};
use crate::candidate::Candidate;
use crate::facts::DeviceFacts;
use crate::search::device_stall;
use crate::study::Study;
use crate::trial::{Figures, Trial};

/// Only so many of the busiest devices are tried with caches of their own.
const MOST_DEVICES: usize = 32;

/// Those of `caches`, from small to large, that gain more than all smaller ones. The device has so
/// many `requests`.
fn gains(
    caches: impl Iterator<Item = (Candidate, Figures, bool)>,
    uncached: Figures,
    requests: u64,
) -> Vec<SizeGain> {
    let mut gains: Vec<SizeGain> = Vec::new();
    for (candidate, figures, estimated) in caches {
        let saved_ns = Nanos(((uncached.cost_ns - figures.cost_ns) * requests as f64) as u64);
        if saved_ns > gains.last().map_or(Nanos::ZERO, |gain| gain.saved_ns) {
            gains.push(SizeGain {
                cache_bytes: candidate.size,
                policy: candidate.policy(),
                design: candidate.design,
                mean_wait_ns: figures.mean_wait_ns,
                saved_ns,
                estimated,
            });
        }
    }
    gains
}

impl Study<'_> {
    /// `by_size` has the best cache of each size for the whole trace, from small to large.
    pub(crate) fn devices(
        &self,
        choice: Option<&Trial>,
        by_size: &[&Trial],
    ) -> Result<Vec<DeviceAdvice>> {
        let (facts, last) = (&self.question.facts, self.last());
        let outcome = choice.map_or((&last.uncached_measures, last.uncached), |t| {
            (&t.measures, t.figures)
        });
        let mut devices = Vec::new();
        for (rank, device) in facts.devices.iter().enumerate() {
            let wait = |(measures, figures): (_, Figures)| match facts.devices.len() {
                1 => Some(figures.mean_wait_ns),
                _ => {
                    device_stall(measures, device).map(|(stall, requests)| stall / requests.max(1))
                }
            };
            let sizes = if facts.devices.len() == 1 {
                let caches = by_size
                    .iter()
                    .map(|t| (t.candidate, t.figures, t.is_estimate));
                gains(
                    caches,
                    last.uncached,
                    facts.mix.requests - self.question.spec.warm_up,
                )
            } else if rank < MOST_DEVICES {
                self.alone(device, choice.or(by_size.last().copied()))?
            } else {
                Vec::new()
            };
            devices.push(DeviceAdvice {
                name: device.name.clone(),
                requests: device.requests,
                bytes: device.bytes,
                cached: choice.is_some_and(|choice| choice.candidate.caches(device)),
                uncached_wait_ns: wait((&last.uncached_measures, last.uncached)),
                mean_wait_ns: wait(outcome),
                sizes,
            });
        }
        Ok(devices)
    }

    /// What `device` gains from a cache `like` that, all to itself.
    fn alone(&self, device: &DeviceFacts, like: Option<&Trial>) -> Result<Vec<SizeGain>> {
        let stage = self.middle();
        let requests = device_stall(&stage.uncached_measures, device).map(|(_, requests)| requests);
        let (Some(like), Some(requests)) = (like, requests) else {
            return Ok(Vec::new());
        };
        let mut sizes = self.search.sizes(&like.candidate, stage);
        sizes
            .iter_mut()
            .for_each(|candidate| candidate.left_out = 0);
        let sizes = self.search.shortlist.telling(sizes);
        let mut setups = vec![stage.bench.uncached()];
        setups.extend(sizes.iter().map(|c| stage.bench.cached(c, &stage.workload)));
        let workload = stage.workload.of_device(device, requests);
        let mut figures = Vec::new();
        for measures in stage.measure_with(&workload, &setups, |_| {})? {
            let measures = measures?;
            let requests = device_stall(&measures, device).map_or(0, |(_, requests)| requests);
            figures.push(Figures::of(&measures, requests));
        }
        let caches = sizes.into_iter().zip(&figures[1..]);
        let caches = caches.map(|(candidate, figures)| (candidate, *figures, workload.is_sample()));
        Ok(gains(caches, figures[0], device.requests))
    }
}
