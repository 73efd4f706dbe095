//! Why a TF is named, or why it is not.

use fepflow_base::Array;
use fepflow_base::text::{clipped, count, grouped, rounded, some_of};
use fepflow_formats::result as out;
use fepflow_model::standard::ACTS;
use fepflow_model::summary::response::RESPONDS;
use foldhash::HashSet;
use ndarray::Array2;
use rayon::prelude::*;

use super::numbers::{probability, q_value};
use super::{SEPARATOR, Words};

/// With fewer measured targets, a TF can seldom be told from arbitrary genes.
const FEW_TARGETS: usize = 5;
/// The genes that a reason names.
const GENES_NAMED: usize = 5;
/// A Bayes factor below this is no evidence to speak of (Kass and Raftery 1995).
const SOME_EVIDENCE: f64 = 3.0;

/// What one question says of one TF.
struct Verdict<'a> {
    tf: usize,
    p_acts: f64,
    group: &'a str,
    q: Option<f64>,
    through: &'a str,
    /// What the TF does if it is named, and what its targets then do.
    it_does: &'a str,
    targets_do: &'a str,
}

impl Words<'_> {
    /// The arrays that hold the reasons. A result that does not say which TFs act has none.
    pub fn reasons(&self) -> Vec<(&'static str, Array)> {
        let tfs = self.tfs.len();
        let mut arrays = Vec::new();
        let of_fit: Option<Vec<String>> = (0..tfs).into_par_iter().map(|tf| self.reason(tf)).collect();
        if let Some(reasons) = of_fit {
            arrays.extend(out::VERDICT_REASON.of(reasons));
            arrays.extend(
                out::SPLITTING_GENES
                    .of(Vec::from_iter((0..tfs).map(|tf| self.splitting_genes(tf).join(SEPARATOR)))),
            );
        }
        let rows = self.length("contrast");
        let cells = (0..rows * tfs).into_par_iter().map(|cell| self.contrast_reason(cell / tfs, cell % tfs));
        let cells: Option<Vec<String>> = cells.collect();
        let matrix =
            cells.filter(|_| rows > 0).and_then(|cells| Array2::from_shape_vec((rows, tfs), cells).ok());
        arrays.extend(matrix.and_then(|matrix| out::CONTRAST_REASON.of(matrix)));
        arrays
    }

    pub(super) fn gene(&self, edge: usize) -> &str {
        self.label("edge_gene", edge)
    }

    pub(super) fn genes_of(&self, tf: usize) -> HashSet<&str> {
        self.edges[tf].iter().map(|&edge| self.gene(edge)).collect()
    }

    /// The edges that carry a named TF, the best first. Earlier releases stored only whether each works.
    pub(super) fn working(&self, tf: usize) -> Vec<usize> {
        let works = |&edge: &usize| match self.element::<i64>(out::TARGET_DIRECTION.name(), edge) {
            Some(&direction) => direction != 0 && self.count(out::WORKING_TARGETS, tf) > 0,
            None => self.number(out::P_EDGE, edge).is_some_and(|p| p > 0.5),
        };
        self.edges[tf].iter().copied().filter(works).collect()
    }

    fn shared(&self, tf: usize, other: usize) -> String {
        let theirs = self.genes_of(other);
        let shared = self.edges[tf].iter().filter(|&&edge| theirs.contains(self.gene(edge))).count();
        format!("{} of its {}", grouped(shared), count(self.edges[tf].len(), "measured target"))
    }

    pub(super) fn reason(&self, tf: usize) -> Option<String> {
        let verdict = Verdict {
            tf,
            p_acts: self.number(out::P_ACTS, tf)?,
            group: self.text(out::ACTING_GROUP, tf),
            q: self.number(out::RESPONSE_Q, tf),
            through: self.text(out::MOVES_THROUGH, tf),
            it_does: "acts",
            targets_do: "move",
        };
        if verdict.p_acts >= ACTS {
            return Some(format!(
                "It acts, with a probability of {}. {}",
                probability(verdict.p_acts),
                self.carriers(tf)
            ));
        }
        let factor =
            self.number(out::LOG_BAYES_FACTOR, tf).map(f64::exp).filter(|&factor| factor >= SOME_EVIDENCE);
        let evidence = factor.map(|factor| format!("multiply its odds of acting by {}", rounded(factor, 2)));
        Some(self.why_not(&verdict, evidence))
    }

    pub(super) fn contrast_reason(&self, row: usize, tf: usize) -> Option<String> {
        let verdict = Verdict {
            tf,
            p_acts: self.cell(out::CONTRAST_P_ACTS, row, tf)?,
            group: self.text_cell(out::CONTRAST_GROUP, row, tf),
            q: self.cell(out::CONTRAST_Q, row, tf),
            through: self.text_cell(out::CONTRAST_THROUGH, row, tf),
            it_does: "differs",
            targets_do: "differ",
        };
        if verdict.p_acts < ACTS {
            return Some(self.why_not(&verdict, None));
        }
        let [first, _] = self.sides(row);
        let direction = self.direction(row, tf).to_lowercase();
        let mut text = format!(
            "It is {direction} in {first}, and the probability that it differs is {}.",
            probability(verdict.p_acts)
        );
        if let Some(change) = self.contrast_change(row, tf) {
            let over = if self.comparisons(row).len() > 1 { ", on average over the times" } else { "" };
            text += &format!(" Its working targets change by {change} in {}{over}.", self.unit());
        }
        Some(text)
    }

    fn carriers(&self, tf: usize) -> String {
        let working = self.working(tf);
        let targets = count(self.edges[tf].len(), "measured target");
        if working.is_empty() {
            return format!("No single one of its {targets} stands out: the evidence is spread over them.");
        }
        let gene = |&edge: &usize| {
            let weight = self.number(out::WEIGHT_MEAN, edge).unwrap_or(0.0);
            format!("{} ({})", clipped(self.gene(edge)), if weight > 0.0 { "raised" } else { "lowered" })
        };
        let leading = Vec::from_iter(working.iter().take(GENES_NAMED).map(gene)).join(", ");
        let verb = if working.len() == 1 { "carries" } else { "carry" };
        format!("Of its {targets}, {} {verb} this, led by {leading}.", grouped(working.len()))
    }

    /// `evidence` is what the targets do to the TF's odds, if that is worth saying.
    fn why_not(&self, verdict: &Verdict, evidence: Option<String>) -> String {
        let Verdict { tf, it_does, targets_do, .. } = *verdict;
        let chance = format!("The probability that it {it_does} itself is {}.", probability(verdict.p_acts));
        let mates = Vec::from_iter(self.members(verdict.group).into_iter().filter(|&other| other != tf));
        if let Some(&first) = mates.first() {
            let (either, first, shared) = (self.either(&mates), self.name(first), self.shared(tf, first));
            return format!(
                "Either it or {either} {it_does}, and the data cannot say which: {first} shares {shared}. {chance}"
            );
        }
        let targets = self.edges[tf].len();
        let test = verdict.q.map_or(String::new(), |q| format!(" ({})", q_value(q)));
        let are_moved = verdict.q.is_some_and(|q| q < RESPONDS);
        let mover = self.places.get(verdict.through);
        let is_lead = evidence.is_some() || verdict.p_acts >= 1.0 - ACTS;
        let reason = if let Some(&mover) = mover {
            format!(
                "Its targets do {targets_do}{test}, but {} shares {} and accounts for that.",
                self.name(mover),
                self.shared(tf, mover)
            )
        } else if let Some(fault) = self.fault_of_gene(tf).filter(|_| are_moved || is_lead) {
            let test = if are_moved { &test[..] } else { "" };
            format!(
                "Some of its targets {targets_do}{test}, but its own gene {fault}, so another TF is likelier to move them."
            )
        } else if targets < FEW_TARGETS {
            let genes =
                some_of(&Vec::from_iter(self.edges[tf].iter().map(|&edge| self.gene(edge))), FEW_TARGETS);
            format!(
                "It has only {} ({genes}), and so few can seldom be told from arbitrary genes.",
                count(targets, "measured target")
            )
        } else if is_lead {
            let leading = some_of(
                &Vec::from_iter(self.edges[tf].iter().take(GENES_NAMED).map(|&edge| self.gene(edge))),
                GENES_NAMED,
            );
            let effect = evidence.map_or(String::new(), |evidence| format!(" They {evidence}."));
            format!(
                "It is a lead: some of its {} {targets_do}, such as {leading}.{effect} Among {}, one that does nothing could have such targets by chance.",
                count(targets, "measured target"),
                count(self.tfs.len(), "TF")
            )
        } else if are_moved {
            format!(
                "Its targets do {targets_do} on the whole{test}, but with the other TFs allowed for, too few of them lead the response."
            )
        } else {
            format!(
                "Its {} stay still: they are not shown to {targets_do} more than arbitrary genes{test}.",
                count(targets, "measured target")
            )
        };
        format!("{reason} {chance}")
    }
}
