//! Reads a price file.

use std::fmt::Display;

use blklab_base::document::{Content, Node};
use blklab_base::{Bytes, Error, Printable, Result};
use blklab_disks::DiskModel;

use super::{DriveClass, DriveSize, Prices, VolumePrice};

const DEFAULT_MONTHS: f64 = 60.0;
const LARGEST_NUMBER: f64 = 1e15;

fn wrong(node: &Node, problem: impl Display) -> Error {
    let (file, key) = (Printable(&node.place.file), Printable(&node.key));
    match node.key.as_str() {
        "" => Error::failed(format_args!("{file}, line 1: the file {problem}")),
        _ => Error::failed(format_args!(
            "{file}, line {}: `{key}` {problem}",
            node.place.line
        )),
    }
}

fn entries(node: &Node) -> Result<&[Node]> {
    let entries = node.entries();
    entries.ok_or_else(|| wrong(node, "must be a table of keys and values"))
}

fn allow(table: &Node, keys: &[&str]) -> Result<()> {
    entries(table)?;
    match table.unknown_entries(keys).next() {
        Some(entry) => Err(wrong(
            entry,
            format_args!("is not a key here; use {}", keys.join(", ")),
        )),
        None => Ok(()),
    }
}

fn number(node: &Node) -> Result<f64> {
    let number = match &node.content {
        Content::Integer(digits) | Content::Float(digits) => digits.parse().ok(),
        _ => None,
    };
    let number = number.filter(|number| (0.0..=LARGEST_NUMBER).contains(number));
    let problem = "must be a number from 0 up, without quotes or a currency";
    number.map(f64::abs).ok_or_else(|| wrong(node, problem))
}

fn text(table: &Node, key: &str) -> Result<Option<String>> {
    let read = |node: &Node| match &node.content {
        Content::String(text) | Content::Datetime(text) if !text.trim().is_empty() => {
            Ok(Printable(text).to_string())
        }
        _ => Err(wrong(node, "must be some text in quotes")),
    };
    table.get(key).map(read).transpose()
}

/// The disk model that is under `key`, or else is the name of `table`.
fn model(table: &Node, key: &str) -> Result<String> {
    let name = text(table, key)?.unwrap_or_else(|| table.key.clone());
    match DiskModel::parse(&name) {
        Ok(_) => Ok(name),
        Err(error) => Err(wrong(
            table.get(key).unwrap_or(table),
            format_args!("must name a disk model: {error}"),
        )),
    }
}

pub(super) fn parse(file: &str, text_of_file: &str) -> Result<Prices> {
    let root = Node::parse(file, text_of_file).map_err(|error| {
        let (file, message) = (Printable(file), Printable(&error.message));
        let line = error.place.line;
        Error::failed(format_args!(
            "{file}, line {line}: {message}; a price file is TOML"
        ))
    })?;
    let keys = ["version", "date", "currency", "months", "drives", "volumes"];
    allow(&root, &keys)?;
    if let Some(version) = root.get("version").filter(|v| v.as_integer() != Some(1)) {
        let problem = "must be 1, without quotes; a later file needs a later blklab";
        return Err(wrong(version, problem));
    }
    let months = match root.get("months") {
        Some(node) if number(node)? < 1.0 => return Err(wrong(node, "must be at least 1")),
        Some(node) => number(node)?,
        None => DEFAULT_MONTHS,
    };
    let tables = |key| root.get(key).map_or(Ok(&[][..]), entries);
    let drives: Vec<_> = tables("drives")?.iter().map(drive).collect::<Result<_>>()?;
    let volumes: Vec<_> = (tables("volumes")?.iter().map(volume)).collect::<Result<_>>()?;
    if drives.is_empty() && volumes.is_empty() {
        let problem = "has no prices; add a table such as [drives.nvme]";
        return Err(wrong(&root, problem));
    }
    Ok(Prices {
        file: Some(file.to_owned()),
        date: text(&root, "date")?,
        currency: text(&root, "currency")?.unwrap_or_else(|| "USD".to_owned()),
        months,
        drives,
        volumes,
    })
}

