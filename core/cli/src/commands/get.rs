//! `fepflow get`: fetches public networks and id maps into the cache.

mod download;

use std::fs;
use std::io::Write;
use std::path::Path;

use fepflow_base::{Error, Fault, Result};
use fepflow_formats::cache::{self, Collection, Entry};

use crate::arguments::Get;
use crate::console::print;

pub fn run(flags: &Get) -> Result<()> {
    let is_asked = |entry: &Entry| {
        entry.organism.name.eq_ignore_ascii_case(&flags.organism)
            && flags.names.iter().any(|name| name.eq_ignore_ascii_case(entry.collection.name()))
    };
    let asked = Vec::from_iter(cache::entries().filter(is_asked));
    if asked.is_empty() {
        return list();
    }
    if flags.from.is_some() && asked.len() > 1 {
        return Err(Error::usage("--from gives one file, so name one thing to get"));
    }
    for entry in asked {
        let path = entry.path()?;
        let is_whole = cache::label(&path).is_some_and(|label| label.is_intact);
        if is_whole && !flags.update && flags.from.is_none() {
            print(format!("{} is in the cache already; --update fetches it again.", entry.name()));
        } else {
            let source = flags.from.clone().unwrap_or_else(|| download::mirrored(&entry.address()));
            store(&path, &fetch(&entry, &source).map_err(|error| with_remedy(&error, &entry, &source))?)?;
        }
        describe(&entry, &path);
    }
    Ok(())
}

fn list() -> Result<()> {
    print(format!("The cache is {}.", cache::folder()?.display()));
    for entry in cache::entries() {
        let state = match cache::label(&entry.path()?) {
            Some(label) if label.is_intact => label.version,
            Some(_) => format!("changed since it was fetched: {}", entry.command()),
            None => format!("not fetched: {}", entry.command()),
        };
        print(format!("{:16} {state}", entry.name()));
    }
    Ok(())
}

/// The text to keep. Nothing of the cache is touched until it is whole.
fn fetch(entry: &Entry, source: &str) -> Result<String> {
    let today = jiff::Timestamp::now().strftime("%F").to_string();
    if !source.starts_with("http://") && !source.starts_with("https://") {
        return entry.converted(Path::new(source), &today);
    }
    log::info!("fetching {source}");
    let file = download::whole(source)?;
    let shown = file.path().display().to_string();
    let message = |error: Error| error.message.replace(&shown, "the download");
    entry.converted(file.path(), &today).map_err(|error| Error::new(Fault::Io, message(error)))
}

fn with_remedy(error: &Error, entry: &Entry, source: &str) -> Error {
    let remedy = format!(
        "The cache is as it was. To fetch it by hand, save {} from a browser or another machine, and run `{} --from FILE`",
        entry.address(),
        entry.command()
    );
    Error::new(
        error.fault,
        format!("{} could not be taken from {source}: {}.\n{remedy}", entry.name(), error.message),
    )
}

/// An earlier copy that differs is kept under another name, since results may rest on it.
fn store(path: &Path, text: &str) -> Result<()> {
    let folder = cache::folder()?;
    let unwritable = |cause: std::io::Error| Error::writing(&folder, cause);
    fs::create_dir_all(&folder).map_err(unwritable)?;
    let mut staged =
        tempfile::Builder::new().make_in(&folder, |path| fs::File::create_new(path)).map_err(unwritable)?;
    staged.write_all(text.as_bytes()).and_then(|()| staged.as_file().sync_all()).map_err(unwritable)?;
    if let Ok(earlier) = fs::read(path) {
        let hash = |path: &Path| cache::label(path).filter(|label| label.is_intact).map(|label| label.hash);
        if hash(path) == hash(staged.path()) {
            print("It is the same as the copy in the cache.");
            return Ok(());
        }
        let name = fepflow_engine::short_hash(&String::from_utf8_lossy(&earlier));
        let kept = path.with_extension(format!("{name}.tsv"));
        fs::write(&kept, earlier).map_err(unwritable)?;
        log::warn!("it differs from the copy that was in the cache, which is now {}", kept.display());
    }
    staged.persist(path).map_err(|failure| unwritable(failure.error))?;
    Ok(())
}

fn describe(entry: &Entry, path: &Path) {
    let collection = entry.collection;
    cache::label(path)
        .into_iter()
        .for_each(|label| print(format!("{}, in {}", label.version, path.display())));
    print(format!("  Licence: {}", collection.licence()));
    print(format!("  Please cite {}", collection.citation()));
    let flag = if collection == Collection::Ids { "--id-map" } else { "--network" };
    let is_only = cache::find(collection.name()).is_some_and(|found| found.is_ok());
    print(format!("  Use it as {flag} {}", if is_only { collection.name().into() } else { entry.name() }));
}
