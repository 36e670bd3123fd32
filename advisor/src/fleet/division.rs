//! The division of one budget that saves the most waiting.

use blklab_base::{Bytes, Nanos};
use serde::{Deserialize, Serialize};

use super::knapsack::{Item, choose};
use super::{Volume, advised};
use crate::prices::{Prices, Purchase};

/// Money is weighed to the nearest hundredth, as it is shown.
const CENTS: f64 = 100.0;

/// The best division of one budget, which is a size or an amount of money.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Division {
    /// The size that all the caches together may have.
    pub budget_bytes: Option<Bytes>,
    /// What all the changes together may cost a month.
    pub monthly_budget: Option<f64>,
    /// Those that get any of it, in the order of the volumes.
    pub shares: Vec<Share>,
    /// For a size, the drives that hold all the caches if the volumes are on one host.
    pub purchase: Option<Purchase>,
}

/// What one volume, or one of its devices, gets.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Share {
    /// The trace's name.
    pub trace: String,
    /// The device, if a size is divided and the trace has several. It is text from the trace.
    pub device: Option<String>,
    /// What to do, in a few words.
    pub title: String,
    /// The policy that models it, if it is a cache.
    pub policy: Option<String>,
    /// That cache's size.
    pub cache_bytes: Option<Bytes>,
    /// What it costs a month, if money is divided.
    pub monthly_cost: Option<f64>,
    /// The mean wait with it.
    pub mean_wait_ns: Nanos,
    /// The waiting that it saves in each hour of the trace, summed over the requests.
    pub saved_ns_per_hour: Nanos,
    /// Whether it is a cache that holds the only copy of some data, and so needs a mirror.
    pub holds_dirty_data: bool,
}

/// The best of each group within `budget`.
fn best(groups: Vec<Vec<Share>>, cost: impl Fn(&Share) -> u64, budget: u64) -> Vec<Share> {
    let item = |share: &Share| Item {
        cost: cost(share),
        gain: share.saved_ns_per_hour.0,
    };
    let items = groups.iter().map(|group| group.iter().map(item).collect());
    let chosen = choose(&items.collect::<Vec<_>>(), budget);
    let taken = groups.into_iter().zip(chosen);
    (taken.filter_map(|(mut group, at)| Some(group.swap_remove(at?)))).collect()
}

impl Division {
    /// Gives each device a cache of its own, or none, on drives of the model `cache_disk`.
    pub(super) fn of_size(
        volumes: &[Volume],
        budget: Bytes,
        prices: &Prices,
        cache_disk: &str,
    ) -> Self {
        let mut groups = Vec::new();
        for (trace, advice) in advised(volumes) {
            for device in &advice.devices {
                let shares = device.caches.iter().map(|cache| Share {
                    trace: trace.to_owned(),
                    device: (advice.devices.len() > 1).then(|| device.name.clone()),
                    title: format!("{} of {}", cache.size, cache.design),
                    policy: Some(cache.policy.clone()),
                    cache_bytes: Some(cache.size),
                    monthly_cost: None,
                    mean_wait_ns: cache.mean_wait,
                    saved_ns_per_hour: cache.saved_per_hour,
                    holds_dirty_data: cache.design.holds_dirty_data(),
                });
                groups.push(shares.collect());
            }
        }
        let size = |share: &Share| share.cache_bytes.unwrap_or_default().0;
        let shares = best(groups, size, budget.0);
        let used = Bytes(shares.iter().map(size).sum());
        let is_mirrored = shares.iter().any(|share| share.holds_dirty_data);
        Self {
            budget_bytes: Some(budget),
            monthly_budget: None,
            purchase: (prices.buy(cache_disk, used, is_mirrored)).filter(|_| used > Bytes::ZERO),
            shares,
        }
    }

    /// Gives each volume one of its options, or none.
    pub(super) fn of_money(volumes: &[Volume], budget: f64) -> Self {
        let groups = advised(volumes).map(|(trace, advice)| {
            let shares = advice.options.iter().map(|option| Share {
                trace: trace.to_owned(),
                device: None,
                title: format!("{}: {}", option.title, option.purchase.buy),
                policy: option.policy.clone(),
                cache_bytes: option.cache_bytes,
                monthly_cost: Some(option.purchase.monthly_cost),
                mean_wait_ns: option.mean_wait_ns,
                saved_ns_per_hour: option.saved_ns_per_hour,
                holds_dirty_data: option.holds_dirty_data,
            });
            shares.collect()
        });
        let cents = |money: f64| (money * CENTS).round() as u64;
        let cost = |share: &Share| cents(share.monthly_cost.unwrap_or(0.0));
        Self {
            budget_bytes: None,
            monthly_budget: Some(budget),
            shares: best(groups.collect(), cost, cents(budget)),
            purchase: None,
        }
    }

    /// The waiting that all the shares save in an hour.
    pub fn saved_ns_per_hour(&self) -> Nanos {
        let shares = self.shares.iter();
        shares.map(|share| share.saved_ns_per_hour).sum()
    }
}
