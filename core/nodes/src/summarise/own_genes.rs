use fepflow_base::{Error, Result};
use fepflow_engine::{Call, Message, Need, Node, NodeSpec, Typed};
use fepflow_formats::result as out;
use fepflow_model::numeric::median;
use fepflow_model::summary::score::correlation;
use schemars::JsonSchema;
use serde::Deserialize;

use crate::messages::{Fit, StudyArrays, Summary, reading_a_fit};
use crate::prepare::matching::Names;

/// The port for the study that still has the TFs' genes.
const UNFILTERED: &str = "unfiltered";
/// On the log₂ scale of counts per million or TPM, a gene that never exceeds this is usually taken to be off.
const EXPRESSED: f64 = 1.0;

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
        // Changes from a control centre on 0, and say nothing of how much mRNA there is.
        let usual = study.expression.column(samples[0].0);
        let are_changes = fit.problem.study.changes.is_some();
        let is_absolute = !are_changes
            && median(usual.iter().copied().filter(|y| !y.is_nan())).is_some_and(|usual| usual > EXPRESSED);
        let of_tf = |(tf, id): (usize, &String)| {
            let Some(gene) = names.find(id) else { return ("not found".to_owned(), 0.0) };
            let pairs = samples
                .iter()
                .map(|&(sample, point)| (study.expression[[gene, sample]], activity[[tf, point]]));
            let (mrna, own): (Vec<f64>, Vec<f64>) = pairs.filter(|pair| !pair.0.is_nan()).unzip();
            let is_low = is_absolute && mrna.iter().all(|&y| y < EXPRESSED);
            let is_blank = !are_changes && mrna.iter().all(|&y| y == 0.0);
            if is_low || is_blank {
                ("not expressed".into(), 0.0)
            } else {
                ("expressed".into(), correlation(&mrna, &own))
            }
        };
        let (states, correlations): (Vec<String>, Vec<f64>) =
            fit.problem.study.tf.iter().enumerate().map(of_tf).unzip();
        Ok(Summary::default()
            .with(out::OWN_GENE, states)
            .with(out::OWN_GENE_CORRELATION, correlations)
            .into())
    }
}
