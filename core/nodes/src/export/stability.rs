//! The lines of the summary that say which calls rest on one part of the study.

use fepflow_base::Arrays;
use fepflow_base::text::{clipped, count, grouped, some_of, some_phrases};
use fepflow_formats::result as out;
use fepflow_model::standard::ACTS;
use ndarray::{ArrayView1, aview1};

/// The calls that a line names, and the parts that it names for each.
const SHOWN: usize = 10;
const PARTS_SHOWN: usize = 2;

/// One question's answers, by TF.
struct Question<'a> {
    p_acts: ArrayView1<'a, f64>,
    lowest: ArrayView1<'a, f64>,
    rests_on: ArrayView1<'a, String>,
}

/// "rests on sample A", for an entry of `rests_on`.
pub(super) fn resting(parts: &str) -> String {
    format!("rests on {}", some_of(&Vec::from_iter(parts.split("; ")), PARTS_SHOWN))
}

impl Question<'_> {
    /// `order` is that of the TFs, whose ids are `tfs`.
    fn in_words(&self, verb: &str, tfs: &[String], order: &[usize]) -> String {
        let called = Vec::from_iter(order.iter().copied().filter(|&tf| self.p_acts[tf] >= ACTS));
        let phrase = |&tf: &usize| {
            format!("{} {} (lowest {:.2})", clipped(&tfs[tf]), resting(&self.rests_on[tf]), self.lowest[tf])
        };
        let frail = Vec::from_iter(called.iter().filter(|&&tf| !self.rests_on[tf].is_empty()).map(phrase));
        match (called.len(), frail.len()) {
            (0, _) => format!("no TF is shown to {verb} in the whole study."),
            (_, 0) => format!("every TF that is said to {verb} stays likelier than not to."),
            (all, fewer) => format!(
                "of the {} said to {verb}, {} likelier than not to. {}.",
                count(all, "TF"),
                format_args!("{} {}", grouped(all - fewer), if all - fewer == 1 { "stays" } else { "stay" }),
                some_phrases(&frail, SHOWN)
            ),
        }
    }
}

/// A line for the fit, and one for each contrast. `order` is that of the TFs, whose ids are `tfs`.
pub(super) fn lines(result: &Arrays, tfs: &[String], order: &[usize]) -> Vec<String> {
    let of_fit = || {
        let refits = count(out::REFIT.find(result)?.len(), "refit");
        let question = Question {
            p_acts: aview1(result.slice(out::P_ACTS.name()).ok()?),
            lowest: aview1(result.slice(out::P_ACTS_LOWEST.name()).ok()?),
            rests_on: aview1(result.slice(out::RESTS_ON.name()).ok()?),
        };
        let words = question.in_words("act", tfs, order);
        Some(format!("Stability: in {refits}, each with one part of the study left out, {words}"))
    };
    let of_contrast = |(row, name): (usize, &String)| {
        let p_acts = out::CONTRAST_P_ACTS.find(result)?;
        let lowest = out::CONTRAST_P_ACTS_LOWEST.find(result)?;
        let rests_on = out::CONTRAST_RESTS_ON.find(result)?;
        let question =
            Question { p_acts: p_acts.row(row), lowest: lowest.row(row), rests_on: rests_on.row(row) };
        Some(format!("Stability of {}: {}", clipped(name), question.in_words("differ", tfs, order)))
    };
    let contrasts = out::CONTRAST.find(result).unwrap_or_default();
    of_fit().into_iter().chain(contrasts.iter().enumerate().filter_map(of_contrast)).collect()
}
