//! Tells samples from statistics, where a table has several numbers for each sample or comparison.
//!
//! Such a header is a *measure*, alone or joined to the name of what was measured: `padj`, `padj_30min`, `30min_sd`.

use std::collections::BTreeSet;

use fepflow_base::text::{clipped, some_of};

use super::labelled::{Options, Role};
use crate::known::{
    ABUNDANCES, COUNTS, FOLD_CHANGES, MEANS, SHORT_STATISTICS, SPREADS, STATISTICS, TEST_STATISTICS, key,
};
use crate::remarks::warning;

/// With fewer columns than this beside a test's results, they are more of its results, and no samples.
const FEWEST_SAMPLES: usize = 3;

/// A column of values, and the name of its sample.
#[derive(Debug, Clone)]
pub(super) struct Sample {
    pub column: usize,
    pub name: String,
}

pub(super) struct Chosen {
    pub samples: Vec<Sample>,
    /// The results of a test that stood beside the samples.
    pub statistics: Vec<usize>,
    pub remark: Option<String>,
}

/// In order of preference, among those that can be read.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Kind {
    Test,
    FoldChange,
    Count,
    Abundance,
    Mean,
    Spread,
    Statistic,
}

#[derive(Debug, Clone)]
struct Measured {
    kind: Kind,
    /// As it was written.
    measure: String,
    /// What was measured. It is empty if the header is the measure alone.
    of: String,
    /// The word may also be part of a sample's name.
    is_short: bool,
}

impl Measured {
    fn is_of_a_test(&self) -> bool {
        matches!(self.kind, Kind::Test | Kind::FoldChange | Kind::Statistic)
    }
}

fn kind_of(word: &str) -> Option<(Kind, bool)> {
    let plain = [
        (TEST_STATISTICS, Kind::Test),
        (FOLD_CHANGES, Kind::FoldChange),
        (STATISTICS, Kind::Statistic),
        (COUNTS, Kind::Count),
        (ABUNDANCES, Kind::Abundance),
        (MEANS, Kind::Mean),
        (SPREADS, Kind::Spread),
    ];
    // A key drops leading digits, which would take `30_sd` for `sd`.
    let word = Some(word).filter(|word| word.starts_with(char::is_alphabetic))?;
    let short = SHORT_STATISTICS.iter().position(|short| short == key(word));
    let short = short.map(|place| (if place < 2 { Kind::Test } else { Kind::Statistic }, true));
    plain.into_iter().find(|pair| pair.0.has(word)).map(|pair| (pair.1, false)).or(short)
}

/// The longest measure at either end of a header.
fn split(header: &str) -> Option<Measured> {
    let is_mark = |c: char| !c.is_alphanumeric();
    let cuts = header.char_indices().filter(|&(_, c)| is_mark(c)).map(|(at, _)| header.split_at(at));
    let pairs = cuts.flat_map(|(before, after)| [(before, after), (after, before)]).chain([(header, "")]);
    let measured = pairs.filter_map(|(measure, of)| {
        let [measure, of] = [measure, of].map(|part| part.trim_matches(is_mark).to_owned());
        kind_of(&measure).map(|(kind, is_short)| Measured { kind, measure, of, is_short })
    });
    measured.max_by_key(|own| key(&own.measure).len())
}

/// Each column's measure, where the other columns bear it out.
fn measures(columns: &[Sample]) -> Vec<Option<Measured>> {
    let all = Vec::from_iter(columns.iter().map(|column| split(&column.name)));
    let is_plain_test = |own: &Measured| own.is_of_a_test() && !own.is_short;
    let tested =
        BTreeSet::from_iter(all.iter().flatten().filter(|own| is_plain_test(own)).map(|own| own.of.as_str()));
    let is_test_at =
        |place: usize| all.get(place).is_some_and(|other| other.as_ref().is_some_and(is_plain_test));
    let holds = |place: usize, own: &Measured| match (own.is_short, own.of.is_empty()) {
        (true, true) => is_test_at(place.wrapping_sub(1)) || is_test_at(place + 1),
        (true, false) => tested.contains(own.of.as_str()),
        // A lone `scores_A` or `stat_1` may be a sample, as of the stationary phase.
        (false, false) if own.kind == Kind::Test => {
            all.iter().flatten().any(|other| other.of == own.of && other.kind != Kind::Test)
        }
        (false, _) => true,
    };
    all.iter().enumerate().map(|(place, own)| own.clone().filter(|own| holds(place, own))).collect()
}

