//! A batch's report: each setting's scores, time and agreement, and the jobs' free energies overlaid.

use std::collections::BTreeMap;
use std::path::PathBuf;

use fepflow_base::Result;
use fepflow_formats::h5::Reader;

use crate::chart::{self, Line};

const HEAD: &str = include_str!("page/batch.html");
/// Okabe and Ito's colours, which the colour-blind can tell apart.
const COLOURS: [&str; 7] = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000"];
/// The jobs whose results are opened, for agreement; and those that are drawn.
const MOST_OPENED: usize = 200;
const MOST_DRAWN: usize = 40;
/// The first sweeps are far above the rest, and would flatten them.
const UNDRAWN_SWEEPS: usize = 2;

pub struct Job {
    /// Its place in the grid.
    pub setting: String,
    /// Its study and seed.
    pub repeat: String,
    pub converged: bool,
    pub figures: BTreeMap<String, f64>,
    pub result: Option<PathBuf>,
}

/// Whether a page is one that [`render`] made.
pub fn is_report(page: &str) -> bool {
    page.starts_with("<!doctype html>")
        && page.contains("<title>fepflow batch</title>")
        && page.ends_with("</html>\n")
}

fn escaped(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;")
}

pub fn render(jobs: &[Job]) -> Result<String> {
    let mut places = BTreeMap::new();
    let mut settings = Vec::<Vec<&Job>>::new();
    for job in jobs {
        let place = *places.entry(&job.setting).or_insert(settings.len());
        settings.resize(settings.len().max(place + 1), Vec::new());
        settings[place].push(job);
    }
    Ok(format!("{HEAD}{}{}</body>\n</html>\n", table(&settings)?, charts(&settings)?))
}

fn table(settings: &[Vec<&Job>]) -> Result<String> {
    let names =
        std::collections::BTreeSet::from_iter(settings.iter().flatten().flat_map(|job| job.figures.keys()));
    let header =
        String::from_iter(names.iter().map(|name| format!("<th>{}", escaped(name).replace('_', " "))));
    let mut rows = vec![format!(
        "<h2>By setting</h2>\n<table><tr><th>setting<th>finished<th>converged<th>agreement{header}"
    )];
    for (place, jobs) in settings.iter().enumerate() {
        let compared = settings[0].iter().zip(jobs).take(MOST_OPENED.div_ceil(settings.len()));
        let shares: Vec<Option<f64>> =
            compared.map(|(first, own)| agreement([first, own])).collect::<Result<_>>()?;
        let figures =
            names.iter().map(|name| mean(jobs.iter().filter_map(|job| job.figures.get(*name).copied())));
        rows.push(format!(
            "<tr><td><span style=\"color: {}\">■</span> {}<td>{} of {}<td>{}<td>{}{}",
            COLOURS[place % COLOURS.len()],
            if jobs[0].setting.is_empty() { "all".into() } else { escaped(&jobs[0].setting) },
            jobs.iter().filter(|job| !job.figures.is_empty()).count(),
            jobs.len(),
            jobs.iter().filter(|job| job.converged).count(),
            mean(shares.into_iter().flatten()),
            String::from_iter(figures.map(|figure| format!("<td>{figure}")))
        ));
    }
    Ok(rows.join("\n") + "</table>\n")
}

fn mean(values: impl Iterator<Item = f64>) -> String {
    let values = Vec::from_iter(values);
    let mean = values.iter().sum::<f64>() / values.len() as f64;
    match mean.abs() {
        _ if values.is_empty() => String::new(),
        100.0.. => format!("{mean:.0}"),
        10.0.. => format!("{mean:.1}"),
        _ => format!("{mean:.4}"),
    }
}

/// The share of states that two fits of the same TFs and samples put on the same side of one half.
fn agreement(jobs: [&Job; 2]) -> Result<Option<f64>> {
    let [Some(first), Some(second)] = jobs.map(|job| job.result.as_ref()) else { return Ok(None) };
    let read = |path: &PathBuf| {
        let file = Reader::open(path)?;
        let ids = [file.texts("tf", None)?, file.texts("sample", None)?];
        file.matrix("p_on", &ids[0], &ids[1]).map(|p_on| (ids, p_on))
    };
    let [(ids, a), (other_ids, b)] = [read(first)?, read(second)?];
    let same = a.iter().zip(&b).filter(|(a, b)| (**a > 0.5) == (**b > 0.5)).count();
    Ok((ids == other_ids).then(|| same as f64 / a.len() as f64))
}

fn charts(settings: &[Vec<&Job>]) -> Result<String> {
    let mut lines = [Vec::new(), Vec::new()];
    for (place, jobs) in settings.iter().enumerate().take(MOST_DRAWN) {
        for job in jobs.iter().take((MOST_DRAWN / settings.len()).max(1)) {
            let Some(file) = job.result.as_deref().map(Reader::open).transpose()? else { continue };
            let energies = file.numbers("free_energy", file.length("free_energy"))?;
            let seconds = file.numbers("trace/seconds", file.length("trace/seconds"))?;
            let by_sweep =
                seconds.chunks(file.length("trace/node").max(1)).map(|nodes| nodes.iter().sum::<f64>());
            let elapsed = by_sweep.scan(0.0, |total, own| Some(*total + own).inspect(|sum| *total = *sum));
            let skipped = if energies.len() > 2 * UNDRAWN_SWEEPS { UNDRAWN_SWEEPS } else { 0 };
            let axes = [Vec::from_iter((1..=energies.len()).map(|sweep| sweep as f64)), elapsed.collect()];
            for (lines, across) in lines.iter_mut().zip(axes).filter(|_| !energies.is_empty()) {
                lines.push(Line {
                    colour: COLOURS[place % COLOURS.len()],
                    label: escaped(&format!("{} {}", job.repeat, job.setting)),
                    points: across.into_iter().zip(&energies).skip(skipped).map(|(x, &y)| [x, y]).collect(),
                });
            }
        }
    }
    if lines[0].is_empty() {
        return Ok(String::new());
    }
    Ok(format!(
        "<h2>Free energy</h2>\n<p>A line for each of the first jobs of each setting, without its first sweeps.</p>\n{}\n{}\n",
        chart::svg(&lines[0], ["sweeps", "free energy"]),
        chart::svg(&lines[1], ["seconds", "free energy"])
    ))
}
