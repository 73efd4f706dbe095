use fepflow_base::{Error, Result};
use fepflow_engine::{Call, Message, Need, Node, NodeSpec, Typed};
use fepflow_formats::result as out;
use fepflow_model::summary::score::correlation;
use schemars::JsonSchema;
use serde::Deserialize;

use crate::messages::{StudyArrays, Summary};
use crate::prepare::matching::Names;
use crate::prepare::tf_genes::Silence;
use crate::views::{Fit, reading_a_fit};

/// The port for the study that still has the TFs' genes.
const UNFILTERED: &str = "unfiltered";

pub(super) fn spec() -> NodeSpec {
    reading_a_fit(NodeSpec::of::<OwnGenes>("summarise.own_genes", Summary::KIND))
        .port(UNFILTERED, StudyArrays::KIND, Need::Required)
        .giving([out::OWN_GENE.name(), out::OWN_GENE_CORRELATION.name()])
        .using([out::ACTIVITY.name()])
}

/// Says whether each TF's own gene is expressed, and how its mRNA goes with the TF's activity.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct OwnGenes {}

impl Node for OwnGenes {
    fn run(&self, call: &mut Call) -> Result<Message> {
        let fit = Fit::of(call)?;
        let study = StudyArrays::of(&call.input(UNFILTERED)?)?;
        let activity = fit.get(out::ACTIVITY).or(fit.get(out::P_ON))?;
        let names = Names::new(study.gene.iter());
        let places = Names::new(study.sample.iter());
        let samples = fit.problem.study.sample.iter().zip(&fit.problem.data.design.sample_points);
        let samples = Vec::from_iter(samples.filter_map(|(id, &point)| Some((places.exact(id)?, point))));
        if samples.is_empty() {
            return Err(Error::pipeline(
                "its port `unfiltered` has none of the fitted samples; wire it to the same study",
            ));
        }
        let silence = Silence::new(&study.expression, fit.problem.study.changes.is_some());
        let of_tf = |(tf, id): (usize, &String)| {
            let Some(gene) = names.find(id) else { return ("not found".to_owned(), 0.0) };
            let pairs = samples
                .iter()
                .map(|&(sample, point)| (study.expression[[gene, sample]], activity[[tf, point]]));
            let (mrna, activities): (Vec<f64>, Vec<f64>) = pairs.filter(|(mrna, _)| !mrna.is_nan()).unzip();
            if silence.is_silent(ndarray::aview1(&mrna)) {
                ("not expressed".into(), 0.0)
            } else {
                ("expressed".into(), correlation(&mrna, &activities))
            }
        };
        let (states, correlations): (Vec<String>, Vec<f64>) =
            fit.problem.study.tf_ids().iter().enumerate().map(of_tf).unzip();
        Ok(Summary::default()
            .with(out::OWN_GENE, states)
            .with(out::OWN_GENE_CORRELATION, correlations)
            .into())
    }
}
