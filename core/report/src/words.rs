//! The one source of the sentences about a result: for the summary, the tables, the page, Python and R.
//!
//! A result may be of any release, or damaged, so an array that is absent or too short reads as empty.

mod account;
mod findings;
mod methods;
mod next;
mod numbers;
mod questions;
mod reasons;

use fepflow_base::remark::{Level, Remark};
use fepflow_base::slot::{Integers, Matrix, Reals, TextMatrix, Texts};
use fepflow_base::text::{clipped, some_phrases};
use fepflow_base::{Array, Arrays, Element};
use fepflow_formats::result::{self as out, Output};
use fepflow_model::standard::ACTS;
use fepflow_model::summary::response::RESPONDS;
use foldhash::HashMap;

pub use account::Paragraph;
pub use methods::Legend;

/// The code of a contrast's finding.
pub const CONTRAST: &str = "contrast";
/// Between the names of a list in one cell.
const SEPARATOR: &str = "; ";

/// Whether [`Words::findings`] says anew what this stored remark said.
pub fn is_renewed(remark: &Remark) -> bool {
    let codes = [
        CONTRAST,
        "rhythm",
        "acting",
        "when",
        "conditions",
        "stability",
        "partial",
        "order",
        "times",
        "next",
    ];
    remark.level == Level::Finding && (remark.code.is_empty() || codes.contains(&remark.code.as_str()))
}

pub struct Words<'a> {
    result: &'a Arrays,
    tfs: &'a [String],
    places: HashMap<&'a str, usize>,
    ranked: Vec<usize>,
    /// By TF: its edges, with those that the data bear out best first, and its switches, with the earliest first.
    edges: Vec<Vec<usize>>,
    switches: Vec<Vec<usize>>,
    series_count: usize,
    /// A TF is written as its place between the characters 1 and 2, which the page makes a link.
    has_links: bool,
}

impl<'a> Words<'a> {
    pub fn of(result: &'a Arrays) -> Self {
        let tfs = result.slice::<String>("tf").unwrap_or_default();
        let places = HashMap::from_iter(tfs.iter().map(String::as_str).zip(0..));
        let by_tf = |name: &str| {
            let mut by_tf = vec![Vec::new(); tfs.len()];
            for (at, id) in result.slice::<String>(name).unwrap_or_default().iter().enumerate() {
                places.get(id.as_str()).into_iter().for_each(|&tf: &usize| by_tf[tf].push(at));
            }
            by_tf
        };
        let (mut edges, mut switches) = (by_tf("edge_tf"), by_tf(out::SWITCH_TF.name()));
        let support = support(result);
        edges.iter_mut().for_each(|edges| sort_by_number(edges, |edge| support.get(edge).map(|size| -size)));
        let times = out::SWITCH_TIME.find(result).unwrap_or_default();
        switches
            .iter_mut()
            .for_each(|switches| sort_by_number(switches, |switch| times.get(switch).copied()));
        let (ranks, explained) =
            (out::RANK.find(result).unwrap_or_default(), out::EXPLAINED.find(result).unwrap_or_default());
        let mut ranked = Vec::from_iter(0..tfs.len());
        sort_by_number(&mut ranked, |tf| {
            ranks.get(tf).map(|&rank| rank as f64).or(explained.get(tf).map(|share| -share))
        });
        let series = foldhash::HashSet::from_iter(result.slice::<String>("series").unwrap_or_default());
        Self { result, tfs, places, ranked, edges, switches, series_count: series.len(), has_links: false }
    }

    pub(crate) fn with_links(self) -> Self {
        Self { has_links: true, ..self }
    }

    /// The TF of this name, whatever its case if only that differs.
    pub fn find(&self, name: &str) -> Option<usize> {
        self.places
            .get(name)
            .copied()
            .or_else(|| self.tfs.iter().position(|tf| tf.eq_ignore_ascii_case(name)))
    }

    fn name(&self, tf: usize) -> String {
        if self.has_links { format!("\u{1}{tf}\u{2}") } else { clipped(&self.tfs[tf]) }
    }

