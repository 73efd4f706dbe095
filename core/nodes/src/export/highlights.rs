//! The few lines that end a run: the TFs that changed most, and when they were on.

use fepflow_base::text::{clipped, count, some_of};
use fepflow_base::{Arrays, Result};
use fepflow_engine::Call;
use fepflow_engine::record::Level;

use crate::study::Study;

const SHOWN: usize = 5;

/// The TFs in order of the variance that they explain.
pub(super) fn ranking(result: &Arrays) -> Result<Vec<usize>> {
    let explained = result.slice::<f64>("explained")?;
    let mut order: Vec<usize> = (0..explained.len()).collect();
    order.sort_by(|&a, &b| explained[b].total_cmp(&explained[a]));
    Ok(order)
}

/// `result` has its samples in the study's order.
pub(super) fn tell(result: &Arrays, study: &Study, call: &mut Call) -> Result<()> {
    let (explained, p_on) = (result.slice::<f64>("explained")?, result.matrix("p_on")?);
    let top: Vec<usize> =
        ranking(result)?.into_iter().filter(|&tf| explained[tf] > 0.0).take(SHOWN).collect();
    let width = top.iter().map(|&tf| clipped(&study.tfs[tf]).chars().count()).max().unwrap_or(0);
    let line = |&tf: &usize| {
        let on: Vec<bool> = p_on.row(tf).iter().map(|&p| p > 0.5).collect();
        format!(
            "\n  {:width$}  {:4.1}%  {}",
            clipped(&study.tfs[tf]),
            100.0 * explained[tf],
            when(&on, study)
        )
    };
    let lines: String = top.iter().map(line).collect();
    call.say(
        Level::Finding,
        if top.is_empty() {
            "No TF changed.".into()
        } else {
            format!("TFs that changed most, by the share of variance explained:{lines}")
        },
    );
    Ok(())
}

fn when(on: &[bool], study: &Study) -> String {
    if study.independent || on.iter().all(|&state| state == on[0]) {
        return format!("on in {} of {}", on.iter().filter(|&&on| on).count(), count(on.len(), "sample"));
    }
    let (series, time) = (study.series(), |sample: usize| (study.samples[sample].time * 1e3).round() / 1e3);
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
            let (first, last) = (time(spell[0]), time(spell[spell.len() - 1]));
            let span = if first == last { format!("at {first}") } else { format!("from {first} to {last}") };
            spells.push(format!("{}{name}", format!("{span} {}", study.time_unit).trim_end()));
        }
    }
    format!("on {}", some_of(&spells, 3))
}
