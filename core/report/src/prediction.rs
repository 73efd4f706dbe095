//! A prediction's page: what was held, the genes that this changes most, and the courses of the TFs.

use std::collections::BTreeMap;

use fepflow_base::text::rounded;
use fepflow_base::{Arrays, Result};
use fepflow_formats::result as out;
use ndarray::{ArrayView1, ArrayView2};

use crate::chart::{self, COLOURS, Line};
use crate::markup::{escaped, head};

const MOST_TFS: usize = 12;
const GENES_LISTED: usize = 25;
const GENES_DRAWN: usize = 6;
/// A state that a hold moves by less than this is not drawn.
const LEAST_MOVE: f64 = 0.01;
/// The end of a Gaussian's 95% interval, in standard deviations.
#[doc(hidden)]
pub const INTERVAL_END: f64 = 1.96;

/// A gene, and the sample in which a hold changes it most.
#[doc(hidden)]
pub struct Largest {
    pub gene: usize,
    pub sample: usize,
}

/// The genes that change at all, with the largest change first.
#[doc(hidden)]
pub fn largest_changes(changes: ArrayView2<f64>) -> Vec<Largest> {
    let size = |found: &Largest| changes[[found.gene, found.sample]].abs();
    let of_gene = |gene: usize| {
        (0..changes.ncols()).map(|sample| Largest { gene, sample }).max_by(|a, b| size(a).total_cmp(&size(b)))
    };
    let mut ranked = Vec::from_iter(
        (0..changes.nrows()).filter_map(of_gene).filter(|found| size(found) > f64::EPSILON.sqrt()),
    );
    ranked.sort_by(|a, b| size(b).total_cmp(&size(a)));
    ranked
}

/// Where the samples lie across a figure.
struct Across<'a> {
    is_timed: bool,
    /// Each series' places and samples, in order.
    series: BTreeMap<&'a str, Vec<(f64, usize)>>,
}

impl<'a> Across<'a> {
    fn of(prediction: &'a Arrays) -> Result<Self> {
        let is_timed = prediction.scalar::<String>("@design").is_ok_and(|design| design != "independent");
        let mut series = BTreeMap::<&str, Vec<(f64, usize)>>::new();
        let places = prediction.slice::<String>("series")?.iter().zip(prediction.slice::<f64>("time")?);
        for (sample, (name, &time)) in places.enumerate() {
            let (name, across) = if is_timed { (name.as_str(), time) } else { ("", 1.0 + sample as f64) };
            series.entry(name).or_default().push((across, sample));
        }
        series.values_mut().for_each(|samples| samples.sort_by(|(a, _), (b, _)| a.total_cmp(b)));
        Ok(Self { is_timed, series })
    }

    fn figure(
        &self,
        title: &str,
        values: ArrayView1<f64>,
        unheld: Option<ArrayView1<f64>>,
        y_name: &str,
        shown: &[f64],
    ) -> String {
        let mut lines = Vec::new();
        for ((name, samples), colour) in self.series.iter().zip(COLOURS.iter().cycle()) {
            let line = |values: ArrayView1<f64>, is_dashed: bool| Line {
                colour,
                label: escaped(name),
                points: samples.iter().map(|&(across, sample)| [across, values[sample]]).collect(),
                is_dashed,
            };
            lines.push(line(values, false));
            lines.extend(unheld.map(|unheld| line(unheld, true)));
        }
        let axes = [if self.is_timed { "time" } else { "sample, in the order given" }, y_name];
        format!(
            "<figure><figcaption>{}</figcaption>{}</figure>\n",
            escaped(title),
            chart::svg(&lines, axes, shown)
        )
    }

    fn key(&self) -> String {
        let coloured = self.series.keys().zip(COLOURS.iter().cycle()).filter(|_| self.series.len() > 1);
        coloured
            .map(|(name, colour)| format!(" <span style=\"color: {colour}\">■</span> {}", escaped(name)))
            .collect()
    }
}

