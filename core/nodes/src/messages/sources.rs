//! Which networks have each edge, and at what grade. It travels in a study's message.

use fepflow_base::slot::{Integers, Reals, Texts};
use fepflow_base::{Array, Arrays, Error, Result};
use fepflow_formats::result as out;
use fepflow_model::attribution::claims::{Claim, by_edge};
use fepflow_model::attribution::grades::Trust;

const GRADE: &str = out::NETWORK_GRADE.name();
const CLAIM: &str = "network_claim";
const NETWORKS: &str = "grade_network";
const NAMES: &str = "grade_name";
const CLAIM_EDGES: &str = "claim_edge";
const CLAIM_GRADES: &str = "claim_grade";
const CLAIM_SIGNS: &str = "claim_sign";

/// One grade of one network.
#[derive(Debug, Clone)]
pub struct Grade {
    pub network: String,
    /// It is empty if the network grades nothing.
    pub name: String,
    pub stated_odds: f64,
}

impl Grade {
    pub fn label(&self) -> String {
        if self.name.is_empty() { self.network.clone() } else { format!("{} ({})", self.network, self.name) }
    }

    pub fn arrays(grades: &[Self]) -> Arrays {
        Arrays::new()
            .with(NETWORKS, Array::vector(GRADE, grades.iter().map(|grade| grade.network.clone())))
            .with(NAMES, Array::vector(GRADE, grades.iter().map(|grade| grade.name.clone())))
            .with(
                out::GRADE_STATED_ODDS.name(),
                Array::vector(GRADE, grades.iter().map(|grade| grade.stated_odds)),
            )
    }

    /// There are none unless the arrays have them.
    pub fn read(arrays: &Arrays) -> Result<Vec<Self>> {
        if !arrays.has(NETWORKS) {
            return Ok(Vec::new());
        }
        let names = arrays.slice::<String>(NETWORKS)?.iter().zip(arrays.slice::<String>(NAMES)?);
        let grade = |((network, name), &stated_odds): ((&String, &String), &f64)| {
            let grade = Self { network: network.clone(), name: name.clone(), stated_odds };
            Some(grade).filter(|_| ODDS.contains(&stated_odds)).ok_or_else(damaged)
        };
        names.zip(arrays.slice::<f64>(out::GRADE_STATED_ODDS.name())?).map(grade).collect()
    }
}

/// Odds beyond these come from no network, and would overflow a signature's products.
const ODDS: std::ops::RangeInclusive<f64> = 1e-30..=1e5;

fn damaged() -> Error {
    Error::data("the grades of its edges do not fit its network; pack the study again")
}

/// All is empty for one network that grades nothing.
#[derive(Debug, Clone, Default)]
pub struct Sources {
    /// By network, the best first.
    pub grades: Vec<Grade>,
    /// They are sorted, and an edge has one for each network that has it.
    pub claims: Vec<Claim>,
    /// By grade, and by edge. Both are empty until `study.weigh_edges` has run.
    pub trust: Vec<Trust>,
    pub edge_odds: Vec<f64>,
}

impl Sources {
    /// What a packed study keeps.
    pub fn stated(&self) -> Arrays {
        if self.claims.is_empty() {
            return Arrays::new();
        }
        let by_claim = |value: fn(&Claim) -> i64| Array::vector(CLAIM, self.claims.iter().map(value));
        Grade::arrays(&self.grades)
            .with(CLAIM_EDGES, by_claim(|claim| claim.edge as i64))
            .with(CLAIM_GRADES, by_claim(|claim| claim.grade as i64))
            .with(CLAIM_SIGNS, by_claim(|claim| claim.sign.into()))
    }

    fn learned(&self) -> Arrays {
        let mut arrays = Arrays::new();
        if !self.edge_odds.is_empty() {
            arrays.extend(out::EDGE_PRIOR_ODDS.of(self.edge_odds.clone()));
        }
        if !self.trust.is_empty() {
            arrays.extend(out::GRADE_ODDS.of(Reals::from_iter(self.trust.iter().map(|trust| trust.odds))));
            arrays.extend(
                out::GRADE_WITNESSES.of(Reals::from_iter(self.trust.iter().map(|trust| trust.witnesses))),
            );
        }
        arrays
    }

