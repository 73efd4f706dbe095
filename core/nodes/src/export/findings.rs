//! Gives a result its sentences. The report's crate writes them, for the summary, the tables and the page alike.

use fepflow_base::Arrays;
use fepflow_base::remark::Remark;
use fepflow_engine::Call;
use fepflow_formats::result as out;
use fepflow_report::words::Words;

use crate::messages::Study;

/// Adds the reasons for the verdicts, and gives the lines of the summary.
pub(super) fn add(result: &mut Arrays) -> Vec<Remark> {
    let words = Words::of(result);
    let (reasons, findings) = (words.reasons(), words.findings());
    result.extend(reasons);
    findings
}

pub(super) fn warn_of_unused_half_lives(result: &Arrays, study: &Study, call: &mut Call) {
    if !study.half_lives.is_empty() && out::TIMES_OF.find(result).is_none_or(|whose| whose != "TF") {
        let cause =
            "this pipeline does not use the study's half-lives, so its times are those of mRNA and run late";
        call.tell(Remark::warning("half-lives-unused", cause, "`standard` uses them"));
    }
}
