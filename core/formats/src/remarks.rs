//! The lines that readers add to `notes`.

const WARNING: &str = "warning: ";

/// A remark on something that was left out or guessed in a way that could change the answer.
pub fn warning(text: impl std::fmt::Display) -> String {
    format!("{WARNING}{text}")
}

/// A remark's text, if it is a warning.
pub fn as_warning(remark: &str) -> Option<&str> {
    remark.strip_prefix(WARNING)
}

/// Puts the place before a remark's text.
pub(crate) fn at(place: &str, remark: &str) -> String {
    as_warning(remark)
        .map_or_else(|| format!("{place}: {remark}"), |text| warning(format!("{place}: {text}")))
}
