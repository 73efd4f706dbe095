//! What is known of the files that other tools write. To teach a reader another tool, add a word here.
//!
//! A list is its words with spaces between. Headers are compared by their [`key`], so `adj.P.Val` is `adjpval`.

use crate::time::units;

/// Words, in order of preference.
#[derive(Debug, Clone, Copy)]
pub struct Words(&'static str);

impl Words {
    pub fn iter(self) -> impl Iterator<Item = &'static str> + Clone {
        self.0.split_whitespace()
    }

    /// Whether a header or an id is one of them.
    pub fn has(self, text: &str) -> bool {
        let key = key(text);
        self.0.contains(&key) && self.iter().any(|word| word == key)
    }
}

/// A header's letters and digits in lower case, without the number that RegulonDB puts in front, or what ArrayExpress
/// puts around it, as in `Factor Value[time]`.
pub fn key(header: &str) -> String {
    let wrapped = header.strip_suffix(']').and_then(|rest| rest.split_once('['));
    let header = wrapped.filter(|(before, _)| WRAPPERS.has(before)).map_or(header, |(_, after)| after);
    let unnumbered = header.trim_start_matches(|c: char| !c.is_alphabetic());
    unnumbered.chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

const WRAPPERS: Words = Words("factorvalue characteristics parametervalue comment unit");

// Networks.

pub const SOURCES: Words = Words(
    "sourcegenesymbol source tf regulatorname regulator tfname transcriptionfactor regulatorygene tfsymbol tfs from factor",
);
pub const TARGETS: Words = Words(
    "targetgenesymbol target regulatedname targetgene regulatedgene targetsymbol gene genename targets to genesymbol",
);
/// Further headers of targets. A list may give each target by several ids.
pub const TARGET_IDS: Words = Words(
    "targetid targetgeneid regulatedid geneid locustag locus ensembl ensemblid ensemblgeneid entrez entrezid targetentrez symbol",
);
/// The [`SOURCES`] that may mean something else.
pub const VAGUE_SOURCES: Words = Words("source from factor");
/// Words that say where an edge comes from.
pub const PROVENANCE: Words = Words(
    "pmid pubmed doi http https curated literature chip chipexo chipseq dap selex predicted inferred regulondb ecocyc subtiwiki \
     dbtbs yeastract trrust htri htridb dorothea collectri encode chea jaspar transfac signor omnipath remap tfacts",
);
pub const SIGNS: Words = Words(
    "weight mor sign effect function mode direction regulation input tfmode moa modeofregulation modeofaction regulationtype",
);
/// Columns of signs that other tools fill with scores. Only scores are all positive and all different.
pub const SIGNS_OR_SCORES: Words = Words("weight");
/// OmniPath's flags, as (activates, represses). A later pair decides only where an earlier has both.
pub const SIGN_FLAGS: [[&str; 2]; 2] =
    [["isstimulation", "isinhibition"], ["consensusstimulation", "consensusinhibition"]];
/// Columns of a network that hold no sign: scores, evidence and further names.
pub const NOT_SIGNS: Words = Words(
    "mi pvalue importance score likelihood confidence confidencelevel evidence reference references pmid pubmed resources \
     sources regulon locustag source target isdirected",
);
/// Columns that say how sure an edge is.
pub(crate) const EVIDENCE: Words = Words(
    "confidence confidencelevel dorothealevel evidencetype likelihood importance score mi references reference pmids pmid \
     pubmed resources sources evidence pvalue",
);
/// The columns of evidence that list papers or databases.
pub(crate) const LISTS_OF_EVIDENCE: Words = Words("references reference pmids pmid pubmed resources sources");
/// Scores of which the smaller is the better.
pub(crate) const P_VALUES: Words = Words("pvalue pval p padj qvalue fdr");
/// Words for a grade, each with its odds of working over those of a plain edge. DoRothEA's E is prediction alone.
pub(crate) const GRADE_WORDS: [(&str, f64); 11] = [
    ("A", 1.0),
    ("B", 0.5),
    ("C", 0.25),
    ("D", 0.125),
    ("E", 0.01),
    ("confirmed", 1.0),
    ("strong", 0.7),
    ("weak", 0.35),
    ("high", 1.0),
    ("medium", 0.5),
    ("low", 0.25),
];
/// RegulonDB's later files give only the first letter of these.
pub(crate) const REGULONDB_GRADES: Words = Words("confirmed strong weak");
/// Columns of an id map that hold the genes' symbols.
#[doc(hidden)]
pub const SYMBOLS: Words =
    Words("symbol genesymbol hgncsymbol mgisymbol approvedsymbol externalgenename genename");
/// Parts of an effect in free words, each with its sign. One is listed before any that it contains.
pub const EFFECTS: [(&str, i8); 24] = [
    ("antitermination", 1),
    ("antiactivat", -1),
    ("antirepress", 1),
    ("antisigma", -1),
    ("derepress", 1),
    ("deactivat", -1),
    ("inactivat", -1),
    ("destabili", -1),
    ("stabili", 1),
    ("termination", -1),
    ("attenuat", -1),
    ("repress", -1),
    ("suppress", -1),
    ("inhibit", -1),
    ("silenc", -1),
    ("negativ", -1),
    ("downregul", -1),
    ("activat", 1),
    ("stimulat", 1),
    ("induc", 1),
    ("enhanc", 1),
    ("positiv", 1),
    ("upregul", 1),
    ("sigma", 1),
];
/// Words that take an effect back.
pub const DENIALS: Words = Words("no not non");

/// Columns that put genes into groups.
pub const GENE_GROUPS: Words =
    Words("group groupid operon operonid operonname transcriptionunit tu unit cluster module");

// Sample sheets.

pub const SAMPLE_IDS: Words = Words("sample sampleid samplename samples id name geoaccession run");
/// How the headers of columns begin whose cells hold a name and a value, as in `time: 30 min`.
pub const LISTS_OF_FACTORS: Words = Words("characteristics samplecharacteristics factors");
/// Times that mean the start of a course.
pub const STARTS: Words =
    Words("baseline basal bl pre pretreatment predose before start untreated unstimulated control ctrl");
/// Columns for the things that samples are processed in.
pub const BATCHES: Words = Words(
    "batch batchid plate lane flowcell seqbatch seqrun sequencingbatch sequencingrun librarybatch libraryprep prepdate extractionbatch",
);
/// Beside these, any header that holds `time`, or is a unit.
pub const TIMES: Words = Words("tp zt ct hpi hpf hpt dpi dpf dpt day elapsed duration");
pub const TIME_UNITS: Words = Words("unit units timeunit timeunits");
/// Columns whose levels are the arms of an experiment.
pub const ARMS: Words = Words(
    "series condition conditions treatment treatments treated group groups arm strain genotype diet drug compound agent dose \
     stimulus stimulation infection perturbation knockdown medium media temperature cellline celltype tissue",
);
/// Columns that tell repeats of one arm apart.
pub const REPEATS: Words = Words(
    "replicate rep biorep techrep biologicalreplicate technicalreplicate donor batch patient subject individual animal mouse \
     litter plate lane",
);
/// The [`REPEATS`] that may name one culture which is sampled again and again.
pub const REPLICATES: Words = Words("replicate rep biorep biologicalreplicate");
/// Columns that name a living thing or a specimen, alone or before one of [`SUBJECT_ENDINGS`].
const SUBJECTS: Words = Words(
    "donor patient subject participant individual person volunteer animal mouse rat fish plant \
    origident samplesample sampleid samplename",
);
const SUBJECT_ENDINGS: [&str; 5] = ["", "id", "no", "number", "name"];
/// Columns of arms that the cells of one sample differ in.
pub const CELL_TYPES: Words = Words("celltype");
/// Levels that mean that nothing was done.
pub const UNTREATED: Words = Words(
    "untreated unstimulated uninfected control ctrl ctl baseline basal none mock vehicle dmso pbs pre all both",
);

/// What aligners, counters and scanners add to the name of a sample's file.
pub const FILE_WORDS: Words = Words(
    "bam sam cram fastq fq gz cel sf h5 txt tsv tab sorted sort sortedbycoord aligned out dedup markdup filtered quant \
     abundance counts count htseq readspergene genes results mzml mzxml mzdata raw wiff peak area height",
);
/// How the names of quantifiers' files end. Those of genes come before those of transcripts.
pub const QUANTIFIERS_FILES: [&str; 5] =
    ["genes.results", "ReadsPerGene.out.tab", "quant.genes.sf", "quant.sf", "abundance.tsv"];
/// Parts of the names of files that lie among files of counts, and hold none.
pub const NOT_COUNTS: Words =
    Words("readme summary log md html json pdf bam bai samples samplesheet metadata");

// Matrices.

/// Headers of a column of ids.
pub const IDS: Words = Words(
    "gene genes geneid genename genesymbol symbol hgncsymbol id idref identifier name feature featureid probe probeid \
     ensembl ensemblid ensemblgeneid entrez entrezid entrezgene entrezgeneid ncbigeneid locustag input metabolite compound \
     rowid databaseidentifier metaboliteidentification metabolitename",
);
/// Headers that name a metabolite, where an earlier column may have an accession for only some.
pub const METABOLITE_NAMES: Words = Words("metaboliteidentification metabolitename");
/// Text that describes a row.
pub const DESCRIPTIONS: Words = Words(
    "description desc title genetitle biotype genebiotype genetype chr chrom chromosome strand product pathway formula \
     kegg hmdb unit units chemicalformula smiles inchi fragmentation modifications species database databaseversion \
     reliability uri searchengine transcriptids",
);
/// Numbers that describe a gene, and are no sample.
pub const ANNOTATIONS: Words = Words(
    "entrez entrezid entrezgene entrezgeneid ncbigeneid geneid length genelength effectivelength efflength width start end gc \
     gccontent mean average median total sum sd variance mz rt retentiontime mass rowmz rowretentiontime masstocharge charge taxid \
     searchenginescore smallmoleculeabundancesub smallmoleculeabundancestdevsub smallmoleculeabundancestderrorsub",
);
/// Changes against a control, from DESeq2, limma, edgeR, Seurat, scanpy, MAST and Cuffdiff.
pub const FOLD_CHANGES: Words = Words(
    "log2foldchange log2fc logfc avglog2fc avglogfc logfoldchange logfoldchanges log2foldchanges log2ratio lfc coef",
);
/// Signed test statistics.
pub const TEST_STATISTICS: Words = Words("stat waldstat teststat tstat tvalue statistic zscore scores");
/// The rest of a test's results.
pub const STATISTICS: Words = Words(
    "basemean lfcse pvalue padj svalue aveexpr adjpval fdr pval pvals pvaladj pvalsadj pvalueadj qval qvalue foldchange \
     prchisq cihi cilo cil cir pct1 pct2 pctnzgroup pctnzreference fpvalue unshrunklogfc",
);
/// Results too, but only next to one of those: elsewhere they may name samples. The first two are signed test statistics.
pub const SHORT_STATISTICS: Words = Words("t z f b lr p q res fc logcpm");
/// The spread of replicates, beside their [`MEANS`].
pub const SPREADS: Words = Words("sd stdev std stddev se sem stderr err error cv rsd var variance");
pub const MEANS: Words = Words("mean avg average");
/// Numbers of reads, and the scaled abundances that quantifiers write beside them.
pub const COUNTS: Words =
    Words("count counts rawcount rawcounts readcount expectedcount estcounts numreads unstranded");
pub const ABUNDANCES: Words = Words("tpm fpkm rpkm cpm");
/// In a long table of changes, the column that says which comparison a row is of.
pub const COMPARISONS: Words = Words("contrast comparison cluster group condition coefficient celltype");
/// The column of values in a long table.
pub const VALUES: Words = Words(
    "value values expression expr count counts abundance intensity concentration level area tpm cpm fpkm rpkm logcpm",
);
/// The summary rows of STAR and of HTSeq, whose later versions begin them with `__`.
pub const SUMMARY_ROWS: Words = Words(
    "nunmapped nmultimapping nnofeature nambiguous nofeature ambiguous toolowaqual notaligned alignmentnotunique total sum",
);
/// Rows or columns that describe the samples of a table, beside times, arms and repeats.
pub const DESCRIPTORS: Words =
    Words("label class group series condition unit units order injectionorder runorder sampletype");
/// Sums over the inputs.
pub const TOTALS: Words = Words("total sum tic totalioncurrent totalintensity mean average");
/// Cells that say that an input was below the limit of detection. So does `<` before a word.
pub const BELOW_DETECTION: Words =
    Words("nd bdl blq bql blod bloq lod loq lloq notdetected undetected belowdetection belowlod belowloq");
/// What a spreadsheet shows in place of a value. They begin as a comment does.
pub const SPREADSHEET_ERRORS: [&str; 8] =
    ["#N/A", "#REF!", "#NAME?", "#VALUE!", "#DIV/0!", "#NUM!", "#NULL!", "#SPILL!"];
/// How the lines of GEO's metadata begin, in a series matrix and in SOFT.
pub const GEO_LINES: [&str; 13] = [
    "!Platform_",
    "!platform_",
    "^PLATFORM",
    "^SERIES",
    "!Series_",
    "!Sample_",
    "!series_matrix_",
    "!Database_",
    "!dataset_",
    "!subset_",
    "^DATABASE",
    "^DATASET",
    "^SUBSET",
];
/// Files that cannot be read, by their first bytes, each with the way to convert it.
pub const FOREIGN: [(&[u8], &str); 7] = [
    (b"X\n\0\0", R_OBJECT),
    (b"RDX", R_OBJECT),
    (b"A\n3\n", R_OBJECT),
    (
        b"\xfd7zXZ",
        "it is compressed with xz; unpack it, or if it is an .rds, read it in R and use write.table",
    ),
    (
        b"BZh91AY",
        "it is compressed with bzip2; unpack it, or if it is an .rds, read it in R and use write.table",
    ),
    (b"PAR1", "it is Parquet; in Python, run pandas.read_parquet(FILE).to_csv(\"table.csv\")"),
    (b"\xd0\xcf\x11\xe0", "it is an old or encrypted Excel file; save it as plain .xlsx or as text"),
];
const R_OBJECT: &str = "it is an R object (.rds or .RData); in R, read it into x and run \
    write.table(as.matrix(x), \"expression.tsv\", sep = \"\\t\"), with assay(x) for a SummarizedExperiment";

/// A header such as `mouse` or `donor_id`.
pub fn names_subjects(header: &str) -> bool {
    let key = key(header);
    SUBJECTS.iter().filter_map(|word| key.strip_prefix(word)).any(|ending| SUBJECT_ENDINGS.contains(&ending))
}

/// A header of times, by its name alone.
pub fn is_time(header: &str) -> bool {
    let key = key(header);
    // As in `hours`, or `days_post_infection`.
    let unit = ["post", "after", "since"]
        .iter()
        .find_map(|word| key.split_once(word))
        .map_or(&key[..], |(before, _)| before);
    let is_unit = unit.len() > 1 && units::is_usual_unit(unit);
    !TIME_UNITS.has(header)
        && !ANNOTATIONS.has(header)
        && (key.contains("time") || is_unit || TIMES.has(header))
}

/// `time`, with or without a unit, or a unit spelt out. Nothing else is called so.
pub fn is_plainly_time(header: &str) -> bool {
    let key = key(header);
    match key.strip_prefix("time") {
        Some(rest) => rest.is_empty() || units::unit(rest).is_some(),
        None => key.len() > 3 && units::is_usual_unit(&key),
    }
}

/// The id of a row or column that may say something of the samples. With numbers in it, `dose` is an input.
pub fn describes_samples(id: &str) -> bool {
    is_bookkeeping(id) || (id.starts_with(char::is_alphabetic) && ARMS.has(id))
}

/// The id of a row or column that is neither a gene nor an input, even if it holds numbers.
pub fn is_bookkeeping(id: &str) -> bool {
    // `key` drops leading digits, and many metabolites begin with one.
    id.starts_with(char::is_alphabetic)
        && (is_plainly_time(id) || key(id) == "timepoint" || REPEATS.has(id) || DESCRIPTORS.has(id))
}

/// The id of a row that sums up a counter's run.
pub fn is_summary_row(id: &str) -> bool {
    id.starts_with("__") || (id.starts_with(char::is_alphabetic) && SUMMARY_ROWS.has(id))
}
