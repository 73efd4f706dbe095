//! All that a result says of one TF.

use fepflow_base::text::{clipped, count, grouped, some_of};
use fepflow_formats::result as out;
use fepflow_model::standard::ACTS;
use fepflow_model::summary::response::RESPONDS;

use super::findings::resting;
use super::numbers::{percent, probability, q_value};
use super::{SEPARATOR, Words};

const SWITCHES_LISTED: usize = 4;
const CONDITIONS_LISTED: usize = 12;
/// A TF is doubted if this share of its working targets go against the network's signs.
const MANY_AGAINST: f64 = 1.0 / 3.0;

pub struct Paragraph {
    pub text: String,
    pub is_caution: bool,
}

impl Words<'_> {
    pub fn account(&self, tf: usize) -> Vec<Paragraph> {
        let is_found = self.is_found(tf).unwrap_or(true);
        let is_named = is_found || !self.text(out::ACTING_GROUP, tf).is_empty();
        let mut account = Vec::new();
        let mut add = |is_caution: bool, text: Option<String>| {
            account.extend(text.map(|text| Paragraph { text, is_caution }))
        };
        (0..self.length("contrast")).for_each(|row| add(false, self.in_contrast(row, tf)));
        (0..self.length("rhythm")).for_each(|row| add(false, self.in_cycle(row, tf)));
        let no_course = if is_named { "" } else { " Do not read a course into its plots." };
        add(!is_found, self.reason(tf).or_else(|| self.response(tf)).map(|reason| reason + no_course));
        add(false, is_named.then(|| self.size(tf)));
        add(false, self.own_gene(tf));
        let doubts = if is_named { self.doubts(tf) } else { Vec::new() };
        if is_found && self.result.has(out::P_ACTS.name()) || !doubts.is_empty() {
            add(!doubts.is_empty(), Some(self.doubts_in_words(&doubts)));
        }
        add(false, self.range_in_refits(tf));
        add(false, self.timing(tf));
        let partial = Some(self.text(out::PARTIAL_RESPONSE, tf)).filter(|response| !response.is_empty());
        add(
            false,
            partial.map(|response| {
                format!(
                    "It makes a partial response, which is too small to change its state: it goes {}.",
                    response.replace(SEPARATOR, " and ")
                )
            }),
        );
        add(false, self.conditions_of(tf));
        add(false, self.inputs_of(tf, is_named));
        add(false, self.how_to_split(&self.members(self.text(out::ACTING_GROUP, tf))));
        let next_time = self.switches[tf].first().and_then(|&switch| self.next_time(switch));
        add(
            false,
            next_time
                .map(|time| format!("One more sample at {time} would tell most about its first switch.")),
        );
        account
    }

    fn in_contrast(&self, row: usize, tf: usize) -> Option<String> {
        let of_targets = || {
            let q = self.cell(out::CONTRAST_Q, row, tf)?;
            Some(format!(
                "Its targets {} ({}).",
                if q < RESPONDS { "differ" } else { "are not shown to differ" },
                q_value(q)
            ))
        };
        let reason = self.contrast_reason(row, tf).or_else(of_targets)?;
        let parts = self.text_cell(out::CONTRAST_RESTS_ON, row, tf);
        let caution = if parts.is_empty() { String::new() } else { format!(" That {}.", resting(parts)) };
        Some(format!("B{}: {reason}{caution}", &self.between(row)[1..]))
    }

    /// A peak is given only where there is a cycle to have one.
    fn in_cycle(&self, row: usize, tf: usize) -> Option<String> {
        let [p_acts, q, phase] =
            [out::RHYTHM_P_ACTS, out::RHYTHM_Q, out::RHYTHM_PHASE].map(|array| self.cell(array, row, tf));
        let (p_acts, q, cycle) = (p_acts?, q?, self.cycle(row));
        let chance = format!("The probability that it cycles itself is {}.", probability(p_acts));
        Some(if p_acts >= ACTS {
            format!(
                "It follows {cycle}, with a probability of {}. Its targets peak at {}.",
                probability(p_acts),
                self.moment(phase?)
            )
        } else if q < RESPONDS {
            format!(
                "Its targets follow {cycle} ({}), and peak at {}. {chance}",
                q_value(q),
                self.moment(phase?)
            )
        } else {
            format!("Its targets are not shown to follow {cycle} ({}). {chance}", q_value(q))
        })
    }

    /// For the pipelines that test only a TF's targets.
    fn response(&self, tf: usize) -> Option<String> {
        let q = self.number(out::RESPONSE_Q, tf)?;
        Some(if q < RESPONDS {
            format!("It responds: its targets move more than arbitrary genes ({}).", q_value(q))
        } else {
            format!(
                "There is no evidence that it responds: its targets move no more than arbitrary genes ({}).",
                q_value(q)
            )
        })
    }

    fn size(&self, tf: usize) -> String {
        let meaning = match self.text(out::ORIENTATION, tf) {
            "network signs" => "“On” means active by the network's signs.",
            "most targets up" => {
                "Its edges have too few signs to say, so “on” is the state in which most of its targets are up."
            }
            _ => "In this pipeline “on” may only mean changed since the start, and not active.",
        };
        let explained = 100.0 * self.number(out::EXPLAINED, tf).unwrap_or(0.0);
        let explained = format!(
            "It explains {explained:.0$}% of the variance. {meaning}",
            if explained < 0.1 { 2 } else { 1 }
        );
        // Where the arms are the two states, the contrast has given that change already.
        let is_said = !self.is_timed() && self.cell(out::CONTRAST_P_ACTS, 0, tf).is_some_and(|p| p >= ACTS);
        match self.on_change(tf).filter(|_| !is_said) {
            Some(change) => format!(
                "From off to on, its working targets change by {change} in {}. {explained}",
                self.unit()
            ),
            None => explained,
        }
    }

    fn own_gene(&self, tf: usize) -> Option<String> {
        Some(match self.text(out::OWN_GENE, tf) {
            "" => return None,
            "expressed" => {
                let correlation = self.number(out::OWN_GENE_CORRELATION, tf)?;
                format!(
                    "Its own gene is expressed, and its mRNA correlates with its activity at {correlation:.2}."
                )
            }
            "not expressed" => "Its own gene is not expressed.".into(),
            _ if self.fault_of_gene(tf).is_some() => {
                "Its own gene is not in the table, which has lowered its probability.".into()
            }
            _ => "The table has no gene of its name.".into(),
        })
    }

    fn doubts(&self, tf: usize) -> Vec<String> {
        let working = self.working(tf);
        let mut doubts = Vec::new();
        doubts.extend(
            self.fault_of_gene(tf).map(|fault| {
                format!("its own gene {fault}, so another TF with those targets may be the cause")
            }),
        );
        if self.count(out::FEW_GENES, tf) > 0 {
            doubts.push("it rests on one or two genes, so it may only be repeating their expression".into());
        }
        let parts = self.text(out::RESTS_ON, tf);
        if !parts.is_empty() {
            doubts.push(format!(
                "its probability falls below one half without {}",
                parts.replace(SEPARATOR, ", or without ")
            ));
        }
        let twins = self.members(self.text(out::INSEPARABLE_FROM, tf));
        if !twins.is_empty() {
            doubts.push(format!(
                "it cannot be told from {}, since they share most of their targets",
                self.names(&twins, 5)
            ));
        }
        let sign = |edge: usize| self.element::<i64>("edge_sign", edge).map_or(0.0, |&sign| sign as f64);
        let against = working
            .iter()
            .filter(|&&edge| self.number(out::WEIGHT_MEAN, edge).unwrap_or(0.0) * sign(edge) < 0.0)
            .count();
        if against as f64 > MANY_AGAINST * working.len() as f64 {
            doubts.push(format!(
                "{against} of its {} go against the network's signs",
                count(working.len(), "working target")
            ));
        }
        doubts.extend(self.overlap(tf, &working).filter(|_| twins.is_empty()));
        if self.number(out::STATE_AGREEMENT, tf).is_some_and(|agreement| agreement < 0.0) {
            doubts.push("its targets go both ways, so its state and its graded activity disagree".into());
        }
        if let Some(share) = self.number(out::CHAIN_AGREEMENT, tf).filter(|&share| share < ACTS) {
            doubts.push(format!("the sampler's chains agree on only {} of its states", percent(share)));
        }
        if self.result.has(out::P_ACTS.name()) && !self.has_replicates() {
            doubts.push("the study has no replicates, so this may hold only for these very samples".into());
        }
        if !self.has_background() {
            doubts.push("the study has too few other genes to compare its targets with".into());
        }
        doubts
    }

    /// Another acting TF that has most of the targets which carry this one.
    fn overlap(&self, tf: usize, working: &[usize]) -> Option<String> {
        let genes = foldhash::HashSet::from_iter(working.iter().map(|&edge| self.gene(edge)));
        let others = self
            .ranked
            .iter()
            .take_while(|&&other| self.is_found(other) == Some(true))
            .filter(|&&other| other != tf);
        let shared = |&other: &usize| {
            self.edges[other].iter().filter(|&&edge| genes.contains(self.gene(edge))).count()
        };
        let other =
            others.max_by_key(|other| shared(other)).filter(|other| 2 * shared(other) > working.len())?;
        Some(format!(
            "{} of its {} are also targets of {}, which acts",
            grouped(shared(other)),
            count(working.len(), "working target"),
            self.name(*other)
        ))
    }

    pub(super) fn has_replicates(&self) -> bool {
        let condition = |sample: usize| {
            let arm = if self.is_timed() {
                self.label("series", sample)
            } else {
                self.text(out::SAMPLE_ARM, sample)
            };
            (arm, self.element::<f64>("time", sample).map(|time| time.to_bits()))
        };
        let samples = self.length("sample");
        let is_grouped = self.is_timed() || self.result.has(out::SAMPLE_ARM.name());
        let is_replicated = |row: usize| self.text(out::CONTRAST_BASIS, row) != "genes alone";
        is_grouped && foldhash::HashSet::from_iter((0..samples).map(condition)).len() < samples
            || (0..self.length("contrast")).any(is_replicated)
    }

    fn doubts_in_words(&self, doubts: &[String]) -> String {
        let found = if doubts.is_empty() {
            "No check gives a reason to doubt it: it rests on several genes, which keep to the network's signs, and no other acting TF has most of them.".into()
        } else {
            format!("Reasons to doubt it: {}.", doubts.join("; "))
        };
        let is_refitted = self.result.has(out::RESTS_ON.name()) || !self.result.has(out::P_ACTS.name());
        if is_refitted { found } else { found + " --stability would show whether it rests on one sample." }
    }

    fn range_in_refits(&self, tf: usize) -> Option<String> {
        let [median, lowest] =
            [self.number(out::P_ACTS_MEDIAN, tf)?, self.number(out::P_ACTS_LOWEST, tf)?].map(probability);
        Some(format!(
            "With a part of the study left out, its probability of acting has the median {median}, and is {lowest} at the lowest."
        ))
    }

    fn timing(&self, tf: usize) -> Option<String> {
        let text = format!("It switches {}.", self.switches_in_words(tf, SWITCHES_LISTED)?);
        let range = |&switch: &usize| {
            let [earliest, latest] =
                [self.number(out::SWITCH_EARLIEST, switch)?, self.number(out::SWITCH_LATEST, switch)?]
                    .map(|time| self.moment(time));
            let (way, share) = (
                self.text(out::SWITCH_DIRECTION, switch),
                percent(self.number(out::SWITCH_IN_REFITS, switch)?),
            );
            Some(format!("{way} between {earliest} and {latest} (in {share} of the refits)"))
        };
        let ranges =
            Vec::from_iter(self.switches[tf].iter().take(SWITCHES_LISTED).filter_map(range)).join(", ");
        Some(if ranges.is_empty() {
            text
        } else {
            format!("{text} With a part of the study left out, it switches {ranges}.")
        })
    }

    fn conditions_of(&self, tf: usize) -> Option<String> {
        let p_acts = out::CONDITION_P_ACTS
            .find(self.result)
            .filter(|p_acts| tf < p_acts.nrows() && self.length("contrast") == 0)?;
        let samples = p_acts.row(tf).into_iter().enumerate().filter(|(_, p)| **p >= ACTS);
        let names = Vec::from_iter(samples.map(|(sample, _)| self.label("sample", sample)));
        (!names.is_empty()).then(|| {
            format!("It acts in {}: {}.", count(names.len(), "condition"), some_of(&names, CONDITIONS_LISTED))
        })
    }

    fn inputs_of(&self, tf: usize, is_named: bool) -> Option<String> {
        let p_input = |input: usize| self.cell(out::P_INPUT, tf, input).unwrap_or(0.0);
        let best = (0..self.length("input")).max_by(|&a, &b| p_input(a).total_cmp(&p_input(b)))?;
        let p_none = self.number(out::P_NO_INPUT, tf)?;
        let named = self.text(out::SWITCHED_BY, tf);
        if !named.is_empty() {
            return Some(format!(
                "It is on with {}, with a probability of {ACTS} or more.",
                named.replace(SEPARATOR, " and ")
            ));
        }
        if !is_named {
            return Some("No input is shown to switch it, since it is not shown to act.".into());
        }
        let level = if self.cell(out::EFFECTOR_SCORE, tf, best)? < 0.0 { "low" } else { "high" };
        Some(format!(
            "No input is shown to switch it. The best lead is that it is on with {level} {}, which has a probability of {}. That none of the inputs switches it has {}.",
            clipped(self.label("input", best)),
            probability(p_input(best)),
            probability(p_none)
        ))
    }
}