pub fn page(prediction: &Arrays) -> Result<String> {
    let paragraphs = |name: &str, class: &str| {
        let text = prediction.scalar::<String>(name).unwrap_or_default();
        String::from_iter(text.lines().map(|line| format!("<p class=\"{class}\">{}</p>\n", escaped(line))))
    };
    let across = Across::of(prediction)?;
    let held = out::HELD.find(prediction).unwrap_or_default();
    let title = if held.is_empty() {
        "fepflow prediction".into()
    } else {
        format!("What if {}?", escaped(&held.replace('\n', " and ")))
    };
    let lines = if held.is_empty() {
        ""
    } else {
        " A solid line is the forecast under the hold, and a dashed one is the same forecast with no hold."
    };
    Ok(format!(
        "{}{}{}<p>The tables beside this page have every TF and gene.{lines}{}</p>\n{}{}</body>\n</html>\n",
        head(&title),
        paragraphs("@findings", "finding"),
        paragraphs("@warnings", "caution"),
        across.key(),
        states(prediction, &across, &held)?,
        genes(prediction, &across)?,
    ))
}

/// The held TFs and those that the hold moves most, or with no hold, those whose states are surest.
fn states(prediction: &Arrays, across: &Across, held: &str) -> Result<String> {
    let (p_on, unheld) = (out::P_ON.get(prediction)?, out::UNHELD_P_ON.find(prediction));
    let tfs = prediction.slice::<String>("tf")?;
    let is_held = |tf: usize| {
        held.lines()
            .filter_map(|hold| hold.rsplit_once('='))
            .any(|(name, _)| name.trim().eq_ignore_ascii_case(&tfs[tf]))
    };
    let interest = |tf: usize| match &unheld {
        Some(unheld) => {
            f64::from(is_held(tf))
                + (&p_on.row(tf) - &unheld.row(tf)).fold(0.0, |most, gap| gap.abs().max(most))
        }
        None => LEAST_MOVE + p_on.row(tf).iter().map(|p| (p - 0.5).abs()).sum::<f64>(),
    };
    let mut shown = Vec::from_iter((0..tfs.len()).filter(|&tf| interest(tf) >= LEAST_MOVE));
    shown.sort_by(|&a, &b| interest(b).total_cmp(&interest(a)));
    shown.truncate(MOST_TFS);
    let figure = |&tf: &usize| {
        let title =
            if is_held(tf) { format!("{} (held, and so no forecast)", tfs[tf]) } else { tfs[tf].clone() };
        across.figure(
            &title,
            p_on.row(tf),
            unheld.as_ref().map(|unheld| unheld.row(tf)),
            "probability of being on",
            &[0.0, 1.0],
        )
    };
    let heading = match unheld {
        Some(_) if shown.is_empty() => "The hold moves no TF",
        Some(_) => "The TFs that the hold moves",
        None => "The TFs whose states are surest",
    };
    Ok(format!("<h2>{heading}</h2>\n{}", String::from_iter(shown.iter().map(figure))))
}

fn genes(prediction: &Arrays, across: &Across) -> Result<String> {
    let Some(changes) = out::EXPRESSION_CHANGE.find(prediction) else { return Ok(String::new()) };
    let (means, deviations) =
        (out::EXPRESSION_MEAN.get(prediction)?, out::EXPRESSION_CHANGE_SD.get(prediction)?);
    let (genes, samples) = (prediction.slice::<String>("gene")?, prediction.slice::<String>("sample")?);
    let ranked = largest_changes(changes.view());
    let row = |&Largest { gene, sample }: &Largest| {
        let [change, low, high] = [0.0, -INTERVAL_END, INTERVAL_END]
            .map(|end| rounded(changes[[gene, sample]] + end * deviations[[gene, sample]], 2));
        format!(
            "<tr><td>{}</td><td>{change:+}</td><td>{low:+} to {high:+}</td><td>{}</td></tr>\n",
            escaped(&genes[gene]),
            escaped(&samples[sample])
        )
    };
    let figure = |&Largest { gene, .. }: &Largest| {
        let unheld = &means.row(gene) - &changes.row(gene);
        across.figure(&genes[gene], means.row(gene), Some(unheld.view()), "expression", &[])
    };
    Ok(format!(
        "<h2>The genes that change most</h2>\n<p>Each change is in the fitted data's units, in the sample in which it is largest.</p>\n\
         <table id=\"changes\"><tr><th>gene</th><th>change</th><th>95% interval</th><th>sample</th></tr>\n{}</table>\n{}",
        String::from_iter(ranked.iter().take(GENES_LISTED).map(row)),
        String::from_iter(ranked.iter().take(GENES_DRAWN).map(figure))
    ))
}
