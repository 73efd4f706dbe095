//! The few lines that end a run: the TFs that respond, and when they were on.

use fepflow_base::text::{clipped, count, grouped, some_of};
use fepflow_base::{Arrays, Result};
use fepflow_engine::Call;
use fepflow_engine::record::Level;
use fepflow_formats::result as out;
use fepflow_model::response::RESPONDS;

use crate::messages::Study;

const SHOWN: usize = 5;

/// The TFs in order of their evidence, and failing that, of the variance that they explain.
pub(super) fn ranking(result: &Arrays) -> Result<Vec<usize>> {
    let explained = out::EXPLAINED.get(result)?;
    let mut order: Vec<usize> = (0..explained.len()).collect();
    order.sort_by(|&a, &b| explained[b].total_cmp(&explained[a]));
    if let Some(evidence) = out::RESPONSE_SCORE.find(result) {
        order.sort_by(|&a, &b| evidence[b].total_cmp(&evidence[a]));
    }
    Ok(order)
}

/// `result` has its samples in the study's order.
pub(super) fn tell(result: &Arrays, study: &Study, call: &mut Call) -> Result<()> {
    let explained = out::EXPLAINED.get(result)?;
    let p_on = out::P_ON.get(result)?;
    let q_values = out::RESPONSE_Q.find(result);
    let q_values = q_values.as_deref();
    let mut found = ranking(result)?;
    found.retain(|&tf| q_values.map_or(explained[tf] > 0.0, |q_values| q_values[tf] < RESPONDS));
    let top = &found[..found.len().min(SHOWN)];
    let width = top.iter().map(|&tf| clipped(&study.tfs[tf]).chars().count()).max().unwrap_or(0);
    let line = |&tf: &usize| {
        let on: Vec<bool> = p_on.row(tf).iter().map(|&p| p > 0.5).collect();
        let evidence = q_values.map_or(String::new(), |q_values| format!("{:9}  ", q_in_words(q_values[tf])));
        let name = clipped(&study.tfs[tf]);
        format!("\n  {name:width$}  {evidence}{:4.1}%  {}", 100.0 * explained[tf], when(&on, study))
    };
    let lines: String = top.iter().map(line).collect();
    let tested = count(study.tfs.len(), "TF");
    let text = match (q_values, found.len()) {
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
    call.say(Level::Finding, text);
    Ok(())
}

/// Far beyond the decoys a q-value is an extrapolation, so its digits are not shown.
fn q_in_words(q: f64) -> String {
    if q < 1e-4 { "q < 1e-4".into() } else { format!("q = {q:.4}") }
}

fn when(on: &[bool], study: &Study) -> String {
    if study.independent || on.iter().all(|&state| state == on[0]) {
        return format!("on in {} of {}", on.iter().filter(|&&on| on).count(), count(on.len(), "sample"));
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
