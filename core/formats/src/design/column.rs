//! What is said of some samples.

use fepflow_base::text::suggest;
use fepflow_base::{Error, Result};

use crate::known::key;
use crate::time::Times;

/// A column of text, such as one of a sample sheet.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Column {
    pub name: String,
    pub cells: Vec<String>,
}

/// What is known of some samples. With no times, they are independent conditions.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Annotations {
    pub times: Option<Times>,
    pub series: Option<Vec<String>>,
}

/// The user's settings. Each may be `none`.
#[derive(Debug, Clone, Copy, Default)]
pub struct Choices<'a> {
    pub time_column: Option<&'a str>,
    /// One column, or several with commas between.
    pub series_column: Option<&'a str>,
    pub baseline: Option<&'a str>,
}

/// The column that a setting names.
pub(super) fn named(columns: &[Column], name: &str, setting: &str) -> Result<usize> {
    let exact = columns.iter().position(|column| column.name == name);
    let by_case = || columns.iter().position(|column| column.name.eq_ignore_ascii_case(name));
    let by_key = || columns.iter().position(|column| !key(name).is_empty() && key(&column.name) == key(name));
    exact.or_else(by_case).or_else(by_key).ok_or_else(|| {
        let hint = suggest(name, columns.iter().map(|column| column.name.as_str()));
        Error::data(format!("there is no column `{name}`, which `{setting}` names; {hint}"))
    })
}

/// Each value's place among the different ones, in their order.
pub fn numbered<Level: Ord>(values: impl IntoIterator<Item = Level>) -> Vec<usize> {
    let values = Vec::from_iter(values);
    let levels = Vec::from_iter(std::collections::BTreeSet::from_iter(&values));
    values.iter().map(|value| levels.partition_point(|level| *level < value)).collect()
}
