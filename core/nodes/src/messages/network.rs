use fepflow_base::slot::{Integers, Texts};
use fepflow_base::{Error, Result};
use fepflow_engine::{Message, Typed};
use fepflow_formats::network::Regulation;

use super::declare::kind;
use super::sources::Grade;

kind! {
    /// Edges by id, as the files had them. Other ids of their targets go with them, as `alias/NAME`, and any grades as
    /// `grade_network`, `grade_name` and `grade_stated_odds`.
    Network = "network", axes Free {
        /// the file
        source: String;
        /// each edge's TF
        edge_tf[edge]: Texts;
        /// its target
        edge_gene[edge]: Texts;
        /// 1, -1, or 0 if unknown
        edge_sign[edge]: Integers;
        /// its file and its grade there, as an index into the grades; absent for one file with no grades
        edge_grade[edge]: Option<Integers>;
    }
}

/// The grade of each row of some networks. With fewer than two grades, all rows are alike.
#[derive(Debug, Clone, Default)]
pub struct Grading {
    /// By network, the best first.
    pub grades: Vec<Grade>,
    pub of_rows: Vec<usize>,
}

impl Grading {
    /// The grading of a network's message.
    pub fn of(network: &Message) -> Result<Self> {
        let grades = Grade::read(network)?;
        let of_rows = Network::of(network)?.edge_grade.unwrap_or_default();
        let of_rows = Vec::from_iter(of_rows.iter().map(|&grade| grade as usize));
        if of_rows.iter().any(|&grade| grade >= grades.len()) {
            return Err(Error::internal("an `edge_grade` of its network is none of the grades"));
        }
        Ok(if of_rows.is_empty() { Self::default() } else { Self { grades, of_rows } })
    }

    pub fn has_several_networks(&self) -> bool {
        self.grades.iter().any(|grade| grade.network != self.grades[0].network)
    }
}

impl Network {
    pub fn message(source: String, mut edges: Vec<Regulation>, grading: Grading) -> Message {
        let is_graded = grading.grades.len() > 1;
        let message = Message::from(Self {
            source,
            edge_tf: edges.iter_mut().map(|edge| std::mem::take(&mut edge.tf)).collect(),
            edge_gene: edges.iter_mut().map(|edge| std::mem::take(&mut edge.gene)).collect(),
            edge_sign: edges.iter().map(|edge| edge.sign.into()).collect(),
            edge_grade: is_graded.then(|| grading.of_rows.iter().map(|&grade| grade as i64).collect()),
        });
        let mut arrays = (*message).clone();
        arrays.extend(Grade::arrays(&grading.grades).into_iter().filter(|_| is_graded));
        Message::new(Self::KIND, arrays)
    }

    pub fn edges(&self) -> Vec<Regulation> {
        let edge = |edge: usize| Regulation {
            tf: self.edge_tf[edge].clone(),
            gene: self.edge_gene[edge].clone(),
            sign: self.edge_sign[edge].signum() as i8,
        };
        (0..self.edge_tf.len()).map(edge).collect()
    }
}
