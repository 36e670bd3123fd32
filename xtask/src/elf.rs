//! What a program needs of the system that it runs on.

use std::path::Path;
use std::process::Command;

use anyhow::{Context, Result};

use crate::project;

pub(crate) struct Needs {
    pub(crate) libraries: Vec<String>,
    /// The oldest glibc that will load it.
    pub(crate) glibc: (u32, u32),
}

impl Needs {
    pub(crate) fn of(program: &Path) -> Result<Self> {
        let mut readelf = Command::new("readelf");
        readelf.env("LC_ALL", "C");
        readelf.args(["--wide", "--dynamic", "--version-info"]);
        let listing = project::output(readelf.arg(program))?;
        Self::parse(&listing).with_context(|| format!("{} uses no glibc", program.display()))
    }

    fn parse(listing: &str) -> Option<Self> {
        let library = |line: &str| {
            let (_, name) = line.split_once("(NEEDED)")?.1.split_once('[')?;
            Some(name.trim_end_matches(']').to_owned())
        };
        let version = |line: &str| {
            let mut numbers = line.split_once("Name: GLIBC_")?.1.split(['.', ' ']);
            Some((numbers.next()?.parse().ok()?, numbers.next()?.parse().ok()?))
        };
        Some(Self {
            libraries: listing.lines().filter_map(library).collect(),
            glibc: listing.lines().filter_map(version).max()?,
        })
    }

    /// The libraries that glibc does not provide.
    pub(crate) fn beyond_glibc(&self) -> Vec<&str> {
        let of_glibc = [
            "libc.so",
            "libm.so",
            "libdl.so",
            "libpthread.so",
            "librt.so",
            "ld-linux",
        ];
        let names = self.libraries.iter().map(String::as_str);
        names
            .filter(|name| !of_glibc.iter().any(|start| name.starts_with(start)))
            .collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_listing_gives_the_newest_version_and_the_strangers() {
        let listing = " 0x0000000000000001 (NEEDED)   Shared library: [libgcc_s.so.1]
 0x0000000000000001 (NEEDED)   Shared library: [libc.so.6]
 0x0000000000000001 (NEEDED)   Shared library: [libcap.so.2]
  0x0010:   Name: GCC_4.2.0  Flags: none  Version: 9
  0x0020:   Name: GLIBC_2.34  Flags: none  Version: 3
  0x0030:   Name: GLIBC_2.9  Flags: none  Version: 4
  0x0040:   Name: GLIBC_2.2.5  Flags: none  Version: 2";
        let needs = Needs::parse(listing).unwrap();
        assert_eq!(needs.glibc, (2, 34));
        assert_eq!(needs.beyond_glibc(), ["libgcc_s.so.1", "libcap.so.2"]);
    }
}
