//! A TF's states, weights, activity and inputs agree on what "on" is.

use crate::causes::of_tf;
use crate::folder::*;
use crate::planted::{FILES, Study};
use crate::real_studies::data;

/// Whenever the input is high, all the targets of T0 fall.
fn repressor(known_signs: usize) -> Folder {
    let signs = [vec![-1; known_signs], vec![0; 60]].concat();
    let effect =
        |tf, sample: crate::planted::Sample| if tf == 0 && sample.time / 5 % 2 == 1 { -3.0 } else { 0.0 };
    let cells = |cell: fn(usize) -> String| Vec::from_iter((0..30).map(cell)).join("\t");
    let [ids, levels] =
        [cells(|time| format!("only_{time}_0")), cells(|time| ((time + 1) / 5 % 2).to_string())];
    Study { times: 30, effect, signs, ..Study::default() }
        .folder()
        .with("i.tsv", format!("input\t{ids}\nadenine\t{levels}\n"))
}

#[test]
fn many_known_signs_decide_what_on_is_and_a_few_do_not() {
    let cases = [(17, -1.0, "network signs", "high adenine"), (3, 1.0, "most targets up", "low adenine")];
    for (known_signs, way, rule, cause) in cases {
        let result = repressor(known_signs).result(&format!("fit {FILES} --inputs i.tsv"), &[]);
        assert_eq!(of_tf::<String>(&result, "orientation", "T0"), rule);
        assert_eq!(of_tf::<String>(&result, "switched_by", "T0"), cause);
        let [p_on, activity] = ["p_on", "activity"].map(|name| row_of(&result, name, "T0"));
        assert!(way * (p_on[2] - p_on[7]) > 0.95 && way * (activity[2] - activity[7]) > 0.0);
        let edges = result.slice::<String>("edge_tf").unwrap().iter().zip(numbers(&result, "weight_mean"));
        assert!(edges.filter(|edge| edge.0 == "T0").all(|edge| (edge.1 - 3.0 * way).abs() < 0.5));
    }
}

#[test]
fn a_weaker_arm_s_rise_is_a_partial_response_and_a_flat_arm_s_noise_is_none() {
    let effect = |tf, sample: crate::planted::Sample| match (tf, sample.arm, sample.time) {
        (0 | 1, "high", 3..) => 4.0,
        (0, "low", 3..) => 1.2,
        _ => 0.0,
    };
    let folder = Study { arms: &["high", "low"], effect, ..Study::default() }.folder();
    let result = folder.result(&format!("fit {FILES}"), &["Partial responses", "% of the way on in low"]);
    assert!(row_of(&result, "p_on", "T0")[6..].iter().all(|&p| p < 0.5));
    for (point, share) in row_of(&result, "partial", "T0").into_iter().enumerate() {
        assert!((share - if point >= 9 { 0.3 } else { 0.0 }).abs() < 0.05, "{share} at {point}");
    }
    let responses = result.slice::<String>("partial_response").unwrap();
    assert_eq!(responses.iter().filter(|response| !response.is_empty()).count(), 1);
}

#[test]
#[ignore = "needs FEPFLOW_DATA"]
fn tp53_responds_in_part_to_the_lower_dose() {
    let at = data() + "/human-molt4";
    let files = format!("--expression {at}/expression.tsv.gz --samples {at}/samples.tsv");
    let result = Folder::new().result(&format!("fit {files} --network {at}/../wild/collectri.csv"), &[]);
    assert!(of_tf::<String>(&result, "partial_response", "TP53").ends_with("of the way on in 0.5Gy"));
}

#[test]
#[ignore = "needs FEPFLOW_DATA"]
fn no_acting_tf_s_states_go_against_its_activity_in_an_unsigned_network() {
    for (study, expression) in [("yeast-nitrogen", "expression.tsv"), ("yeast-salt", "expression.tsv.gz")] {
        let at = format!("{}/{study}", data());
        let fit = format!(
            "fit --expression {at}/{expression} --samples {at}/samples.tsv --network {at}/network.tsv"
        );
        let result = Folder::new().result(&fit, &[]);
        let tfs = numbers(&result, "p_acts").iter().zip(numbers(&result, "state_agreement"));
        let acting = Vec::from_iter(tfs.filter(|tf| *tf.0 >= 0.9).map(|tf| *tf.1));
        assert!(acting.len() > 10 && acting.iter().all(|&agreement| agreement >= 0.0), "{acting:?}");
    }
}
