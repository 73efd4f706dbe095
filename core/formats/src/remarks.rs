//! The lines that readers add to `notes`, where that is a list of strings.

use fepflow_base::remark::WARNING;

/// A remark on something that was left out or guessed in a way that could change the answer.
pub fn warning(text: impl std::fmt::Display) -> String {
    format!("{WARNING}{text}")
}

/// A remark's text, if it is a warning.
pub fn as_warning(remark: &str) -> Option<&str> {
    remark.strip_prefix(WARNING)
}
