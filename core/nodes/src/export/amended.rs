use fepflow_base::remark::Remark;
use fepflow_base::text::some_of;
use fepflow_base::{Array, Error, Result};
use fepflow_engine::record::Level;
use fepflow_engine::{Call, Message, Node, NodeSpec, Pipeline, Typed};
use fepflow_formats::h5::{Reader, Tree, Writer};
use fepflow_formats::result as out;
use fepflow_report::words;
use schemars::JsonSchema;
use serde::Deserialize;

use super::{acting, changes, findings};
use crate::messages::{Contrasts, Exported, Study, picked};
use crate::prepare::InputFile;

const FILE: &str = "result.h5";

pub(super) fn spec() -> NodeSpec {
    NodeSpec::of::<Amended>("export.amended", Exported::KIND).takes::<Study>().takes::<Contrasts>()
}

/// Writes a copy of a finished result with these contrasts in place of its own, and passes it on to the other exporters.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct Amended {
    /// The finished result.
    path: InputFile,
}

impl Node for Amended {
    fn files(&self, _: &Pipeline) -> Vec<String> {
        vec![FILE.into()]
    }

    fn run(&self, call: &mut Call) -> Result<Message> {
        let mut tree = Reader::open(&self.path.0)?.tree(&[])?;
        if tree.arrays.slice::<String>("tf").ok() != Some(&call.get::<Study>()?.tfs) {
            let message = "the contrasts are of other TFs than it has; leave out the filters, or fit again with --contrast";
            return Err(Error::data(message).at(self.path.0.display()));
        }
        let is_old = |array: &Array| {
            array.axes().iter().any(|axis| ["contrast", "comparison", "each"].contains(&axis.as_str()))
        };
        tree.arrays =
            std::mem::take(&mut tree.arrays).into_iter().filter(|(_, array)| !is_old(array)).collect();
        tree.arrays.extend(call.get::<Contrasts>()?.0.0);
        let study: Study = call.get()?;
        let new = acting::include_questions(&mut tree.arrays);
        if tree.arrays.has(out::P_ACTS.name()) {
            acting::set_ranks(&mut tree.arrays)?;
        }
        if !new.is_empty() {
            call.tell(Remark::warning(
                "more-tfs-act",
                format!(
                    "the contrast shows that more TFs act than the fit knew of ({})",
                    some_of(&picked(&study.tfs, &new), 6)
                ),
                "for their states and weights, fit again with --contrast",
            ));
        }
        let mut flat = tree.flatten();
        changes::add(&mut flat, &study, &study.data()?)?;
        let mut remarks = findings::add(&mut flat);
        call.lead_with(remarks.iter().filter(|finding| finding.code == words::CONTRAST).cloned().collect());
        remarks.extend(
            fepflow_report::remarks::of(&flat).into_iter().filter(|remark| !words::is_renewed(remark)),
        );
        let mut tree = Tree::unflatten(&flat);
        for remark in call.record().remarks.iter().filter(|remark| remark.level == Level::Warning) {
            if remarks.iter().all(|earlier| earlier.text != remark.text) {
                remarks.push(remark.clone());
            }
        }
        for (name, level) in [("warnings", Level::Warning), ("findings", Level::Finding)] {
            let said = remarks.iter().filter(|remark| remark.level == level);
            tree.set_text(name, Vec::from_iter(said.map(|remark| remark.text.as_str())).join("\n"));
        }
        tree.set_text("remarks", serde_json::to_string(&remarks).map_err(Error::internal)?);
        tree.set_text("contrast_pipeline", call.pipeline().resolved_yaml());
        call.write(FILE, |path| Writer::save(path, &tree))?;
        Ok(Message::new(Exported::KIND, tree.flatten().with("file", Array::scalar(FILE.to_owned()))))
    }
}
