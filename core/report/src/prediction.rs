//! A prediction's page: what it found, and the course of each TF of which it is surest.

use std::collections::BTreeMap;

use fepflow_base::{Arrays, Result};
use fepflow_formats::result::P_ON;

use crate::chart::{self, COLOURS, Line};
use crate::markup::{escaped, head};

const MOST_TFS: usize = 12;

pub fn page(prediction: &Arrays) -> Result<String> {
    let paragraphs = |name: &str, class: &str| {
        let text = prediction.scalar::<String>(name).unwrap_or_default();
        String::from_iter(text.lines().map(|line| format!("<p class=\"{class}\">{}</p>\n", escaped(line))))
    };
    let p_on = P_ON.get(prediction)?;
    let tfs = prediction.slice::<String>("tf")?;
    let is_timed = prediction.scalar::<String>("@design").is_ok_and(|design| design != "independent");
    let mut series = BTreeMap::<&str, Vec<(f64, usize)>>::new();
    let places = prediction.slice::<String>("series")?.iter().zip(prediction.slice::<f64>("time")?);
    for (sample, (name, &time)) in places.enumerate() {
        let (name, across) = if is_timed { (name.as_str(), time) } else { ("", 1.0 + sample as f64) };
        series.entry(name).or_default().push((across, sample));
    }
    series.values_mut().for_each(|samples| samples.sort_by(|a, b| a.0.total_cmp(&b.0)));

    let sureness = |tf: usize| p_on.row(tf).iter().map(|p| (p - 0.5).abs()).sum::<f64>();
    let mut shown = Vec::from_iter(0..tfs.len());
    shown.sort_by(|&a, &b| sureness(b).total_cmp(&sureness(a)));
    shown.truncate(MOST_TFS);
    let coloured = || series.iter().zip(COLOURS.iter().cycle());
    let figure = |&tf: &usize| {
        let lines = Vec::from_iter(coloured().map(|((name, samples), colour)| Line {
            colour,
            label: escaped(name),
            points: samples.iter().map(|&(across, sample)| [across, p_on[[tf, sample]]]).collect(),
        }));
        let axes = [if is_timed { "time" } else { "sample" }, "probability of being on"];
        format!(
            "<figure><figcaption>{}</figcaption>{}</figure>\n",
            escaped(&tfs[tf]),
            chart::svg(&lines, axes, &[0.0, 1.0])
        )
    };
    let key = coloured().filter(|_| series.len() > 1);
    let key =
        key.map(|((name, _), colour)| format!(" <span style=\"color: {colour}\">■</span> {}", escaped(name)));
    Ok(format!(
        "{}{}{}<p>These are the {} TFs whose states are surest. The tables beside this page have every TF and gene.{}</p>\n{}</body>\n</html>\n",
        head("fepflow prediction"),
        paragraphs("@findings", "finding"),
        paragraphs("@warnings", "caution"),
        shown.len(),
        String::from_iter(key),
        String::from_iter(shown.iter().map(figure))
    ))
}
