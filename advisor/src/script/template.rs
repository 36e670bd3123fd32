//! Fills in the shell scripts under `sh/`.
//!
//! A line `#use NAME` brings in another file. `#if FLAG`, `#else` and `#end` choose lines, and do not
//! nest within a file. `@key@` stands for a value. No script has a here-document or a string of
//! several lines, so each still works when it is indented.

macro_rules! files {
    ($($name:literal)*) => { &[$(($name, include_str!(concat!("sh/", $name, ".sh")))),*] };
}

const FILES: &[(&str, &str)] = files!(
    "accept-loss" "await" "begin-changes" "blank" "check-drives" "drives-comment" "loss-comment"
    "no-mirror-left" "release" "replace-drive" "start" "sysfs" "unused"
    "bcache-recover" "bcache-register" "bcache-set-up" "bcache-stop" "bcache-undo"
    "cas-find" "cas-recover" "cas-set-up" "cas-undo" "cas-untested"
    "lvm-recover" "lvm-set-up" "lvm-undo" "lvm-volume"
);

/// Closes the subshell that `start.sh` opens. A script that is cut short therefore does not run, one
/// that is pasted leaves its terminal open, and no tool can wait for an answer.
const END: &str = ") </dev/null";

#[derive(Clone, Default)]
pub(super) struct Template {
    flags: Vec<&'static str>,
    values: Vec<(&'static str, String)>,
}

impl Template {
    pub(super) fn flag(&mut self, name: &'static str, is_set: bool) -> &mut Self {
        self.flags.extend(is_set.then_some(name));
        self
    }

    pub(super) fn value(&mut self, key: &'static str, value: impl ToString) -> &mut Self {
        self.values.push((key, value.to_string()));
        self
    }

    /// The lines of the script called `name`.
    pub(super) fn script(&self, name: &str) -> Vec<String> {
        let mut text = String::new();
        self.expand(name, &mut text);
        for (key, value) in &self.values {
            text = text.replace(&format!("@{key}@"), value);
        }
        text.lines().chain([END]).map(str::to_owned).collect()
    }

    fn expand(&self, name: &str, text: &mut String) {
        let file = FILES.iter().find(|file| file.0 == name);
        let mut is_wanted = true;
        for line in file.expect("every script is listed").1.lines() {
            match line.split_once(' ').unwrap_or((line, "")) {
                ("#if", flag) => is_wanted = self.flags.contains(&flag),
                ("#else", _) => is_wanted = !is_wanted,
                ("#end", _) => is_wanted = true,
                _ if !is_wanted => {}
                ("#use", other) => self.expand(other, text),
                _ => text.extend([line, "\n"]),
            }
        }
    }
}
