//! The plan file, whose keys docs/sweep.md lists.

use std::collections::HashSet;
use std::path::PathBuf;

use blklab_base::CacheSize;

use super::document::{Content, Node, Place, unknown_key};
use super::scenario::{self, Flag};
use super::slurm;
use super::values::{self, Value};

const VERSION: &str = "1";
const KEYS: &[&str] = &[
    "version",
    "traces",
    "policies",
    "sizes",
    "disks",
    "output",
    "batch",
    "parameters",
    "options",
    "slurm",
];

/// A trace or a disk, and the flags that go with it.
pub(super) struct Entry {
    pub(super) name: Value,
    pub(super) flags: Vec<(Flag, Place)>,
}

pub(super) struct Parameter {
    pub(super) name: String,
    pub(super) place: Place,
    pub(super) values: Vec<Value>,
}

pub(super) struct Plan {
    pub(super) traces: Vec<Entry>,
    pub(super) policies: Vec<Value>,
    /// May be empty, for policies that have no size.
    pub(super) sizes: Vec<Value>,
    pub(super) disks: Vec<Entry>,
    pub(super) output: Option<(PathBuf, Place)>,
    pub(super) batch: Option<usize>,
    pub(super) parameters: Vec<Parameter>,
    pub(super) options: Vec<(Flag, Place)>,
    pub(super) slurm: slurm::Settings,
}

impl Plan {
    pub(super) fn read(root: &Node) -> anyhow::Result<Self> {
        // First, since a later version's keys would be unknown.
        if let Some(version) = root.get("version")
            && version.text()? != VERSION
        {
            return Err(version.fault(format!(
                "is {}, and this blklab reads version {VERSION}; a later plan needs a later blklab",
                version.text()?
            )));
        }
        check_keys(root)?;
        let required = |key, example| {
            let problem = format!("the plan has no `{key}`; add a line like {key} = {example}");
            root.get(key).ok_or_else(|| root.place.fault(problem))
        };
        let traces = entries(required("traces", r#"["db.blt"]"#)?, "path")?;
        let policies = required("policies", r#"["lru", "arc"]"#)?;
        (policies.items().iter()).try_for_each(|policy| policy.text().map(drop))?;
        let disks = match root.get("disks") {
            Some(disks) => entries(disks, "model")?,
            None => vec![Entry {
                name: Value {
                    text: "hdd".to_owned(),
                    place: root.place.clone(),
                },
                flags: Vec::new(),
            }],
        };
        let output = |node: &Node| anyhow::Ok((node.text()?.into(), node.place.clone()));
        let table = |key| root.get(key).map_or(Ok(&[][..]), Node::entries);
        let batch = root.get("batch").map(|batch| batch.number(1, 10_000));
        let parameters: anyhow::Result<_> = table("parameters")?.iter().map(parameter).collect();
        Ok(Self {
            traces,
            policies: values::read(policies)?,
            sizes: root.get("sizes").map_or(Ok(Vec::new()), sizes)?,
            disks,
            output: root.get("output").map(output).transpose()?,
            batch: batch.transpose()?,
            parameters: parameters?,
            options: flags(table("options")?.iter())?,
            slurm: slurm::Settings::read(root.get("slurm"))?,
        })
    }
}

/// TOML puts a key into the last table above it, which is easy to overlook.
fn check_keys(root: &Node) -> anyhow::Result<()> {
    for entry in root.entries()? {
        let key = entry.key.as_str();
        if !KEYS.contains(&key) && key != "disk" && scenario::flag_named(key).is_some() {
            return Err(entry.fault("is a flag of replay; move it under [options]"));
        }
        let is_stray = |inner: &&Node| {
            let key = inner.key.as_str();
            ["traces", "policies", "sizes"].contains(&key) && root.get(key).is_none()
        };
        if let Some(stray) = entry.entries().unwrap_or_default().iter().find(is_stray) {
            return Err(stray.fault(format!("is under [{key}]; move it above the first table")));
        }
    }
    root.allow(KEYS)
}

fn sizes(list: &Node) -> anyhow::Result<Vec<Value>> {
    let sizes = values::read(list)?;
    for size in &sizes {
        (size.text.parse::<CacheSize>()).map_err(|error| size.place.fault(error))?;
    }
    Ok(sizes)
}

fn parameter(node: &Node) -> anyhow::Result<Parameter> {
    let is_plain = |c: char| c.is_ascii_lowercase() || c.is_ascii_digit() || c == '_' || c == '-';
    if node.key.is_empty() || !node.key.chars().all(is_plain) {
        return Err(node.fault("cannot name a column; use only a to z, digits, _ and -"));
    }
    Ok(Parameter {
        name: node.key.clone(),
        place: node.place.clone(),
        values: values::read(node)?,
    })
}

/// Each is a name, or a table that has the name under `name_key`.
fn entries(list: &Node, name_key: &str) -> anyhow::Result<Vec<Entry>> {
    let (mut entries, mut seen) = (Vec::new(), HashSet::new());
    for item in values::filled(list)? {
        let (name, flags) = match &item.content {
            Content::Table(keys) => {
                let missing = || item.fault(format!("has a table with no `{name_key}`; add it"));
                let name = item.get(name_key).ok_or_else(missing)?;
                (name, flags(keys.iter().filter(|key| key.key != name_key))?)
            }
            _ => (item, Vec::new()),
        };
        let name = Value::read(name)?;
        let bare_flags = Vec::from_iter(flags.iter().map(|(flag, _)| flag.clone()));
        if !seen.insert((name.text.clone(), bare_flags)) {
            return Err(item.fault(format!("has `{}` twice; give each once", name.text)));
        }
        entries.push(Entry { name, flags });
    }
    Ok(entries)
}

fn flags<'a>(nodes: impl Iterator<Item = &'a Node>) -> anyhow::Result<Vec<(Flag, Place)>> {
    let mut flags: Vec<(Flag, Place)> = Vec::new();
    for node in nodes {
        let Some((name, takes_list)) = scenario::flag_named(&node.key) else {
            return Err(match node.key.as_str() {
                "threads" | "memory" => node.fault("changes no result; give it as a flag"),
                "output" | "batch" | "version" => node.fault("belongs above the first table"),
                key => {
                    let names = scenario::flag_names();
                    let names = Vec::from_iter(names.iter().map(String::as_str));
                    node.place.fault(unknown_key(key, &names))
                }
            });
        };
        if name == "disk" {
            return Err(node.fault("is not an option here; list the models in `disks`"));
        }
        if flags.iter().any(|(flag, _)| flag.name == name) {
            return Err(node.fault("is given twice; remove one"));
        }
        if matches!(node.content, Content::Table(_)) || (node.items().len() > 1 && !takes_list) {
            return Err(node.fault(format!(
                "takes one value; to sweep it, write {name} = \"{{{name}}}\" here, and list the \
                 values under [parameters]"
            )));
        }
        let texts: anyhow::Result<Vec<_>> = values::filled(node)?.iter().map(Node::text).collect();
        let value = texts?.join(",");
        flags.push((Flag { name, value }, node.place.clone()));
    }
    Ok(flags)
}
