use fepflow_base::slot::{Integers, Reals};
use fepflow_model::Design;
use fepflow_model::standard::path::Path;

use super::declare::kind;

kind! {
    /// Draws of some TFs' paths in continuous time, each if the TF acts. They run by TF, then by series, and then by draw.
    Paths = "paths", axes Follows {
        /// an index into the study's TFs
        tf[drawn_tf]: Integers;
        /// 1 if it starts on
        starts_on[path]: Integers;
        /// the place in `moment` that follows its last switch
        end[path]: Integers;
        /// the time of a switch, counted in gaps from its series' start
        moment[moment]: Reals;
    }
}

impl Paths {
    /// Each TF comes with its paths as draws by series.
    pub fn new(drawn: &[(usize, Vec<Vec<Path>>)]) -> Self {
        let (mut starts_on, mut end, mut moment) = (Vec::new(), Vec::new(), Vec::new());
        for (_, draws) in drawn {
            for path in (0..draws[0].len()).flat_map(|series| draws.iter().map(move |draw| &draw[series])) {
                starts_on.push(i64::from(path.starts_on));
                moment.extend(&path.switches);
                end.push(moment.len() as i64);
            }
        }
        let tf = drawn.iter().map(|(tf, _)| *tf as i64).collect();
        Self { tf, starts_on: starts_on.into(), end: end.into(), moment: moment.into() }
    }

    /// One TF's paths as series by draws, if it has any.
    pub fn of_tf(&self, tf: usize, design: &Design) -> Option<Vec<Vec<Path>>> {
        let place = self.tf.iter().position(|&drawn_tf| drawn_tf == tf as i64)?;
        let series = design.series().len();
        let draws = self.end.len() / (self.tf.len() * series);
        let path = |at: usize| {
            let start = at.checked_sub(1).map_or(0, |before| self.end[before] as usize);
            let switches = self.moment.get(start..self.end[at] as usize)?.to_vec();
            Some(Path { starts_on: self.starts_on[at] != 0, switches })
        };
        (0..series)
            .map(|number| (0..draws).map(|draw| path((place * series + number) * draws + draw)).collect())
            .collect()
    }
}
