//! The public networks and id maps that `fepflow get` keeps, and the names by which they are then given.
//!
//! Each is one table. Its first line says what it is, with the hash of the rest.

mod convert;

use std::io::{BufRead, BufReader, Read};
use std::path::{Path, PathBuf};

use fepflow_base::{Error, Fault, Result};
use sha2::{Digest, Sha256};

pub const ORGANISMS: [Organism; 3] = [
    Organism { name: "human", taxon: 9606, latin: "Homo_sapiens" },
    Organism { name: "mouse", taxon: 10090, latin: "Mus_musculus" },
    Organism { name: "rat", taxon: 10116, latin: "Rattus_norvegicus" },
];
pub const COLLECTIONS: [Collection; 3] = [Collection::Collectri, Collection::Dorothea, Collection::Ids];

const FIRST_WORDS: &str = "# From fepflow get: ";
const BEFORE_HASH: &str = ". SHA-256 of the rest: ";
const OMNIPATH: &str = "https://omnipathdb.org/interactions/?genesymbols=1&license=academic";
const OMNIPATH_LICENCE: &str = "each of its sources keeps its own, and some allow academic use alone; https://omnipathdb.org/info lists them";

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Organism {
    pub name: &'static str,
    taxon: u32,
    latin: &'static str,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Collection {
    Collectri,
    Dorothea,
    Ids,
}

impl Collection {
    pub fn name(self) -> &'static str {
        match self {
            Self::Collectri => "collectri",
            Self::Dorothea => "dorothea",
            Self::Ids => "ids",
        }
    }

    pub fn title(self) -> &'static str {
        match self {
            Self::Collectri => "CollecTRI",
            Self::Dorothea => "DoRothEA (grades A to D)",
            Self::Ids => "NCBI Gene's ids",
        }
    }

    pub fn licence(self) -> &'static str {
        match self {
            Self::Collectri | Self::Dorothea => OMNIPATH_LICENCE,
            Self::Ids => {
                "NCBI puts no limits on its use; see https://www.ncbi.nlm.nih.gov/home/about/policies/"
            }
        }
    }

    pub fn citation(self) -> &'static str {
        match self {
            Self::Collectri => {
                "Müller-Dott et al. 2023, Nucleic Acids Research 51:10934, doi:10.1093/nar/gkad841"
            }
            Self::Dorothea => "Garcia-Alonso et al. 2019, Genome Research 29:1363, doi:10.1101/gr.240663.118",
            Self::Ids => "Brown et al. 2015, Nucleic Acids Research 43:D36, doi:10.1093/nar/gku1055",
        }
    }
}

/// One collection for one organism.
#[derive(Debug, Clone, Copy)]
pub struct Entry {
    pub collection: Collection,
    pub organism: Organism,
}

/// What the first line of a cached table says.
pub struct Label {
    /// Such as `CollecTRI for human, version 2.0`.
    pub version: String,
    pub hash: String,
    /// The rest of the file still has that hash.
    pub is_intact: bool,
}

/// `FEPFLOW_CACHE`, or else `fepflow` in the user's folder of caches.
pub fn folder() -> Result<PathBuf> {
    let variable = |name: &str| std::env::var_os(name).filter(|value| !value.is_empty()).map(PathBuf::from);
    let caches = || variable("XDG_CACHE_HOME").or_else(|| Some(std::env::home_dir()?.join(".cache")));
    let folder = variable("FEPFLOW_CACHE").or_else(|| Some(caches()?.join("fepflow")));
    folder.ok_or_else(|| {
        Error::new(Fault::Io, "there is no home folder for the cache; set FEPFLOW_CACHE to a folder")
    })
}

pub fn entries() -> impl Iterator<Item = Entry> {
    COLLECTIONS.into_iter().flat_map(|collection| ORGANISMS.map(|organism| Entry { collection, organism }))
}

/// The cached file that a name such as `collectri` or `collectri-mouse` stands for. Any other name gives `None`.
pub fn find(name: &str) -> Option<Result<PathBuf>> {
    let name = name.to_lowercase();
    let meant =
        Vec::from_iter(entries().filter(|entry| name == entry.collection.name() || name == entry.name()));
    let first = meant.first()?;
    let cached = Vec::from_iter(meant.iter().filter(|entry| entry.path().is_ok_and(|path| path.exists())));
    Some(match cached[..] {
        [only] => only.path(),
        [] => Err(Error::new(
            Fault::Io,
            format!("`{name}` is no file, and has not been fetched; run `{}`", first.command()),
        )),
        _ => Err(Error::usage(format!(
            "`{name}` has been fetched for several organisms; write {}",
            Vec::from_iter(cached.iter().map(|entry| entry.name())).join(" or ")
        ))),
    })
}

/// It is `None` for any file that `fepflow get` did not write.
pub fn label(path: &Path) -> Option<Label> {
    // A pipe can be read only once.
    let mut file = BufReader::new(std::fs::File::open(Some(path).filter(|path| path.is_file())?).ok()?);
    let mut first = String::new();
    file.by_ref().take(1000).read_line(&mut first).ok()?;
    let (version, hash) = first.trim_end().strip_prefix(FIRST_WORDS)?.split_once(BEFORE_HASH)?;
    let mut rest = Sha256::new();
    std::io::copy(&mut file, &mut rest).ok()?;
    Some(Label {
        version: version.into(),
        is_intact: format!("{:x}", rest.finalize()) == hash,
        hash: hash.into(),
    })
}

impl Entry {
    pub fn name(&self) -> String {
        format!("{}-{}", self.collection.name(), self.organism.name)
    }

    pub fn command(&self) -> String {
        format!("fepflow get {} --organism {}", self.collection.name(), self.organism.name)
    }

    pub fn path(&self) -> Result<PathBuf> {
        Ok(folder()?.join(self.name() + ".tsv"))
    }

    /// The human CollecTRI is a fixed release. The services give whatever is current.
    fn is_release(&self) -> bool {
        self.collection == Collection::Collectri && self.organism.name == "human"
    }

    pub fn address(&self) -> String {
        let Organism { taxon, latin, .. } = self.organism;
        match self.collection {
            _ if self.is_release() => {
                "https://zenodo.org/records/8192729/files/CollecTRI_regulons.csv?download=1".into()
            }
            Collection::Collectri => {
                format!("{OMNIPATH}&datasets=collectri&fields=references&organisms={taxon}")
            }
            Collection::Dorothea => {
                format!(
                    "{OMNIPATH}&datasets=dorothea&dorothea_levels=A,B,C,D&fields=dorothea_level&organisms={taxon}"
                )
            }
            Collection::Ids => {
                format!("https://ftp.ncbi.nlm.nih.gov/gene/DATA/GENE_INFO/Mammalia/{latin}.gene_info.gz")
            }
        }
    }

    /// The text to keep, from the service's own file as it was on this date.
    pub fn converted(&self, download: &Path, date: &str) -> Result<String> {
        let rest = convert::table(self.collection, download)?;
        let version = if self.is_release() { "version 2.0".into() } else { format!("version of {date}") };
        let (title, organism) = (self.collection.title(), self.organism.name);
        Ok(format!(
            "{FIRST_WORDS}{title} for {organism}, {version}{BEFORE_HASH}{:x}\n{rest}",
            Sha256::digest(&rest)
        ))
    }
}
