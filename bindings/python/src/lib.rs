//! `fepflow._native`: the engine, its arrays and the command, for the Python code beside this crate.

mod arrays;
mod node;
mod plugins;
mod run;

use std::ffi::OsString;
use std::path::PathBuf;
use std::process::ExitCode;

use fepflow_base::{Error, Fault};
use fepflow_formats::h5::Reader;
use fepflow_nodes::report::words::Words;
use pyo3::prelude::*;

use arrays::PyArrays;

/// As in the program.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// The exception of this error's exit code.
fn raised(py: Python, error: Error) -> PyErr {
    let made = py
        .import("fepflow._errors")
        .and_then(|errors| errors.call_method1("of_code", (error.fault as u8, error.message)));
    made.map_or_else(|failure| failure, PyErr::from_value)
}

/// Each call has threads of its own, so that they can differ in number, and so that a forked process has some.
fn in_pool<T: Send>(
    threads: Option<usize>,
    work: impl FnOnce() -> fepflow_base::Result<T> + Send,
) -> fepflow_base::Result<T> {
    let pool =
        rayon::ThreadPoolBuilder::new().num_threads(threads.unwrap_or_else(fepflow::allocated_cores)).build();
    pool.map_err(Error::internal)?.install(work)
}

fn without_gil<T: Send>(py: Python, work: impl FnOnce() -> fepflow_base::Result<T> + Send) -> PyResult<T> {
    py.detach(|| in_pool(None, work)).map_err(|error| raised(py, error))
}

#[pyfunction]
fn main(py: Python, program: Vec<OsString>, words: Vec<OsString>) -> u8 {
    let code = py.detach(|| fepflow::main(program, words));
    // An ExitCode does not tell its number.
    (0..=u8::MAX).find(|&number| ExitCode::from(number) == code).unwrap_or(Fault::Internal as u8)
}

#[pyfunction]
fn load(py: Python, path: PathBuf) -> PyResult<PyArrays> {
    without_gil(py, || Ok(PyArrays(Reader::open(&path)?.tree(&[])?.flatten())))
}

#[pyfunction]
fn save(py: Python, result: &PyArrays, folder: PathBuf, h5ad: bool, force: bool) -> PyResult<Vec<PathBuf>> {
    without_gil(py, || fepflow_nodes::save(&result.0, &folder, h5ad, force))
}

#[pyfunction]
fn report(py: Python, result: &PyArrays) -> PyResult<String> {
    without_gil(py, || fepflow_nodes::report::render(&result.0))
}

#[pyfunction]
fn explain(py: Python, result: &PyArrays, tf: &str) -> PyResult<String> {
    without_gil(py, || fepflow_nodes::report::explain(&result.0, tf))
}

#[pyfunction]
fn methods(result: &PyArrays) -> String {
    Words::of(&result.0).for_a_paper()
}

#[pyfunction]
fn predicted_changes(prediction: &PyArrays) -> PyArrays {
    PyArrays(fepflow_nodes::ranked_changes(&prediction.0).unwrap_or_default())
}

/// The unit of a change in expression.
#[pyfunction]
fn unit(result: &PyArrays) -> &'static str {
    Words::of(&result.0).unit()
}

/// As JSON.
#[pyfunction]
fn remarks(py: Python, result: &PyArrays) -> PyResult<String> {
    serde_json::to_string(&fepflow_nodes::report::remarks::of(&result.0))
        .map_err(|cause| raised(py, Error::internal(cause)))
}

#[pyfunction]
fn match_samples(given: Vec<String>, known: Vec<String>) -> Vec<Option<usize>> {
    fepflow_nodes::match_samples(&given, &known)
}

/// The arrays of a result that AnnData's `obsm` takes, each with its name there.
#[pyfunction]
fn obsm_names() -> Vec<(&'static str, &'static str)> {
    fepflow_formats::result::ALL.iter().filter_map(|array| Some((array.name, array.obsm?))).collect()
}

/// The arrays that a table begins with.
#[pyfunction]
fn leading_names() -> Vec<&'static str> {
    fepflow_formats::result::ALL.iter().filter(|array| array.leading).map(|array| array.name).collect()
}

#[pymodule]
fn _native(module: &Bound<PyModule>) -> PyResult<()> {
    plugins::link().map_err(|error| raised(module.py(), error))?;
    module.add("VERSION", fepflow_engine::VERSION)?;
    module.add_class::<PyArrays>()?;
    module.add_function(wrap_pyfunction!(main, module)?)?;
    module.add_function(wrap_pyfunction!(load, module)?)?;
    module.add_function(wrap_pyfunction!(save, module)?)?;
    module.add_function(wrap_pyfunction!(report, module)?)?;
    module.add_function(wrap_pyfunction!(remarks, module)?)?;
    module.add_function(wrap_pyfunction!(explain, module)?)?;
    module.add_function(wrap_pyfunction!(methods, module)?)?;
    module.add_function(wrap_pyfunction!(unit, module)?)?;
    module.add_function(wrap_pyfunction!(predicted_changes, module)?)?;
    module.add_function(wrap_pyfunction!(match_samples, module)?)?;
    module.add_function(wrap_pyfunction!(obsm_names, module)?)?;
    module.add_function(wrap_pyfunction!(leading_names, module)?)?;
    module.add_function(wrap_pyfunction!(node::fields, module)?)?;
    module.add_class::<run::Run>()
}
