//! A batch's report: each job's ending, each setting's scores beside the first's, and the free energies overlaid.

use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;

use fepflow_base::{Error, Result};
use fepflow_formats::h5::Reader;
use fepflow_formats::result::{HELD_OUT_BY_TIME, HELD_OUT_CELLS, HELD_OUT_SCORE, P_ON};

use crate::chart::{self, COLOURS, Line};
#[allow(deprecated)]
pub use crate::compat::render;
use crate::markup::{escaped, head, link};

const INTRODUCTION: &str = include_str!("page/batch.html");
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

/// How a job ended.
pub struct Ending {
    pub name: String,
    pub status: String,
    /// The cause of its failure, and its warnings.
    pub remarks: Vec<String>,
    /// Its own report, from the batch's folder.
    pub report: Option<PathBuf>,
}

/// Whether a page is one that [`page`] made.
pub fn is_report(page: &str) -> bool {
    page.starts_with("<!doctype html>")
        && page.contains("<title>fepflow batch</title>")
        && page.ends_with("</html>\n")
}

/// `endings` go with `jobs`.
pub fn page(jobs: &[Job], endings: &[Ending]) -> Result<String> {
    let mut places = BTreeMap::new();
    let mut settings = Vec::<Vec<&Job>>::new();
    for job in jobs {
        let place = *places.entry(&job.setting).or_insert(settings.len());
        settings.resize(settings.len().max(place + 1), Vec::new());
        settings[place].push(job);
    }
    let parts = [by_setting(&settings)?, by_job(jobs, endings), charts(&settings)?];
    Ok(format!("{}{INTRODUCTION}{}</body>\n</html>\n", head("fepflow batch"), parts.concat()))
}

fn by_job(jobs: &[Job], endings: &[Ending]) -> String {
    let row = |(job, ending): (&Job, &Ending)| {
        let name = ending.report.as_ref().map_or(escaped(&ending.name), |path| link(path, &ending.name));
        let remarks = Vec::from_iter(ending.remarks.iter().map(|remark| escaped(remark))).join("<br>");
        let [repeat, setting, status] = [&job.repeat, &job.setting, &ending.status].map(|text| escaped(text));
        let class = if job.converged { "" } else { " class=\"caution\"" };
        format!("<tr{class}><td>{name}<td>{repeat}<td>{setting}<td>{status}<td>{remarks}\n")
    };
    format!(
        "<h2>By job</h2>\n<table id=\"jobs\"><thead><tr><th>job<th>study<th>setting<th>status<th>warnings, or the cause of failure</thead>\n{}</table>\n",
        String::from_iter(jobs.iter().zip(endings).map(row))
    )
}

