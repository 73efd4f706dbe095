//! The few lines that end a run: the TFs that act, and when they were on.

use std::collections::BTreeSet;

use fepflow_base::remark::Remark;
use fepflow_base::text::{clipped, count, grouped, some_of, some_phrases};
use fepflow_base::{Arrays, Result};
use fepflow_engine::Call;
use fepflow_engine::record::Level;
use fepflow_formats::result as out;
use fepflow_model::standard::ACTS;
use fepflow_model::summary::response::RESPONDS;

use super::acting::ranking;
use super::stability;
use crate::messages::{Study, picked, verdicts};

const SHOWN: usize = 5;
/// Beyond those that get a line each, this many acting TFs are named.
const NAMED: usize = 25;
const SWITCHES_SHOWN: usize = 2;

const OF_THE_TFS: &str = "The times are the TFs' own: they allow for the half-lives of the targets' mRNA.";
const OF_MRNA: &str = "The times are those of the targets' mRNA, so they run late by about its half-life. \
    For the TFs' own, give a typical one, as in --half-life 3h, or a table with --half-lives.";
const HALF_LIVES_UNUSED: &str =
    "this pipeline does not use the study's half-lives, so its times are those of mRNA and run late";

/// `result` has its samples in the study's order.
pub(super) fn tell(result: &Arrays, study: &Study, call: &mut Call) -> Result<()> {
    let explained = out::EXPLAINED.get(result)?;
    let p_on = out::P_ON.get(result)?;
    let q_values = out::RESPONSE_Q.find(result);
    let q_values = q_values.as_deref();
    let p_acts = out::P_ACTS.find(result);
    let is_found = verdicts::found(result);
    let mut found = ranking(result)?;
    found.retain(|&tf| is_found.as_ref().map_or(explained[tf] > 0.0, |is_found| is_found[tf]));
    let top = &found[..found.len().min(SHOWN)];
    let width = top.iter().map(|&tf| clipped(&study.tfs[tf]).chars().count()).max().unwrap_or(0);
    let rests_on = out::RESTS_ON.find(result).unwrap_or_default();
    let line = |&tf: &usize| {
        let on: Vec<bool> = p_on.row(tf).iter().map(|&p| p > 0.5).collect();
        let when = in_conditions(result, tf, study).or_else(|| switches(result, &study.tfs[tf], study));
        let when = when.unwrap_or_else(|| self::when(&on, study));
        let evidence = match (&p_acts, q_values) {
            (Some(p_acts), _) => format!("{:.2}  ", p_acts[tf]),
            (None, q_values) => {
                q_values.map_or(String::new(), |q_values| format!("{:9}  ", q_in_words(q_values[tf])))
            }
        };
        let name = clipped(&study.tfs[tf]);
        let percent = 100.0 * explained[tf];
        let digits = if percent < 0.1 { 2 } else { 1 };
        let parts = rests_on.get(tf).filter(|parts| !parts.is_empty());
        let caution = parts.map_or(String::new(), |parts| format!("; it {}", stability::resting(parts)));
        format!("\n  {name:width$}  {evidence}{percent:4.digits$}%  {when}{caution}")
    };
    let lines: String = top.iter().map(line).collect();
    let tested = count(study.tfs.len(), "TF");
    let text = match (q_values, found.len()) {
        _ if p_acts.is_some() => acting(result, study, &found, &lines),
        (None, 0) => "No TF changed.".into(),
        (None, _) => format!("TFs that changed most, by the share of variance explained:{lines}"),
        (Some(_), 0) => format!(
            "No TF responds: of {tested}, none has targets that move more than arbitrary genes (q < {RESPONDS})."
        ),
        (Some(_), responding) => format!(
            "Responding at q < {RESPONDS}: {} of {tested}. The strongest, with the share of variance explained:{lines}",
            grouped(responding)
        ),
    };
    call.tell(Remark::new(Level::Finding, "acting", text));
    let firmness = stability::lines(result, &study.tfs, &ranking(result)?);
    let finding = |code: &'static str| move |text: String| Remark::new(Level::Finding, code, text);
    firmness.into_iter().map(finding("stability")).for_each(|remark| call.tell(remark));
    partial_responses(result, study)?
        .map(finding("partial"))
        .into_iter()
        .for_each(|remark| call.tell(remark));
    links(result).map(finding("order")).into_iter().for_each(|remark| call.tell(remark));
    match out::TIMES_OF.find(result).as_deref() {
        Some("TF") => call.say(Level::Finding, OF_THE_TFS),
        _ if !study.half_lives.is_empty() => {
            call.tell(Remark::warning("half-lives-unused", HALF_LIVES_UNUSED, "`standard` uses them"))
        }
        Some(_) => call.say(Level::Finding, OF_MRNA),
        None => {}
    }
    Ok(())
}

