//! Gathers what each network says of each matched edge.

use fepflow_base::remark::Remark;
use fepflow_base::text::{count, grouped};
use fepflow_engine::Call;
use fepflow_engine::record::Level;
use fepflow_model::Edge;
use fepflow_model::attribution::claims::{Claim, by_edge, edge_signs};

use crate::messages::{Grading, Sources};

/// A network with less than this share of its rows matched, beside one with more, has ids of another kind.
const LEAST_MATCHED: f64 = 0.02;

/// `rows` are the files' own, each as the edge that it was matched to. `edges` are sorted, and get the signs that the
/// networks vote for.
pub(super) fn gather(
    grading: &Grading,
    rows: impl Iterator<Item = Option<Edge>>,
    edges: &mut [Edge],
    call: &mut Call,
) -> Sources {
    let grades = &grading.grades;
    if grades.len() < 2 {
        return Sources::default();
    }
    let claim = |(row, &grade): (Option<Edge>, &usize)| {
        let Edge { gene, tf, sign } = row?;
        Some(Claim { edge: edges.partition_point(|edge| (edge.gene, edge.tf) < (gene, tf)), grade, sign })
    };
    let mut rows = Vec::from_iter(rows.zip(&grading.of_rows).filter_map(claim));
    rows.sort_unstable();
    warn_of_unmatched(grading, &rows, call);
    // A network that repeats an edge gives it its best grade. Its opposite signs cancel, as in a plain network.
    let merged = |same: &[Claim]| {
        let has = |sign: i8| i8::from(same.iter().any(|claim| claim.sign == sign));
        Claim { sign: has(1) - has(-1), ..same[0] }
    };
    let of_one =
        |a: &Claim, b: &Claim| a.edge == b.edge && grades[a.grade].network == grades[b.grade].network;
    let claims = rows.chunk_by(of_one).map(merged).collect();
    let sources = Sources { grades: grades.clone(), claims, ..Sources::default() };
    for (edge, sign) in edges.iter_mut().zip(edge_signs(&sources.claims, &sources.stated_odds())) {
        edge.sign = sign;
    }
    if grading.has_several_networks() {
        let shared = by_edge(&sources.claims).filter(|of_edge| of_edge.len() > 1);
        let has_both_signs =
            |of_edge: &&[Claim]| [1, -1].iter().all(|&sign| of_edge.iter().any(|claim| claim.sign == sign));
        let conflicts = grouped(shared.clone().filter(has_both_signs).count());
        let shared = count(shared.count(), "edge");
        call.say(
            Level::Data,
            format!("The networks share {shared}, and give {conflicts} of those opposite signs."),
        );
    }
    sources
}

fn warn_of_unmatched(grading: &Grading, matched: &[Claim], call: &mut Call) {
    for same in
        grading.grades.chunk_by(|a, b| a.network == b.network).filter(|_| grading.has_several_networks())
    {
        let network = &same[0].network;
        let is_own = |grade: &usize| grading.grades[*grade].network == *network;
        let rows = grading.of_rows.iter().copied().filter(is_own).count();
        let matched = matched.iter().map(|claim| claim.grade).filter(is_own).count();
        if (matched as f64) < LEAST_MATCHED * rows as f64 {
            call.tell(Remark::warning(
                "unmatched-network",
                format!(
                    "the network {network} has a measured target in only {} of its {}",
                    grouped(matched),
                    count(rows, "row")
                ),
                "give all networks the same kind of ids",
            ));
        }
    }
}
