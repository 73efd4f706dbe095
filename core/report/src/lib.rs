//! The report: one HTML file that holds its data, its style and its scripts.
//!
//! ```
//! let page = fepflow_report::of_file("../../tests/fixtures/v1/result.h5".as_ref())?;
//! assert!(page.starts_with("<!doctype html>"));
//! # Ok::<(), fepflow_base::Error>(())
//! ```

pub mod batch;
mod chart;
mod compat;
mod contents;
mod markup;
mod packed;
pub mod prediction;
#[doc(hidden)]
pub mod remarks;
mod sentences;
#[doc(hidden)]
pub mod words;

use std::path::Path;
use std::sync::LazyLock;

use fepflow_base::text::{clipped, suggest};
use fepflow_base::{Arrays, Error, Fault, Result};
use fepflow_formats::h5::Reader;
use fepflow_formats::result::P_ON;

const PAGE: &str = include_str!("page/page.html");
const STYLE: &str = include_str!("page/style.css");
const SCRIPT: &str = concat!(
    include_str!("page/result.js"),
    include_str!("page/address.js"),
    include_str!("page/plot.js"),
    include_str!("page/tables.js"),
    include_str!("page/time.js"),
    include_str!("page/trust.js"),
    include_str!("page/switches.js"),
    include_str!("page/contrasts.js"),
    include_str!("page/arms.js"),
    include_str!("page/each.js"),
    include_str!("page/rhythms.js"),
    include_str!("page/inputs.js"),
    include_str!("page/answer.js"),
    include_str!("page/overview.js"),
    include_str!("page/detail.js"),
    include_str!("page/targets.js"),
    include_str!("page/sample.js"),
    include_str!("page/samples.js"),
    include_str!("page/method.js"),
    include_str!("page/start.js"),
);

/// The page before its data, and after them.
static AROUND_DATA: LazyLock<[String; 2]> = LazyLock::new(|| {
    let page = PAGE.replacen("/*STYLE*/", STYLE, 1).replacen("/*SCRIPT*/", SCRIPT, 1);
    let (before, after) = page.split_once("/*DATA*/").expect("the page has a place for its data");
    [before.into(), after.into()]
});

/// The page for a result's arrays.
pub fn render(result: &Arrays) -> Result<String> {
    let data = serde_json::to_string(&contents::of(result)?).map_err(Error::internal)?;
    let [before, after] = &*AROUND_DATA;
    // With no `<` in the data, no id can end the element that holds it.
    Ok([before.as_str(), &data.replace('<', "\\u003c"), after].concat())
}

/// The page for a result file.
pub fn of_file(path: &Path) -> Result<String> {
    from_file(path, render)
}

/// A TF's verdict with its reasons, as plain text.
#[doc(hidden)]
pub fn explain(result: &Arrays, name: &str) -> Result<String> {
    let words = words::Words::of(result);
    let Some(tf) = words.find(name) else {
        let near = suggest(name, result.slice::<String>("tf")?.iter().map(String::as_str));
        return Err(Error::usage(format!("the result has no TF `{}`; {near}", clipped(name))));
    };
    Ok(Vec::from_iter(words.account(tf).into_iter().map(|paragraph| paragraph.text)).join("\n"))
}

/// What `write` makes of a result file.
#[doc(hidden)]
pub fn from_file(path: &Path, write: impl Fn(&Arrays) -> Result<String>) -> Result<String> {
    let file = Reader::open(path)?;
    let refuse = |cause: String| {
        Error::data(format!("{cause}; give the result.h5 that `fepflow fit` wrote")).at(path.display())
    };
    if file.has("job") {
        return Err(refuse("it holds a whole batch, whose report `fepflow batch --collect` writes".into()));
    }
    if !file.has(P_ON.name()) {
        return Err(refuse("it is not a fepflow result, since it has no `p_on`".into()));
    }
    write(&file.tree(&["trace"])?.flatten()).map_err(|cause| {
        if cause.fault == Fault::Usage { cause } else { refuse(format!("this result is damaged: {cause}")) }
    })
}

/// Whether a page is one that fepflow wrote, in any release.
pub fn is_report(page: &str) -> bool {
    page.starts_with("<!doctype html>")
        && page.contains("<title>fepflow report</title>")
        && page.ends_with("</html>\n")
}