/// The TFs that move clearly in a series in which their state does not change.
fn partial_responses(result: &Arrays, study: &Study) -> Result<Option<String>> {
    let Some(responses) = out::PARTIAL_RESPONSE.find(result) else { return Ok(None) };
    let partial = ranking(result)?.into_iter().filter(|&tf| !responses[tf].is_empty());
    let phrase =
        |tf: usize| format!("{} goes {}", clipped(&study.tfs[tf]), responses[tf].replace("; ", " and "));
    let phrases = Vec::from_iter(partial.map(phrase));
    Ok((!phrases.is_empty()).then(|| {
        format!(
            "Partial responses, which are too small to change a state: {}.",
            some_phrases(&phrases, SHOWN)
        )
    }))
}

/// The TFs that surely switched before another whose gene they drive.
fn links(result: &Arrays) -> Option<String> {
    let (links, probabilities) = (out::ORDER_LINK.find(result)?, out::ORDER_PROBABILITY.find(result)?);
    let firsts = out::ORDER_FIRST.find(result)?;
    let mut sure = BTreeSet::new();
    for order in (0..links.len()).filter(|&order| probabilities[order] >= ACTS) {
        let from_first = format!("{} ", firsts[order]);
        sure.extend(links[order].split("; ").filter(|link| link.starts_with(&from_first)));
    }
    let sure = Vec::from_iter(sure.into_iter().map(String::from));
    (!sure.is_empty()).then(|| {
        format!("One TF switched before another whose gene follows it: {}.", some_phrases(&sure, SHOWN))
    })
}

/// `lines` describe the first of the TFs that were `found`.
fn acting(result: &Arrays, study: &Study, found: &[usize], lines: &str) -> String {
    let tested = count(study.tfs.len(), "TF");
    let groups = out::ACTING_GROUP.find(result).unwrap_or_default();
    let leaders = (0..groups.len()).filter(|&tf| verdicts::leads_group(result, tf, &study.tfs[tf]));
    let groups = Vec::from_iter(leaders.map(|tf| clipped(&groups[tf].replace("; ", " or "))));
    let mut text = match found.len() {
        0 if groups.is_empty() => {
            format!("No TF is shown to act: of {tested}, none has a probability of {ACTS} or more.")
        }
        0 => format!("No single TF of {tested} has a probability of {ACTS} or more of acting."),
        acting => format!(
            "Acting, with a probability of {ACTS} or more: {} of {tested}. Each line gives that probability and the share of variance explained:{lines}",
            grouped(acting)
        ),
    };
    if found.len() > SHOWN {
        text += &format!("\n  Then {}.", some_of(&picked(&study.tfs, &found[SHOWN..]), NAMED));
    }
    if !groups.is_empty() {
        text += &format!(
            "\nOne TF of each of these groups acts, but the data cannot say which: {}.",
            some_phrases(&groups, SHOWN)
        );
    }
    if let Some(share) = out::UNEXPLAINED.find(result).filter(|_| !found.is_empty() || !groups.is_empty()) {
        text += &format!("\nOf the targets' response, {:.0}% is explained by no TF.", 100.0 * share);
    }
    let own_genes = out::OWN_GENE.find(result).unwrap_or_default();
    let priors = out::PRIOR_FACTOR.find(result).unwrap_or_default();
    let is_silent = |tf: usize| own_genes.get(tf).is_some_and(|own| own == "not expressed");
    let is_absent = |tf: usize| !is_silent(tf) && priors.get(tf).is_some_and(|&factor| factor < 1.0);
    for (is_doubted, fault) in
        [(&is_silent as &dyn Fn(usize) -> bool, "is not expressed"), (&is_absent, "is not in the table")]
    {
        let doubted = Vec::from_iter(found.iter().filter(|&&tf| is_doubted(tf)).map(|&tf| &study.tfs[tf]));
        if !doubted.is_empty() {
            text += &format!(
                "\nThe gene of {} {fault}, so another TF with those targets may be the cause.",
                some_of(&doubted, SHOWN)
            );
        }
    }
    if out::HAS_BACKGROUND.find(result).is_some_and(|answer| answer == "no") {
        text += "\nThis study has too few other TFs or genes to test against. So a TF acts here if its targets move together, whatever the cause.";
    }
    text
}