fn by_setting(settings: &[Vec<&Job>]) -> Result<String> {
    let names = BTreeSet::from_iter(settings.iter().flatten().flat_map(|job| job.figures.keys()));
    let compares = [
        ("agreement with the first", true),
        ("held-out gain over the first", names.iter().any(|name| *name == HELD_OUT_SCORE.name())),
    ];
    let compares = compares.map(|(title, applies)| (title, applies && settings.len() > 1));
    let titles = compares
        .iter()
        .filter(|&&(_, applies)| applies)
        .map(|&(title, _)| title.to_owned())
        .chain(names.iter().map(|name| name.replace('_', " ")));
    let header = String::from_iter(titles.map(|title| format!("<th>{}", escaped(&title))));
    let mut rows = vec![format!(
        "<h2>By setting</h2>\n<table id=\"settings\"><tr><th>setting<th>finished<th>converged{header}"
    )];
    for (place, jobs) in settings.iter().enumerate() {
        let opened = if place == 0 { 0 } else { MOST_OPENED.div_ceil(settings.len()) };
        let pairs = jobs
            .iter()
            .filter_map(|&job| Some([*settings[0].iter().find(|first| first.repeat == job.repeat)?, job]));
        let pairs = pairs.take(opened).map(compare).collect::<Result<Vec<_>>>()?;
        let compared = [
            mean(pairs.iter().flatten().filter_map(|pair| pair.agreement)),
            paired_gain(pairs.iter().flatten()),
        ];
        let compared =
            compared.into_iter().zip(compares).filter(|&(_, (_, applies))| applies).map(|(cell, _)| cell);
        let figures =
            names.iter().map(|name| mean(jobs.iter().filter_map(|job| job.figures.get(*name).copied())));
        rows.push(format!(
            "<tr><td><span style=\"color: {}\">■</span> {}<td>{} of {}<td>{}{}",
            COLOURS[place % COLOURS.len()],
            if jobs[0].setting.is_empty() { "all".into() } else { escaped(&jobs[0].setting) },
            jobs.iter().filter(|job| !job.figures.is_empty()).count(),
            jobs.len(),
            jobs.iter().filter(|job| job.converged).count(),
            String::from_iter(compared.chain(figures).map(|figure| format!("<td>{figure}")))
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

/// A fit beside another of the same samples.
struct Comparison {
    /// The share of states that the two put on the same side of one half, if they have the same TFs.
    agreement: Option<f64>,
    /// Both have a held-out score, but of different cells.
    is_unfair: bool,
    /// The difference of their held-out scores, and its variance from the differences at each time.
    gain: Option<[f64; 2]>,
}

fn compare(jobs: [&Job; 2]) -> Result<Option<Comparison>> {
    let [Some(first), Some(other)] = jobs.map(|job| job.result.as_ref()) else { return Ok(None) };
    let files = [Reader::open(first)?, Reader::open(other)?];
    let ids_of = |file: &Reader| Ok::<_, Error>([file.texts("tf", None)?, file.texts("sample", None)?]);
    let ids = ids_of(&files[0])?;
    let other_ids = ids_of(&files[1])?;
    if ids[1] != other_ids[1] {
        return Ok(None);
    }
    let mut agreement = None;
    if ids == other_ids {
        let [first, other] = files.each_ref().map(|file| file.matrix(P_ON.name(), &ids[0], &ids[1]));
        let (first, other) = (first?, other?);
        let same = first.iter().zip(&other).filter(|(a, b)| (**a > 0.5) == (**b > 0.5)).count();
        agreement = Some(same as f64 / first.len() as f64);
    }
    let has_same_cells = match files.each_ref().map(|file| file.attribute(HELD_OUT_CELLS.name())) {
        [Some(first), Some(other)] => first == other,
        // A result of release 0.3 has no fingerprint.
        _ => files[0].texts("gene", None)? == files[1].texts("gene", None)?,
    };
    let gain = || {
        let [first, other] =
            files.each_ref().map(|file| file.numbers(HELD_OUT_BY_TIME.name(), ids[1].len()).ok());
        let mut gains = Vec::from_iter(other?.iter().zip(first?).map(|(other, first)| other - first));
        // Replicates repeat the score of their time.
        gains.sort_by(f64::total_cmp);
        gains.dedup();
        let variance =
            if gains.len() > 1 { ndarray::aview1(&gains).var(1.0) / gains.len() as f64 } else { 0.0 };
        let [first, other] = jobs.map(|job| job.figures.get(HELD_OUT_SCORE.name()));
        Some([other? - first?, variance])
    };
    let gain = gain();
    let is_unfair = gain.is_some() && !has_same_cells;
    Ok(Some(Comparison { agreement, is_unfair, gain: gain.filter(|_| has_same_cells) }))
}

/// The mean gain, with the standard error of one pair's, since the seeds of a study hide the same cells.
fn paired_gain<'a>(pairs: impl Iterator<Item = &'a Comparison> + Clone) -> String {
    if pairs.clone().any(|pair| pair.is_unfair) {
        return "none, since they were scored on different cells".into();
    }
    let gains = Vec::from_iter(pairs.filter_map(|pair| pair.gain));
    let average = |part: usize| gains.iter().map(|gain| gain[part]).sum::<f64>() / gains.len() as f64;
    if gains.is_empty() { String::new() } else { format!("{:+.4} ± {:.4}", average(0), average(1).sqrt()) }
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
            let elapsed =
                by_sweep.scan(0.0, |total, seconds| Some(*total + seconds).inspect(|sum| *total = *sum));
            let skipped = if energies.len() > 2 * UNDRAWN_SWEEPS { UNDRAWN_SWEEPS } else { 0 };
            let axes = [Vec::from_iter((1..=energies.len()).map(|sweep| sweep as f64)), elapsed.collect()];
            for (lines, across) in lines.iter_mut().zip(axes).filter(|_| !energies.is_empty()) {
                lines.push(Line {
                    colour: COLOURS[place % COLOURS.len()],
                    label: escaped(&format!("{} {}", job.repeat, job.setting)),
                    points: across.into_iter().zip(&energies).skip(skipped).map(|(x, &y)| [x, y]).collect(),
                    is_dashed: false,
                });
            }
        }
    }
    if lines[0].is_empty() {
        return Ok(String::new());
    }
    Ok(format!(
        "<h2>Free energy</h2>\n<p>A line for each of the first jobs of each setting, without its first sweeps.</p>\n{}\n{}\n",
        chart::svg(&lines[0], ["sweeps", "free energy"], &[]),
        chart::svg(&lines[1], ["seconds", "free energy"], &[])
    ))
}
