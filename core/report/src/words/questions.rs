//! The answers to what the user asked: contrasts, cycles, single conditions, and how firm the calls are.

use std::collections::BTreeSet;

use fepflow_base::slot::{Matrix, TextMatrix};
use fepflow_base::text::{clipped, count, grouped, some_phrases};
use fepflow_formats::contrast::{self, Clause, Role};
use fepflow_formats::result::{self as out, Output};
use fepflow_model::standard::ACTS;
use fepflow_model::summary::response::RESPONDS;

use super::findings::resting;
use super::numbers::{change, probability};
use super::{Words, sort_by_number};

/// The TFs or groups that one line names, and those that get a line each.
const NAMED: usize = 12;
const SHOWN: usize = 5;
pub(super) const DIRECTIONS: [&str; 3] = ["Higher", "Lower", "By turns higher and lower"];

/// The arrays of a kind of question, each with a row for a question and a column for a TF.
#[derive(Clone, Copy)]
struct Question {
    p_acts: Output<Matrix>,
    group: Output<TextMatrix>,
    p: Output<Matrix>,
    q: Output<Matrix>,
    verb: &'static str,
}

const CONTRAST: Question = Question {
    p_acts: out::CONTRAST_P_ACTS,
    group: out::CONTRAST_GROUP,
    p: out::CONTRAST_P,
    q: out::CONTRAST_Q,
    verb: "differ",
};
const RHYTHM: Question = Question {
    p_acts: out::RHYTHM_P_ACTS,
    group: out::RHYTHM_GROUP,
    p: out::RHYTHM_P,
    q: out::RHYTHM_Q,
    verb: "cycle",
};

