//! What the page is given of a result, and what is left out to keep it small enough to send.

use fepflow_base::text::{clipped, grouped};
use fepflow_base::{Array, Arrays, Element, Error, Result};
use fepflow_formats::result as out;
use fepflow_model::standard::ACTS;
use foldhash::HashMap;
use ndarray::{Array1, Array2, ArrayView2};
use rayon::prelude::*;
use serde_json::{Map, Value};

use crate::packed::{pack, rounded};

/// The most cells in a matrix of TFs by samples, of TFs or samples by inputs, and of genes by samples.
const MOST_STATES: usize = 1_500_000;
const MOST_INPUT_CELLS: usize = 500_000;
const MOST_EXPRESSION: usize = 3_000_000;
const MOST_EDGES: usize = 100_000;
const MOST_CALLS: usize = 20_000;
const MOST_SWITCHES: usize = 20_000;
/// Like times, these differ in digits that rounding would lose.
const EXACT: [&str; 5] = [
    out::FREE_ENERGY.name(),
    out::SWITCH_LOW.name(),
    out::SWITCH_HIGH.name(),
    out::SWITCH_EARLIEST.name(),
    out::SWITCH_LATEST.name(),
];

/// The page has these as its own sentences.
const IN_SENTENCES: [&str; 3] =
    [out::VERDICT_REASON.name(), out::CONTRAST_REASON.name(), out::SPLITTING_GENES.name()];
/// The page rounds a probability to this if it falls just short of [`ACTS`].
const JUST_SHORT: f64 = ACTS - 1e-4;

/// A result whose shapes are checked as they are read, since it may come from any file.
struct Checked<'a>(&'a Arrays);

impl<'a> Checked<'a> {
    fn length(&self, axis: &str) -> usize {
        self.0.get(axis).and_then(|ids| ids.shape().first().copied()).or(self.0.length(axis)).unwrap_or(0)
    }

    fn fits(&self, name: &str, axes: &[&str]) -> Result<()> {
        let fitting = self
            .0
            .get(name)
            .is_some_and(|array| array.shape().iter().copied().eq(axes.iter().map(|axis| self.length(axis))));
        if fitting {
            Ok(())
        } else {
            Err(Error::data(format!("`{name}` is missing, or does not fit the axes [{}]", axes.join(", "))))
        }
    }

    fn vector<T: Element>(&self, name: &str, axis: &str) -> Result<&'a [T]> {
        self.fits(name, &[axis]).and_then(|()| self.0.slice(name))
    }

    fn matrix(&self, name: &str, axes: [&str; 2]) -> Result<ArrayView2<'a, f64>> {
        self.fits(name, &axes).and_then(|()| self.0.matrix(name))
    }

    /// Some rows and columns of each of these matrices that the result has.
    fn packed(
        &self,
        names: &[&str],
        axes: [&str; 2],
        rows: &[usize],
        columns: &[usize],
    ) -> Result<Map<String, Value>> {
        let packed = |name: &&str| {
            let values = self.matrix(name, axes)?;
            Ok((
                name.to_string(),
                pack(
                    rows.par_iter().map(|&row| columns.iter().map(|&column| values[[row, column]]).collect()),
                    columns.len(),
                ),
            ))
        };
        names.iter().filter(|name| self.0.has(name)).map(packed).collect()
    }

    /// Some entries of every array that lies along one axis alone.
    fn columns(&self, axis: &str, kept: &[usize], skip: &[&str]) -> Map<String, Value> {
        let along = self.0.iter().filter(|(name, array)| {
            array.axes() == [axis]
                && !skip.contains(name)
                && !IN_SENTENCES.contains(name)
                && !name.contains('/')
                && self.fits(name, &[axis]).is_ok()
        });
        let column = |(name, array): (&str, &Array)| {
            (name.to_owned(), Value::from_iter(kept.iter().map(|&at| cell(name, array, at))))
        };
        Map::from_iter(Vec::from_iter(along).into_par_iter().map(column).collect::<Vec<_>>())
    }

    /// Every array on an axis of questions, such as the contrasts. One that is by TF too has a row for each question.
    fn answers(&self, axis: &str) -> Map<String, Value> {
        let [questions, tfs] = [axis, "tf"].map(|axis| self.length(axis));
        let mut columns = self.columns(axis, &Vec::from_iter(0..questions), &[]);
        let is_by_tf = |(name, array): &(&str, &Array)| {
            array.axes() == [axis, "tf"]
                && !IN_SENTENCES.contains(name)
                && self.fits(name, &[axis, "tf"]).is_ok()
        };
        for (name, array) in self.0.iter().filter(is_by_tf) {
            let row =
                |question: usize| Value::from_iter((0..tfs).map(|tf| cell(name, array, question * tfs + tf)));
            columns.insert(name.into(), (0..questions).map(row).collect());
        }
        columns
    }

    /// Each edge's end, as an index.
    fn ends(&self, name: &str, axis: &str) -> Result<Vec<usize>> {
        let places: HashMap<&String, usize> = self.vector::<String>(axis, axis)?.iter().zip(0..).collect();
        let place = |id: &String| {
            places
                .get(id)
                .copied()
                .ok_or_else(|| Error::data(format!("`{name}` names the unknown `{}`", clipped(id))))
        };
        self.vector(name, "edge")?.iter().map(place).collect()
    }
}

