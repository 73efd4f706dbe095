//! A study: expression, network, design and inputs, matched to each other and in a fixed order.
//!
//! Everything is sorted, so that the order of a file's rows and columns cannot change a result.

use std::sync::Arc;

use fepflow_base::limits::MOST_REGULATORS;
use fepflow_base::slot::{Integers, Matrix, Reals, Texts};
use fepflow_base::text::{clipped, count, grouped, some_of};
use fepflow_base::{Array, Arrays, Error, Result};
use fepflow_engine::{Message, Typed};
use fepflow_formats::design::Column;
use fepflow_formats::known::key;
use fepflow_formats::time;
use fepflow_model::standard::kinetics::HalfLife;
use fepflow_model::{Data, Design, Edge, Pattern};
use ndarray::{ArcArray2, Axis};

use super::columns::{DESCRIBED, columns_of, picked, typed, with_columns};
use super::declare::kind;
use super::half_lives::{paired, unpaired};
use super::normalising::Normalising;
use super::sources::Sources;

/// Put before the name of a column that a result has another use for.
pub const RENAMED: &str = "sample_";

/// The place among the given samples of a control that was added for changes.
pub const NOT_GIVEN: usize = usize::MAX;

kind! {
    /// Expression, network, design and inputs, matched to each other. The sample sheet's other columns go with them, as
    /// `column/NAME`, and what the normalisers did as `normalising`, `gene_offset`, `gene_scale`, `input_offset` and `input_scale`.
    /// So does what graded networks say of the edges, as `grade_*`, `claim_*` and `edge_prior_odds`.
    StudyArrays = "study", axes Sets {
        /// ids, sorted
        gene[gene]: Texts;
        /// ids, sorted
        tf[tf]: Texts;
        /// the network's own names, where `tf` has symbols in their place
        tf_id[tf]: Option<Texts>;
        /// ids, sorted
        input[input]: Texts;
        /// ids, sorted by series and time
        sample[sample]: Texts;
        /// NaN where missing
        expression[gene, sample]: Matrix => may_be_missing();
        /// the median of what is known of its mRNA's half-life, in the unit of `time`
        half_life[gene]: Option<Reals> => within(f64::MIN_POSITIVE, f64::MAX);
        /// the standard deviation of that half-life's logarithm
        half_life_spread[gene]: Option<Reals> => within(0.0, f64::MAX);
        /// 1 if the TF's own gene is silent, or absent from a genome-wide table
        unexpressed[tf]: Option<Integers>;
        /// the TFs whose genes the network has among its targets and the table lacks, one to a line
        absent_genes: Option<String>;
        /// the same for replicates
        inputs[input, sample]: Matrix;
        /// as given; 0 for independent samples
        time[sample]: Reals;
        /// empty if it is not known
        time_unit: Option<String>;
        /// as given
        series[sample]: Texts;
        /// its place among the samples as the user gave them; -1 for the control of changes
        given_place[sample]: Option<Integers>;
        /// its sum over all genes, those that the network lacks included
        library_size[sample]: Option<Reals>;
        /// for a series that begins from another's samples: the one that this wholly missing sample stands for; otherwise -1
        stands_for[sample]: Option<Integers>;
        /// the columns whose effects have been taken out, one to a line
        block: Option<String>;
        /// the point (one time of one series) that a sample belongs to; replicates share one
        sample_point[sample]: Integers;
        /// the time since the point before, in median gaps; 0 where a series begins
        point_gap[point]: Reals;
        /// 1 if the samples are separate conditions with no time
        independent: i64;
        /// 1 if the values are changes against a control, which is a sample of zeros
        changes: Option<i64>;
        /// 1 if each sample is the sum of a pool of cells, which `normalise.pool` has yet to scale
        summed: Option<i64>;
        /// an index into `gene`; edges are sorted by gene and then TF
        edge_gene[edge]: Integers;
        /// an index into `tf`
        edge_tf[edge]: Integers;
        /// 1, -1, or 0 if unknown
        edge_sign[edge]: Integers;
        /// empty; it gives the length of `cell`, the sum over genes of regulators squared
        cells[cell, nothing = 0]: Matrix;
    }
}

