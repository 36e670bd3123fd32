//! Text on its way into a page, where it must stay text and stay short.

use std::fmt::Display;

use blklab_base::Printable;
use serde::Serialize;

/// The most characters of a name, a cell or a label.
pub(super) const NAME: usize = 200;
/// The same for a sentence.
pub(super) const SENTENCE: usize = 2_000;
/// The same for a command, or a block of settings.
pub(super) const BLOCK: usize = 20_000;

/// `text` as a terminal would show it. If it has over `most` characters it loses its middle, since
/// long names tend to differ at one end.
pub(super) fn clipped(text: impl Display, most: usize) -> String {
    let text = Printable(&text.to_string()).to_string();
    match text.chars().count() {
        length if length <= most => text,
        length => {
            let (start, end) = (text.chars().take(most / 2), text.chars());
            let end = end.skip(length - (most - 1) / 2);
            start.chain(['…']).chain(end).collect()
        }
    }
}

/// For an element's content or a quoted attribute.
pub(super) fn escaped(text: &str) -> String {
    let mut markup = String::with_capacity(text.len());
    for character in text.chars() {
        match character {
            '&' => markup += "&amp;",
            '<' => markup += "&lt;",
            '>' => markup += "&gt;",
            '"' => markup += "&quot;",
            other => markup.push(other),
        }
    }
    markup
}

pub(super) fn markup(text: impl Display, most: usize) -> String {
    escaped(&clipped(text, most))
}

/// A paragraph of small print.
pub(super) fn note(text: impl Display) -> String {
    format!("<p class=\"note\">{}</p>", sentence(text))
}

/// A sentence in which `this`, as a terminal quotes it, is code.
pub(super) fn sentence(text: impl Display) -> String {
    let text = markup(text, SENTENCE);
    if !text.matches('`').count().is_multiple_of(2) {
        return text;
    }
    let pieces = text.split('`').zip([false, true].into_iter().cycle());
    let piece = |(piece, is_code): (&str, bool)| {
        if is_code {
            format!("<code>{piece}</code>")
        } else {
            piece.to_owned()
        }
    };
    pieces.map(piece).collect()
}

/// JSON that cannot end the script element that holds it.
pub(super) fn embedded_json(value: &impl Serialize) -> String {
    let json = serde_json::to_string(value).unwrap_or_default();
    json.replace('<', "\\u003c")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_name_keeps_both_ends() {
        assert_eq!(clipped("ébcdefg", 7), "ébcdefg");
        assert_eq!(clipped("ébcdefgh", 7), "ébc…fgh");
        assert_eq!(markup("<a\n\"&>", 9), "&lt;a\\n&quot;&amp;&gt;");
    }
}
