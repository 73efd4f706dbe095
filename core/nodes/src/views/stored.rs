//! A stored result, as a prediction reads it.

use fepflow_base::slot::Slot;
use fepflow_base::{Arrays, Error, Result};
use fepflow_engine::{Message, Typed};
use fepflow_formats::result::{self as out, Output};
use fepflow_model::Edge;
use ndarray::{Array2, Axis};

use fepflow_model::summary::acting::state_if_acting;

use super::verdicts;
use crate::messages::{Exported, Normalising, Sample, Sources, Study, SwitchingModel, picked};

pub struct Stored {
    arrays: Message,
    /// What was fitted, with one of its samples at each place of `order`.
    pub study: Study,
    /// The file's samples, by series and time.
    order: Vec<usize>,
}

impl Typed for Stored {
    const KIND: &'static str = Exported::KIND;

    fn of(message: &Message) -> Result<Self> {
        let file: String = message.scalar("file").unwrap_or_default();
        let damaged = |_| {
            Error::data("it is not the whole result of one fit; give the result.h5 that `fepflow fit` wrote")
                .at(&file)
        };
        let (study, order) = study_of(message).map_err(damaged)?;
        if out::SWITCHING.find(message).is_none() {
            let message = "it does not say how its inputs were scaled and used, as no result before release 0.3 does; \
                fit the study again, which `fepflow run pipeline.yaml` in its folder does, and predict from that";
            return Err(Error::data(message).at(file));
        }
        Ok(Self { arrays: message.clone(), study, order })
    }
}

fn study_of(arrays: &Arrays) -> Result<(Study, Vec<usize>)> {
    let texts = |name: &str| arrays.slice::<String>(name);
    let (ids, series, times) = (texts("sample")?, texts("series")?, arrays.slice::<f64>("time")?);
    let mut order = Vec::from_iter(0..ids.len().min(series.len()).min(times.len()));
    order.sort_by(|&a, &b| {
        series[a].cmp(&series[b]).then(times[a].total_cmp(&times[b])).then(ids[a].cmp(&ids[b]))
    });
    let sample = |&at: &usize| Sample {
        id: ids[at].clone(),
        series: series[at].clone(),
        time: times[at],
        given_place: at,
        ..Sample::default()
    };
    let (genes, tfs, input_ids) = (texts("gene")?, texts("tf")?, texts("input")?);
    let place = |ids: &[String], id: &String| {
        ids.binary_search(id).map_err(|_| Error::data("an edge has an unknown end"))
    };
    let edge = |((gene, tf), &sign): ((&String, &String), &i64)| {
        Ok(Edge { gene: place(genes, gene)?, tf: place(tfs, tf)?, sign: sign.signum() as i8 })
    };
    let edges =
        texts("edge_gene")?.iter().zip(texts("edge_tf")?).zip(arrays.slice::<i64>("edge_sign")?).map(edge);
    let sorted = |name: &str, rows: usize| {
        let values = Some(arrays.matrix(name)?).filter(|values| values.dim() == (rows, ids.len()));
        let values = values.ok_or_else(|| Error::data("a matrix has another shape"))?;
        Ok::<_, Error>(values.select(Axis(1), &order).as_standard_layout().into_owned().into_shared())
    };
    sorted(out::P_ON.name(), tfs.len())?;
    let study = Study {
        changes: false,
        is_summed: false,
        genes: genes.to_vec(),
        tfs: tfs.to_vec(),
        tf_ids: Vec::new(),
        sources: Sources::read(arrays, texts("edge_tf")?.len())?,
        input_ids: input_ids.to_vec(),
        samples: order.iter().map(sample).collect(),
        expression: sorted("expression", genes.len())?,
        inputs: sorted("inputs", input_ids.len())?,
        edges: edges.collect::<Result<_>>()?,
        independent: arrays.scalar::<String>("@design")? == "independent",
        time_unit: arrays.scalar("@time_unit").unwrap_or_default(),
        columns: Vec::new(),
        blocks: arrays.scalar::<String>("@block").unwrap_or_default().lines().map(String::from).collect(),
        half_lives: Vec::new(),
        unexpressed: Vec::new(),
        absent_genes: Vec::new(),
        normalising: Normalising::read(arrays),
    };
    Ok((study, order))
}

impl Stored {
    /// The rule by which a result's inputs act. One of an earlier release says so only in its pipeline.
    pub fn switching_of(result: &Arrays) -> Option<SwitchingModel> {
        let in_pipeline = || {
            let pipeline = out::BIAS_ON.find(result).and(result.scalar::<String>("@pipeline").ok())?;
            Some(if pipeline.contains("model: tp-exp") { SwitchingModel::TpExp } else { SwitchingModel::Sig })
        };
        out::SWITCHING.find(result).map_or_else(in_pipeline, |name| SwitchingModel::named(&name))
    }

    pub fn find<T: Slot>(&self, output: Output<T>) -> Option<T> {
        let axes = output.about.file_axes();
        let length = |axis: &&str| match *axis {
            "tf" => self.study.tfs.len(),
            "gene" => self.study.genes.len(),
            "input" => self.study.input_ids.len(),
            "edge" => self.study.edges.len(),
            _ => self.order.len(),
        };
        let fits = self
            .arrays
            .get(output.name())
            .is_none_or(|array| array.shape().iter().copied().eq(axes.iter().map(length)));
        output.find(&self.arrays).filter(|_| fits)
    }

    pub fn get<T: Slot>(&self, output: Output<T>) -> Result<T> {
        let file: String = self.arrays.scalar("file").unwrap_or_default();
        let name = output.name();
        self.find(output).ok_or_else(|| {
            Error::data(format!("its `{name}` is missing or damaged; fit the study again")).at(file)
        })
    }

    pub fn is_of_changes(&self) -> bool {
        self.arrays.has("@changes")
    }

    /// By TF. In the paper's model every TF acts.
    pub fn p_acts(&self) -> Vec<f64> {
        self.find(out::P_ACTS).map_or(vec![1.0; self.study.tfs.len()], |p_acts| p_acts.to_vec())
    }

    /// See [`verdicts::named`].
    pub fn named(&self) -> Option<Vec<bool>> {
        verdicts::named(&self.arrays)
    }

    /// TFs by the study's samples: the probability of being on, if the TF acts.
    pub fn states(&self) -> Result<Array2<f64>> {
        let (p_on, p_acts) = (self.get(out::P_ON)?, self.p_acts());
        let given_acting = |(tf, sample): (usize, usize)| {
            state_if_acting(p_on[[tf, self.order[sample]]], p_acts[tf]).clamp(0.0, 1.0)
        };
        Ok(Array2::from_shape_fn(p_on.dim(), given_acting))
    }

    /// The first sample at each time of one fitted series.
    pub fn points_of(&self, series: &str) -> Vec<usize> {
        let samples = &self.study.samples;
        let of_series = Vec::from_iter((0..samples.len()).filter(|&sample| samples[sample].series == series));
        let firsts = Vec::from_iter(
            (0..of_series.len())
                .filter(|&at| at == 0 || samples[of_series[at]].time != samples[of_series[at - 1]].time),
        );
        picked(&of_series, &firsts)
    }
}