impl StudyArrays {
    /// See [`Study::tf_ids`].
    pub fn tf_ids(&self) -> &[String] {
        self.tf_id.as_ref().unwrap_or(&self.tf)
    }
}

pub fn numerical(cause: fepflow_model::Error) -> Error {
    Error::internal(cause)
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
    /// It holds no data, and only begins its series from this sample of another.
    pub stands_for: Option<usize>,
}

#[derive(Debug, Clone, Default)]
pub struct Study {
    pub genes: Vec<String>,
    pub tfs: Vec<String>,
    /// By TF, or none: the network's own name for it, where `tfs` has symbols.
    pub tf_ids: Vec<String>,
    pub input_ids: Vec<String>,
    pub samples: Vec<Sample>,
    pub expression: ArcArray2<f64>,
    pub inputs: ArcArray2<f64>,
    pub edges: Vec<Edge>,
    pub sources: Sources,
    pub independent: bool,
    /// The values are changes against a control.
    pub changes: bool,
    /// Each sample is the sum of a pool of cells, and is yet to be scaled.
    pub is_summed: bool,
    /// Empty if it is not known.
    pub time_unit: String,
    /// The sample sheet's other columns.
    pub columns: Vec<Column>,
    /// The columns whose effects have been taken out.
    pub blocks: Vec<String>,
    /// By gene, or none.
    pub half_lives: Vec<HalfLife>,
    /// By TF, or none: its own gene is silent, or absent from a genome-wide table.
    pub unexpressed: Vec<bool>,
    /// The TFs whose genes the network has among its targets and the table lacks, sorted. A complex is never among them.
    pub absent_genes: Vec<String>,
    /// Of the expression, and of the inputs.
    pub normalising: [Normalising; 2],
}

impl Typed for Study {
    const KIND: &'static str = StudyArrays::KIND;

    fn of(message: &Message) -> Result<Self> {
        let arrays = StudyArrays::of(message)?;
        let sample = |at: usize| Sample {
            id: arrays.sample[at].clone(),
            series: arrays.series[at].clone(),
            time: arrays.time[at],
            given_place: arrays.given_place.as_ref().map_or(at, |places| places[at] as usize),
            library_size: arrays.library_size.as_ref().map_or(0.0, |sizes| sizes[at]),
            stands_for: arrays
                .stands_for
                .as_ref()
                .and_then(|samples| usize::try_from(samples[at]).ok())
                .filter(|&sample| sample < arrays.sample.len()),
        };
        let edge = |at: usize| Edge {
            gene: arrays.edge_gene[at] as usize,
            tf: arrays.edge_tf[at] as usize,
            sign: arrays.edge_sign[at].signum() as i8,
        };
        Ok(Self {
            half_lives: paired(arrays.half_life.as_deref(), arrays.half_life_spread.as_deref()),
            unexpressed: arrays
                .unexpressed
                .iter()
                .flat_map(|flags| flags.iter())
                .map(|&flag| flag != 0)
                .collect(),
            absent_genes: arrays.absent_genes.unwrap_or_default().lines().map(String::from).collect(),
            normalising: Normalising::read(message),
            genes: arrays.gene.to_vec(),
            tfs: arrays.tf.to_vec(),
            tf_ids: arrays.tf_id.as_deref().unwrap_or_default().to_vec(),
            sources: Sources::read(message, arrays.edge_tf.len())?,
            input_ids: arrays.input.to_vec(),
            samples: (0..arrays.sample.len()).map(sample).collect(),
            edges: (0..arrays.edge_tf.len()).map(edge).collect(),
            expression: arrays.expression,
            inputs: arrays.inputs,
            independent: arrays.independent != 0,
            changes: arrays.changes == Some(1),
            is_summed: arrays.summed == Some(1),
            time_unit: arrays.time_unit.unwrap_or_default(),
            columns: columns_of(message, DESCRIBED),
            blocks: arrays.block.unwrap_or_default().lines().map(String::from).collect(),
        })
    }
}