impl Words<'_> {
    fn sure(&self, question: Question, row: usize) -> Vec<usize> {
        let p_acts = question.p_acts.find(self.result).unwrap_or_default();
        (0..self.tfs.len()).filter(|&tf| p_acts.get([row, tf]).is_some_and(|&p| p >= ACTS)).collect()
    }

    /// The TFs whose targets pass the test, the surest first.
    fn moved(&self, question: Question, row: usize) -> Vec<usize> {
        let mut moved = Vec::from_iter(
            (0..self.tfs.len()).filter(|&tf| self.cell(question.q, row, tf).is_some_and(|q| q < RESPONDS)),
        );
        sort_by_number(&mut moved, |tf| self.cell(question.p, row, tf));
        moved
    }

    fn tally(&self, sure: usize) -> String {
        format!("with a probability of {ACTS} or more: {} of {}.", grouped(sure), count(self.tfs.len(), "TF"))
    }

    /// The lines that follow the TFs which are sure: the groups, and the TFs whose targets move for another's sake.
    fn the_rest(&self, question: Question, row: usize) -> String {
        let group_of = |tf: usize| self.text_cell(question.group, row, tf);
        let groups =
            self.ranked.iter().map(|&tf| self.members(group_of(tf))).filter(|group| !group.is_empty());
        let mut seen = BTreeSet::new();
        let groups = Vec::from_iter(
            groups.filter(|group| seen.insert(group.clone())).map(|group| self.either(&group)),
        );
        let mut text = String::new();
        if !groups.is_empty() {
            text += &format!(
                "\n  One TF of each of these groups, though the data cannot say which: {}",
                some_phrases(&groups, NAMED)
            );
        }
        let mut others = self.moved(question, row);
        others.retain(|&tf| {
            group_of(tf).is_empty() && self.cell(question.p_acts, row, tf).is_some_and(|p| p < ACTS)
        });
        if !others.is_empty() {
            text += &format!(
                "\n  The targets of {} {} at q < {RESPONDS}, without evidence that the TF itself does: {}",
                count(others.len(), "other TF"),
                question.verb,
                self.names(&others, NAMED / 2)
            );
        }
        text
    }

    fn clauses(&self, row: usize) -> Vec<Clause<'_>> {
        contrast::clauses_in_result(self.result, self.text(out::CONTRAST, row))
    }

    /// What a contrast's two sides are called. Early releases stored only the contrast as it was asked for.
    pub(super) fn sides(&self, row: usize) -> [String; 2] {
        let asked = self.clauses(row).first().and_then(|compared| compared.pairs().next());
        let [first, second] = asked.unwrap_or(["the first arm", "the second"]);
        let stored = |array, otherwise| {
            Some(self.text(array, row)).filter(|name| !name.is_empty()).unwrap_or(otherwise)
        };
        [stored(out::CONTRAST_FIRST, first), stored(out::CONTRAST_SECOND, second)].map(clipped)
    }

    /// "between A and B in C".
    pub(super) fn between(&self, row: usize) -> String {
        let [first, second] = self.sides(row);
        let within = self.clauses(row).into_iter().filter(|clause| clause.role == Role::Within);
        let within = String::from_iter(within.map(|clause| format!(" in {}", clipped(clause.levels))));
        format!("between {first} and {second}{within}")
    }

    pub(super) fn comparisons(&self, row: usize) -> Vec<usize> {
        let name = self.text(out::CONTRAST, row);
        (0..self.length("comparison")).filter(|&at| self.text(out::COMPARISON_CONTRAST, at) == name).collect()
    }

    pub(super) fn contrast_change(&self, row: usize, tf: usize) -> Option<String> {
        let arrays = [out::CONTRAST_CHANGE, out::CONTRAST_CHANGE_LOW, out::CONTRAST_CHANGE_HIGH];
        let [value, low, high] = arrays.map(|array| self.cell(array, row, tf));
        Some(change([value?, low?, high?]))
    }

    /// A TF's surest difference at any time, in widths of its interval.
    fn peak(&self, row: usize, tf: usize) -> f64 {
        let size = |at: usize| {
            let [value, low, high] = [out::DIFFERENCE, out::DIFFERENCE_LOW, out::DIFFERENCE_HIGH]
                .map(|array| self.cell(array, tf, at));
            Some(value? / (high? - low?))
        };
        self.comparisons(row)
            .into_iter()
            .filter_map(size)
            .max_by(|a, b| a.abs().total_cmp(&b.abs()))
            .unwrap_or(0.0)
    }

    /// One of the [`DIRECTIONS`]. It is the last if the mean goes against the surest time.
    pub(super) fn direction(&self, row: usize, tf: usize) -> &'static str {
        let mean = self.cell(out::CONTRAST_EFFECT, row, tf).unwrap_or(0.0);
        match (mean > 0.0, self.peak(row, tf) > 0.0) {
            (true, true) => DIRECTIONS[0],
            (false, false) => DIRECTIONS[1],
            _ => DIRECTIONS[2],
        }
    }

    pub(super) fn contrast(&self, row: usize) -> String {
        if !self.result.has(out::CONTRAST_P_ACTS.name()) {
            return self.contrast_of_targets(row);
        }
        let [first, _] = self.sides(row);
        let mut sure = self.sure(CONTRAST, row);
        let sizes = Vec::from_iter(
            (0..self.tfs.len()).map(|tf| sure.contains(&tf).then(|| -self.peak(row, tf).abs())),
        );
        sort_by_number(&mut sure, |tf| sizes[tf]);
        let mut text = format!("Differing {}, {}", self.between(row), self.tally(sure.len()));
        let place = if first.contains(" − ") { "for" } else { "in" };
        for words in DIRECTIONS {
            let tfs = Vec::from_iter(sure.iter().copied().filter(|&tf| self.direction(row, tf) == words));
            if !tfs.is_empty() {
                text += &format!("\n  {words} {place} {first}: {}", self.names(&tfs, NAMED));
            }
        }
        let changes = sure
            .iter()
            .take(SHOWN)
            .filter_map(|&tf| Some(format!("{} {}", self.name(tf), self.contrast_change(row, tf)?)));
        let changes = Vec::from_iter(changes).join(", ");
        if !changes.is_empty() {
            text += &format!(
                "\n  The mean change of their working targets, in {}, with a 95% interval: {changes}",
                self.unit()
            );
        }
        text += &self.the_rest(CONTRAST, row);
        let basis = self.text(out::CONTRAST_BASIS, row);
        if basis.starts_with("subjects") {
            text += &format!("\n  It is tested against the scatter of {}.", basis.trim_end_matches(" alone"));
        }
        text
    }

    /// For the pipelines that test only a TF's targets.
    fn contrast_of_targets(&self, row: usize) -> String {
        let differing = self.moved(CONTRAST, row);
        let tested = count(self.tfs.len(), "TF");
        let mut text = format!(
            "Differing {} at q < {RESPONDS}: {} of {tested}.",
            self.between(row),
            grouped(differing.len())
        );
        for (word, is_higher) in [("Higher", true), ("Lower", false)] {
            let goes = |&tf: &usize| {
                self.cell(out::CONTRAST_EFFECT, row, tf).is_some_and(|effect| (effect > 0.0) == is_higher)
            };
            let tfs = Vec::from_iter(differing.iter().copied().filter(goes));
            if !tfs.is_empty() {
                text +=
                    &format!("\n  {word} on average in {}: {}", self.sides(row)[0], self.names(&tfs, NAMED));
            }
        }
        text
    }

    /// "a cycle of 24 h in A".
    pub(super) fn cycle(&self, row: usize) -> String {
        let place = match self.text(out::RHYTHM, row) {
            _ if self.length("rhythm") == 1 => String::new(),
            "all" | "all series" if row == 0 => " in all series together".into(),
            name => format!(" in {}", clipped(name)),
        };
        format!("a cycle of {}{place}", self.moment(self.number(out::RHYTHM_PERIOD, row).unwrap_or(0.0)))
    }

    pub(super) fn rhythm(&self, row: usize) -> String {
        let mut sure = self.sure(RHYTHM, row);
        sort_by_number(&mut sure, |tf| self.cell(out::RHYTHM_AMPLITUDE, row, tf).map(|size| -size));
        let mut text = format!("Following {}, {}", self.cycle(row), self.tally(sure.len()));
        let peak = |&tf: &usize| {
            Some(format!("{} at {}", self.name(tf), self.moment(self.cell(out::RHYTHM_PHASE, row, tf)?)))
        };
        if !sure.is_empty() {
            text += &format!(
                "\n  They peak: {}",
                some_phrases(&Vec::from_iter(sure.iter().filter_map(peak)), NAMED)
            );
        }
        text + &self.the_rest(RHYTHM, row)
    }

    /// Beside a contrast, the single conditions are not listed, since they are its replicates.
    pub(super) fn conditions(&self) -> Option<String> {
        out::CONDITION_P_ACTS.find(self.result)?;
        let calls = Vec::from_iter(0..self.length("call"));
        let sample = |call: usize| self.text(out::CALL_SAMPLE, call);
        let by_sample = Vec::from_iter(calls.chunk_by(|&a, &b| sample(a) == sample(b)));
        let reference =
            if self.attribute("changes").is_empty() { "the median of all" } else { "its control" };
        let mut text = format!(
            "Each condition is compared with {reference}. Some TF acts, with a probability of {ACTS} or more, in {} of {}.",
            grouped(by_sample.len()),
            count(self.length("sample"), "condition")
        );
        let shown = if self.length("contrast") > 0 { 0 } else { SHOWN };
        for calls in by_sample.iter().take(shown) {
            let phrase = |&call: &usize| {
                let group = Some(self.text(out::CALL_GROUP, call)).filter(|group| !group.is_empty());
                let tfs = self.members(group.unwrap_or(self.text(out::CALL_TF, call)));
                format!("{} {}", self.either(&tfs), self.text(out::CALL_DIRECTION, call))
            };
            text += &format!(
                "\n  {}: {}",
                clipped(sample(calls[0])),
                some_phrases(&Vec::from_iter(calls.iter().map(phrase)), NAMED)
            );
        }
        if by_sample.len() > shown {
            text += if shown > 0 {
                "\n  The table condition_tfs has them all."
            } else {
                " The table condition_tfs has them."
            };
        }
        Some(text)
    }

    /// A line for the fit, and one for each contrast.
    pub(super) fn stability(&self) -> Vec<String> {
        let mut lines = Vec::new();
        if self.result.has(out::P_ACTS_LOWEST.name()) {
            let called = self.ranked.iter().copied().filter(|&tf| self.is_found(tf) == Some(true)).collect();
            let words = self.firmness(
                "act",
                called,
                |tf| self.text(out::RESTS_ON, tf),
                |tf| self.number(out::P_ACTS_LOWEST, tf),
            );
            let refits = count(self.length("refit"), "refit");
            lines.push(format!("Stability: in {refits}, each with one part of the study left out, {words}"));
        }
        for row in
            (0..self.length("contrast")).filter(|_| self.result.has(out::CONTRAST_P_ACTS_LOWEST.name()))
        {
            let sure = self.sure(CONTRAST, row);
            let called = self.ranked.iter().copied().filter(|tf| sure.contains(tf)).collect();
            let lowest = |tf: usize| self.cell(out::CONTRAST_P_ACTS_LOWEST, row, tf);
            let words =
                self.firmness("differ", called, |tf| self.text_cell(out::CONTRAST_RESTS_ON, row, tf), lowest);
            lines.push(format!("Stability of {}: {words}", clipped(self.text(out::CONTRAST, row))));
        }
        lines
    }

    fn firmness<'b>(
        &self,
        verb: &str,
        called: Vec<usize>,
        rests_on: impl Fn(usize) -> &'b str,
        lowest: impl Fn(usize) -> Option<f64>,
    ) -> String {
        let phrase = |&tf: &usize| {
            format!(
                "{} {} (lowest {})",
                self.name(tf),
                resting(rests_on(tf)),
                probability(lowest(tf).unwrap_or(0.0))
            )
        };
        let frail = Vec::from_iter(called.iter().filter(|&&tf| !rests_on(tf).is_empty()).map(phrase));
        let firm = called.len() - frail.len();
        match (called.len(), frail.len()) {
            (0, _) => format!("no TF is shown to {verb} in the whole study."),
            (_, 0) => format!("every TF that is said to {verb} stays likelier than not to."),
            (all, _) => format!(
                "of the {} said to {verb}, {} {} likelier than not to. {}.",
                count(all, "TF"),
                grouped(firm),
                if firm == 1 { "stays" } else { "stay" },
                some_phrases(&frail, 2 * SHOWN)
            ),
        }
    }
}
