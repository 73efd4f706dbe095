//! Tells samples from statistics, where a table has several numbers for each sample or comparison.
//!
//! Such a header is a *measure*, alone or joined to the name of what was measured: `padj`, `padj_30min`, `30min_sd`.

use std::collections::BTreeSet;

use fepflow_base::choice::{Candidate, Choice};
use fepflow_base::remark::{Notes, Remark};
use fepflow_base::text::{clipped, some_of};
use fepflow_base::{Error, Result};

use super::changes::{agree_in_sign, goes_with, has_sign};
use super::labelled::{Options, Role};
use crate::known::{
    ABUNDANCES, COUNTS, FOLD_CHANGES, MEANS, P_VALUES, SHORT_STATISTICS, SPREADS, STATISTICS,
    TEST_STATISTICS, key,
};
use crate::table::{Row, Table, is_number};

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
    plain.into_iter().find(|(words, _)| words.has(word)).map(|(_, kind)| (kind, false)).or(short)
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
    measured.max_by_key(|header| key(&header.measure).len())
}

/// Each column's measure, where the other columns bear it out.
fn measures(columns: &[Sample]) -> Vec<Option<Measured>> {
    let all = Vec::from_iter(columns.iter().map(|column| split(&column.name)));
    let is_plain_test = |header: &Measured| header.is_of_a_test() && !header.is_short;
    let tested = BTreeSet::from_iter(
        all.iter().flatten().filter(|header| is_plain_test(header)).map(|header| header.of.as_str()),
    );
    let is_test_at =
        |place: usize| all.get(place).is_some_and(|other| other.as_ref().is_some_and(is_plain_test));
    let holds = |place: usize, header: &Measured| match (header.is_short, header.of.is_empty()) {
        (true, true) => is_test_at(place.wrapping_sub(1)) || is_test_at(place + 1),
        (true, false) => tested.contains(header.of.as_str()),
        // A lone `scores_A` or `stat_1` may be a sample, as of the stationary phase.
        (false, false) if header.kind == Kind::Test => {
            all.iter().flatten().any(|other| other.of == header.of && other.kind != Kind::Test)
        }
        (false, _) => true,
    };
    all.iter()
        .enumerate()
        .map(|(place, header)| header.clone().filter(|header| holds(place, header)))
        .collect()
}

/// The header of a table, if it holds the results of a test.
pub(super) fn header_of_results(table: &Table) -> Option<Row> {
    let is_result =
        |cell: &str| split(cell).is_some_and(|measured| measured.is_of_a_test() && !measured.is_short);
    table.header_with(|row| {
        row.filled() > 1 && row.cells().skip(1).any(is_result) && !row.cells().any(is_number)
    })
}

/// A column of numbers, with its measure if its header has one.
#[derive(Clone)]
struct Headed {
    measured: Option<Measured>,
    sample: Sample,
}

/// Gives a column's values.
type Numbers<'a> = &'a dyn Fn(usize) -> Vec<f64>;

/// The columns of one measure, each named for what it measures.
fn of_measure(all: &[Headed], measure: &str) -> Vec<Sample> {
    let sample = |Headed { measured, sample }: &Headed| {
        let of = &measured.as_ref().filter(|measured| key(&measured.measure) == key(measure))?.of;
        Some(Sample { name: if of.is_empty() { &sample.name } else { of }.clone(), ..*sample })
    };
    all.iter().filter_map(sample).collect()
}

/// Each measure of these kinds once, in their order.
fn distinct<'a>(all: &'a [Headed], kinds: &[Kind]) -> Vec<&'a Measured> {
    let mut seen = BTreeSet::new();
    let measured = all.iter().filter_map(|column| column.measured.as_ref());
    let mut distinct =
        Vec::from_iter(measured.filter(|one| kinds.contains(&one.kind) && seen.insert(key(&one.measure))));
    distinct.sort_by_key(|measured| measured.kind);
    distinct
}

