use std::sync::mpsc;

use fepflow_base::text::{count, grouped};
use fepflow_base::{Error, Result};
use fepflow_engine::record::Level;
use fepflow_engine::{Call, Held, Message, Node, NodeSpec, Pipeline, Typed};
use fepflow_formats::matrix::{self, Gathering, Matrix, stream};
use fepflow_formats::scores::{self, Writer};
use fepflow_model::standard::Constants;
use fepflow_model::summary::cells::{Block, Learner, Reading, Scorer, Transform};
use schemars::JsonSchema;
use serde::Deserialize;

use crate::messages::{Files, Ids, Network, Step, Study};
use crate::prepare::matching::{self, Names, Parts};
use crate::prepare::{InputFile, noting, scale, weigh_by_stated_odds};
use crate::views::Stored;

pub(super) fn spec() -> NodeSpec {
    NodeSpec::of::<Scores>("score.samples", Files::KIND)
        .may_take::<Stored>()
        .may_take::<Network>()
        .may_take::<Ids>()
        .exporting()
}

/// Gives each cell or sample of a file its `sample_score`, under a result's weights and normalising, or from a network alone.
/// It reads the file a block at a time, and writes `scores.h5ad`.
#[derive(Deserialize, JsonSchema)]
#[schemars(deny_unknown_fields)]
struct Scores {
    /// The expression.
    path: InputFile,
    #[serde(flatten)]
    options: matrix::Options,
    /// With a network: the values are counts, or with false, logs. By default they are counts if all are whole numbers.
    counts: Option<bool>,
    /// With a result: keep to the TFs that act, alone or in a group.
    #[serde(default)]
    acting: bool,
    /// Write `scores.tsv` in place of AnnData.
    #[serde(default)]
    table: bool,
}

/// What the first block says of the whole file.
struct Survey {
    are_counts: bool,
    are_large: bool,
    is_dense: bool,
}

impl Survey {
    fn of(matrix: &Matrix) -> Result<Self> {
        let mut survey = None;
        let stopped = stream::each_block(matrix, &mut |block| {
            let seen = || block.values.iter().filter(|value| !value.is_nan());
            survey = Some(Self {
                are_counts: seen().all(|&value| value >= 0.0 && value.fract() == 0.0),
                are_large: seen().any(|&value| value > scale::LARGEST_LOG),
                is_dense: 2 * block.values.len() > (block.starts.len() - 1) * matrix.rows.len(),
            });
            Err(Error::internal("one block is enough"))
        });
        survey.ok_or_else(|| {
            stopped.err().unwrap_or(Error::data("it has no samples; check the file").at(&matrix.source))
        })
    }
}

/// The file is read on another thread meanwhile. `may_be` tells the values that can be scored.
fn each_block(
    matrix: &Matrix,
    may_be: impl Fn(f64) -> bool + Sync,
    mut take: impl FnMut(Block) -> Result<()>,
) -> Result<()> {
    std::thread::scope(|scope| {
        let (sender, blocks) = mpsc::sync_channel(1);
        let may_be = &may_be;
        let reader = scope.spawn(move || {
            let mut first = 0;
            stream::each_block(matrix, &mut |block| {
                if !block.values.iter().fold(true, |all, &value| all & may_be(value)) {
                    return Err(unfit_value(matrix, &block, first, may_be));
                }
                first += block.starts.len() - 1;
                sender.send(block).map_err(Error::internal)
            })
        });
        for block in blocks {
            take(Block { starts: &block.starts, rows: &block.rows, values: &block.values })?;
        }
        reader.join().map_err(|_| Error::internal("the reader of the expression has failed"))?
    })
}

fn unfit_value(matrix: &Matrix, block: &stream::Block, first: usize, may_be: impl Fn(f64) -> bool) -> Error {
    let entry = block.values.iter().position(|&value| !may_be(value)).unwrap_or(0);
    let sample = &matrix.columns[first + block.starts.partition_point(|&start| start <= entry) - 1];
    let (gene, value) = (&matrix.rows[block.rows[entry] as usize], block.values[entry]);
    Error::data(format!(
        "the value for `{gene}` and `{sample}` is {value}, which cannot be scored on this scale; correct it, or choose another layer"
    ))
}

impl Scores {
    fn under_result(
        &self,
        fit: &Stored,
        matrix: &Matrix,
        survey: &Survey,
        call: &mut Call,
    ) -> Result<Scoring> {
        let (study, record) = (&fit.study, &fit.study.normalising[0]);
        let transform = match record.steps[..] {
            _ if !record.affine.is_empty() || fit.is_of_changes() => None,
            [] => Some(Transform::AsGiven),
            [Step::LogCpm | Step::MedianRatios] => Some(Transform::LogCpm),
            [Step::Log2(1.0)] => Some(Transform::Log2),
            _ => None,
        };
        let transform = transform.ok_or_else(|| Error::data("the fit's normalising cannot be taken on one sample at a time; score with --network, and no result"))?;
        let is_linear = survey.are_counts || survey.are_large;
        if is_linear != (transform != Transform::AsGiven) && transform != Transform::Log2 {
            let [given, fitted] = if is_linear { ["counts or TPM", "logs"] } else { ["logs", "counts"] };
            let message = format!(
                "its values look like {given}, but the fit was of {fitted}; choose the fitted layer, as with --layer counts"
            );
            return Err(Error::data(message).at(&matrix.source));
        }
        let matched = matching::genes_of(Parts::of_result(study), matrix, call)?;
        let places = Names::new(&matched.study.genes);
        let rows = Vec::from_iter(
            study
                .genes
                .iter()
                .map(|gene| places.find(gene).map_or(Vec::new(), |at| matched.rows[at].clone())),
        );
        let named = fit.named();
        let is_named = |tf: usize| named.as_ref().is_none_or(|named| named[tf]);
        let is_kept = |&tf: &usize| {
            (!self.acting || is_named(tf)) && matched.study.tfs.binary_search(&study.tfs[tf]).is_ok()
        };
        let kept = Vec::from_iter((0..study.tfs.len()).filter(is_kept));
        if kept.is_empty() {
            return Err(Error::data(
                "no TF of the result acts and has a target in this file; leave out --acting",
            ));
        }
        let data = study.data()?;
        let mut reading = Reading::new(&data.pattern, &rows, matrix.rows.len(), transform);
        reading.by_median = survey.is_dense;
        let scorer = Scorer::of_fit(&data, reading, &super::loadings(fit, &data)?, &kept);
        Ok(Scoring {
            scorer,
            tfs: kept.into_iter().map(|tf| study.tfs[tf].clone()).collect(),
            transform,
            allows_missing: true,
        })
    }