    fn names(&self, tfs: &[usize], most: usize) -> String {
        some_phrases(&Vec::from_iter(tfs.iter().map(|&tf| self.name(tf))), most)
    }

    /// The TFs in a cell that lists some.
    fn members(&self, cell: &str) -> Vec<usize> {
        cell.split(SEPARATOR).filter_map(|name| self.places.get(name).copied()).collect()
    }

    fn either(&self, tfs: &[usize]) -> String {
        Vec::from_iter(tfs.iter().map(|&tf| self.name(tf))).join(" or ")
    }

    fn element<T: Element>(&self, name: &str, at: usize) -> Option<&'a T> {
        self.result.get(name)?.as_slice::<T>()?.get(at)
    }

    fn in_matrix<T: Element>(&self, name: &str, row: usize, column: usize) -> Option<&'a T> {
        let &[_, columns] = self.result.get(name).map(Array::shape)? else { return None };
        self.element(name, row * columns + column).filter(|_| column < columns)
    }

    fn number(&self, array: Output<Reals>, at: usize) -> Option<f64> {
        self.element(array.name(), at).copied()
    }

    fn count(&self, array: Output<Integers>, at: usize) -> usize {
        self.element::<i64>(array.name(), at).map_or(0, |&count| count.max(0) as usize)
    }

    fn text(&self, array: Output<Texts>, at: usize) -> &'a str {
        self.label(array.name(), at)
    }

    fn label(&self, name: &str, at: usize) -> &'a str {
        self.element::<String>(name, at).map_or("", String::as_str)
    }

    fn cell(&self, array: Output<Matrix>, row: usize, column: usize) -> Option<f64> {
        self.in_matrix(array.name(), row, column).copied()
    }

    fn text_cell(&self, array: Output<TextMatrix>, row: usize, column: usize) -> &'a str {
        self.in_matrix::<String>(array.name(), row, column).map_or("", String::as_str)
    }

    fn attribute(&self, name: &str) -> &'a str {
        self.label(&format!("@{name}"), 0)
    }

    fn length(&self, axis: &str) -> usize {
        self.result.length(axis).unwrap_or(0)
    }

    fn is_timed(&self) -> bool {
        self.attribute("design") != "independent"
    }

    /// It acts, or in a result that does not say so, it responds. `None` if the result tests neither.
    fn is_found(&self, tf: usize) -> Option<bool> {
        let acts = self.number(out::P_ACTS, tf).map(|p| p >= ACTS);
        acts.or(self.number(out::RESPONSE_Q, tf).map(|q| q < RESPONDS))
    }

    /// The unit of a change in expression.
    pub fn unit(&self) -> &'static str {
        let steps =
            self.attribute("normalising").lines().filter_map(|line| line.strip_prefix("expression: "));
        let is_logged = steps
            .into_iter()
            .any(|step| step.starts_with("log") || ["median_ratios", "signed_folds"].contains(&step));
        let is_scaled = self
            .result
            .slice::<f64>("gene_scale")
            .is_ok_and(|scales| scales.iter().any(|&scale| scale != 1.0));
        if is_logged && !is_scaled { "log₂ units" } else { "the data's units" }
    }
}

/// By edge: how far the data bear it out. It is its weight times its gene's correlation with the TF, and so is negative where
/// the two disagree. A result with no such correlations has only the weight's size.
pub(crate) fn support(result: &Arrays) -> Vec<f64> {
    let correlations = out::TARGET_CORRELATION.find(result).unwrap_or_default();
    let weights = out::WEIGHT_MEAN.find(result).unwrap_or_default();
    let of_edge =
        |(edge, weight): (usize, &f64)| correlations.get(edge).map_or(weight.abs(), |r| weight * r * r.abs());
    weights.iter().enumerate().map(of_edge).collect()
}

/// The lowest first. Ties keep their order.
fn sort_by_number(items: &mut [usize], key: impl Fn(usize) -> Option<f64>) {
    items.sort_by(|&a, &b| key(a).unwrap_or(0.0).total_cmp(&key(b).unwrap_or(0.0)));
}
