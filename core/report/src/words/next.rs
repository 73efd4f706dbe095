//! What to measure next.

use fepflow_base::text::some_of;
use fepflow_formats::result as out;
use fepflow_model::standard::ACTS;

use super::numbers::{decimals, probability};
use super::{Words, sort_by_number};

/// The genes that are named for each TF of a group.
const GENES_NAMED: usize = 5;
/// The groups, the switches and the orders that get a sentence each.
const SHOWN: usize = 3;

impl Words<'_> {
    /// A TF's targets that no other TF of its group has, with those that follow the response best first.
    pub(super) fn splitting_genes(&self, tf: usize) -> Vec<&str> {
        let group = self.members(self.text(out::ACTING_GROUP, tf));
        let of_others =
            Vec::from_iter(group.iter().filter(|&&other| other != tf).map(|&other| self.genes_of(other)));
        if of_others.is_empty() {
            return Vec::new();
        }
        let genes = self.edges[tf].iter().map(|&edge| self.gene(edge));
        genes.filter(|gene| of_others.iter().all(|theirs| !theirs.contains(gene))).collect()
    }

    pub(super) fn how_to_split(&self, group: &[usize]) -> Option<String> {
        group.get(1)?;
        let of_tf = |&tf: &usize| {
            let genes = self.splitting_genes(tf);
            (!genes.is_empty()).then(|| format!("for {}, {}", self.name(tf), some_of(&genes, GENES_NAMED)))
        };
        let lists = Vec::from_iter(group.iter().filter_map(of_tf)).join("; ");
        let either = self.either(group);
        Some(if lists.is_empty() {
            format!(
                "No measured gene would say whether it is {either}, since they share all their targets. Measure other targets, or knock one of them down."
            )
        } else {
            format!(
                "To say whether it is {either}, measure the targets that only one of them has, in more replicates or after a knock-down: {lists}."
            )
        })
    }

    pub(super) fn next_time(&self, switch: usize) -> Option<String> {
        let decimals =
            decimals(self.number(out::SWITCH_HIGH, switch)? - self.number(out::SWITCH_LOW, switch)?);
        let time = format!(
            "{:.decimals$} {}",
            self.number(out::SWITCH_NEXT_TIME, switch)?,
            self.attribute("time_unit")
        );
        Some(time.trim_end().into())
    }

    fn next_for_switch(&self, tf: usize, switch: usize) -> Option<String> {
        let time = self.next_time(switch)?;
        Some(format!(
            "{} switches {}. One more sample at {time} would narrow that most.",
            self.name(tf),
            self.switch(switch)
        ))
    }

    /// The first switches of the leading TFs, with the widest interval first.
    fn next_for_switches(&self) -> Vec<String> {
        let switching = self.ranked.iter().copied().filter(|&tf| !self.switches[tf].is_empty());
        let mut leaders = Vec::from_iter(switching.take(2 * SHOWN));
        let width = |switch: usize| {
            Some(self.number(out::SWITCH_HIGH, switch)? - self.number(out::SWITCH_LOW, switch)?)
        };
        sort_by_number(&mut leaders, |tf| width(self.switches[tf][0]).map(|width| -width));
        leaders
            .into_iter()
            .take(SHOWN)
            .filter_map(|tf| self.next_for_switch(tf, self.switches[tf][0]))
            .collect()
    }

    /// The uncertain orders among the TFs of the highest ranks.
    fn next_for_orders(&self) -> Vec<String> {
        let probabilities = out::ORDER_PROBABILITY.find(self.result).unwrap_or_default();
        let tf = |array, order: usize| self.places.get(self.text(array, order)).copied();
        let pair = |order: usize| Some([tf(out::ORDER_FIRST, order)?, tf(out::ORDER_SECOND, order)?]);
        let mut orders =
            Vec::from_iter((0..probabilities.len()).filter(|&order| probabilities[order] < ACTS));
        orders.sort_by_cached_key(|&order| {
            pair(order).map(|pair| pair.iter().map(|&tf| self.count(out::RANK, tf)).sum::<usize>())
        });
        let sentence = |order: usize| {
            let [first, second] = pair(order)?.map(|tf| self.name(tf));
            Some(format!(
                "That {first} switched before {second}{} has a probability of {}. One more sample at {} would tell most about that.",
                self.in_series(self.text(out::ORDER_SERIES, order)),
                probability(probabilities[order]),
                self.moment(self.number(out::ORDER_NEXT_TIME, order)?)
            ))
        };
        orders.into_iter().take(SHOWN).filter_map(sentence).collect()
    }

    fn next_for_groups(&self) -> Vec<String> {
        self.groups().iter().take(SHOWN).filter_map(|group| self.how_to_split(group)).collect()
    }

    pub fn next(&self) -> Vec<String> {
        [self.next_for_groups(), self.next_for_switches(), self.next_for_orders()].concat()
    }

    /// The first sentence of each kind.
    pub(super) fn next_in_brief(&self) -> Option<String> {
        let kinds = [self.next_for_groups(), self.next_for_switches(), self.next_for_orders()];
        let lines =
            String::from_iter(kinds.iter().filter_map(|kind| kind.first()).map(|line| format!("\n  {line}")));
        (!lines.is_empty()).then(|| format!("What to measure next:{lines}"))
    }
}
