use fepflow_base::slot::{Reals, Texts};
use fepflow_formats::samples::{Annotations, Samples};
use fepflow_formats::time::{self, Times};

use super::declare::kind;

kind! {
    /// Each sample's time and series. Other columns go with them, as `column/NAME`.
    Sheet = "samples", axes Free {
        /// the file
        source: String;
        /// ids, in the file's order
        sample[sample]: Texts;
        /// absent for independent conditions
        time[sample]: Option<Reals>;
        /// empty if it is not known
        time_unit: String;
        /// absent if there is only one
        series[sample]: Option<Texts>;
    }
}

impl Sheet {
    pub fn new(samples: Samples) -> Self {
        let (time, time_unit, series) = annotation_arrays(samples.annotations);
        Self { source: samples.source, sample: samples.ids.into(), time, time_unit, series }
    }

    pub fn samples(&self) -> Samples {
        let annotations = annotations(&self.time, &self.time_unit, &self.series);
        Samples { source: self.source.clone(), ids: self.sample.to_vec(), annotations }
    }
}

/// The times, their unit, and the series.
pub(super) fn annotation_arrays(annotations: Annotations) -> (Option<Reals>, String, Option<Texts>) {
    let unit = annotations.times.as_ref().and_then(|times| times.unit).unwrap_or_default();
    (annotations.times.map(|times| times.values.into()), unit.into(), annotations.series.map(Texts::from))
}

pub(super) fn annotations(times: &Option<Reals>, unit: &str, series: &Option<Texts>) -> Annotations {
    let unit = time::unit(unit).map(|(name, _)| name);
    let times = times.as_ref().map(|values| Times { values: values.to_vec(), unit });
    Annotations { times, series: series.as_deref().map(<[String]>::to_vec) }
}