fn drive(table: &Node) -> Result<DriveClass> {
    allow(table, &["model", "class", "ephemeral", "prices", "monthly"])?;
    let (list, rented) = match (table.get("prices"), table.get("monthly")) {
        (Some(list), None) => (list, false),
        (None, Some(list)) => (list, true),
        _ => {
            let problem = r#"needs either `prices` or `monthly`, such as prices = { "1TB" = 95 }"#;
            return Err(wrong(table, problem));
        }
    };
    let mut sizes: Vec<_> = entries(list)?.iter().map(size).collect::<Result<_>>()?;
    if sizes.is_empty() {
        return Err(wrong(list, r#"is empty; add a size, such as "1TB" = 95"#));
    }
    sizes.sort_by_key(|size| size.bytes);
    let ephemeral = match table.get("ephemeral") {
        Some(node) => match node.content {
            Content::Boolean(flag) => flag,
            _ => return Err(wrong(node, "must be true or false")),
        },
        None => false,
    };
    Ok(DriveClass {
        model: model(table, "model")?,
        class: text(table, "class")?.unwrap_or_else(|| Printable(&table.key).to_string()),
        ephemeral,
        rented,
        sizes,
    })
}

fn size(entry: &Node) -> Result<DriveSize> {
    let bytes = entry.key.parse().ok().filter(|size| *size >= Bytes::mib(1));
    let problem = r#"must be a size of 1 MiB or more, in quotes, such as "1.92TB""#;
    let bytes: Bytes = bytes.ok_or_else(|| wrong(entry, problem))?;
    let label = match entry.key.find(char::is_alphabetic) {
        Some(unit) => format!("{} {}", entry.key[..unit].trim(), entry.key[unit..].trim()),
        None => bytes.to_string(),
    };
    Ok(DriveSize {
        label,
        bytes,
        price: number(entry)?,
    })
}

fn volume(table: &Node) -> Result<VolumePrice> {
    let keys = [
        "per-gib",
        "per-iops",
        "free-iops",
        "per-mib-per-second",
        "free-mib-per-second",
        "faster",
    ];
    allow(table, &keys)?;
    if table.get("per-gib").is_none() {
        return Err(wrong(table, "needs `per-gib`, the price of a GiB a month"));
    }
    let amount = |key| table.get(key).map_or(Ok(0.0), number);
    let faster = table.get("faster").map(|_| model(table, "faster"));
    Ok(VolumePrice {
        name: model(table, "model")?,
        per_gib: amount("per-gib")?,
        iops: [amount("per-iops")?, amount("free-iops")?],
        mib_per_second: [
            amount("per-mib-per-second")?,
            amount("free-mib-per-second")?,
        ],
        faster: faster.transpose()?,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_mistake_names_its_line() {
        let drive = "version = 1\n[drives.nvme]\n";
        for (text, start) in [
            (format!("{drive}prices = {{ 1TB = '$9' }}"), "3: `1TB` must"),
            (format!("{drive}prices = {{ 1TB = -1 }}"), "3: `1TB` must"),
            (format!("{drive}prices = {{ 1TB = nan }}"), "3: `1TB` must"),
            (format!("{drive}prices = {{ big = 1 }}"), "3: `big` must"),
            (format!("{drive}prices = {{}}"), "3: `prices` is empty"),
            (format!("{drive}\nprice = 5"), "4: `price` is not a key"),
            (format!("{drive}prices = "), "3: "),
            (drive.to_owned(), "2: `nvme` needs either"),
            ("\n[drives.x]\nprices.1TB = 1".into(), "2: `x` must name a"),
            ("\nmonths = 0".into(), "2: `months` must be at least 1"),
            ("version = 2".into(), "1: `version` must be 1"),
            (String::new(), "1: the file has no prices"),
        ] {
            let message = parse("p.toml", &text).unwrap_err().to_string();
            let start = format!("p.toml, line {start}");
            assert!(message.starts_with(&start), "{message}");
        }
    }
}