/// Far beyond the decoys a q-value is an extrapolation, so its digits are not shown.
fn q_in_words(q: f64) -> String {
    if q < 1e-4 { "q < 1e-4".into() } else { format!("q = {q:.4}") }
}

/// "on at 6.1 h (5.9 to 6.2)", for the first few switches. `None` if the result holds no switches at all.
fn switches(result: &Arrays, tf: &str, study: &Study) -> Option<String> {
    let tfs = out::SWITCH_TF.find(result)?;
    let [series, directions] = [out::SWITCH_SERIES.find(result)?, out::SWITCH_DIRECTION.find(result)?];
    let [times, lows, highs] =
        [out::SWITCH_TIME.find(result)?, out::SWITCH_LOW.find(result)?, out::SWITCH_HIGH.find(result)?];
    let mut own = Vec::from_iter((0..tfs.len()).filter(|&switch| tfs[switch] == tf));
    own.sort_by(|&a, &b| times[a].total_cmp(&times[b]));
    let phrase = |&switch: &usize| {
        // As many decimals as show the interval's width.
        let width = highs[switch] - lows[switch];
        let decimals = if width >= 10.0 { 0 } else { (1.0 - width.log10()).clamp(1.0, 6.0) as usize };
        let [time, low, high] =
            [&times, &lows, &highs].map(|values| format!("{:.decimals$}", values[switch]));
        let place = if study.series().len() > 1 {
            format!(" in {}", clipped(&series[switch]))
        } else {
            String::new()
        };
        format!(
            "{} at {} ({low} to {high}){place}",
            directions[switch],
            format!("{time} {}", study.time_unit).trim_end()
        )
    };
    let shown = Vec::from_iter(own.iter().take(SWITCHES_SHOWN).map(phrase)).join(", ");
    match own.len() {
        0 => {
            let row = out::P_ON.find(result)?.row(study.tfs.iter().position(|id| id == tf)?).to_vec();
            Some(format!(
                "no clear switch; {}",
                share_on(&Vec::from_iter(row.iter().map(|&p| p > 0.5)), study)
            ))
        }
        1..=SWITCHES_SHOWN => Some(shown),
        all => Some(format!("{shown}, and {} more", all - SWITCHES_SHOWN)),
    }
}

/// "up in 3 and down in 1 of 50 conditions". `None` if the result has no answers for single conditions.
fn in_conditions(result: &Arrays, tf: usize, study: &Study) -> Option<String> {
    let (p_acts, effects) = (out::CONDITION_P_ACTS.find(result)?, out::CONDITION_EFFECT.find(result)?);
    let samples = study.given_order();
    let acts = || samples.iter().filter(|&&sample| p_acts[[tf, sample]] >= ACTS);
    let up = acts().filter(|&&sample| effects[[tf, sample]] > 0.0).count();
    Some(format!("up in {up} and down in {} of {}", acts().count() - up, count(samples.len(), "condition")))
}

fn share_on(on: &[bool], study: &Study) -> String {
    let samples = study.given_order();
    format!(
        "on in {} of {}",
        samples.iter().filter(|&&sample| on[sample]).count(),
        count(samples.len(), "sample")
    )
}

fn when(on: &[bool], study: &Study) -> String {
    if study.independent || on.iter().all(|&state| state == on[0]) {
        return share_on(on, study);
    }
    let series = study.series();
    let time = |sample: usize| (study.samples[sample].time * 1e3).round() / 1e3;
    let mut spells = Vec::new();
    for samples in &series {
        let name = if series.len() > 1 {
            format!(" in {}", study.samples[samples.start].series)
        } else {
            String::new()
        };
        for spell in
            Vec::from_iter(samples.clone()).chunk_by(|&a, &b| on[a] == on[b]).filter(|spell| on[spell[0]])
        {
            let first = time(spell[0]);
            let last = time(spell[spell.len() - 1]);
            let span = if first == last { format!("at {first}") } else { format!("from {first} to {last}") };
            spells.push(format!("{}{name}", format!("{span} {}", study.time_unit).trim_end()));
        }
    }
    format!("on {}", some_of(&spells, 3))
}
