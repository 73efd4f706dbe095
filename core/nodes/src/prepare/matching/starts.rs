//! Lets several series begin from the same samples, which still count once.

use fepflow_formats::design::BASELINE_COLUMN;

use crate::messages::{Sample, Study};

/// Puts a wholly missing sample at the head of each series that the column [`BASELINE_COLUMN`] gives a start.
pub fn share(study: &mut Study) {
    let Some(column) =
        study.columns.iter().find(|column| column.name == BASELINE_COLUMN && !study.independent)
    else {
        return;
    };
    // Each new sample as the old one that it comes from, with the series that it is lent to.
    let mut sources: Vec<(usize, Option<&String>)> = Vec::new();
    for series in study.series() {
        let first = &study.samples[series.start];
        let start = study.samples.iter().position(|sample| sample.series == column.cells[series.start]);
        sources.extend(
            start
                .filter(|&start| study.samples[start].time < first.time)
                .map(|start| (start, Some(&first.series))),
        );
        sources.extend(series.map(|sample| (sample, None)));
    }
    let new_place = |old: usize| sources.iter().position(|&source| source == (old, None));
    let sample = |&(old, lent_to): &(usize, Option<&String>)| match lent_to {
        Some(series) => {
            Sample { series: series.clone(), stands_for: new_place(old), ..study.samples[old].clone() }
        }
        None => study.samples[old].clone(),
    };
    let samples: Vec<Sample> = sources.iter().map(sample).collect();
    study.take_samples(&Vec::from_iter(sources.iter().map(|(sample, _)| *sample)));
    for (place, _) in samples.iter().enumerate().filter(|(_, sample)| sample.stands_for.is_some()) {
        study.expression.column_mut(place).fill(f64::NAN);
    }
    study.samples = samples;
}
