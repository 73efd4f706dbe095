//! Ids that plainly match, though two files spell them differently.

use std::collections::HashSet;

use fepflow_formats::design::folded;
use fepflow_formats::known::FILE_WORDS;
use foldhash::HashMap;
use rayon::prelude::*;

use super::names::Names;

/// Lower-case words, in order of preference, under which an id may be known elsewhere.
type Forms = fn(&str) -> Vec<String>;

/// The most words of a path that are looked at, from its end.
const MOST_WORDS: usize = 24;
const IDS_PER_TASK: usize = 512;

/// As R's `make.names` leaves an id: a dot for each mark. The X that it puts before a digit is taken off.
fn mangled(id: &str) -> String {
    let dotted: String = id.chars().map(|c| if c.is_alphanumeric() { c } else { '.' }).collect();
    let unprefixed = dotted.strip_prefix('x').filter(|rest| rest.starts_with(|c: char| !c.is_alphabetic()));
    unprefixed.unwrap_or(&dotted).to_owned()
}

fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

/// Ensembl's or RefSeq's, in lower case. Clone names such as AC004556.1 differ by their ending, and are not among them.
fn is_accession(id: &str) -> bool {
    let letters = id.trim_end_matches(|c: char| c.is_ascii_digit());
    let is_known = letters.starts_with("ens") || (letters.len() == 3 && letters.ends_with('_'));
    is_known && id.len() >= letters.len() + 5
}

/// `ensg01.7` without its version, and `7157.0` without what a spreadsheet added.
fn unversioned(id: &str) -> &str {
    let is_ending = |(stem, ending): &(&str, &str)| {
        (is_accession(stem) && is_digits(ending)) || (is_digits(stem) && *ending == "0")
    };
    id.rsplit_once('.').filter(is_ending).map_or(id, |(stem, _)| stem)
}

/// The whole id, each part of `id|symbol`, `A /// B`, `symbol (id)` or `ENSG01_symbol`, and what follows a GFF's `gene-`.
fn gene_forms(id: &str) -> Vec<String> {
    let id = folded(id);
    let joined = id.split_once(['_', ':', ' ']).filter(|(first, _)| is_accession(unversioned(first)));
    let listed = ["|", "///"].into_iter().filter(|mark| id.contains(mark)).flat_map(|mark| id.split(mark));
    let bracketed = id.strip_suffix(')').and_then(|id| id.split_once(" ("));
    let unprefixed = ["gene-", "gene:"].into_iter().filter_map(|prefix| id.strip_prefix(prefix));
    let parts = listed.chain(joined.or(bracketed).into_iter().flat_map(<[&str; 2]>::from)).chain(unprefixed);
    let parts = std::iter::once(id.as_str()).chain(parts).filter(|part| part.contains(char::is_alphanumeric));
    parts.map(|part| mangled(unversioned(part.trim()))).collect()
}

/// The words of a path without those that its tools added, if it is one.
fn file_words(id: &str) -> Option<Vec<String>> {
    // STAR joins its words to the sample's name.
    let id = folded(id).replace("aligned", ".aligned").replace("readspergene", ".readspergene");
    // Agilent's ending is a word that many samples have too.
    let id = id.strip_suffix(".d").map_or(id.clone(), |name| format!("{name}.raw"));
    let mut words = Vec::from_iter(id.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty()));
    let all = words.len();
    while words.len() > 1 && words.last().is_some_and(|word| FILE_WORDS.has(word)) {
        words.pop();
    }
    let last = &words[words.len().saturating_sub(MOST_WORDS)..];
    (words.len() < all || id.contains('/')).then(|| last.iter().map(|word| (*word).into()).collect())
}

/// The whole name, and for a path each run of its words, longest and last first.
fn sample_forms(id: &str) -> Vec<String> {
    let words = file_words(id).unwrap_or_default();
    let runs = (1..=words.len())
        .rev()
        .flat_map(|length| words.windows(length).rev())
        .map(|run| mangled(&run.join(".")));
    std::iter::once(mangled(&folded(id))).chain(runs).collect()
}

/// The whole name, and for a path its file's name.
fn sample_keys(id: &str) -> Vec<String> {
    let file = id.rsplit('/').next().unwrap_or(id);
    let stem = file_words(file).map_or_else(|| folded(file), |words| words.join("."));
    vec![mangled(&folded(id)), mangled(&stem)]
}

