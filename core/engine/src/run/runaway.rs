//! Stops a loop whose objective has left every possible value.

use fepflow_base::{Error, Result};

use super::convergence::Objective;
use crate::Message;
use crate::pipeline::{GraphNode, Loop};

/// No density that floating point can hold has a logarithm beyond ½ ln(10³⁰⁸) for each cell. An objective that falls
/// below minus this many times its scale, or rises by as much, has run away.
const IMPOSSIBLE: f64 = 355.0;

/// `members` are the loop's nodes with their outputs. The one whose own term of the objective is largest is named.
pub(super) fn check<'a>(
    entry: &Loop,
    (now, lowest): (Objective, Option<f64>),
    members: impl Iterator<Item = (&'a GraphNode, &'a Message)>,
) -> Result<()> {
    let rise = lowest.map_or(0.0, |lowest| now.value - lowest);
    if rise.max(-now.value) <= IMPOSSIBLE * now.scale {
        return Ok(());
    }
    let divergence = |message: &Message| {
        let scalars = message.iter().filter(|(_, array)| array.axes().is_empty());
        scalars.filter_map(|(_, array)| Some(array.as_slice::<f64>()?[0].abs())).fold(0.0, f64::max)
    };
    let cause = members.max_by(|(_, a), (_, b)| divergence(a).total_cmp(&divergence(b))).map_or(String::new(), |(node, _)| {
        format!(
            ", and its largest term is that of `{0}` ({1}); more sweeps will not help, so narrow the prior of `{0}`, or give it another `use`",
            node.name, node.spec.name
        )
    });
    Err(Error::internal(format!(
        "the free energy of loop `{}` has run away to {:.1e}{cause}",
        entry.name, now.value
    )))
}
