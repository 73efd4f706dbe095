use std::collections::{BTreeMap, HashMap};

use fepflow_base::text::clipped;
use fepflow_base::{Array, Arrays, Error, Result};
use fepflow_engine::{Call, Message, Node, NodeSpec, Typed};
use fepflow_formats::design::Column;
use fepflow_formats::h5::Reader;
use fepflow_formats::network::Regulation;
use fepflow_formats::result::{P_ON, TRUST};
use fepflow_formats::samples::Annotations;
use fepflow_formats::time::{self, Times};
use fepflow_model::Edge;
use fepflow_model::standard::TABLE_ERROR;
use fepflow_model::standard::kinetics::HalfLife;
use schemars::JsonSchema;
use serde::Deserialize;

use super::file::InputFile;
use crate::messages::{Grading, Normalising, Sources, Study, Table, Truth};
use crate::prepare::matching::{Join, Names, Parts};
use crate::prepare::normalise::add_controls;
use crate::views::{Stored, competition};

pub(super) fn specs() -> [NodeSpec; 2] {
    [
        NodeSpec::of::<LoadStudy>("load.study", Study::KIND),
        NodeSpec::of::<LoadTruth>("load.truth", Truth::KIND),
    ]
}

/// Reads a study from HDF5, as `fepflow pack` and `fepflow simulate` write it.
#[derive(Deserialize, JsonSchema)]
#[schemars(deny_unknown_fields)]
struct LoadStudy {
    /// The file.
    path: InputFile,
    #[serde(flatten)]
    join: Join,
}

impl Node for LoadStudy {
    fn run(&self, call: &mut Call) -> Result<Message> {
        let file = Reader::open(&self.path.0)?;
        let source = self.path.0.display().to_string();
        if let Some(absent) =
            ["expression", "gene", "sample", "edge_tf", "edge_gene"].into_iter().find(|name| !file.has(name))
        {
            let message = format!(
                "it has no `{absent}`, so it is not a study; `fepflow pack` makes one, and --expression reads other HDF5 files"
            );
            return Err(Error::data(message).at(source));
        }
        let samples = file.texts("sample", None)?;
        let table = |values: &str, ids: &str| {
            let rows = file.texts(ids, None)?;
            let values = file.matrix(values, &rows, &samples)?.into_shared();
            Ok::<_, Error>(Table {
                source: source.clone(),
                rows,
                columns: samples.clone(),
                values,
                ..Table::default()
            })
        };
        let timed = file.has("time") && file.attribute("design").as_deref() != Some("independent");
        let times = timed
            .then(|| file.numbers("time", samples.len()))
            .transpose()?
            .filter(|times| !times.iter().all(|time| time.is_nan()));
        if let Some(at) = times.iter().flatten().position(|time| !time.is_finite()) {
            return Err(Error::data(format!(
                "the time of sample `{}` is not finite; give it one",
                clipped(&samples[at])
            ))
            .at(source));
        }
        let unit = file.attribute("time_unit").and_then(|unit| time::unit(&unit)).map(|(name, _)| name);
        let series = file.has("series").then(|| file.texts("series", Some(samples.len()))).transpose()?;
        let annotations = Some(Annotations { times: times.map(|values| Times { values, unit }), series });

        let tfs = file.texts("edge_tf", None)?;
        let genes = file.texts("edge_gene", Some(tfs.len()))?;
        let signs =
            if file.has("edge_sign") { file.numbers("edge_sign", tfs.len())? } else { vec![0.0; tfs.len()] };
        let edge = |((tf, gene), sign): ((String, String), f64)| Regulation {
            tf,
            gene,
            sign: i8::from(sign > 0.0) - i8::from(sign < 0.0),
        };
        let network = Vec::from_iter(tfs.into_iter().zip(genes).zip(signs).map(edge));
        let sources = sources(&file, network.len()).map_err(|error| error.at(&source))?;
        let is_carried = |name: &String| !["sample", "series", "time"].contains(&name.as_str());
        let column = |name: String| Ok(Column { cells: file.texts(&name, Some(samples.len()))?, name });
        let described =
            file.along("sample").into_iter().filter(is_carried).map(column).collect::<Result<_>>()?;
        let parts = Parts {
            expression: Table { annotations, described, ..table("expression", "gene")? },
            inputs: file
                .has("inputs")
                .then(|| table("inputs", "input"))
                .transpose()?
                .filter(|inputs| !inputs.rows.is_empty()),
            network: rows(&network, &sources),
            network_source: source.clone(),
            grading: Grading {
                of_rows: sources.claims.iter().map(|claim| claim.grade).collect(),
                grades: sources.grades,
            },
            tf_ids: tf_ids(&file)?,
            ..Parts::default()
        };
        let mut study = self.join.assemble(parts, call)?;
        study.sources.edge_odds = edge_odds(&study, &network, &sources.edge_odds);
        study.blocks = file.attribute("block").unwrap_or_default().lines().map(String::from).collect();
        study
            .absent_genes
            .extend(file.attribute("absent_genes").unwrap_or_default().lines().map(String::from));
        study.absent_genes.sort();
        study.normalising = normalising(&file, &study)?;
        if file.has("half_life") {
            study.half_lives = half_lives(&file, &study.genes).map_err(|error| error.at(source))?;
        }
        if file.attribute("changes").is_some() {
            add_controls(&mut study)?;
        }
        study.into_message()
    }
}

