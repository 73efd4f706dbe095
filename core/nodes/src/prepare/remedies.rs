//! How a warning names some samples, and the flags that leave them out.

use fepflow_base::text::{clipped, some_of};

use crate::messages::Study;

const MOST_NAMED: usize = 8;

pub(super) fn named(study: &Study, samples: &[usize]) -> String {
    some_of(
        &Vec::from_iter(samples.iter().map(|&sample| format!("`{}`", clipped(&study.samples[sample].id)))),
        MOST_NAMED,
    )
}

/// A word that a shell takes as it is.
pub(super) fn quoted(word: &str) -> String {
    let is_plain = word.starts_with(char::is_alphanumeric)
        && word.chars().all(|c| c.is_alphanumeric() || "_.-".contains(c));
    if is_plain { word.into() } else { format!("'{}'", word.replace('\'', r"'\''")) }
}

pub(super) fn dropping(study: &Study, samples: &[usize]) -> String {
    let flags = samples
        .iter()
        .take(MOST_NAMED)
        .map(|&sample| format!(" --drop-sample {}", quoted(&study.samples[sample].id)));
    format!("leave {} out with{}", if samples.len() == 1 { "it" } else { "them" }, String::from_iter(flags))
}
