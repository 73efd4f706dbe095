//! Makes a plugin crate that builds anywhere: the SDK is copied into it, and needs no other crate.

use std::path::Path;

use fepflow_base::{Error, Fault, Result};

use crate::console::print;

macro_rules! sdk_file {
    ($path:literal) => {
        include_str!(concat!("../../../../plugins/sdk/", $path))
    };
}

const MANIFEST: &str = "[package]\nname = \"NAME\"\nversion = \"0.1.0\"\nedition = \"2024\"\n\n[lib]\ncrate-type = [\"cdylib\"]\n\n\
    [dependencies]\nfepflow-plugin = { path = \"sdk\" }\n\n[workspace]\n";
const PIPELINE: &str =
    "extend: paper-tp-scaled\nplugins: [target/release/LIBRARY]\nnodes:\n  v: {use: NAME.noise}\n";

pub fn create(folder: &Path) -> Result<()> {
    let is_plain = |name: &&str| {
        name.starts_with(|c: char| c.is_ascii_alphabetic())
            && name.chars().all(|c| c.is_ascii_alphanumeric() || "-_".contains(c))
    };
    let name = folder.file_name().and_then(|name| name.to_str()).filter(is_plain);
    let name = name.ok_or_else(|| {
        Error::usage("a plugin's name begins with a letter, and holds only letters, digits, `-` and `_`")
    })?;
    if folder.exists() {
        return Err(Error::new(Fault::Io, "it exists already; choose another name").at(folder.display()));
    }
    let library = format!("lib{}{}", name.replace('-', "_"), std::env::consts::DLL_SUFFIX);
    let files = [
        ("Cargo.toml", MANIFEST.replace("NAME", name)),
        ("pipeline.yaml", PIPELINE.replace("NAME", name).replace("LIBRARY", &library)),
        (".gitignore", "/target\n".into()),
        ("src/lib.rs", sdk_file!("template/lib.rs").into()),
        ("src/nodes.yaml", sdk_file!("template/nodes.yaml").replace("NAME", name)),
        (
            "sdk/Cargo.toml",
            format!(
                "[package]\nname = \"fepflow-plugin\"\nversion = \"{}\"\nedition = \"2024\"\n",
                env!("CARGO_PKG_VERSION")
            ),
        ),
        ("sdk/src/lib.rs", sdk_file!("src/lib.rs").into()),
        ("sdk/src/testing.rs", sdk_file!("src/testing.rs").into()),
        ("sdk/src/abi.rs", sdk_file!("src/abi.rs").into()),
        ("sdk/include/fepflow_plugin.h", sdk_file!("include/fepflow_plugin.h").into()),
    ];
    for (path, text) in files.map(|(file, text)| (folder.join(file), text)) {
        std::fs::create_dir_all(path.parent().unwrap_or(folder))
            .and_then(|()| std::fs::write(&path, text))
            .map_err(|cause| Error::writing(&path, cause))?;
    }
    print(format!(
        "Made {0}. To try it:\n  cd {0}\n  cargo test\n  cargo build --release\n  fepflow plugin test target/release/{library} {name}.noise\n  fepflow simulate --out study.h5\n  fepflow fit --pipeline pipeline.yaml --study study.h5 --out out",
        folder.display()
    ));
    Ok(())
}
