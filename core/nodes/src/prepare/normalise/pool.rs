use fepflow_base::Result;
use fepflow_base::remark::Remark;
use fepflow_engine::record::Level;
use fepflow_engine::{Call, Message, Node, NodeSpec, Typed};
use ndarray::Array1;
use schemars::JsonSchema;
use serde::Deserialize;

use super::logs::log_cpm;
use super::rows::changed;
use crate::design::each::CELLS;
use crate::messages::Study;
use crate::prepare::pools::Pools;
use crate::prepare::scale;

pub(super) fn spec() -> NodeSpec {
    NodeSpec::of::<Pool>("normalise.pool", Study::KIND)
}

/// Makes one sample of the cells that share their levels in some columns, their arm and their time. Counts are summed, and
/// any other values are averaged.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct Pool {
    /// Columns of the sample sheet, such as donor and cell type.
    columns: Vec<String>,
    /// The contrasts that will be asked for. Their columns count as arms.
    contrasts: Option<Vec<String>>,
    /// A later node normalises the counts. Otherwise this one takes log2 of counts per million.
    counts: Option<bool>,
    /// A later node normalises the counts by the median of ratios.
    median_ratios: Option<bool>,
    /// A later node takes logarithms, so the values are averaged and left as they are.
    log2: Option<bool>,
}

impl Node for Pool {
    fn run(&self, call: &mut Call) -> Result<Message> {
        changed(call, |study, call| {
            if !study.is_summed {
                let pools = Pools::new(study, &self.columns, self.contrasts.as_deref(), call)?;
                let size =
                    |cells: &Vec<usize>| cells.iter().map(|&cell| study.samples[cell].library_size).sum();
                let sizes = Vec::from_iter(pools.cells.iter().map(size));
                pools.replace(study, pools.combine(study.expression.view(), true), &sizes, call);
            }
            study.is_summed = false;
            let sizes = study.column(CELLS)?.cells;
            let means = &study.expression
                / &Array1::from_iter(sizes.iter().map(|cells| cells.parse().unwrap_or(1.0)));
            if self.counts == Some(true) || self.median_ratios == Some(true) {
                // The sums of many cells' logs look like counts, and their means do not.
                if !scale::are_counts(&study.expression)
                    && means.iter().all(|mean| mean.is_nan() || *mean < scale::LARGEST_LOG)
                {
                    let cause = "the cells' values are small fractions, so their scale looks like that of logs, and they are summed as counts";
                    let remedy =
                        "choose the raw counts, as with --set expression.layer=counts, or leave out --counts";
                    call.tell(
                        Remark::warning("logs-as-counts", cause, remedy)
                            .setting("counts=false")
                            .setting("median_ratios=false"),
                    );
                }
                return Ok(());
            }
            if self.log2 != Some(true) && scale::are_counts(&study.expression) {
                call.say(Level::Data, "Summed each pool's counts, and took log2 of counts per million.");
                return log_cpm(study, call.name());
            }
            call.say(Level::Data, "Averaged each pool's values, which are not counts.");
            study.expression = means.into();
            Ok(())
        })
    }
}
