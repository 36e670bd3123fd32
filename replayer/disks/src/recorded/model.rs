//! The fits of all of a trace's devices.

use std::sync::Arc;

use blklab_base::{Bytes, DeviceId, Nanos};

use super::drive::RecordedDrive;
use super::excerpts::mix;
use super::features::Kind;
use super::fit::Fitted;
use super::spec::DeviceSpec;
use crate::{Discipline, Drive};

#[derive(Clone)]
pub(crate) struct RecordedSpec {
    /// By device. One that had too few latencies has none.
    devices: Arc<[Option<Fitted>]>,
    /// The device with the most latencies, which stands in for those.
    busiest: Arc<DeviceSpec>,
    /// The device that this is for. Without one, it is the busiest.
    device: Option<DeviceId>,
    is_timeless: bool,
    seed: u64,
}

impl std::fmt::Debug for RecordedSpec {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.debug_struct("RecordedSpec").finish_non_exhaustive()
    }
}

/// A fit equals only its own copies.
impl PartialEq for RecordedSpec {
    fn eq(&self, other: &Self) -> bool {
        let settings = |spec: &Self| (spec.device, spec.is_timeless, spec.seed);
        Arc::ptr_eq(&self.devices, &other.devices) && settings(self) == settings(other)
    }
}

impl RecordedSpec {
    pub(super) fn new(devices: Vec<Option<Fitted>>, busiest: Arc<DeviceSpec>) -> Self {
        Self {
            devices: devices.into(),
            busiest,
            device: None,
            is_timeless: false,
            seed: 0,
        }
    }

    pub(crate) fn select(&mut self, device: DeviceId, seed: u64) {
        (self.device, self.seed) = (Some(device), mix(seed) ^ u64::from(device.0));
    }

    pub(crate) fn forget_times(&mut self) {
        self.is_timeless = true;
    }

    fn own(&self) -> Option<&Arc<DeviceSpec>> {
        let fitted = self.devices.get(self.device?.index())?.as_ref()?;
        Some(if self.is_timeless {
            &fitted.timeless
        } else {
            &fitted.best
        })
    }

    pub(crate) fn drive(&self) -> Box<dyn Drive> {
        let is_stand_in = self.device.is_some() && self.own().is_none();
        let spec = self.own().unwrap_or(&self.busiest).clone();
        Box::new(RecordedDrive::new(spec, is_stand_in, self.seed))
    }

    pub(crate) fn queue(&self) -> Discipline {
        let queue = self.own().unwrap_or(&self.busiest).host_queue.as_ref();
        queue.map(|queue| queue.order).unwrap_or_default()
    }

    pub(crate) fn startup(&self) -> Nanos {
        Nanos(self.busiest.startup as u64)
    }

    pub(crate) fn transfer(&self) -> Nanos {
        let per_byte = self.busiest.per_byte[Kind::Read as usize];
        Nanos((per_byte * Bytes::SECTOR.0 as f64).round() as u64)
    }
}
