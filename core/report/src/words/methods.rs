//! A methods paragraph and figure legends, from what was run.

use std::collections::BTreeSet;
use std::path::Path;

use fepflow_base::text::{clipped, count, some_of};
use fepflow_formats::result as out;
use fepflow_model::standard::ACTS;
use fepflow_model::summary::response::RESPONDS;
use serde_yaml::Value;

use super::Words;

/// Each work as the text cites it, and in full.
const WORKS: [[&str; 2]; 7] = [
    [
        "Cseke and Sanguinetti 2013",
        "Cseke B, Sanguinetti G (2013). Factored expectation propagation for input-output FHMM models in systems biology. arXiv:1305.4153.",
    ],
    [
        "Wang et al. 2020",
        "Wang G, Sarkar A, Carbonetto P, Stephens M (2020). A simple new approach to variable selection in regression, with application to genetic fine mapping. J R Stat Soc B 82:1273–1300.",
    ],
    [
        "Smyth 2004",
        "Smyth GK (2004). Linear models and empirical Bayes methods for assessing differential expression in microarray experiments. Stat Appl Genet Mol Biol 3:Article 3.",
    ],
    [
        "Benjamini and Hochberg 1995",
        "Benjamini Y, Hochberg Y (1995). Controlling the false discovery rate: a practical and powerful approach to multiple testing. J R Stat Soc B 57:289–300.",
    ],
    [
        "Anders and Huber 2010",
        "Anders S, Huber W (2010). Differential expression analysis for sequence count data. Genome Biol 11:R106.",
    ],
    [
        "Müller-Dott et al. 2023",
        "Müller-Dott S et al. (2023). Expanding the coverage of regulons from high-confidence prior knowledge for accurate estimation of transcription factor activities. Nucleic Acids Res 51:10934–10949.",
    ],
    [
        "Garcia-Alonso et al. 2019",
        "Garcia-Alonso L, Holland CH, Ibrahim MM, Turei D, Saez-Rodriguez J (2019). Benchmark and integration of resources for the estimation of human transcription factor activities. Genome Res 29:1363–1375.",
    ],
];
/// A network is known by its file's name.
const NETWORKS: [[&str; 2]; 2] = [
    ["collectri", "CollecTRI; Müller-Dott et al. 2023"],
    ["dorothea", "DoRothEA; Garcia-Alonso et al. 2019"],
];

pub struct Legend {
    /// The figure's kind, which is the name of its method in Python.
    pub figure: &'static str,
    pub text: String,
}

/// The nodes of the pipeline that ran.
struct Nodes(Vec<Value>);

impl Nodes {
    fn of(pipeline: &str) -> Self {
        let pipeline: Value = serde_yaml::from_str(pipeline).unwrap_or_default();
        Self(pipeline["nodes"].as_mapping().into_iter().flat_map(|nodes| nodes.values().cloned()).collect())
    }

    fn settings(&self, kind: &str) -> Option<&Value> {
        self.0.iter().find(|node| node["use"] == kind).map(|node| &node["with"])
    }

    /// A setting that is a word, a number or a list of those.
    fn values(&self, kind: &str, setting: &str) -> Vec<String> {
        let word = |value: &Value| {
            value.as_str().map(String::from).or(value.as_f64().map(|number| number.to_string()))
        };
        let Some(value) = self.settings(kind).map(|settings| &settings[setting]) else { return Vec::new() };
        value
            .as_sequence()
            .map_or_else(|| word(value).into_iter().collect(), |all| all.iter().filter_map(word).collect())
    }

    fn kinds(&self) -> impl Iterator<Item = &str> {
        self.0.iter().filter_map(|node| node["use"].as_str())
    }
}

fn file_name(path: &str) -> String {
    clipped(&Path::new(path).file_name().unwrap_or_default().to_string_lossy())
}

