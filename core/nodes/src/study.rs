//! A study: expression, network, design and inputs, matched to each other and in a fixed order.
//!
//! Everything is sorted, so that the order of a file's rows and columns cannot change a result.

mod genes;
mod inputs;
mod inspect;
mod join;
mod names;
mod samples;

use fepflow_base::limits::{MOST_REGULATORS, afford};
use fepflow_base::text::{count, grouped};
use fepflow_base::{Array, Arrays, Error, Result};
use fepflow_engine::{Message, NodeSpec};
use fepflow_model::{Data, Design, Edge, Pattern};
use ndarray::{ArcArray2, Array2, Axis};

pub use join::{Join, Parts};

use crate::kinds::STUDY;
use crate::messages::numerical;

pub fn specs() -> Vec<NodeSpec> {
    vec![join::spec(), inspect::spec()]
}

#[derive(Debug, Clone, Default)]
pub struct Sample {
    pub id: String,
    pub series: String,
    pub time: f64,
    /// Its place among the samples as the user gave them.
    pub given_place: usize,
    /// The sum over all genes, those that the network lacks included.
    pub library_size: f64,
}

#[derive(Debug, Clone)]
pub struct Study {
    pub genes: Vec<String>,
    pub tfs: Vec<String>,
    pub input_ids: Vec<String>,
    pub samples: Vec<Sample>,
    pub expression: ArcArray2<f64>,
    pub inputs: ArcArray2<f64>,
    pub edges: Vec<Edge>,
    pub independent: bool,
    /// Empty if it is not known.
    pub time_unit: String,
}

impl Study {
    pub fn of(message: &Message) -> Result<Self> {
        let (texts, whole) = (|name| message.slice::<String>(name), |name| message.slice::<i64>(name));
        let (ids, series, times) = (texts("sample")?, texts("series")?, message.slice::<f64>("time")?);
        let (places, sizes) = (
            whole("given_place").unwrap_or_default(),
            message.slice::<f64>("library_size").unwrap_or_default(),
        );
        let sample = |at: usize| Sample {
            id: ids[at].clone(),
            series: series[at].clone(),
            time: times[at],
            given_place: places.get(at).map_or(at, |&place| place as usize),
            library_size: sizes.get(at).copied().unwrap_or_default(),
        };
        let ends = whole("edge_gene")?.iter().zip(whole("edge_tf")?).zip(whole("edge_sign")?);
        Ok(Self {
            genes: texts("gene")?.to_vec(),
            tfs: texts("tf")?.to_vec(),
            input_ids: texts("input")?.to_vec(),
            samples: (0..ids.len()).map(sample).collect(),
            expression: message.shared_matrix("expression")?,
            inputs: message.shared_matrix("inputs")?,
            edges: ends
                .map(|((&gene, &tf), &sign)| Edge {
                    gene: gene as usize,
                    tf: tf as usize,
                    sign: sign.signum() as i8,
                })
                .collect(),
            independent: message.scalar::<i64>("independent")? != 0,
            time_unit: message.scalar("time_unit").unwrap_or_default(),
        })
    }

    pub fn into_message(self) -> Result<Message> {
        let (design, cells) = (self.design()?, self.check_size()?);
        let by_sample = |value: fn(&Sample) -> f64| Array::vector("sample", self.samples.iter().map(value));
        let by_edge = |value: fn(&Edge) -> i64| Array::vector("edge", self.edges.iter().map(value));
        let arrays = Arrays::new()
            .with("sample", Array::vector("sample", self.samples.iter().map(|sample| sample.id.clone())))
            .with("series", Array::vector("sample", self.samples.iter().map(|sample| sample.series.clone())))
            .with("time", by_sample(|sample| sample.time))
            .with("library_size", by_sample(|sample| sample.library_size))
            .with(
                "given_place",
                Array::vector("sample", self.samples.iter().map(|sample| sample.given_place as i64)),
            )
            .with(
                "sample_point",
                Array::vector("sample", design.sample_points.iter().map(|&point| point as i64)),
            )
            .with("point_gap", Array::vector("point", design.gaps.iter().map(|gap| gap.unwrap_or(0.0))))
            .with("edge_gene", by_edge(|edge| edge.gene as i64))
            .with("edge_tf", by_edge(|edge| edge.tf as i64))
            .with("edge_sign", by_edge(|edge| edge.sign.into()))
            .with("cells", Array::new(&["cell", "nothing"], Array2::<f64>::zeros((cells, 0))))
            .with("independent", Array::scalar(i64::from(self.independent)))
            .with("time_unit", Array::scalar(self.time_unit))
            .with("gene", Array::vector("gene", self.genes))
            .with("tf", Array::vector("tf", self.tfs))
            .with("input", Array::vector("input", self.input_ids))
            .with("expression", Array::new(&["gene", "sample"], self.expression))
            .with("inputs", Array::new(&["input", "sample"], self.inputs));
        Ok(Message::new(STUDY, arrays))
    }