/// The samples among some columns of numbers, or why there are none.
pub(super) fn choose(columns: Vec<Sample>, role: Role, options: &Options) -> Result<Chosen, String> {
    let all = Vec::from_iter(measures(&columns).into_iter().zip(columns));
    let measured = || all.iter().filter_map(|(own, column)| Some((own.as_ref()?, column)));
    if let Some(asked) = &options.measure {
        let chosen = one_measure(&all, |own| key(&own.measure) == key(asked)).ok_or_else(|| {
            let known = Vec::from_iter(BTreeSet::from_iter(measured().map(|(own, _)| &own.measure)));
            let known = if known.is_empty() { "none".into() } else { some_of(&known, 12) };
            format!("no column holds `{}`, which `measure` names; its measures are {known}", clipped(asked))
        })?;
        return Ok(Chosen { remark: None, ..chosen });
    }
    let is_signed = |own: &Measured| matches!(own.kind, Kind::Test | Kind::FoldChange);
    let changes =
        one_measure(&all, is_signed).filter(|_| options.changes == Some(true) || role == Role::Inputs);
    let (statistics, rest): (Vec<_>, Vec<_>) =
        all.iter().cloned().partition(|(own, _)| own.as_ref().is_some_and(Measured::is_of_a_test));
    let is_test =
        !statistics.is_empty() && (rest.len() < FEWEST_SAMPLES.min(statistics.len()) || rest.is_empty());
    match changes {
        Some(changes) if is_test || role == Role::Expression => return Ok(changes),
        _ if is_test && options.changes == Some(true) => {
            return Err("it holds the results of a test, but no fold change or signed statistic; name its column with `columns`".into());
        }
        _ if is_test => {
            return Err("it holds the results of a differential test, and no samples; add --changes to read its changes against \
                the control, or give the expression that the test was run on"
                .into());
        }
        _ => {}
    }
    Ok(Chosen {
        statistics: statistics.iter().map(|column| column.1.column).collect(),
        ..among_samples(rest)?
    })
}

/// Leaves out the spreads beside means, and the abundances beside counts.
fn among_samples(columns: Vec<(Option<Measured>, Sample)>) -> Result<Chosen, String> {
    let measured = || columns.iter().filter_map(|column| column.0.as_ref());
    let is_amount = |own: &Measured| matches!(own.kind, Kind::Count | Kind::Abundance);
    let amounts = Vec::from_iter(measured().filter(|own| is_amount(own)));
    if amounts.len() > 1 && amounts.iter().all(|own| own.of.is_empty()) {
        return Err(format!(
            "it holds one sample, measured as {}; give the folder that has such a file for each sample",
            some_of(&Vec::from_iter(amounts.iter().map(|own| &own.measure)), 6)
        ));
    }
    let is_paired =
        |own: &&Measured| amounts.iter().any(|other| other.of == own.of && other.measure != own.measure);
    if amounts.iter().any(is_paired)
        && let Some(chosen) = one_measure(&columns, is_amount)
    {
        return Ok(Chosen { remark: chosen.remark.map(warning), ..chosen });
    }
    let has_value = |of: &str| {
        columns.iter().any(|(own, column)| {
            column.name == of || own.as_ref().is_some_and(|own| own.kind == Kind::Mean && own.of == of)
        })
    };
    let is_spread = |own: &Measured| own.kind == Kind::Spread && !own.of.is_empty() && has_value(&own.of);
    let spreads = Vec::from_iter(
        columns.iter().filter(|own| own.0.as_ref().is_some_and(is_spread)).map(|own| &own.1.name),
    );
    let remark = (!spreads.is_empty())
        .then(|| format!("the spreads beside its means are left out: {}", some_of(&spreads, 4)));
    let sample = |(own, column): &(Option<Measured>, Sample)| match own {
        Some(own) if is_spread(own) => None,
        Some(own) if own.kind == Kind::Mean && !spreads.is_empty() => {
            Some(Sample { name: own.of.clone(), ..*column })
        }
        _ => Some(column.clone()),
    };
    Ok(Chosen { samples: columns.iter().filter_map(sample).collect(), statistics: Vec::new(), remark })
}

/// The columns of the most preferred measure among those that pass.
fn one_measure(all: &[(Option<Measured>, Sample)], passes: impl Fn(&Measured) -> bool) -> Option<Chosen> {
    let measured =
        || all.iter().filter_map(|(own, column)| Some((own.as_ref().filter(|own| passes(own))?, column)));
    let best = measured().map(|pair| pair.0).min_by_key(|own| own.kind)?;
    let sample = |(own, column): (&Measured, &Sample)| Sample {
        name: if own.of.is_empty() { column.name.clone() } else { own.of.clone() },
        column: column.column,
    };
    let samples =
        Vec::from_iter(measured().filter(|pair| key(&pair.0.measure) == key(&best.measure)).map(sample));
    let remark = (samples.len() < all.len())
        .then(|| format!("its values are taken from {}; `measure` names another", clipped(&best.measure)));
    Some(Chosen { samples, statistics: Vec::new(), remark })
}