/// For each of `own` that `theirs` lack even by case: its spelling there, if only one fits.
fn respelt<'a>(
    given: &[String],
    theirs: &[&'a String],
    forms: Forms,
    keys: Forms,
) -> Vec<Option<&'a String>> {
    let given_names = Names::new(given);
    let mut owners = HashMap::<String, Option<&String>>::default();
    for &id in theirs.iter().filter(|id| given_names.find(id).is_none()) {
        for key in keys(id) {
            owners
                .entry(key)
                .and_modify(|owner| *owner = owner.filter(|owner| *owner == id))
                .or_insert(Some(id));
        }
    }
    if owners.is_empty() {
        return vec![None; given.len()];
    }
    let their_names = Names::new(theirs.iter().copied());
    let spelling = |id: &String| forms(id).iter().find_map(|form| *owners.get(form)?);
    given
        .par_iter()
        .with_min_len(IDS_PER_TASK)
        .map(|id| their_names.find(id).map_or_else(|| spelling(id), |_| None))
        .collect()
}

pub(super) fn of_genes<'a>(given: &[String], theirs: &[&'a String]) -> Vec<Option<&'a String>> {
    respelt(given, theirs, gene_forms, gene_forms)
}

/// A name that two samples would take is given to neither.
pub(super) fn of_samples<'a>(given: &[String], theirs: &'a [String]) -> Vec<Option<&'a String>> {
    let found = respelt(given, &Vec::from_iter(theirs), sample_forms, sample_keys);
    let mut seen = HashSet::new();
    let shared: HashSet<&String> = found.iter().flatten().copied().filter(|id| !seen.insert(*id)).collect();
    found.into_iter().map(|id| id.filter(|id| !shared.contains(id))).collect()
}

/// The place of each sample among `known`, by any spelling that a fit would accept.
pub fn match_samples(given: &[String], known: &[String]) -> Vec<Option<usize>> {
    let names = Names::new(known);
    given
        .iter()
        .zip(of_samples(given, known))
        .map(|(id, spelling)| names.find(spelling.unwrap_or(id)))
        .collect()
}

/// Gives ids their new spellings. Says how many there were, with an example, if there were any.
pub(super) fn respell(ids: &mut [String], spellings: Vec<Option<&String>>, noun: &str) -> Option<String> {
    let changes = || ids.iter().zip(&spellings).filter_map(|(old, new)| Some((old, (*new)?)));
    let (old, new) = changes().min()?;
    let [old, new] = [old, new].map(|id| fepflow_base::text::clipped(id));
    let told = format!(
        "matched {} by another spelling, such as `{old}` for `{new}`",
        fepflow_base::text::count(changes().count(), noun)
    );
    for (id, spelling) in ids.iter_mut().zip(spellings) {
        spelling.into_iter().for_each(|spelling| id.clone_from(spelling));
    }
    Some(told)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn ids(list: &str) -> Vec<String> {
        list.split(',').map(String::from).collect()
    }

    fn shown(found: Vec<Option<&String>>) -> String {
        Vec::from_iter(found.into_iter().map(|id| id.map_or("", String::as_str))).join(",")
    }

    #[test]
    fn genes_match_without_versions_partners_and_marks() {
        let given = ids(
            "ENSG00000141510.17,ENSG00000136997|MYC,HLA.A,FOS\u{200b},7157.0,AC004556.1,ENSG00000000003_TSPAN6,JUN (3725)",
        );
        let theirs = ids("ENSG00000141510,MYC,HLA-A,FOS,7157,AC004556,TSPAN6,JUN");
        assert_eq!(
            shown(of_genes(&given, &Vec::from_iter(&theirs))),
            "ENSG00000141510,MYC,HLA-A,FOS,7157,,TSPAN6,JUN"
        );
    }

    #[test]
    fn samples_match_inside_paths() {
        let given = ids(
            "/run/wt_1.sorted.bam,star.wt_10Aligned.sortedByCoord.out.bam,salmon/ko_1/quant.sf,X0min.1,ko_2",
        );
        assert_eq!(shown(of_samples(&given, &ids("wt_1,wt_10,ko_1,0min-1,2"))), "wt_1,wt_10,ko_1,0min-1,");
        assert_eq!(shown(of_samples(&ids("a/s1.bam,b/s1.bam"), &ids("s1"))), ",");
    }
}