    pub fn arrays(&self) -> Arrays {
        let mut arrays = self.stated();
        arrays.extend(self.learned());
        arrays
    }

    /// Of a study with this many edges.
    pub fn read(arrays: &Arrays, edges: usize) -> Result<Self> {
        let grades = Grade::read(arrays)?;
        let [of_edges, of_grades, signs] = [CLAIM_EDGES, CLAIM_GRADES, CLAIM_SIGNS]
            .map(|name| arrays.slice::<i64>(name).unwrap_or_default());
        let claim = |((&edge, &grade), &sign): ((&i64, &i64), &i64)| Claim {
            edge: edge as usize,
            grade: grade as usize,
            sign: sign.signum() as i8,
        };
        let claims = Vec::from_iter(of_edges.iter().zip(of_grades).zip(signs).map(claim));
        let [odds, witnesses, edge_odds] = [out::GRADE_ODDS, out::GRADE_WITNESSES, out::EDGE_PRIOR_ODDS]
            .map(|array| array.find(arrays).unwrap_or_default());
        let trust = odds.iter().zip(witnesses.iter()).map(|(&odds, &witnesses)| Trust { odds, witnesses });
        let has_each_edge = claims.is_empty() || by_edge(&claims).map(|of_edge| of_edge[0].edge).eq(0..edges);
        let are_odds =
            [0, edges].contains(&edge_odds.len()) && edge_odds.iter().all(|odds| ODDS.contains(odds));
        if !has_each_edge || !are_odds || claims.iter().any(|claim| claim.grade >= grades.len()) {
            return Err(damaged());
        }
        Ok(Self { grades, claims, trust: trust.collect(), edge_odds: edge_odds.to_vec() })
    }

    /// `is_kept` is by edge.
    pub fn retain(&mut self, is_kept: &[bool]) {
        let places = places_among_kept(is_kept);
        self.claims.retain(|claim| is_kept[claim.edge]);
        self.claims.iter_mut().for_each(|claim| claim.edge = places[claim.edge]);
        let mut is_kept = is_kept.iter();
        self.edge_odds.retain(|_| is_kept.next() == Some(&true));
    }

    pub fn stated_odds(&self) -> Vec<f64> {
        self.grades.iter().map(|grade| grade.stated_odds).collect()
    }

    /// By grade: the edges that have it.
    pub fn edge_counts(&self) -> Vec<usize> {
        let mut counts = vec![0; self.grades.len()];
        self.claims.iter().for_each(|claim| counts[claim.grade] += 1);
        counts
    }

    /// What a result says.
    pub fn described(&self) -> Arrays {
        let mut arrays = self.learned();
        let labels = Vec::from_iter(self.grades.iter().map(Grade::label));
        if !self.claims.is_empty() {
            let of_edge = |of_edge: &[Claim]| {
                Vec::from_iter(of_edge.iter().map(|claim| labels[claim.grade].as_str())).join("; ")
            };
            arrays.extend(out::EDGE_SOURCES.of(Texts::from_iter(by_edge(&self.claims).map(of_edge))));
        }
        if !self.trust.is_empty() {
            arrays.extend(
                out::GRADE_EDGES
                    .of(Integers::from_iter(self.edge_counts().iter().map(|&edge_count| edge_count as i64))),
            );
            arrays.extend(out::GRADE_STATED_ODDS.of(self.stated_odds()));
            arrays.extend(out::NETWORK_GRADE.of(labels));
        }
        arrays
    }

    /// The names of the arrays that [`Self::read`] takes, by their types.
    pub const TEXTS: [&str; 2] = [NETWORKS, NAMES];
    pub const INTEGERS: [&str; 3] = [CLAIM_EDGES, CLAIM_GRADES, CLAIM_SIGNS];
    pub const REALS: [&str; 2] = [out::GRADE_STATED_ODDS.name(), out::EDGE_PRIOR_ODDS.name()];
}

/// For each item, how many of those before it are kept.
pub fn places_among_kept(is_kept: &[bool]) -> Vec<usize> {
    is_kept
        .iter()
        .scan(0, |before, &is_kept| Some(std::mem::replace(before, *before + usize::from(is_kept))))
        .collect()
}