/// One element of an array, counted in row-major order.
fn cell(name: &str, array: &Array, at: usize) -> Value {
    let real = array.as_slice::<f64>().map(|values| match values[at] {
        value if name.ends_with("time") || EXACT.contains(&name) => value.into(),
        value if (JUST_SHORT..ACTS).contains(&value) => JUST_SHORT.into(),
        value => rounded(value),
    });
    let integer = || Some(array.as_slice::<i64>()?[at].into());
    let text = || Some(array.as_slice::<String>()?[at].as_str().into());
    real.or_else(integer).or_else(text).unwrap_or_default()
}

pub(super) fn of(arrays: &Arrays) -> Result<Value> {
    let result = Checked(arrays);
    let mut left_out = Vec::new();
    let all = |axis: &str| Vec::from_iter(0..result.length(axis));
    let mut tell = |kept: usize, axis: &str, what: &str| {
        left_out.extend(
            (kept < result.length(axis))
                .then(|| format!("{} of {} {what}", grouped(kept), grouped(result.length(axis)))),
        );
    };
    let p_on = result.matrix(out::P_ON.name(), ["tf", "sample"])?;
    let tfs = all("tf");
    result.vector::<f64>(out::EXPLAINED.name(), "tf").and(result.vector::<String>("sample", "sample"))?;
    if p_on.is_empty() || p_on.iter().any(|p| !(0.0..=1.0).contains(p)) {
        return Err(Error::data("`p_on` does not hold probabilities"));
    }

    let series = result.vector::<String>("series", "sample")?;
    let times = result.vector::<f64>("time", "sample")?;
    let mut samples = all("sample");
    let series = result.vector::<String>(out::SAMPLE_ARM.name(), "sample").unwrap_or(series);
    samples.sort_by(|&a, &b| series[a].cmp(&series[b]).then(times[a].total_cmp(&times[b])));
    let samples: Vec<usize> = samples
        .into_iter()
        .step_by(p_on.len().div_ceil(MOST_STATES).max(p_on.ncols().div_ceil(20_000)))
        .collect();
    tell(samples.len(), "sample", "samples, evenly spaced");

    let scores = result.matrix(
        if arrays.has(out::EFFECTOR_SCORE.name()) { out::EFFECTOR_SCORE.name() } else { out::W_ON.name() },
        ["tf", "input"],
    )?;
    let mut inputs = all("input");
    let best: Vec<f64> = scores
        .columns()
        .into_iter()
        .map(|scores| scores.fold(0.0, |best, score| score.abs().max(best)))
        .collect();
    inputs.sort_by(|&a, &b| best[b].total_cmp(&best[a]));
    inputs.truncate((MOST_INPUT_CELLS / tfs.len().max(samples.len())).max(1));
    tell(inputs.len(), "input", "inputs, those with the highest scores");

    // Every TF's best target comes first, then every TF's second, and so on.
    let edge_tfs = result.ends("edge_tf", "tf")?;
    let edge_genes = result.ends("edge_gene", "gene")?;
    let weights = result.vector::<f64>(out::WEIGHT_MEAN.name(), "edge")?;
    result.vector::<f64>(out::WEIGHT_SD.name(), "edge")?;
    let mut edges = all("edge");
    let mut taken = vec![0; tfs.len()];
    let support = crate::words::support(arrays);
    edges.sort_by(|&a, &b| support[b].total_cmp(&support[a]));
    edges.sort_by_cached_key(|&edge| {
        taken[edge_tfs[edge]] += 1;
        taken[edge_tfs[edge]]
    });
    edges.truncate(MOST_EDGES);
    tell(edges.len(), "edge", "edges, each TF's strongest");
    let mut genes = Vec::new();
    let mut places = HashMap::default();
    for gene in edges.iter().map(|&edge| edge_genes[edge]) {
        places.entry(gene).or_insert_with(|| {
            genes.push(gene);
            genes.len() - 1
        });
    }
    let plotted = &genes[..genes.len().min(MOST_EXPRESSION / samples.len())];
    tell(plotted.len(), "gene", "genes' data, for each TF's strongest targets");

    let mut regulators = vec![Vec::new(); plotted.len()];
    for (edge, gene) in edge_genes.iter().enumerate() {
        places
            .get(gene)
            .and_then(|&place| regulators.get_mut(place))
            .into_iter()
            .for_each(|edges| edges.push(edge));
    }
    let baselines = result.vector::<f64>(out::BASELINE.name(), "gene").ok();
    let states = Array2::from_shape_fn((tfs.len(), samples.len()), |(tf, at)| p_on[[tf, samples[at]]]);
    let fitted = |(&gene, edges): (&usize, &Vec<usize>)| {
        let mut sums = Array1::from_elem(samples.len(), baselines.map_or(0.0, |baselines| baselines[gene]));
        edges.iter().for_each(|&edge| sums.scaled_add(weights[edge], &states.row(edge_tfs[edge])));
        sums.to_vec()
    };
    result
        .fits("expression", &["gene", "sample"])
        .and(result.fits("inputs", &["input", "sample"]))
        .and(result.fits(out::W_OFF.name(), &["tf", "input"]))?;
    let mut by_sample = vec![out::P_ON.name(), out::ACTIVITY.name(), out::ACTIVITY_SD.name()];
    by_sample.extend([out::CONDITION_EFFECT.name(), out::CONDITION_P_ACTS.name()]);
    by_sample.extend(arrays.has(out::CONTRAST_ARM.name()).then_some(out::TARGET_CHANGE.name()));
    let mut matrices = result.packed(&by_sample, ["tf", "sample"], &tfs, &samples)?;
    matrices.extend(result.packed(
        &[
            out::W_ON.name(),
            out::W_OFF.name(),
            out::W_ON_SD.name(),
            out::W_OFF_SD.name(),
            out::P_INPUT.name(),
            out::EFFECTOR_SCORE.name(),
            out::EFFECTOR_Q.name(),
        ],
        ["tf", "input"],
        &tfs,
        &inputs,
    )?);
    matrices.extend(result.packed(&["inputs"], ["input", "sample"], &inputs, &samples)?);
    matrices.extend(result.packed(&["expression"], ["gene", "sample"], plotted, &samples)?);
    matrices.insert("fitted".into(), pack(plotted.par_iter().zip(&regulators).map(fitted), samples.len()));

    let comparisons = Vec::from_iter(
        all("comparison")
            .into_iter()
            .step_by((tfs.len() * result.length("comparison")).div_ceil(MOST_INPUT_CELLS).max(1)),
    );
    tell(comparisons.len(), "comparison", "times of the contrasts, evenly spaced");
    let by_time = if arrays.has(out::TIME_CHANGE.name()) {
        [out::TIME_CHANGE, out::TIME_CHANGE_LOW, out::TIME_CHANGE_HIGH]
    } else {
        [out::DIFFERENCE, out::DIFFERENCE_LOW, out::DIFFERENCE_HIGH]
    };
    matrices.extend(result.packed(
        &by_time.map(|array| array.name()),
        ["tf", "comparison"],
        &tfs,
        &comparisons,
    )?);
    let switches = Vec::from_iter(0..result.length("switch").min(MOST_SWITCHES));
    tell(switches.len(), "switch", "switches");
    tell(MOST_CALLS, "call", "TFs that act in single conditions");

    let mut edge_columns = result.columns("edge", &edges, &["edge", "edge_tf", "edge_gene"]);
    edge_columns.insert("tf".into(), edges.iter().map(|&edge| edge_tfs[edge]).collect());
    edge_columns.insert("gene".into(), edges.iter().map(|&edge| places[&edge_genes[edge]]).collect());
    let attribute = |(name, _): (&str, &Array)| {
        let value = arrays
            .scalar::<String>(name)
            .map(Value::from)
            .or(arrays.scalar::<f64>(name).map(Value::from))
            .or(arrays.scalar::<i64>(name).map(Value::from));
        Some((name.strip_prefix('@')?.to_owned(), value.ok()?))
    };
    let mut about: Map<String, Value> = arrays
        .iter()
        .filter(|(name, _)| name.starts_with('@') && *name != "@format_version")
        .filter_map(attribute)
        .collect();
    for name in ["graph", "input_hashes", "plugin_hashes"] {
        about.insert(
            name.into(),
            serde_json::from_str(&arrays.scalar::<String>(&format!("@{name}")).unwrap_or_default())
                .unwrap_or_default(),
        );
    }
    about
        .insert("remarks".into(), serde_json::to_value(crate::remarks::of(arrays)).map_err(Error::internal)?);
    let sizes =
        ["tf", "gene", "sample", "input", "edge"].map(|axis| (axis.to_owned(), result.length(axis).into()));
    let mut contrasts = result.answers("contrast");
    if let Some(arms) = out::CONTRAST_ARM.find(arrays) {
        result.fits(out::CONTRAST_ARM.name(), &["contrast", "sample"])?;
        let of_contrast =
            |row: usize| Value::from_iter(samples.iter().map(|&sample| arms[[row, sample]].as_str()));
        contrasts.insert(out::CONTRAST_ARM.name().into(), (0..arms.nrows()).map(of_contrast).collect());
    }
    // `json!` would copy each part.
    let parts = [
        ("about", about),
        ("sizes", Map::from_iter(sizes)),
        ("tfs", result.columns("tf", &tfs, &[])),
        ("samples", result.columns("sample", &samples, &[])),
        ("inputs", result.columns("input", &inputs, &[])),
        ("genes", result.columns("gene", &genes, &[out::BASELINE.name(), out::NOISE_PRECISION.name()])),
        ("edges", edge_columns),
        ("sweeps", result.columns("sweep", &all("sweep"), &["sweep"])),
        ("controls", result.columns("control", &all("control"), &[])),
        ("switches", result.columns("switch", &switches, &["switch"])),
        ("contrasts", contrasts),
        ("words", crate::sentences::of(arrays)),
        (
            "calls",
            result.columns("call", &Vec::from_iter(0..result.length("call").min(MOST_CALLS)), &["call"]),
        ),
        ("each", result.answers("each")),
        ("rhythms", result.answers("rhythm")),
        ("comparisons", result.columns("comparison", &comparisons, &["comparison"])),
        ("matrices", matrices),
    ];
    let parts = parts.into_iter().map(|(name, part)| (name, Value::from(part)));
    Ok(Value::from_iter(parts.chain([("left_out", left_out.into())])))
}
