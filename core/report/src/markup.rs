//! HTML for the pages that have no script.

use std::path::Path;

const HEAD: &str = include_str!("page/plain.html");

pub fn head(title: &str) -> String {
    HEAD.replace("TITLE", title)
}

pub fn escaped(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

/// A link to a relative path, whatever characters it holds.
pub fn link(path: &Path, text: &str) -> String {
    let encoded = |byte: u8| match byte {
        b'/' | b'.' | b'-' | b'_' => char::from(byte).to_string(),
        _ if byte.is_ascii_alphanumeric() => char::from(byte).to_string(),
        _ => format!("%{byte:02X}"),
    };
    format!(
        "<a href=\"{}\">{}</a>",
        String::from_iter(path.to_string_lossy().bytes().map(encoded)),
        escaped(text)
    )
}
