use fepflow_base::choice::Choice;
use fepflow_base::remark::{Remark, Remarks};
use fepflow_base::text::{clipped, count, grouped};
use fepflow_base::{Error, Result};
use fepflow_engine::record::Level;
use fepflow_engine::{Call, Message, Node, NodeSpec, Typed};
use fepflow_formats::{half_lives, time};
use fepflow_model::numeric::median;
use fepflow_model::standard::kinetics::HalfLife;
use fepflow_model::standard::{HALF_LIFE_SPREAD, TABLE_ERROR};
use schemars::JsonSchema;
use serde::Deserialize;

use super::file::{InputFile, noting};
use crate::messages::Study;
use crate::prepare::matching::Names;
use crate::prepare::matching::id_columns::{self, IdColumn};

/// A Gaussian's standard deviation over its median absolute deviation.
const PER_MEDIAN_DEVIATION: f64 = 1.4826;

pub(super) fn spec() -> NodeSpec {
    NodeSpec::of::<LoadHalfLives>("load.half_lives", Study::KIND).takes::<Study>()
}

/// Gives each gene of a study the half-life of its mRNA, from a table or as a typical value. With both, the table says
/// how the genes differ, and its median is set to that value.
#[derive(Deserialize, JsonSchema)]
#[serde(default)]
#[schemars(deny_unknown_fields)]
struct LoadHalfLives {
    /// The table.
    path: Option<InputFile>,
    /// The typical half-life, with its unit, such as 3h or 20min.
    typical: Option<Duration>,
    /// The standard deviation of ln half-life about a gene's value in the table.
    #[schemars(range(min = 0, max = 3))]
    error: f64,
    /// The standard deviation of ln half-life about the typical value, where there is no table.
    #[schemars(range(min = 0, max = 3))]
    spread: f64,
    #[serde(flatten)]
    options: half_lives::Options,
}

/// A length of time.
#[derive(Deserialize, JsonSchema)]
#[serde(untagged)]
pub enum Duration {
    Text(String),
    Bare(f64),
}

impl Duration {
    pub fn seconds(&self) -> Result<f64> {
        self.length().map(|(number, unit)| time::unit(unit).map_or(number, |(_, seconds)| number * seconds))
    }

    /// Its number and its unit.
    pub fn length(&self) -> Result<(f64, &'static str)> {
        let text = match self {
            Self::Text(text) => text.clone(),
            Self::Bare(number) => number.to_string(),
        };
        time::duration(&text).ok_or_else(|| {
            Error::usage(format!(
                "`{}` is not a length of time; give a number above 0 with its unit, as in 3h or 20min",
                clipped(&text)
            ))
        })
    }
}

impl Default for LoadHalfLives {
    fn default() -> Self {
        Self {
            path: None,
            typical: None,
            error: TABLE_ERROR,
            spread: HALF_LIFE_SPREAD,
            options: Default::default(),
        }
    }
}

impl Node for LoadHalfLives {
    fn check(&self) -> Result<()> {
        self.typical.iter().try_for_each(|typical| typical.seconds().map(drop))
    }

    fn run(&self, call: &mut Call) -> Result<Message> {
        let mut study: Study = call.get()?;
        let unit = study.seconds_in_unit("half-lives")?;
        let typical = self.typical.as_ref().map(Duration::seconds).transpose()?.map(|seconds| seconds / unit);
        study.half_lives = match (&self.path, typical) {
            (Some(file), _) => self.of_table(file, typical, &study, call)?,
            (None, Some(median)) => vec![HalfLife { median, spread: self.spread }; study.genes.len()],
            (None, None) => {
                return Err(Error::pipeline("it has no half-lives to give; set `path` or `typical`"));
            }
        };
        let usual = median(study.half_lives.iter().map(|half_life| half_life.median)).unwrap_or(0.0);
        let times = || study.samples.iter().map(|sample| sample.time);
        let span = times().fold(f64::MIN, f64::max) - times().fold(f64::MAX, f64::min);
        if usual > span {
            call.tell(Remark::warning(
                "long-half-lives",
                format!(
                    "the usual half-life, {usual:.1} {0}, is longer than the whole course of {span} {0}",
                    study.time_unit
                ),
                "check the units of both",
            ));
        }
        study.into_message()
    }
}

impl LoadHalfLives {
    /// `typical` and the result are in the study's unit.
    fn of_table(
        &self,
        file: &InputFile,
        typical: Option<f64>,
        study: &Study,
        call: &mut Call,
    ) -> Result<Vec<HalfLife>> {
        let table = noting(call, |notes| half_lives::read(&file.0, &self.options, notes))?;
        let column = clipped(&table.column);
        let logs = Vec::from_iter(table.values.iter().map(|value| value.ln()));
        let centre = median(logs.iter().copied()).unwrap_or(0.0);
        let scale = match (typical, table.seconds) {
            (Some(typical), _) => typical / centre.exp(),
            (None, Some(seconds)) => seconds / study.seconds_in_unit("half-lives")?,
            (None, None) => {
                let message = format!(
                    "the header `{column}` has no unit; write it as in `half_life_h` or `half_life_min`, or use --set {}.unit=h",
                    call.name()
                );
                return Err(Error::data(message).at(file.0.display()));
            }
        };
        let names = Names::new(&study.genes);
        let labels = Vec::from_iter((1..=table.ids.len()).map(|place| format!("ids {place}")));
        let columns =
            Vec::from_iter(labels.iter().zip(&table.ids).map(|(name, cells)| IdColumn { name, cells }));
        let choice = Choice::of("the genes", "a table that has one column of ids");
        let best =
            id_columns::best(choice, &columns, false, |ids| names.find_all(ids), &mut Remarks::default());
        let ids = best.map_err(|error| error.at(file.0.display()))?.map(|best| &table.ids[best]);
        let mut by_gene = vec![Vec::new(); study.genes.len()];
        for (id, &log) in ids.into_iter().flatten().zip(&logs) {
            names.find(id).inspect(|&gene| by_gene[gene].push(log));
        }
        let matched = by_gene.iter().filter(|logs| !logs.is_empty()).count();
        if matched == 0 {
            let message = format!(
                "it has none of the study's genes, such as `{}`; name them as the network does, or give a typical value with --half-life",
                clipped(&study.genes[0])
            );
            return Err(Error::data(message).at(file.0.display()));
        }
        call.say(
            Level::Data,
            format!(
                "Read the half-lives of {} of {} from `{column}`, whose median is {:.3} {}.",
                grouped(matched),
                count(study.genes.len(), "gene"),
                scale * centre.exp(),
                study.time_unit
            ),
        );
        let deviation = median(logs.iter().map(|log| (log - centre).abs())).unwrap_or(0.0);
        let unlisted = (centre, (PER_MEDIAN_DEVIATION * deviation).max(self.error));
        let half_life = |logs: Vec<f64>| {
            let (log, spread) = median(logs).map_or(unlisted, |log| (log, self.error));
            HalfLife { median: scale * log.exp(), spread }
        };
        Ok(by_gene.into_iter().map(half_life).collect())
    }
}
