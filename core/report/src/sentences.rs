//! The page's sentences, with links to the TFs that they name.

use fepflow_base::Arrays;
use fepflow_base::remark::Remark;
use rayon::prelude::*;
use serde_json::{Map, Value, json};

use crate::words::Words;

pub(super) fn of(result: &Arrays) -> Map<String, Value> {
    let words = Words::of(result).with_links();
    let account = |tf: usize| {
        Value::from_iter(words.account(tf).into_iter().map(|part| json!([part.text, part.is_caution])))
    };
    let accounts: Vec<Value> = (0..result.length("tf").unwrap_or(0)).into_par_iter().map(account).collect();
    let finding = |finding: Remark| json!({"code": finding.code, "text": finding.text});
    let legends =
        words.legends().into_iter().map(|legend| json!({"figure": legend.figure, "text": legend.text}));
    let methods = words.methods();
    let parts: [(&str, Value); 8] = [
        ("study", words.study_name().into()),
        ("unit", words.unit().into()),
        ("findings", words.findings().into_iter().map(finding).collect()),
        ("accounts", accounts.into()),
        ("next", words.next().into()),
        ("references", Words::references(&methods).into()),
        ("methods", methods.into()),
        ("legends", legends.collect()),
    ];
    parts.into_iter().map(|(name, part)| (name.to_owned(), part)).collect()
}