impl Study {
    pub fn into_message(self) -> Result<Message> {
        let design = self.design()?;
        let cells = self.check_size()?;
        let samples = || self.samples.iter();
        let stands_for = samples().map(|sample| sample.stands_for.map_or(-1, |other| other as i64));
        let [half_life, half_life_spread] = unpaired(&self.half_lives);
        let message = Message::from(StudyArrays {
            half_life,
            half_life_spread,
            unexpressed: (!self.unexpressed.is_empty())
                .then(|| self.unexpressed.iter().map(|&flag| flag.into()).collect()),
            absent_genes: (!self.absent_genes.is_empty()).then(|| self.absent_genes.join("\n")),
            stands_for: Some(stands_for.collect()),
            block: Some(self.blocks.join("\n")),
            sample: samples().map(|sample| sample.id.clone()).collect(),
            series: samples().map(|sample| sample.series.clone()).collect(),
            time: samples().map(|sample| sample.time).collect(),
            library_size: Some(samples().map(|sample| sample.library_size).collect()),
            given_place: Some(samples().map(|sample| sample.given_place as i64).collect()),
            sample_point: design.sample_points.iter().map(|&point| point as i64).collect(),
            point_gap: design.gaps.iter().map(|gap| gap.unwrap_or(0.0)).collect(),
            edge_gene: self.edges.iter().map(|edge| edge.gene as i64).collect(),
            edge_tf: self.edges.iter().map(|edge| edge.tf as i64).collect(),
            edge_sign: self.edges.iter().map(|edge| edge.sign.into()).collect(),
            cells: Matrix::zeros((cells, 0)),
            independent: self.independent.into(),
            changes: self.changes.then_some(1),
            summed: self.is_summed.then_some(1),
            time_unit: Some(self.time_unit),
            gene: self.genes.into(),
            tf: self.tfs.into(),
            tf_id: (!self.tf_ids.is_empty()).then(|| self.tf_ids.into()),
            input: self.input_ids.into(),
            expression: self.expression,
            inputs: self.inputs,
        });
        let mut arrays = (*message).clone();
        arrays.extend(Normalising::arrays(&self.normalising, false));
        arrays.extend(self.sources.arrays());
        Ok(with_columns(Message::new(Self::KIND, arrays), DESCRIBED, "sample", &self.columns))
    }

    /// Refuses a gene with too many regulators, and gives the number of cells in the genes' covariances.
    fn check_size(&self) -> Result<usize> {
        let rows = || self.edges.chunk_by(|a, b| a.gene == b.gene);
        if let Some(row) = rows().find(|row| row.len() > MOST_REGULATORS) {
            let gene = &self.genes[row[0].gene];
            let limit = grouped(MOST_REGULATORS);
            return Err(Error::data(format!(
                "gene `{gene}` has {}, and the limit is {limit}; keep the best supported edges",
                count(row.len(), "regulator")
            )));
        }
        Ok(rows().map(|row| row.len().pow(2)).sum())
    }

    pub fn design(&self) -> Result<Design> {
        if self.independent {
            return Ok(Design::independent(self.samples.len()));
        }
        let (series, times): (Vec<&str>, Vec<f64>) =
            self.samples.iter().map(|sample| (sample.series.as_str(), sample.time)).unzip();
        Design::timed(&series, &times).map_err(numerical)
    }