/// The samples among some columns of numbers.
pub(super) fn choose(
    columns: Vec<Sample>,
    numbers: Numbers,
    role: Role,
    options: &Options,
    notes: &mut dyn Notes,
) -> Result<Chosen> {
    let all = Vec::from_iter(
        measures(&columns)
            .into_iter()
            .zip(&columns)
            .map(|(measured, sample)| Headed { measured, sample: sample.clone() }),
    );
    let only = |samples| Ok(Chosen { samples, statistics: Vec::new() });
    if let Some(asked) = &options.measure {
        let mut samples = of_measure(&all, asked);
        samples.extend(
            columns
                .iter()
                .find(|column| samples.is_empty() && column.name.eq_ignore_ascii_case(asked))
                .cloned(),
        );
        if samples.is_empty() {
            let names = some_of(&Vec::from_iter(columns.iter().map(|column| &column.name)), 12);
            return Err(Error::data(format!(
                "no column holds `{}`, which `measure` names; its numbers are in {names}",
                clipped(asked)
            )));
        }
        return only(samples);
    }
    let (statistics, rest): (Vec<_>, Vec<_>) =
        all.iter().cloned().partition(|column| column.measured.as_ref().is_some_and(Measured::is_of_a_test));
    let is_test = !statistics.is_empty() && rest.len() < FEWEST_SAMPLES.min(statistics.len());
    let is_one_test =
        statistics.iter().flat_map(|column| &column.measured).any(|measured| measured.of.is_empty());
    if options.changes == Some(true) || (role == Role::Inputs && is_test) {
        if let Some(samples) = named_changes(&all, numbers, notes)? {
            return only(samples);
        }
        if role == Role::Expression && (is_test || is_one_test) {
            let none = "it holds the results of a test, but no column has the sign of the change, as a fold change does; \
                use a test that gives one, or name its column with `measure`";
            return only(
                unnamed_changes(&statistics, &rest, numbers, notes)?.ok_or_else(|| Error::data(none))?,
            );
        }
    }
    if is_test {
        return Err(Error::data(
            "it holds the results of a differential test, and no samples; add --changes to read its changes against \
             the control, or give the expression that the test was run on",
        ));
    }
    let statistics = statistics.iter().map(|column| column.sample.column).collect();
    Ok(Chosen { statistics, samples: among_samples(&rest, notes)? })
}

/// A statistic is the better measure, if it has the sign of the fold change, or with none beside it, any sign at all.
fn named_changes(all: &[Headed], numbers: Numbers, notes: &mut dyn Notes) -> Result<Option<Vec<Sample>>> {
    let values =
        |samples: &[Sample]| Vec::from_iter(samples.iter().flat_map(|sample| numbers(sample.column)));
    let folds =
        distinct(all, &[Kind::FoldChange]).first().map(|fold| values(&of_measure(all, &fold.measure)));
    let candidate = |measured: &Measured| {
        let samples = of_measure(all, &measured.measure);
        let values = values(&samples);
        let folds = folds
            .as_ref()
            .filter(|folds| folds.len() == values.len() && folds.iter().any(|&fold| fold != folds[0]));
        let is_signed = folds.map_or_else(|| has_sign(&values), |folds| agree_in_sign(&values, folds));
        let merit = if measured.kind == Kind::Test { 2 * usize::from(is_signed) } else { 1 };
        Candidate::new(&measured.measure, merit, samples)
    };
    let candidates = distinct(all, &[Kind::Test, Kind::FoldChange]).into_iter().map(candidate);
    let agree =
        |a: &Vec<Sample>, b: &Vec<Sample>| a.len() != b.len() || agree_in_sign(&values(a), &values(b));
    Choice::of("the changes", "`measure`").among(candidates, agree, notes)
}

