//! How a warning names some samples, and the flags that leave them out.

use fepflow_base::remark::Remark;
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

/// A warning whose remedy is to leave these samples out, after whatever `before` advises.
pub(super) fn dropping(code: &str, cause: String, before: &str, study: &Study, samples: &[usize]) -> Remark {
    let ids = || samples.iter().map(|&sample| study.samples[sample].id.as_str());
    let shown = String::from_iter(ids().take(MOST_NAMED).map(|id| format!(" --drop-sample {}", quoted(id))));
    let remedy = format!("{before}leave {} out with{shown}", if samples.len() == 1 { "it" } else { "them" });
    Remark::warning(code, cause, remedy)
        .of_samples(ids())
        .with_flags(ids().flat_map(|id| ["--drop-sample", id]))
}
