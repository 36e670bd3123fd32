//! A TOML file as a tree whose every value knows its line.

use std::fmt::Display;
use std::fs::File;
use std::io::Read;
use std::path::Path;
use std::sync::Arc;

use anyhow::Context;
use blklab_base::{Bytes, Printable};
use toml::Spanned;
use toml::de::{DeTable, DeValue};

use crate::failure::usage;

const LARGEST_FILE: Bytes = Bytes::mib(4);

/// A line of the plan.
#[derive(Clone)]
pub(super) struct Place {
    file: Arc<str>,
    line: usize,
}

impl Place {
    pub(super) fn fault(&self, problem: impl Display) -> anyhow::Error {
        let problem = problem.to_string();
        let lines = Vec::from_iter(problem.lines().map(|line| Printable(line).to_string()));
        let (file, line) = (Printable(&self.file), self.line);
        usage(format!("{file}, line {line}: {}", lines.join("\n")))
    }
}

pub(super) enum Content {
    /// A string, or a number or boolean as it would be typed on a command line.
    Text(String),
    List(Vec<Node>),
    /// In the file's order.
    Table(Vec<Node>),
}

pub(super) struct Node {
    /// Its key, or that of the list that it is in.
    pub(super) key: String,
    pub(super) place: Place,
    pub(super) content: Content,
}

struct Lines {
    file: Arc<str>,
    ends: Vec<usize>,
}

impl Lines {
    fn new(file: &str, text: &str) -> Self {
        let ends = text.match_indices('\n').map(|(at, _)| at).collect();
        let file = file.into();
        Self { file, ends }
    }

    fn place(&self, offset: usize) -> Place {
        Place {
            file: self.file.clone(),
            line: 1 + self.ends.partition_point(|&end| end < offset),
        }
    }

    fn node(&self, key: &str, value: &Spanned<DeValue<'_>>) -> Node {
        let content = match value.get_ref() {
            DeValue::String(text) => Content::Text(text.to_string()),
            DeValue::Integer(number) => {
                let parsed = i128::from_str_radix(number.as_str(), number.radix());
                Content::Text(parsed.map_or_else(|_| number.to_string(), |n| n.to_string()))
            }
            DeValue::Float(number) => Content::Text(number.as_str().to_owned()),
            DeValue::Boolean(flag) => Content::Text(flag.to_string()),
            DeValue::Datetime(time) => Content::Text(time.to_string()),
            DeValue::Array(items) => {
                Content::List(items.iter().map(|item| self.node(key, item)).collect())
            }
            DeValue::Table(table) => self.table(table),
        };
        Node {
            key: key.to_owned(),
            place: self.place(value.span().start),
            content,
        }
    }

    fn table(&self, table: &DeTable<'_>) -> Content {
        let mut entries = Vec::from_iter(table.iter());
        entries.sort_by_key(|(key, _)| key.span().start);
        let nodes = entries.iter().map(|(k, v)| self.node(k.get_ref(), v));
        Content::Table(nodes.collect())
    }
}

pub(super) fn read(path: &Path) -> anyhow::Result<Node> {
    let name = path.to_string_lossy();
    let mut bytes = Vec::new();
    File::open(path)
        .and_then(|file| file.take(LARGEST_FILE.0 + 1).read_to_end(&mut bytes))
        .with_context(|| format!("cannot read the plan {}", Printable(&name)))?;
    if bytes.len() as u64 > LARGEST_FILE.0 {
        return Err(usage(format_args!(
            "{} is over {LARGEST_FILE}; name a plan, as in `blklab sweep --help`, not a trace",
            Printable(&name)
        )));
    }
    parse(&name, &bytes)
}

pub(super) fn parse(name: &str, bytes: &[u8]) -> anyhow::Result<Node> {
    // A byte-order mark overrides the encoding, and is dropped.
    let (text, _, is_malformed) = encoding_rs::UTF_8.decode(bytes);
    let text = text.replace("\r\n", "\n").replace('\r', "\n");
    let lines = Lines::new(name, &text);
    let is_foreign = |c| c == '\0' || (is_malformed && c == char::REPLACEMENT_CHARACTER);
    if let Some(offset) = text.find(is_foreign) {
        let problem = "this is not UTF-8 text; name a plan, saved as UTF-8";
        return Err(lines.place(offset).fault(problem));
    }
    let table = DeTable::parse(&text).map_err(|error| {
        let offset = error.span().map_or(0, |span| span.start);
        lines.place(offset).fault(format_args!(
            "{}; a plan is TOML, with names, sizes and times in straight quotes",
            error.message().trim_end()
        ))
    })?;
    Ok(Node {
        key: String::new(),
        place: lines.place(0),
        content: lines.table(table.get_ref()),
    })
}

/// Says that `key` is not one of `known`, and which was probably meant.
pub(super) fn unknown_key(key: &str, known: &[&str]) -> String {
    let distance = |name: &&&str| strsim::damerau_levenshtein(&key.to_lowercase(), name);
    let nearest = known.iter().min_by_key(distance);
    match nearest.filter(|name| distance(name) <= key.len().div_ceil(2).min(3)) {
        Some(name) => format!("unknown key `{key}`; did you mean `{name}`?"),
        None => format!("unknown key `{key}`; use one of {}", known.join(", ")),
    }
}

impl Node {
    /// An error that names the key, and then states `problem`.
    pub(super) fn fault(&self, problem: impl Display) -> anyhow::Error {
        self.place.fault(format_args!("`{}` {problem}", self.key))
    }

    pub(super) fn text(&self) -> anyhow::Result<&str> {
        match &self.content {
            Content::Text(text) if text.trim().is_empty() => {
                Err(self.fault("has an empty value; fill it in or remove it"))
            }
            Content::Text(text) => Ok(text.trim()),
            _ => Err(self.fault("has a list or table where one value belongs; give just one")),
        }
    }

    pub(super) fn number(&self, least: usize, most: usize) -> anyhow::Result<usize> {
        let number = self.text()?.parse().ok();
        let advice = || self.fault(format!("must be a whole number from {least} to {most}"));
        (number.filter(|number| (least..=most).contains(number))).ok_or_else(advice)
    }

    /// Anything but a list stands for a list of one.
    pub(super) fn items(&self) -> &[Node] {
        match &self.content {
            Content::List(items) => items,
            _ => std::slice::from_ref(self),
        }
    }

    pub(super) fn entries(&self) -> anyhow::Result<&[Node]> {
        match &self.content {
            Content::Table(entries) => Ok(entries),
            _ => Err(self.fault(format!("must be a table; start it with [{}]", self.key))),
        }
    }

    pub(super) fn get(&self, key: &str) -> Option<&Node> {
        self.entries().ok()?.iter().find(|entry| entry.key == key)
    }

    /// Checks that it is a table with no keys but `known`.
    pub(super) fn allow(&self, known: &[&str]) -> anyhow::Result<()> {
        let mut entries = self.entries()?.iter();
        match entries.find(|entry| !known.contains(&entry.key.as_str())) {
            Some(entry) => Err(entry.place.fault(unknown_key(&entry.key, known))),
            None => Ok(()),
        }
    }
}