/// With no known header, a change has both signs, and is larger where the test is more significant.
fn unnamed_changes(
    statistics: &[Headed],
    rest: &[Headed],
    numbers: Numbers,
    notes: &mut dyn Notes,
) -> Result<Option<Vec<Sample>>> {
    let values = Vec::from_iter(rest.iter().map(|column| numbers(column.sample.column)));
    let are_distinct = values.windows(2).all(|pair| !agree_in_sign(&pair[0], &pair[1]));
    // An F-test has a column for each of its contrasts.
    if !rest.is_empty()
        && values.iter().all(|values| has_sign(values))
        && (are_distinct || rest.len() >= FEWEST_SAMPLES)
    {
        let names = some_of(&Vec::from_iter(rest.iter().map(|column| &column.sample.name)), 6);
        notes.push(
            Remark::choice(format!("the changes are taken from {names}"))
                .with_remedy("to choose otherwise, use `measure`"),
        );
        return Ok(Some(rest.iter().map(|column| column.sample.clone()).collect()));
    }
    let is_p_value =
        |column: &&Headed| column.measured.as_ref().is_some_and(|one| P_VALUES.has(&one.measure));
    let p_values =
        statistics.iter().find(is_p_value).map_or(Vec::new(), |column| numbers(column.sample.column));
    let candidate = |Headed { sample, .. }: &Headed| {
        let values = numbers(sample.column);
        has_sign(&values)
            .then(|| Candidate::new(&sample.name, goes_with(&values, &p_values).into(), vec![sample.clone()]))
    };
    Choice::of("the changes", "`measure`").among(
        statistics.iter().chain(rest).filter_map(candidate),
        |_, _| false,
        notes,
    )
}

/// Leaves out the spreads beside means, and the abundances beside counts.
fn among_samples(columns: &[Headed], notes: &mut dyn Notes) -> Result<Vec<Sample>> {
    let measured = || columns.iter().filter_map(|column| column.measured.as_ref());
    let is_amount = |header: &Measured| matches!(header.kind, Kind::Count | Kind::Abundance);
    let amounts = Vec::from_iter(measured().filter(|header| is_amount(header)));
    if amounts.len() > 1 && amounts.iter().all(|amount| amount.of.is_empty()) {
        return Err(Error::data(format!(
            "it holds one sample, measured as {}; give the folder that has such a file for each sample",
            some_of(&Vec::from_iter(amounts.iter().map(|amount| &amount.measure)), 6)
        )));
    }
    let is_paired = |header: &&Measured| {
        amounts.iter().any(|other| other.of == header.of && other.measure != header.measure)
    };
    if amounts.iter().any(is_paired) {
        let candidate = |one: &Measured| {
            Candidate::new(
                &one.measure,
                1 + usize::from(one.kind == Kind::Count),
                of_measure(columns, &one.measure),
            )
        };
        let candidates = distinct(columns, &[Kind::Count, Kind::Abundance]).into_iter().map(candidate);
        // TPM and FPKM differ by a factor for each sample, which the fit takes out.
        let choice = Choice::of("the values", "`measure`");
        return Ok(choice.among(candidates, |_, _| true, notes)?.unwrap_or_default());
    }
    let has_value = |of: &str| {
        columns.iter().any(|Headed { measured: header, sample: column }| {
            column.name == of
                || header.as_ref().is_some_and(|header| header.kind == Kind::Mean && header.of == of)
        })
    };
    let is_spread =
        |header: &Measured| header.kind == Kind::Spread && !header.of.is_empty() && has_value(&header.of);
    let spreads = Vec::from_iter(
        columns
            .iter()
            .filter(|column| column.measured.as_ref().is_some_and(is_spread))
            .map(|column| &column.sample.name),
    );
    notes.extend(
        (!spreads.is_empty())
            .then(|| format!("the spreads beside its means are left out: {}", some_of(&spreads, 4))),
    );
    let sample = |Headed { measured: header, sample: column }: &Headed| match header {
        Some(header) if is_spread(header) => None,
        Some(header) if header.kind == Kind::Mean && !spreads.is_empty() => {
            Some(Sample { name: header.of.clone(), ..*column })
        }
        _ => Some(column.clone()),
    };
    Ok(columns.iter().filter_map(sample).collect())
}
