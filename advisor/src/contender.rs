//! The changes that are set side by side: the best caches, a faster disk, and a larger allowance.

use blklab_base::{Bytes, Grouped, Printable, Result, Setting};
use blklab_disks::DiskModel;
use blklab_engine::{Measures, ModelledDisks, Raid};

use crate::alternative::{Kind, Unjudged};
use crate::candidate::Candidate;
use crate::goal::LEAST_SAVING;
use crate::prices::{Purchase, VolumePrice, model_name};
use crate::stage::Stage;
use crate::study::Study;
use crate::trial::{Figures, Trial, UNCACHED};
use crate::workload::Setup;

/// The multiples of a volume's IOPS and throughput that are tried, and of its size.
const RAISES: [[u64; 2]; 11] = [
    [2, 1],
    [1, 2],
    [2, 2],
    [4, 1],
    [1, 4],
    [4, 2],
    [4, 4],
    [8, 4],
    [8, 8],
    [16, 8],
    [16, 16],
];
const GROWTHS: [u64; 4] = [2, 4, 8, 16];
/// A volume that is raised because it is saturated should have this much headroom.
const ENOUGH_HEADROOM: f64 = 1.25;

/// A change, before it has been replayed.
#[derive(Clone)]
pub(crate) struct Change {
    pub(crate) kind: Kind,
    pub(crate) title: String,
    pub(crate) cache: Option<Candidate>,
    /// The disk's model, by name and built.
    pub(crate) disk: String,
    pub(crate) disks: ModelledDisks,
    pub(crate) purchase: Purchase,
    /// Whether its drives mirror each other.
    pub(crate) is_mirrored: bool,
    /// Whether it is listed only to show what more would bring.
    pub(crate) is_extra: bool,
}

/// A change, and what the last stage found of it.
pub(crate) struct Contender {
    pub(crate) change: Change,
    pub(crate) figures: Figures,
    pub(crate) measures: Measures,
}

impl Change {
    pub(crate) fn on(&self, stage: &Stage<'_>) -> Setup {
        match &self.cache {
            Some(candidate) => stage.bench.cached(candidate, &stage.workload),
            None => (UNCACHED.to_owned(), Bytes::ZERO, self.disks.clone()),
        }
    }

    /// Those of `changes` that can be replayed on `stage`. A disk may be too small for the trace.
    fn replay_all(changes: Vec<Self>, stage: &Stage<'_>) -> Result<Vec<Contender>> {
        let setups: Vec<_> = changes.iter().map(|change| change.on(stage)).collect();
        let results = changes.into_iter().zip(stage.measure(&setups)?);
        let contender = |(change, measures): (Self, Result<Measures>)| {
            let measures = measures.ok()?;
            Some(Contender {
                change,
                figures: Figures::of(&measures, stage.counted_requests()),
                measures,
            })
        };
        Ok(results.filter_map(contender).collect())
    }
}

impl Contender {
    /// A dearer option is worth its price if it cuts the cost by a larger factor. Lower is better.
    pub(crate) fn price_of_waiting(&self) -> f64 {
        self.figures.cost_ns.max(1.0) * self.change.purchase.monthly_cost.max(1e-9)
    }
}

/// The first of `contenders` with the least `key`.
fn least(contenders: Vec<Contender>, key: impl Fn(&Contender) -> (bool, f64)) -> Option<Change> {
    let order = |a: (bool, f64), b: (bool, f64)| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1));
    let contenders = contenders.into_iter();
    let least = contenders.min_by(|a, b| order(key(a), key(b)));
    least.map(|contender| contender.change)
}

