//! What drives and cloud volumes cost.

mod file;

use std::path::Path;

use blklab_base::{Bytes, Error, Grouped, Printable, Result};
use serde::{Deserialize, Serialize};

const EXAMPLES: &str = include_str!("../../prices.toml");
/// No price list is longer.
const LONGEST_FILE: u64 = 1 << 20;

/// A price list.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Prices {
    /// The file that it came from. The built-in examples have none.
    pub file: Option<String>,
    /// When the prices held, if the list says.
    pub date: Option<String>,
    /// Their currency.
    pub currency: String,
    /// Over how many months a purchase is spread.
    pub months: f64,
    pub(crate) drives: Vec<DriveClass>,
    pub(crate) volumes: Vec<VolumePrice>,
}

/// Drives that differ only in size.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct DriveClass {
    pub(crate) model: String,
    pub(crate) class: String,
    /// Whether it loses its data when the machine stops.
    pub(crate) ephemeral: bool,
    /// Whether the prices are for a month.
    rented: bool,
    /// From small to large. There is at least one.
    sizes: Vec<DriveSize>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
struct DriveSize {
    /// As it is sold, such as `1.92 TB`.
    label: String,
    bytes: Bytes,
    price: f64,
}

/// A month of one type of cloud volume.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct VolumePrice {
    pub(crate) name: String,
    per_gib: f64,
    /// The price of each, and how many are free.
    iops: [f64; 2],
    mib_per_second: [f64; 2],
    pub(crate) faster: Option<String>,
}

/// What to buy, and what that costs.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Purchase {
    /// It in words, such as `2 x 960 GB datacentre NVMe SSD`.
    pub buy: String,
    /// How many drives that is.
    pub drives: u64,
    /// The size of each.
    pub drive_bytes: Bytes,
    /// What is paid once.
    pub purchase_cost: f64,
    /// What it comes to each month, with the purchase spread over [`Prices::months`].
    pub monthly_cost: f64,
}

/// A disk model without its keys, such as `gp3` for `gp3:iops=6000`.
pub(crate) fn model_name(model: &str) -> &str {
    model.split(':').next().unwrap_or_default()
}

impl Prices {
    /// The built-in prices, which are dated examples.
    pub fn examples() -> Self {
        let mut prices = file::parse("prices.toml", EXAMPLES).expect("a test reads the examples");
        prices.file = None;
        prices
    }

    /// Reads a price file.
    pub fn load(path: &Path) -> Result<Self> {
        let (name, mut text) = (path.to_string_lossy(), String::new());
        let read = std::fs::File::open(path).and_then(|file| {
            std::io::Read::read_to_string(&mut std::io::Read::take(file, LONGEST_FILE), &mut text)
        });
        let problem = match read {
            Ok(length) if (length as u64) < LONGEST_FILE => return file::parse(&name, &text),
            Ok(_) => "it is over 1 MiB long".to_owned(),
            Err(error) => error.to_string(),
        };
        Err(Error::failed(format_args!(
            "cannot read prices from {}: {problem}; name a TOML price file",
            Printable(&name)
        )))
    }

    /// `amount` with its currency, such as `$1,500` or `0.75 EUR`.
    pub fn money(&self, amount: f64) -> String {
        let (sign, amount) = (if amount < 0.0 { "-" } else { "" }, amount.abs());
        let digits = if amount < 10.0 && amount.fract() != 0.0 {
            format!("{amount:.2}")
        } else {
            Grouped(amount.round() as u64).to_string()
        };
        match self.currency.as_str() {
            "USD" => format!("{sign}${digits}"),
            currency => format!("{sign}{digits} {currency}"),
        }
    }

    /// Where the prices come from, as a sentence.
    pub fn source(&self) -> String {
        let date = self.date.as_ref().map(|date| format!(" of {date}"));
        let (date, months) = (date.unwrap_or_default(), self.months);
        match &self.file {
            Some(file) => format!(
                "Prices are those{date} in {}, with a purchase spread over {months} months.",
                Printable(file)
            ),
            None => format!(
                "Prices are examples{date}, with a purchase spread over {months} months. Give your \
                 own with {}.",
                blklab_base::Setting::Prices
            ),
        }
    }

    /// The cheapest drives of the disk `model` that hold `bytes`, twice over if `mirrored`. `None`
    /// if the list has no such drive.
    pub fn buy(&self, model: &str, bytes: Bytes, mirrored: bool) -> Option<Purchase> {
        let class = self.class_of(model, false)?;
        Some(self.purchase(class, &[bytes], 1 + u64::from(mirrored)))
    }

    /// The class that is sold as `model`. One that is `ephemeral`, or is not, goes first.
    pub(crate) fn class_of(&self, model: &str, ephemeral: bool) -> Option<&DriveClass> {
        let rank = |class: &&DriveClass| (class.ephemeral != ephemeral, class.model != model);
        let alike = |class: &&DriveClass| model_name(&class.model) == model_name(model);
        self.drives.iter().filter(alike).min_by_key(rank)
    }