    /// The length of the study's unit of time. `needed_by` is a plural, for the error.
    pub fn seconds_in_unit(&self, needed_by: &str) -> Result<f64> {
        if self.independent {
            return Err(Error::data(format!(
                "{needed_by} need a time course, and these samples have no times; give the sample sheet a column `time`"
            )));
        }
        time::unit(&self.time_unit.to_lowercase()).map(|(_, seconds)| seconds).ok_or_else(|| {
            Error::data(format!(
                "{needed_by} need the unit of the study's times, which is not known; give it as in --time-unit h, or write the times as in `2 h`"
            ))
        })
    }

    pub fn pattern(&self) -> Result<Pattern> {
        let pattern = Pattern::new(self.genes.len(), self.tfs.len(), &self.edges).map_err(numerical)?;
        let odds = &self.sources.edge_odds;
        Ok(if odds.is_empty() { pattern } else { pattern.with_odds(odds.clone()) })
    }

    /// The pattern of the study in a message. It is worked out once.
    pub fn pattern_of(message: &Message) -> Result<Arc<Pattern>> {
        message.derived(0, || Self::of(message)?.pattern())
    }

    /// By TF: the id that its own gene would have.
    pub fn tf_ids(&self) -> &[String] {
        if self.tf_ids.is_empty() { &self.tfs } else { &self.tf_ids }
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

    /// The samples without those that only stand for another.
    pub fn measured(&self) -> Vec<usize> {
        (0..self.samples.len()).filter(|&sample| self.samples[sample].stands_for.is_none()).collect()
    }

    /// The samples that the user gave and that are not wholly missing.
    pub fn with_values(&self) -> Vec<usize> {
        let has_values = |&sample: &usize| {
            self.samples[sample].given_place != NOT_GIVEN
                && self.expression.column(sample).iter().any(|y| !y.is_nan())
        };
        self.measured().into_iter().filter(has_values).collect()
    }

    pub fn is_all_zero(&self, sample: usize) -> bool {
        let mut observed = self.expression.column(sample).into_iter().filter(|y| !y.is_nan()).peekable();
        observed.peek().is_some() && observed.all(|&y| y == 0.0)
    }

    /// The sample that changes are measured from, if the values are changes.
    pub fn control(&self) -> Option<usize> {
        (0..self.samples.len()).find(|&sample| self.changes && self.is_all_zero(sample))
    }

    /// Keeps these samples, in this order. One may be taken twice.
    pub fn take_samples(&mut self, samples: &[usize]) {
        self.samples = picked(&self.samples, samples);
        for sample in &mut self.samples {
            sample.stands_for =
                sample.stands_for.and_then(|old| samples.iter().rposition(|&kept| kept == old));
        }
        for values in [&mut self.expression, &mut self.inputs] {
            *values = values.select(Axis(1), samples).as_standard_layout().into_owned().into();
        }
        self.columns.iter_mut().for_each(|column| column.cells = picked(&column.cells, samples));
    }

    /// A column of the sample sheet by its name, with `series` and `time` among them.
    pub fn column(&self, name: &str) -> Result<Column> {
        let all = self.all_columns();
        let name = &carried_name(name);
        let exact = all.iter().find(|column| column.name == *name);
        let renamed = || all.iter().find(|column| column.name.strip_prefix(RENAMED) == Some(name));
        let by_case = || all.iter().find(|column| column.name.eq_ignore_ascii_case(name));
        let by_key = || all.iter().find(|column| !key(name).is_empty() && key(&column.name) == key(name));
        exact.or_else(renamed).or_else(by_case).or_else(by_key).cloned().ok_or_else(|| {
            let names = Vec::from_iter(all.iter().map(|column| &column.name));
            Error::data(format!(
                "the samples have no column `{}`; their columns are {}",
                clipped(name),
                some_of(&names, 40)
            ))
        })
    }

    pub fn all_columns(&self) -> Vec<Column> {
        let of = |name: &str, cell: fn(&Sample) -> String| Column {
            name: name.into(),
            cells: self.samples.iter().map(cell).collect(),
        };
        let series = of("series", |sample| sample.series.clone());
        let time = (!self.independent).then(|| of("time", |sample| sample.time.to_string()));
        [series].into_iter().chain(time).chain(self.columns.iter().cloned()).collect()
    }

    /// The indices of the samples in the order that the user gave them.
    pub fn given_order(&self) -> Vec<usize> {
        let mut order = self.measured();
        order.retain(|&sample| self.samples[sample].given_place != NOT_GIVEN);
        order.sort_by_key(|&sample| self.samples[sample].given_place);
        order
    }

    /// Keeps some edges, and the genes and TFs that still have one.
    pub fn retain_edges(&mut self, keep: impl FnMut(&Edge) -> bool) -> Result<()> {
        self.retain(keep, |_| false)
    }

    /// Keeps some edges, the genes and TFs that still have one, and the genes that are `spared`.
    pub fn retain(&mut self, keep: impl FnMut(&Edge) -> bool, spared: impl Fn(usize) -> bool) -> Result<()> {
        let is_kept = Vec::from_iter(self.edges.iter().map(keep));
        self.sources.retain(&is_kept);
        self.edges =
            self.edges.iter().zip(is_kept).filter(|(_, is_kept)| *is_kept).map(|(edge, _)| *edge).collect();
        if self.edges.is_empty() {
            return Err(Error::data("the filters leave no edges; loosen them"));
        }
        let mut keeps_gene = Vec::from_iter((0..self.genes.len()).map(spared));
        let mut keeps_tf = vec![false; self.tfs.len()];
        self.edges.iter().for_each(|edge| (keeps_gene[edge.gene], keeps_tf[edge.tf]) = (true, true));
        let [genes, tfs] =
            [keeps_gene, keeps_tf].map(|keeps| Vec::from_iter((0..keeps.len()).filter(|&at| keeps[at])));
        for edge in &mut self.edges {
            edge.gene = genes.partition_point(|&gene| gene < edge.gene);
            edge.tf = tfs.partition_point(|&tf| tf < edge.tf);
        }
        if genes.len() < self.genes.len() {
            self.expression = self.expression.select(Axis(0), &genes).into_shared();
        }
        if !self.half_lives.is_empty() {
            self.half_lives = picked(&self.half_lives, &genes);
        }
        if !self.tf_ids.is_empty() {
            self.tf_ids = picked(&self.tf_ids, &tfs);
        }
        if !self.unexpressed.is_empty() {
            self.unexpressed = picked(&self.unexpressed, &tfs);
        }
        self.normalising[0].keep_rows(&genes);
        self.genes = picked(&self.genes, &genes);
        self.tfs = picked(&self.tfs, &tfs);
        Ok(())
    }

    /// The arrays that studies and results have in common, as files hold them: edges by id.
    pub fn file_arrays(&self, message: &Message) -> Arrays {
        let kept = [
            "gene",
            "tf",
            "tf_id",
            "input",
            "sample",
            "series",
            "time",
            "expression",
            "inputs",
            "edge_sign",
            "half_life",
            "half_life_spread",
        ];
        let ids = |ids: &[String], end: fn(&Edge) -> usize| {
            Array::vector("edge", self.edges.iter().map(|edge| ids[end(edge)].clone()))
        };
        let mut arrays: Arrays = message
            .iter()
            .filter(|(name, _)| kept.contains(name))
            .map(|(name, array)| (name, array.clone()))
            .collect();
        arrays.extend(self.columns.iter().map(|column| (&column.name, typed(&column.cells))));
        arrays
            .with("edge_tf", ids(&self.tfs, |edge| edge.tf))
            .with("edge_gene", ids(&self.genes, |edge| edge.gene))
    }
}

/// HDF5 takes a slash for a folder, so a column's name cannot hold one.
pub fn carried_name(name: &str) -> String {
    name.replace(['/', '\n'], "_")
}
