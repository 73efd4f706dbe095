//! Compiles the C plugin in, under an entry of its own.

const SOURCE: &str = "../../plugins/winsorise/winsorise.c";

fn main() {
    println!("cargo::rerun-if-changed={SOURCE}");
    cc::Build::new()
        .file(SOURCE)
        .include("../../plugins/sdk/include")
        .define("fepflow_plugin_entry", "winsorise_entry")
        .compile("winsorise");
}