/// A packed study has its networks' claims, and a result has the odds that came of them.
fn sources(file: &Reader, edges: usize) -> Result<Sources> {
    let mut arrays = Arrays::new();
    for name in Sources::TEXTS.into_iter().filter(|name| file.has(name)) {
        arrays.insert(name, Array::vector(name, file.texts(name, None)?));
    }
    for name in Sources::INTEGERS.into_iter().chain(Sources::REALS).filter(|name| file.has(name)) {
        let numbers = file.numbers(name, file.length(name))?;
        let integers = || Array::vector(name, numbers.iter().map(|&number| number as i64));
        arrays.insert(
            name,
            if Sources::INTEGERS.contains(&name) { integers() } else { Array::vector(name, numbers) },
        );
    }
    Sources::read(&arrays, edges)
}

/// A row for each claim, as the networks' own files had them.
fn rows(edges: &[Regulation], sources: &Sources) -> Vec<Regulation> {
    if sources.claims.is_empty() {
        return edges.to_vec();
    }
    sources.claims.iter().map(|claim| Regulation { sign: claim.sign, ..edges[claim.edge].clone() }).collect()
}

/// The odds of the study's edges, from the `odds` of the file's own.
fn edge_odds(study: &Study, stored: &[Regulation], odds: &[f64]) -> Vec<f64> {
    let by_ends = HashMap::<_, _>::from_iter(
        stored.iter().zip(odds).map(|(edge, &odds)| ([&edge.tf, &edge.gene], odds)),
    );
    let of_edge =
        |edge: &Edge| by_ends.get(&[&study.tfs[edge.tf], &study.genes[edge.gene]]).copied().unwrap_or(1.0);
    study.edges.iter().filter(|_| !odds.is_empty()).map(of_edge).collect()
}

fn tf_ids(file: &Reader) -> Result<BTreeMap<String, String>> {
    if !file.has("tf_id") {
        return Ok(BTreeMap::new());
    }
    let symbols = file.texts("tf", None)?;
    let ids = file.texts("tf_id", Some(symbols.len()))?;
    Ok(symbols.into_iter().zip(ids).collect())
}

/// What was done to this study's rows before they were stored.
fn normalising(file: &Reader, study: &Study) -> Result<[Normalising; 2]> {
    let mut arrays =
        Arrays::new().with("normalising", Array::scalar(file.attribute("normalising").unwrap_or_default()));
    for (axis, kept) in [("gene", &study.genes), ("input", &study.input_ids)] {
        for name in
            ["offset", "scale"].map(|name| format!("{axis}_{name}")).into_iter().filter(|name| file.has(name))
        {
            let ids = file.texts(axis, None)?;
            let (names, values) = (Names::new(&ids), file.numbers(&name, ids.len())?);
            let of_kept: Option<Vec<f64>> = kept.iter().map(|id| Some(values[names.find(id)?])).collect();
            arrays.extend(of_kept.map(|of_kept| (name, Array::vector(axis, of_kept))));
        }
    }
    Ok(Normalising::read(&arrays))
}

/// The half-lives of these genes, from the file's own. A file that does not say how well they are known is taken for a table.
fn half_lives(file: &Reader, genes: &[String]) -> Result<Vec<HalfLife>> {
    let ids = file.texts("gene", None)?;
    let medians = file.numbers("half_life", ids.len())?;
    let spreads =
        file.has("half_life_spread").then(|| file.numbers("half_life_spread", ids.len())).transpose()?;
    let names = Names::new(&ids);
    let of_gene = |gene: &String| {
        let spread = |at: usize| spreads.as_ref().map_or(TABLE_ERROR, |spreads| spreads[at]);
        let half_life = names.find(gene).map(|at| HalfLife { median: medians[at], spread: spread(at) });
        half_life.filter(|half_life| half_life.median.ln().is_finite() && half_life.spread.sqrt().is_finite()).ok_or_else(|| {
            Error::data(format!(
                "gene `{}` has no `half_life` above 0 with a spread of 0 or more; remove those arrays, and use --half-lives",
                clipped(gene)
            ))
        })
    };
    genes.iter().map(of_gene).collect()
}

/// Reads the truth of a simulated study, or the same arrays from an earlier result.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct LoadTruth {
    /// The file.
    path: InputFile,
}

/// The settings of the node that holds the constants in a resolved pipeline, as JSON.
fn constants_in(pipeline: &str) -> Option<String> {
    let pipeline: serde_json::Value = serde_yaml::from_str(pipeline).ok()?;
    let node = pipeline["nodes"].as_object()?.values().find(|node| node["use"] == "fixed.constants")?;
    Some(node["with"].to_string())
}

impl Node for LoadTruth {
    fn run(&self, _: &mut Call) -> Result<Message> {
        let mut tree = Reader::open(&self.path.0)?.tree(&["expression", "trace"])?;
        tree.arrays.extend(competition(&tree.flatten()).and_then(|trust| TRUST.of(trust)));
        let switching = Stored::switching_of(&tree.flatten())
            .map(|model| ("switching", Array::scalar(model.name().to_owned())));
        tree.arrays.extend(switching);
        let constants = tree.text("pipeline").and_then(constants_in);
        tree.arrays.extend(constants.map(|settings| ("constants", Array::scalar(settings))));
        let truth = tree.groups.remove("truth").map(|truth| truth.arrays);
        if truth.is_none() && !tree.arrays.has(P_ON.name()) {
            return Err(Error::data(
                "it has no group `truth` and is no result; `fepflow simulate` writes a study with one",
            )
            .at(self.path.0.display()));
        }
        tree.arrays.extend(truth.unwrap_or_default());
        Ok(Truth::message(self.path.0.display().to_string(), &tree.arrays))
    }
}