    /// Refuses a study that a fit could not hold, and gives the number of cells in the genes' covariances.
    fn check_size(&self) -> Result<usize> {
        let rows = || self.edges.chunk_by(|a, b| a.gene == b.gene);
        if let Some(row) = rows().find(|row| row.len() > MOST_REGULATORS) {
            let (gene, limit) = (&self.genes[row[0].gene], grouped(MOST_REGULATORS));
            return Err(Error::data(format!(
                "gene `{gene}` has {}, and the limit is {limit}; keep the best supported edges",
                count(row.len(), "regulator")
            )));
        }
        let cells: usize = rows().map(|row| row.len().pow(2)).sum();
        let values = (2 * self.genes.len() + 20 * self.tfs.len() + 8 * self.input_ids.len()) as f64
            * self.samples.len() as f64;
        let what = || {
            format!(
                "a fit of {}, {} and {}",
                count(self.genes.len(), "gene"),
                count(self.tfs.len(), "TF"),
                count(self.samples.len(), "sample")
            )
        };
        afford(
            8.0 * (values + 6.0 * cells as f64 + 10.0 * self.tfs.len() as f64 * self.input_ids.len() as f64),
            what,
        )
        .map(|()| cells)
    }

    pub fn design(&self) -> Result<Design> {
        if self.independent {
            return Ok(Design::independent(self.samples.len()));
        }
        let (series, times): (Vec<&str>, Vec<f64>) =
            self.samples.iter().map(|sample| (sample.series.as_str(), sample.time)).unzip();
        Design::timed(&series, &times).map_err(numerical)
    }

    pub fn pattern(&self) -> Result<Pattern> {
        Pattern::new(self.genes.len(), self.tfs.len(), &self.edges).map_err(numerical)
    }

    pub fn data(&self) -> Result<Data> {
        Data::new(self.pattern()?, self.design()?, self.expression.clone()).map_err(numerical)
    }

    /// The samples of each series. Independent samples make one.
    pub fn series(&self) -> Vec<std::ops::Range<usize>> {
        let mut start = 0;
        let groups = self.samples.chunk_by(|a, b| self.independent || a.series == b.series);
        let range = |group: &[Sample]| {
            start += group.len();
            start - group.len()..start
        };
        groups.map(range).collect()
    }

    /// The indices of the samples in the order that the user gave them.
    pub fn given_order(&self) -> Vec<usize> {
        let mut order: Vec<usize> = (0..self.samples.len()).collect();
        order.sort_by_key(|&sample| self.samples[sample].given_place);
        order
    }

    /// Keeps some edges, and the genes and TFs that still have one.
    pub fn retain_edges(&mut self, keep: impl FnMut(&Edge) -> bool) -> Result<()> {
        self.edges.retain(keep);
        if self.edges.is_empty() {
            return Err(Error::data("the filters leave no edges; loosen them"));
        }
        let kept = |end: fn(&Edge) -> usize| {
            Vec::from_iter(self.edges.iter().map(end).collect::<std::collections::BTreeSet<_>>())
        };
        let (genes, tfs) = (kept(|edge| edge.gene), kept(|edge| edge.tf));
        for edge in &mut self.edges {
            (edge.gene, edge.tf) =
                (genes.partition_point(|&gene| gene < edge.gene), tfs.partition_point(|&tf| tf < edge.tf));
        }
        if genes.len() < self.genes.len() {
            self.expression = self.expression.select(Axis(0), &genes).into_shared();
        }
        (self.genes, self.tfs) = (picked(&self.genes, &genes), picked(&self.tfs, &tfs));
        Ok(())
    }

    /// The arrays that studies and results have in common, as files hold them: edges by id.
    pub fn file_arrays(&self, message: &Message) -> Arrays {
        let kept = ["gene", "tf", "input", "sample", "series", "time", "expression", "inputs", "edge_sign"];
        let ids = |ids: &[String], end: fn(&Edge) -> usize| {
            Array::vector("edge", self.edges.iter().map(|edge| ids[end(edge)].clone()))
        };
        let arrays: Arrays = message
            .iter()
            .filter(|(name, _)| kept.contains(name))
            .map(|(name, array)| (name, array.clone()))
            .collect();
        arrays
            .with("edge_tf", ids(&self.tfs, |edge| edge.tf))
            .with("edge_gene", ids(&self.genes, |edge| edge.gene))
    }
}

pub fn picked<T: Clone>(values: &[T], indices: &[usize]) -> Vec<T> {
    indices.iter().map(|&index| values[index].clone()).collect()
}
