//! The lines that end a run and open the report. The user's own questions come first.

use std::collections::BTreeSet;

use fepflow_base::remark::{Level, Remark};
use fepflow_base::text::{clipped, count, grouped, some_of, some_phrases};
use fepflow_formats::result as out;
use fepflow_model::standard::ACTS;
use fepflow_model::summary::response::RESPONDS;

use super::numbers::{change, decimals, moment, percent, probability, q_value};
use super::{CONTRAST, SEPARATOR, Words, sort_by_number};

/// The TFs that get a line each, and those that are named beyond them.
const SHOWN: usize = 5;
const NAMED: usize = 25;
const SWITCHES_SHOWN: usize = 2;

const OF_THE_TFS: &str = "The times are the TFs' own: they allow for the half-lives of the targets' mRNA.";
const OF_MRNA: &str = "The times are those of the targets' mRNA, so they run late by about its half-life. \
    For the TFs' own, give a typical one, as in --half-life 3h, or a table with --half-lives.";

impl Words<'_> {
    /// A line that begins with two spaces belongs to the one above it.
    pub fn findings(&self) -> Vec<Remark> {
        let mut findings = Vec::new();
        let mut add = |code: &str, texts: Vec<String>| {
            findings.extend(texts.into_iter().map(|text| Remark::new(Level::Finding, code, text)));
        };
        add(CONTRAST, (0..self.length("contrast")).map(|row| self.contrast(row)).collect());
        add("rhythm", (0..self.length("rhythm")).map(|row| self.rhythm(row)).collect());
        add("acting", vec![self.acting()]);
        add("stability", self.stability());
        add("conditions", self.conditions().into_iter().collect());
        add("when", self.first_switches().into_iter().collect());
        add("partial", self.partial_responses().into_iter().collect());
        add("order", self.links().into_iter().collect());
        add("times", self.whose_times().map(String::from).into_iter().collect());
        add("next", self.next_in_brief().into_iter().collect());
        findings
    }

    fn whose_times(&self) -> Option<&'static str> {
        let is_of_tfs = out::TIMES_OF.find(self.result)? == "TF";
        if is_of_tfs { Some(OF_THE_TFS) } else { (!self.result.has("half_life")).then_some(OF_MRNA) }
    }

    fn found(&self) -> Vec<usize> {
        let changed = |tf: usize| self.number(out::EXPLAINED, tf).is_some_and(|share| share > 0.0);
        self.ranked.iter().copied().filter(|&tf| self.is_found(tf).unwrap_or_else(|| changed(tf))).collect()
    }

    /// The groups of which one TF acts.
    pub(super) fn groups(&self) -> Vec<Vec<usize>> {
        let group = |&tf: &usize| {
            Some(self.members(self.text(out::ACTING_GROUP, tf))).filter(|group| group.first() == Some(&tf))
        };
        self.ranked.iter().filter_map(group).collect()
    }

    pub(super) fn on_change(&self, tf: usize) -> Option<String> {
        let [value, low, high] =
            [out::ON_CHANGE, out::ON_CHANGE_LOW, out::ON_CHANGE_HIGH].map(|array| self.number(array, tf));
        Some(change([value?, low?, high?]))
    }

    /// Rows whose cells are two spaces apart, and in line in a terminal.
    pub(super) fn lines(&self, tfs: &[usize], cells: impl Fn(usize) -> String) -> String {
        let length = |tf: usize| clipped(&self.tfs[tf]).chars().count();
        let width = tfs.iter().map(|&tf| length(tf)).max().unwrap_or(0);
        let line =
            |&tf: &usize| format!("\n  {}{}  {}", self.name(tf), " ".repeat(width - length(tf)), cells(tf));
        tfs.iter().map(line).collect()
    }

    fn acting(&self) -> String {
        let found = self.found();
        let cells = |tf: usize| {
            let evidence = self
                .number(out::P_ACTS, tf)
                .map(probability)
                .or(self.number(out::RESPONSE_Q, tf).map(q_value));
            let percent = 100.0 * self.number(out::EXPLAINED, tf).unwrap_or(0.0);
            let digits = if percent < 0.1 { 2 } else { 1 };
            let size = self.on_change(tf).unwrap_or(format!("{percent:4.digits$}%"));
            let parts = self.text(out::RESTS_ON, tf);
            let caution = if parts.is_empty() { String::new() } else { format!("; it {}", resting(parts)) };
            format!(
                "{}{size}  {}{caution}",
                evidence.map_or(String::new(), |words| words + "  "),
                self.when(tf)
            )
        };
        let lines = self.lines(&found[..found.len().min(SHOWN)], cells);
        let tested = count(self.tfs.len(), "TF");
        match (self.result.has(out::RESPONSE_Q.name()), found.len()) {
            _ if self.result.has(out::P_ACTS.name()) => self.acting_by_probability(&found, &lines),
            (false, 0) => "No TF changed.".into(),
            (false, _) => format!("TFs that changed most, by the share of variance explained:{lines}"),
            (true, 0) => format!(
                "No TF responds: of {tested}, none has targets that move more than arbitrary genes (q < {RESPONDS})."
            ),
            (true, responding) => format!(
                "Responding at q < {RESPONDS}: {} of {tested}. The strongest, with the share of variance explained:{lines}",
                grouped(responding)
            ),
        }
    }

    /// `lines` describe the first of the TFs that were `found`.
    fn acting_by_probability(&self, found: &[usize], lines: &str) -> String {
        let tested = count(self.tfs.len(), "TF");
        let groups = Vec::from_iter(self.groups().iter().map(|group| self.either(group)));
        let size = if self.result.has(out::ON_CHANGE.name()) {
            format!(
                "the mean change of its working targets from off to on, in {}, with a 95% interval",
                self.unit()
            )
        } else {
            "the share of variance explained".into()
        };
        let mut text = match found.len() {
            0 if groups.is_empty() => {
                format!("No TF is shown to act: of {tested}, none has a probability of {ACTS} or more.")
            }
            0 => format!("No single TF of {tested} has a probability of {ACTS} or more of acting."),
            acting => format!(
                "Acting, with a probability of {ACTS} or more: {} of {tested}. Each line gives that probability and {size}:{lines}",
                grouped(acting)
            ),
        };
        if found.len() > SHOWN {
            text += &format!("\n  Then {}.", self.names(&found[SHOWN..], NAMED));
        }
        if !groups.is_empty() {
            text += &format!(
                "\nOne TF of each of these groups acts, but the data cannot say which: {}.",
                some_phrases(&groups, SHOWN)
            );
        }
        if let Some(share) =
            out::UNEXPLAINED.find(self.result).filter(|_| !found.is_empty() || !groups.is_empty())
        {
            text += &format!("\nOf the targets' response, {} is explained by no TF.", percent(share));
        }
        for fault in ["is not expressed", "is not in the table"] {
            let doubted =
                Vec::from_iter(found.iter().copied().filter(|&tf| self.fault_of_gene(tf) == Some(fault)));
            if !doubted.is_empty() {
                let names = self.names(&doubted, SHOWN);
                text += &format!(
                    "\nThe gene of {names} {fault}, so another TF with those targets may be the cause."
                );
            }
        }
        if !self.has_background() {
            text += "\nThis study has too few other TFs or genes to test against. So a TF acts here if its targets move together, whatever the cause.";
        }
        text
    }

    pub(super) fn has_background(&self) -> bool {
        out::HAS_BACKGROUND.find(self.result).is_none_or(|answer| answer != "no")
    }

    pub(super) fn fault_of_gene(&self, tf: usize) -> Option<&'static str> {
        if self.text(out::OWN_GENE, tf) == "not expressed" {
            return Some("is not expressed");
        }
        self.number(out::PRIOR_FACTOR, tf).is_some_and(|factor| factor < 1.0).then_some("is not in the table")
    }

    /// When or where a TF is on.
    fn when(&self, tf: usize) -> String {
        let samples = 0..self.length("sample");
        let on = Vec::from_iter(
            samples.clone().map(|sample| self.cell(out::P_ON, tf, sample).is_some_and(|p| p > 0.5)),
        );
        let share_on =
            format!("on in {} of {}", on.iter().filter(|&&on| on).count(), count(on.len(), "sample"));
        if let Some(arms) = self.arms_on(&on) {
            return arms;
        }
        if self.result.has(out::CONDITION_P_ACTS.name()) {
            let acts = Vec::from_iter(
                samples.filter(|&at| self.cell(out::CONDITION_P_ACTS, tf, at).is_some_and(|p| p >= ACTS)),
            );
            let up = acts
                .iter()
                .filter(|&&at| self.cell(out::CONDITION_EFFECT, tf, at).is_some_and(|effect| effect > 0.0))
                .count();
            return format!("up in {up} and down in {} of {}", acts.len() - up, count(on.len(), "condition"));
        }
        if self.result.has(out::SWITCH_TF.name()) {
            return self
                .switches_in_words(tf, SWITCHES_SHOWN)
                .unwrap_or(format!("no clear switch; {share_on}"));
        }
        if !self.is_timed() || on.iter().all(|&state| state == on[0]) { share_on } else { self.spells(&on) }
    }

    /// "on in 4 of 4 treated, 0 of 4 control", where a contrast has set a few arms apart.
    fn arms_on(&self, on: &[bool]) -> Option<String> {
        let arms = out::SAMPLE_ARM.find(self.result).filter(|_| self.length("contrast") > 0)?;
        let of_arm = |arm: &String| {
            let states = Vec::from_iter(
                arms.iter().zip(on).filter(|(its_arm, _)| *its_arm == arm).map(|(_, is_on)| *is_on),
            );
            format!("{} of {} {}", states.iter().filter(|&&on| on).count(), states.len(), clipped(arm))
        };
        Some(format!(
            "on in {}",
            some_phrases(&Vec::from_iter(BTreeSet::from_iter(arms.iter()).into_iter().map(of_arm)), 4)
        ))
    }

    fn spells(&self, on: &[bool]) -> String {
        let time = |sample: usize| {
            self.element::<f64>("time", sample).map_or(0.0, |time| (time * 1e3).round() / 1e3)
        };
        let mut samples = Vec::from_iter(0..on.len());
        sort_by_number(&mut samples, |sample| Some(time(sample)));
        samples.sort_by_key(|&sample| self.label("series", sample));
        let goes_on =
            |&a: &usize, &b: &usize| on[a] == on[b] && self.label("series", a) == self.label("series", b);
        let phrase = |spell: &[usize]| {
            let [first, last] = [time(spell[0]), time(spell[spell.len() - 1])];
            let span = if first == last { format!("at {first}") } else { format!("from {first} to {last}") };
            format!("{span} {}", self.attribute("time_unit")).trim_end().to_owned()
                + &self.in_series(self.label("series", spell[0]))
        };
        format!(
            "on {}",
            some_of(&Vec::from_iter(samples.chunk_by(goes_on).filter(|spell| on[spell[0]]).map(phrase)), 3)
        )
    }

    pub(super) fn in_series(&self, series: &str) -> String {
        if self.series_count > 1 { format!(" in {}", clipped(series)) } else { String::new() }
    }

    pub(super) fn moment(&self, time: f64) -> String {
        moment(time, self.attribute("time_unit"))
    }

    /// "on at 6.1 h (5.9 to 6.2)".
    pub(super) fn switch(&self, switch: usize) -> String {
        let [time, low, high] = [out::SWITCH_TIME, out::SWITCH_LOW, out::SWITCH_HIGH]
            .map(|array| self.number(array, switch).unwrap_or(0.0));
        let decimals = decimals(high - low);
        let when = format!("{time:.decimals$} {}", self.attribute("time_unit"));
        let (way, place) =
            (self.text(out::SWITCH_DIRECTION, switch), self.in_series(self.text(out::SWITCH_SERIES, switch)));
        format!("{} at {} ({low:.decimals$} to {high:.decimals$}){place}", clipped(way), when.trim_end())
    }

    pub(super) fn switches_in_words(&self, tf: usize, most: usize) -> Option<String> {
        let all = &self.switches[tf];
        let shown = Vec::from_iter(all.iter().take(most).map(|&switch| self.switch(switch))).join(", ");
        let more = if all.len() > most { format!(", and {} more", all.len() - most) } else { String::new() };
        (!all.is_empty()).then(|| shown + &more)
    }

    /// The TFs whose first switches cannot be told from the earliest of all.
    fn first_switches(&self) -> Option<String> {
        let mut tfs = Vec::from_iter(self.ranked.iter().copied().filter(|&tf| !self.switches[tf].is_empty()));
        let time = |tf: usize| self.number(out::SWITCH_TIME, self.switches[tf][0]);
        sort_by_number(&mut tfs, time);
        let earliest = self.switches[*tfs.first()?][0];
        tfs.retain(|&tf| time(tf) <= self.number(out::SWITCH_HIGH, earliest));
        let (&first, others) = tfs.split_first()?;
        let text = format!("When: {} first switches {}.", self.name(first), self.switch(earliest));
        Some(if others.is_empty() {
            text
        } else {
            format!("{text} Switching within that interval too: {}.", self.names(others, 2 * SHOWN))
        })
    }

    /// The TFs that move clearly in a series in which their state does not change.
    fn partial_responses(&self) -> Option<String> {
        let phrase = |&tf: &usize| {
            let response = self.text(out::PARTIAL_RESPONSE, tf);
            (!response.is_empty())
                .then(|| format!("{} goes {}", self.name(tf), response.replace(SEPARATOR, " and ")))
        };
        let phrases = Vec::from_iter(self.ranked.iter().filter_map(phrase));
        (!phrases.is_empty()).then(|| {
            format!(
                "Partial responses, which are too small to change a state: {}.",
                some_phrases(&phrases, SHOWN)
            )
        })
    }

    /// The TFs that surely switched before another whose gene they drive.
    fn links(&self) -> Option<String> {
        let (links, probabilities) =
            (out::ORDER_LINK.find(self.result)?, out::ORDER_PROBABILITY.find(self.result)?);
        let mut sure = BTreeSet::new();
        for (order, (link, &p)) in links.iter().zip(probabilities.iter()).enumerate() {
            if p >= ACTS && !link.is_empty() {
                let from_first = format!("{} ", self.text(out::ORDER_FIRST, order));
                sure.extend(link.split(SEPARATOR).filter(|link| link.starts_with(&from_first)));
            }
        }
        let sure = Vec::from_iter(sure);
        (!sure.is_empty()).then(|| {
            format!("One TF switched before another whose gene follows it: {}.", some_phrases(&sure, SHOWN))
        })
    }
}

/// "rests on sample A", for an entry of `rests_on`.
pub(super) fn resting(parts: &str) -> String {
    format!("rests on {}", some_of(&Vec::from_iter(parts.split(SEPARATOR)), 2))
}