impl Study<'_> {
    /// Doing nothing, then the caches, and then the other disks.
    pub(crate) fn contenders(&self) -> Result<Vec<Contender>> {
        let (last, goal) = (self.last(), self.search.goal);
        let mut contenders = vec![Contender {
            change: self.nothing(),
            figures: last.uncached,
            measures: last.uncached_measures.clone(),
        }];
        let all = goal.affordable(&last.results());
        let leaders = all.by_risk().map(|t| goal.choose(&t).or(goal.nearest(&t)));
        contenders.extend(leaders.iter().flatten().map(|t| self.cache(t, false)));
        let is_far_better = |best: &&Trial| {
            let costs = leaders.iter().flatten().map(|trial| trial.figures.cost_ns);
            best.figures.cost_ns < costs.fold(f64::MAX, f64::min) * (1.0 - LEAST_SAVING)
        };
        let larger = all.best().filter(is_far_better);
        contenders.extend(larger.map(|trial| self.cache(trial, true)));
        let others = self.faster_disk()?.into_iter().chain(self.provision()?);
        contenders.extend(Change::replay_all(others.collect(), last)?);
        Ok(contenders)
    }

    fn nothing(&self) -> Change {
        Change {
            kind: Kind::Nothing,
            title: "Leave it".to_owned(),
            cache: None,
            disk: self.question.disk.clone(),
            disks: self.question.disks.clone(),
            purchase: Purchase {
                buy: "nothing".to_owned(),
                ..Purchase::default()
            },
            is_mirrored: false,
            is_extra: false,
        }
    }

    fn cache(&self, trial: &Trial, is_extra: bool) -> Contender {
        let (question, candidate) = (self.question, trial.candidate);
        let setup = candidate.setup(&question.facts);
        let needed = setup.needs().map_or(candidate.size, |n| n.drive_bytes);
        let buy =
            |bytes, copies| (question.prices).purchase(&question.cache_drive, &[bytes], copies);
        let purchase = match question.spec.cache_drive {
            None => buy(needed, 1 + u64::from(setup.mirrored)),
            Some(_) if setup.mirrored => {
                let mut second = buy(needed, 1);
                second.buy += ", to mirror yours";
                second
            }
            Some(drive_bytes) => Purchase {
                drive_bytes,
                ..self.nothing().purchase
            },
        };
        Contender {
            change: Change {
                kind: Kind::Cache,
                title: format!("Cache {}, {}", candidate.size, candidate.design.mode),
                cache: Some(candidate),
                purchase,
                is_mirrored: setup.mirrored,
                is_extra,
                ..self.nothing()
            },
            figures: trial.figures,
            measures: trial.measures.clone(),
        }
    }

    /// Each of the trace's devices on a disk of the model `name`, if that can be built.
    fn moved_to(&self, name: &str) -> Option<Change> {
        Some(Change {
            disk: name.to_owned(),
            disks: DiskModel::parse(name).ok()?.into(),
            ..self.nothing()
        })
    }

    fn volume_price(&self) -> Option<&VolumePrice> {
        self.question.prices.volume(&self.question.disk)
    }

    /// A month of volumes of `model` for all of the trace's devices.
    fn monthly(&self, price: &VolumePrice, disks: &ModelledDisks) -> f64 {
        let (size, iops, throughput) = disks.model.volume_limits().unwrap_or_default();
        let each = |held: Bytes| price.monthly(size.unwrap_or(held), iops, throughput);
        let sizes = self.question.facts.devices.iter().map(|device| device.size);
        match disks.array {
            Some(array) => {
                let count = array.disks.get();
                each(sizes.sum::<Bytes>() / count.into()) * f64::from(count)
            }
            None => sizes.map(each).sum(),
        }
    }

    /// Today's volumes, changed to the model `name`. `None` if the provider does not offer that.
    fn revised(&self, name: &str) -> Option<Change> {
        let (mut change, today) = (self.moved_to(name)?, &self.question.disks);
        change.disks.array = today.array;
        let price = self.question.prices.volume(name)?;
        let extra = self.monthly(price, &change.disks) - self.monthly(self.volume_price()?, today);
        let (size, iops, throughput) = change.disks.model.volume_limits()?;
        let limits = [
            size.map(|size| size.to_string()),
            (iops > 0.0).then(|| format!("{} IOPS", Grouped(iops as u64))),
            (throughput > 0.0).then(|| format!("{} MiB/s", Grouped(throughput as u64 >> 20))),
        ];
        let limits: Vec<_> = limits.into_iter().flatten().collect();
        change.purchase.buy = format!("{} with {}", model_name(name), limits.join(", "));
        change.purchase.monthly_cost = extra;
        Some(change)
    }

    /// The class of flash that is best for its price, or for a cloud volume, the faster type.
    fn faster_disk(&self) -> Result<Option<Change>> {
        let (question, goal) = (self.question, self.search.goal);
        let named = |mut change: Change, title: String| {
            (change.kind, change.title) = (Kind::FasterDisk, title);
            change
        };
        if let Some(volume) = self.volume_price() {
            let faster = volume.faster.as_ref().and_then(|name| self.revised(name));
            let title = |change: &Change| format!("Move to {}", model_name(&change.disk));
            return Ok(faster.map(|change| named(change.clone(), title(&change))));
        }
        let is_mirrored = (question.disks.array).is_some_and(|array| array.raid != Raid::Raid0);
        let sizes: Vec<_> = question.facts.devices.iter().map(|d| d.size).collect();
        let classes = question.prices.drives.iter();
        let classes = classes.filter(|class| !class.ephemeral && class.model != question.disk);
        let changes = classes.filter_map(|class| {
            let mut change = named(self.moved_to(&class.model)?, "Move all to flash".to_owned());
            change.purchase = (question.prices).purchase(class, &sizes, 1 + u64::from(is_mirrored));
            change.is_mirrored = is_mirrored;
            Some(change)
        });
        let stage = self.middle();
        let contenders = Change::replay_all(changes.collect(), stage)?;
        Ok(least(contenders, |contender| {
            let (figures, price) = (&contender.figures, contender.change.purchase.monthly_cost);
            if goal
                .latency
                .is_some_and(|most| figures.mean_wait_ns <= most)
            {
                return (false, price);
            }
            let helps = figures.cost_ns < stage.uncached.cost_ns * (1.0 - LEAST_SAVING);
            // One that does not help is shown only if none does, and then it is the fastest.
            let rank = if helps {
                -1.0 / contender.price_of_waiting()
            } else {
                figures.cost_ns
            };
            (true, rank)
        }))
    }

    /// The cheapest allowance for a cloud volume that is about as good as any.
    fn provision(&self) -> Result<Option<Change>> {
        let (question, goal, stage) = (self.question, self.search.goal, self.middle());
        let Some((size, iops, throughput)) = question.disks.model.volume_limits() else {
            return Ok(None);
        };
        let raises = RAISES.iter().map(|[more_iops, more_throughput]| {
            let keys = [
                (*more_iops > 1).then(|| ("iops", (iops as u64 * more_iops).to_string())),
                (*more_throughput > 1).then(|| {
                    (
                        "throughput",
                        format!("{}MiB/s", (throughput as u64 * more_throughput) >> 20),
                    )
                }),
            ];
            keys.into_iter().flatten().collect::<Vec<_>>()
        });
        let grown = |by: &u64| Some(vec![("size", format!("{}GiB", (size? * *by).0 >> 30))]);
        let changes = raises
            .chain(GROWTHS.iter().filter_map(grown))
            .filter_map(|keys| {
                let is_kept =
                    |part: &&str| keys.iter().all(|key| part.split('=').next() != Some(key.0));
                let mut name: Vec<_> = question
                    .disk
                    .split(':')
                    .filter(is_kept)
                    .map(str::to_owned)
                    .collect();
                name.extend(keys.iter().map(|(key, value)| format!("{key}={value}")));
                let mut change = self.revised(&name.join(":"))?;
                (change.kind, change.title) = (Kind::Provision, "Raise its limits".to_owned());
                let (_, new_iops, new_throughput) = change.disks.model.volume_limits()?;
                (new_iops > iops || new_throughput > throughput).then_some(change)
            });
        let mut contenders = Change::replay_all(changes.collect(), stage)?;
        if self.reference.is_slowed {
            // Slowed, the trace no longer reaches the limits, so its waits would not tell them apart.
            let changes: Vec<_> = contenders.iter().map(|c| &c.change).collect();
            let headrooms = self.headrooms(&changes, 0.0)?;
            let most = headrooms.iter().flatten().copied().fold(0.0, f64::max);
            let mut is_enough = (headrooms.into_iter())
                .map(|headroom| headroom.is_none_or(|h| h >= ENOUGH_HEADROOM.min(most * 0.95)));
            contenders.retain(|_| is_enough.next() == Some(true));
        }
        let costs = contenders.iter().map(|contender| contender.figures.cost_ns);
        let enough = costs.fold(f64::MAX, f64::min) * (1.0 + LEAST_SAVING);
        Ok(least(contenders, |contender| {
            let figures = &contender.figures;
            let is_met = goal
                .latency
                .is_some_and(|most| figures.mean_wait_ns <= most);
            let price = contender.change.purchase.monthly_cost;
            (!is_met && figures.cost_ns > enough, price)
        }))
    }

    /// The options that are not among `contenders`, each with the reason.
    pub(crate) fn unjudged(&self, contenders: &[Contender]) -> Vec<Unjudged> {
        let (disk, prices) = (&self.question.disk, Setting::Prices);
        let is_volume = self.question.disks.model.volume_limits().is_some();
        let name = Printable(model_name(disk));
        let provision = if !is_volume {
            format!(
                "More IOPS can be bought only for a cloud volume. If this is one, name it, as in {} \
                 gp3:iops=3000.",
                Setting::Disk
            )
        } else if self.volume_price().is_none() {
            format!(
                "Raising the limits of `{name}` has no price; add [volumes.{name}] to the {prices}."
            )
        } else {
            format!("The limits of this `{name}` volume cannot be doubled.")
        };
        let reasons = [
            (
                Kind::FasterDisk,
                format!("The {prices} list no faster disk that could take the place of `{name}`."),
            ),
            (Kind::Provision, provision),
            (
                Kind::Memory,
                "A block trace has already passed the page cache, so it cannot show what more or less \
                 RAM would do. More may help where a cache does not."
                    .to_owned(),
            ),
            (
                Kind::MoveFiles,
                "A block trace names no files, so it cannot show which to put on flash.".to_owned(),
            ),
        ];
        let is_missing = |kind: Kind| contenders.iter().all(|c| c.change.kind != kind);
        let missing = reasons.into_iter().filter(|(kind, _)| is_missing(*kind));
        missing
            .map(|(kind, reason)| Unjudged { kind, reason })
            .collect()
    }
}