    /// The class of a cache's drive of the disk `model`, in front of `disk`. A cloud volume's cache
    /// is on the machine's own drive. The user may have a drive that the list lacks.
    pub(crate) fn cache_drive(
        &self,
        model: &str,
        disk: &str,
        is_owned: bool,
    ) -> Result<DriveClass> {
        let is_cloud = self.volume(disk).is_some() || Self::examples().volume(disk).is_some();
        let listed = self.class_of(model, is_cloud);
        let listed = listed.filter(|class| class.ephemeral || !is_cloud || self.file.is_some());
        if let Some(class) = listed {
            return Ok(class.clone());
        }
        let stand_in = self.class_of("nvme", is_cloud).or(self.drives.first());
        match (stand_in, &self.file) {
            (Some(class), file) if file.is_none() || is_owned => Ok(DriveClass {
                class: format!("drive like `{}`", Printable(model_name(model))),
                ..class.clone()
            }),
            (_, file) => Err(Error::failed(format_args!(
                "{} has no price for the cache's drive; add a table under [drives] with model = \"{}\", \
                 or name one that it has with {}",
                Printable(file.as_deref().unwrap_or_default()),
                Printable(model),
                blklab_base::Setting::CacheDisk
            ))),
        }
    }

    pub(crate) fn volume(&self, model: &str) -> Option<&VolumePrice> {
        let mut volumes = self.volumes.iter();
        volumes.find(|volume| volume.name == model_name(model))
    }

    /// Drives of `class` for each of `needs`, `copies` times over.
    pub(crate) fn purchase(&self, class: &DriveClass, needs: &[Bytes], copies: u64) -> Purchase {
        let (mut counts, largest) = (vec![0; class.sizes.len()], class.sizes.len() - 1);
        for need in needs {
            let count = |at: usize| need.0.div_ceil(class.sizes[at].bytes.0).max(1);
            let price = |at: usize| class.sizes[at].price;
            // Several drives are joined only if no one is large enough.
            let fitting = (0..=largest).filter(|at| count(*at) == 1);
            let cheapest = fitting.min_by(|a, b| price(*a).total_cmp(&price(*b)));
            let at = cheapest.unwrap_or(largest);
            counts[at] += count(at) * copies;
        }
        let bought = || (class.sizes.iter().zip(&counts)).filter(|(_, count)| **count > 0);
        let words = bought().map(|(size, count)| format!("{count} x {}", size.label));
        let price: f64 = bought().map(|(size, n)| size.price * *n as f64).sum();
        Purchase {
            buy: format!(
                "{} {}",
                words.collect::<Vec<_>>().join(" and "),
                class.class
            ),
            drives: counts.iter().sum(),
            drive_bytes: bought()
                .next_back()
                .map_or(Bytes::ZERO, |(size, _)| size.bytes),
            purchase_cost: if class.rented { 0.0 } else { price },
            monthly_cost: price / if class.rented { 1.0 } else { self.months },
        }
    }
}

impl VolumePrice {
    /// For a volume of `size`, with so many IOPS and bytes a second.
    pub(crate) fn monthly(&self, size: Bytes, iops: f64, throughput: f64) -> f64 {
        let beyond = |[price, free]: [f64; 2], amount: f64| price * (amount - free).max(0.0);
        self.per_gib * size.0 as f64 / f64::from(1 << 30)
            + beyond(self.iops, iops)
            + beyond(self.mib_per_second, throughput / f64::from(1 << 20))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_cheapest_drive_that_is_large_enough_is_bought() {
        let prices = Prices::examples();
        let buy = |size: &str, mirrored| prices.buy("nvme", size.parse().unwrap(), mirrored);
        let bought = buy("250GiB", true).unwrap();
        assert_eq!(bought.buy, "2 x 500 GB consumer NVMe SSD");
        assert_eq!([bought.purchase_cost, bought.monthly_cost], [120.0, 2.0]);
        assert_eq!(buy("250GB", false).unwrap().purchase_cost, 45.0);
        assert_eq!(buy("9TB", false).unwrap().drives, 3);
        assert_eq!(prices.buy("floppy", Bytes(1), false), None);
    }

    #[test]
    fn a_volume_pays_for_what_is_not_free() {
        let (prices, mib) = (Prices::examples(), f64::from(1 << 20));
        let gp3 = prices.volume("gp3:iops=4000").unwrap();
        // 100 GiB at 0.08, 1,000 IOPS at 0.005, and 125 MiB/s at 0.04.
        assert_eq!(gp3.monthly(Bytes::mib(102_400), 4000.0, 250.0 * mib), 18.0);
    }
}
