//! The file around a page's content: its policy, styles, scripts and footer.

use base64::prelude::{BASE64_STANDARD, Engine};
use sha2::{Digest, Sha256};

use super::page::Page;
use super::text::{BLOCK, escaped, markup};

const STYLE: &str = include_str!("assets/page.css");
const LIBRARY: &str = include_str!("echarts/echarts.min.js");
const SCRIPT: &str = concat!(
    "'use strict';\n",
    include_str!("assets/units.js"),
    include_str!("assets/elements.js"),
    include_str!("assets/looks.js"),
    include_str!("assets/axes.js"),
    include_str!("assets/plot.js"),
    include_str!("assets/drag.js"),
    include_str!("assets/lines.js"),
    include_str!("assets/bars.js"),
    include_str!("assets/heat.js"),
    include_str!("assets/figures.js"),
    include_str!("assets/tables.js"),
    include_str!("assets/copy.js"),
);
/// Each page is a copy of the library, and so must carry these.
const NOTICES: [&str; 4] = [
    include_str!("echarts/NOTICE"),
    include_str!("echarts/LICENSE"),
    include_str!("echarts/LICENSE-zrender"),
    include_str!("echarts/LICENSE-d3"),
];

/// Nothing may be fetched, and only our two scripts may run.
fn security_policy() -> String {
    let [library, script] = [LIBRARY, SCRIPT].map(|s| BASE64_STANDARD.encode(Sha256::digest(s)));
    format!(
        "default-src 'none'; script-src 'sha256-{library}' 'sha256-{script}'; \
         style-src 'unsafe-inline'; img-src data:; base-uri 'none'; form-action 'none'"
    )
}

impl Page<'_> {
    /// The whole file.
    pub(crate) fn finish(&self) -> String {
        assemble(self)
    }
}

fn assemble(page: &Page<'_>) -> String {
    let command = page.front_end.invocation().map(|command| {
        format!(
            " with</p>\n<pre id=\"command\">{}</pre>",
            markup(command, BLOCK)
        )
    });
    format!(
        r#"<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="{policy}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="generator" content="blklab {version}">
<link rel="icon" href="data:,">
<title>{title}</title>
<style>{STYLE}</style>
</head>
<body>
{body}
<footer>
<noscript><p>The charts need JavaScript.</p></noscript>
<p>Made by blklab {version}{command}
<details><summary>Charts are drawn by Apache ECharts</summary><pre>{notices}</pre></details>
</footer>
<script>{LIBRARY}</script>
<script>{SCRIPT}</script>
</body>
</html>
"#,
        policy = security_policy(),
        version = env!("CARGO_PKG_VERSION"),
        title = page.title(),
        body = page.body(),
        command = command.as_deref().unwrap_or("</p>"),
        notices = escaped(&NOTICES.join("\n\n")),
    )
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::front_end::Plain;
    use crate::html::chart::{Chart, Series};
    use crate::table::Table;

    #[test]
    fn whatever_it_is_given_a_page_is_under_five_megabytes_and_says_what_it_lacks() {
        let long = "\"".repeat(3_000);
        let mut page = Page::new(&long, &long, &Plain);
        let mut table = Table::new([&long; 3], 1).titled(&long);
        for _ in 0..200 {
            page.about(&long);
            page.conclude(&long);
            page.fact(&long, &long);
            page.warn([&long]);
            table.row([&long; 3]);
        }
        let points = || (0..1_100).map(|n| (f64::from(n) / 7.0, f64::from(n) / 3.0));
        for _ in 0..5 {
            let series = (0..20).map(|_| Series::policy(&long, points()));
            page.chart(Chart::miss_ratios(&long).with(series));
            page.table(&table);
        }
        let document = assemble(&page);
        let longest_command = BLOCK * "&quot;".len();
        assert!(document.len() + longest_command < 5_000_000);
        for thinned in [
            "16 of 20 lines",
            "1,000 points",
            "of 200 rows",
            "more are in",
            "thinned away",
        ] {
            assert!(document.contains(thinned), "{thinned}");
        }
    }
}