    fn under_network(
        &self,
        network: &Held<Network>,
        matrix: &Matrix,
        survey: &Survey,
        call: &mut Call,
    ) -> Result<Scoring> {
        if self.acting {
            return Err(Error::usage(
                "only a fit says which TFs act; give its result in place of the network",
            ));
        }
        let transform =
            if self.counts.unwrap_or(survey.are_counts) { Transform::LogCpm } else { Transform::AsGiven };
        if self.counts.is_none() && transform == Transform::AsGiven && survey.are_large {
            let message = "its values are too large for logs, and are not whole numbers; add --counts if they are counts or TPM";
            return Err(Error::data(message).at(&matrix.source));
        }
        let mut matched = matching::genes_of(Parts::of_network(network)?, matrix, call)?;
        weigh_by_stated_odds(&mut matched.study)?;
        let Study { genes, tfs, .. } = &matched.study;
        let pattern = matched.study.pattern()?;
        let mut reading = Reading::new(&pattern, &matched.rows, matrix.rows.len(), transform);
        let may_be = allowed(transform, survey.is_dense);
        if survey.is_dense {
            let (mut sums, mut counts) = (vec![0.0; genes.len()], vec![0.0; genes.len()]);
            each_block(matrix, may_be, |block| {
                reading.add_to_means(block, &mut sums, &mut counts);
                Ok(())
            })?;
            reading.usual = Some(sums.iter().zip(counts).map(|(sum, count)| sum / count.max(1.0)).collect());
            reading.by_median = true;
        }
        let mut learner = Learner::new(&pattern, reading, &Constants::default());
        each_block(matrix, may_be, |block| {
            learner.add(block);
            Ok(())
        })?;
        let alike = || {
            Error::data("its samples do not differ, and a score compares them; give several, or a result to compare with").at(&matrix.source)
        };
        Ok(Scoring {
            scorer: learner.finish().ok_or_else(alike)?,
            tfs: tfs.clone(),
            transform,
            allows_missing: survey.is_dense,
        })
    }

    fn file(&self) -> &'static str {
        if self.table { scores::TABLE } else { scores::ANNDATA }
    }
}

struct Scoring {
    scorer: Scorer,
    tfs: Vec<String>,
    transform: Transform,
    allows_missing: bool,
}

fn allowed(transform: Transform, allows_missing: bool) -> impl Fn(f64) -> bool + Copy {
    // The scores have single precision.
    let most = f64::from(f32::MAX).sqrt();
    let least = if transform == Transform::AsGiven { -most } else { 0.0 };
    move |value| (value >= least) & (value <= most) | allows_missing & value.is_nan()
}

impl Node for Scores {
    fn files(&self, _: &Pipeline) -> Vec<String> {
        vec![self.file().into()]
    }

    fn run(&self, call: &mut Call) -> Result<Message> {
        let mut options = self.options.clone();
        options.gathering = Gathering::Streamed;
        let matrix = noting(call, |notes| matrix::read(&self.path.0, &options, notes))?;
        let survey = Survey::of(&matrix)?;
        let (Scoring { scorer, tfs, transform, allows_missing }, basis) = match (call.find()?, call.find()?) {
            (Some(fit), None) => {
                (self.under_result(&fit, &matrix, &survey, call)?, "under the result's weights")
            }
            (None, Some(network)) => {
                (self.under_network(&network, &matrix, &survey, call)?, "from the network alone")
            }
            _ => {
                return Err(Error::usage(
                    "give either a result or --network, from which to take the weights",
                ));
            }
        };
        if transform == Transform::LogCpm {
            call.say(Level::Data, "Took log2 of each sample's counts per million.");
        }
        let pipeline = call.pipeline().resolved_yaml();
        call.write(self.file(), |path| {
            let mut writer = Writer::create(path, self.table, &matrix.columns, &tfs, &pipeline)?;
            each_block(&matrix, allowed(transform, allows_missing), |block| writer.add(scorer.score(block)))?;
            writer.finish()
        })?;
        call.say(
            Level::Finding,
            format!(
                "Scored {} in {} cells or samples, {basis}.",
                count(tfs.len(), "TF"),
                grouped(matrix.columns.len())
            ),
        );
        Ok(Files.into())
    }
}