impl Words<'_> {
    /// Its name in a batch, or else its file with that file's folder.
    pub fn study_name(&self) -> String {
        let nodes = Nodes::of(self.attribute("pipeline"));
        let paths = [nodes.values("load.expression", "path"), nodes.values("load.study", "path")].concat();
        let of_file = |path: &String| {
            let folder =
                Path::new(path).parent().and_then(Path::file_name).map(|folder| folder.to_string_lossy());
            clipped(&folder.map_or(file_name(path), |folder| format!("{folder}/{}", file_name(path))))
        };
        let given = Some(self.attribute("study_name")).filter(|name| !name.is_empty());
        given.map(String::from).or(paths.first().map(of_file)).unwrap_or_default()
    }

    pub fn methods(&self) -> String {
        let nodes = Nodes::of(self.attribute("pipeline"));
        let opening = format!(
            "Transcription factor (TF) activity was inferred with fepflow {}, which builds on factored expectation propagation for input-output factorial hidden Markov models (Cseke and Sanguinetti 2013).",
            self.attribute("fepflow_version")
        );
        let status =
            if self.attribute("status") == "converged" { "converged" } else { "stopped without converging" };
        let ending = format!(
            "The fit {status} after {} (seed {}).",
            count(self.length("sweep"), "sweep"),
            self.attribute("seed")
        );
        [vec![opening], self.preparation(&nodes), self.model(&nodes), self.tests(), vec![ending]]
            .concat()
            .join(" ")
    }

    fn preparation(&self, nodes: &Nodes) -> Vec<String> {
        let mut sentences = Vec::new();
        let pools = nodes.values("normalise.pool", "columns");
        sentences.extend(
            (!pools.is_empty())
                .then(|| format!("Cells were pooled by {} within each arm and time.", pools.join(", "))),
        );
        for step in self.attribute("normalising").lines().filter_map(|line| line.strip_prefix("expression: "))
        {
            sentences.push(match step {
                "log_cpm" => "Counts were converted to log₂(counts per million + 1).".into(),
                "median_ratios" => "Counts were normalised by the median of ratios (Anders and Huber 2010), and log₂ was taken.".into(),
                "signed_folds" => "Signed fold changes were converted to log₂.".into(),
                "first_time" => "Each series was made relative to its first time.".into(),
                "centre_series" => "Each series was centred.".into(),
                _ => step.strip_prefix("log2 ").map_or("Expression was transformed as the pipeline says.".into(), |added| {
                    format!("Expression was converted to log₂(value + {added}).")
                }),
            });
        }
        let is_counted =
            ["log_cpm", "median_ratios"].iter().any(|step| self.attribute("normalising").contains(step));
        for least in nodes.values("filter.low_counts", "min_cpm").iter().filter(|_| is_counted) {
            sentences.push(format!(
                "Genes that reached {least} per million in fewer than two samples were dropped."
            ));
        }
        for (kind, noun) in [("filter.samples", "samples"), ("filter.genes", "genes"), ("filter.tfs", "TFs")]
        {
            let dropped = nodes.values(kind, "drop");
            sentences.extend(
                (!dropped.is_empty())
                    .then(|| format!("These {noun} were left out: {}.", some_of(&dropped, 20))),
            );
        }
        for least in nodes.values("filter.tfs", "min_targets") {
            sentences.push(format!("TFs with fewer than {least} measured targets were left out."));
        }
        let blocks = Vec::from_iter(self.attribute("block").lines()).join(" and ");
        sentences
            .extend((!blocks.is_empty()).then(|| format!("The effects of {blocks} were regressed out.")));
        let network = |path: &String| {
            let known = NETWORKS.iter().find(|[name, _]| file_name(path).to_lowercase().contains(name));
            known.map_or(file_name(path), |[_, citation]| format!("{} ({citation})", file_name(path)))
        };
        let networks = Vec::from_iter(nodes.values("load.network", "path").iter().map(network)).join(" and ");
        sentences.push(format!(
            "The network{} gave {} between {} and {}, measured in {}.",
            if networks.is_empty() { networks } else { format!(", from {networks},") },
            count(self.length("edge"), "edge"),
            count(self.tfs.len(), "TF"),
            count(self.length("gene"), "gene"),
            self.design()
        ));
        sentences
    }

    fn design(&self) -> String {
        let samples = self.length("sample");
        if !self.attribute("changes").is_empty() {
            return format!("{} of changes against a control", count(samples, "set"));
        }
        if !self.is_timed() {
            return count(samples, "independent sample");
        }
        let times = BTreeSet::from_iter(
            self.result.slice::<f64>("time").unwrap_or_default().iter().map(|time| time.to_bits()),
        );
        format!(
            "{} at {} in {}",
            count(samples, "sample"),
            count(times.len(), "time"),
            count(self.series_count, "series")
        )
    }

    fn model(&self, nodes: &Nodes) -> Vec<String> {
        let mut sentences = Vec::new();
        let updates = Vec::from_iter(nodes.kinds().filter(|kind| kind.starts_with("update.")));
        if ["update.acting", "update.c_sparse", "update.trends", "update.v_student"]
            .iter()
            .all(|kind| updates.contains(kind))
        {
            sentences.push("Each gene's expression was modelled as the sum of its regulators' activities, with a spike-and-slab prior on each edge, hidden trends that genes share, and heavy-tailed noise.".into());
        } else {
            sentences.push(format!("Each gene's expression was modelled as the sum of its regulators' states, with the updates {}.", updates.join(", ")));
        }
        let plugins = serde_json::from_str::<serde_json::Map<_, _>>(self.attribute("plugin_hashes"))
            .unwrap_or_default();
        let plugins = Vec::from_iter(plugins.keys().map(|path| file_name(path))).join(", ");
        sentences
            .extend((!plugins.is_empty()).then(|| format!("The pipeline loaded the plugins {plugins}.")));
        if self.result.has(out::P_ACTS.name()) {
            let search = if self.result.has(out::LOG_BAYES_FACTOR.name()) {
                ", as a sum of single effects (Wang et al. 2020)"
            } else {
                ""
            };
            sentences.push(format!("The probability that each TF acts was inferred given all the others{search}. A TF was named at a probability of {ACTS} or more, and TFs that the data could not tell apart were named as a group."));
        } else if self.result.has(out::RESPONSE_Q.name()) {
            sentences.push(format!("A TF was said to respond if its targets moved more than arbitrary genes, at a false discovery rate of {RESPONDS} (Benjamini and Hochberg 1995)."));
        }
        if self.result.has(out::TARGET_CHANGE.name()) {
            sentences.push("A TF's effect is the mean change of its working targets, less that of the median gene, with lowered targets turned round. They are its likeliest targets, as many as are expected to work, less those that go against its activity. They were chosen on the same data, so the effect describes them and is no test.".into());
        }
        if self.length("switch") > 0 {
            let lag = match out::TIMES_OF.find(self.result).as_deref() {
                Some("TF") => "They allow for the half-lives of the targets' mRNA.",
                _ => "They are those of the targets' mRNA, with no allowance for its half-life.",
            };
            sentences.push(format!("Switching times are posterior medians with 90% intervals. {lag}"));
        }
        if self.length("input") > 0 && self.result.has(out::P_INPUT.name()) {
            sentences.push(format!(
                "Each of {} was weighed as the cause of each TF's switches.",
                count(self.length("input"), "input")
            ));
        }
        sentences
    }

    fn tests(&self) -> Vec<String> {
        let mut sentences = Vec::new();
        for row in 0..self.length("contrast") {
            let basis = self.text(out::CONTRAST_BASIS, row);
            let moderated =
                if basis.starts_with("genes") { "" } else { ", with moderated variances (Smyth 2004)" };
            sentences.push(format!(
                "Differences {} were tested against the scatter of {basis}{moderated}.",
                self.between(row)
            ));
        }
        let cycles = Vec::from_iter((0..self.length("rhythm")).map(|row| self.cycle(row))).join(", and ");
        sentences.extend((!cycles.is_empty()).then(|| format!("A cosinor model was fitted for {cycles}.")));
        if !sentences.is_empty() {
            sentences.push("q is the false discovery rate among the TFs for a change in their targets (Benjamini and Hochberg 1995).".into());
        }
        if self.length("refit") > 0 {
            sentences.push(format!(
                "Stability was assessed in {}, each with one part of the study left out.",
                count(self.length("refit"), "refit")
            ));
        }
        if self.length("control") > 1 {
            sentences.push(format!(
                "The fit was compared with {} on hidden cells.",
                count(self.length("control") - 1, "shuffled network")
            ));
        }
        sentences
    }

    /// The works that a text cites, in full.
    pub fn references(text: &str) -> Vec<&'static str> {
        WORKS
            .iter()
            .filter(|[citation, _]| text.contains(citation))
            .map(|[_, reference]| *reference)
            .collect()
    }

    /// One for each figure that the result has the numbers for.
    pub fn legends(&self) -> Vec<Legend> {
        let unit = self.unit();
        let has = |name: &str| self.result.has(name);
        let mut legends = Vec::new();
        let mut add = |figure: &'static str, text: String| legends.push(Legend { figure, text });
        for row in 0..self.length("contrast") {
            let [first, second] = self.sides(row);
            let over = if self.comparisons(row).len() > 1 { ", on average over the times" } else { "" };
            let basis = self.text(out::CONTRAST_BASIS, row);
            let measure = if has(out::CONTRAST_CHANGE.name()) {
                let spread =
                    if basis.starts_with("genes") { "over the targets" } else { "over the replicates" };
                format!(
                    "the mean change of a TF's working targets in {first} against {second}{over}, in {unit}, with a 95% interval {spread}"
                )
            } else {
                format!("a TF's score in {first} less that in {second}{over}")
            };
            let of_idle = if has(out::CONTRAST_CHANGE.name()) {
                " For a TF that is not named, all targets count, and the interval also allows for their spread."
            } else {
                ""
            };
            let rule = if has(out::CONTRAST_P_ACTS.name()) {
                format!("a probability of {ACTS} or more")
            } else {
                format!("q < {RESPONDS}")
            };
            add(
                "contrast",
                format!(
                    "TFs that differ {}{}. Each dot is {measure}. A filled dot marks a TF that differs with {rule}, and a hollow one a TF that is not itself shown to.{of_idle}",
                    self.between(row),
                    self.arm_sizes(row)
                ),
            );
        }
        if has(out::EACH_CHANGE.name()) {
            add(
                "each",
                format!(
                    "Colour is the mean change of a TF's working targets within each type, in {unit}. A filled dot marks a TF that differs there with a probability of {ACTS} or more, and a hollow one a TF of a group of which one does."
                ),
            );
        }
        if has(out::CONTRAST_ARM.name()) && has(out::TARGET_CHANGE.name()) {
            add(
                "replicates",
                format!(
                    "Each dot is one sample: the mean change of the TF's working targets from their average, in {unit}, with lowered targets turned round. Lines give each arm's mean."
                ),
            );
        }
        if self.length("rhythm") > 0 {
            add(
                "rhythm",
                format!(
                    "The time at which each TF's targets peak. A filled dot marks a TF that cycles with a probability of {ACTS} or more. A hollow one marks a TF that is one of a group, or whose targets cycle at q < {RESPONDS} though it is not itself shown to."
                ),
            );
        }
        let zero = if self.attribute("changes").is_empty() {
            "each TF's average over the study"
        } else {
            "the control"
        };
        let measure = if has(out::ACTIVITY.name()) {
            format!(
                "Colour is a TF's activity, which is the weighted sum of its targets in standard deviations of the data. Zero is {zero}, and higher is more active, for repressors too."
            )
        } else {
            "Colour is the probability that a TF is on.".into()
        };
        add("heatmap", format!("TFs in {}. {measure}", self.design()));
        if self.length("switch") > 0 {
            let whose = if out::TIMES_OF.find(self.result).is_some_and(|whose| whose == "TF") {
                "the TFs' own"
            } else {
                "those of the targets' mRNA"
            };
            add(
                "order",
                format!(
                    "The switches of the named TFs, in the order of each one's first. Triangles are posterior medians, and bars are 90% intervals. The times are {whose}."
                ),
            );
        }
        let order = if has(out::TARGET_CORRELATION.name()) {
            "that the data bear out best"
        } else {
            "with the largest weights"
        };
        add(
            "targets",
            format!(
                "The targets {order}. Each dot is the change in a gene when the TF goes from off to on, given its other regulators, in {unit}, with a 95% interval."
            ),
        );
        legends
    }

    /// " (4 treated and 4 control samples)".
    fn arm_sizes(&self, row: usize) -> String {
        let arms = Vec::from_iter(
            (0..self.length("sample")).map(|sample| self.text_cell(out::CONTRAST_ARM, row, sample)),
        );
        let names = BTreeSet::from_iter(arms.iter().filter(|arm| !arm.is_empty()));
        let size = |name: &&str| {
            format!("{}: {}", clipped(name), count(arms.iter().filter(|arm| *arm == name).count(), "sample"))
        };
        let sizes = Vec::from_iter(names.into_iter().map(size)).join("; ");
        if sizes.is_empty() { sizes } else { format!(" ({sizes})") }
    }

    /// The paragraph, its references and the legends, as plain text.
    pub fn for_a_paper(&self) -> String {
        let methods = self.methods();
        let legends =
            Vec::from_iter(self.legends().iter().map(|legend| format!("{}: {}", legend.figure, legend.text)))
                .join("\n");
        format!(
            "Methods\n{methods}\n\nReferences\n{}\n\nFigure legends\n{legends}",
            Self::references(&methods).join("\n")
        )
    }
}
