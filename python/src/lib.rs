//! `gaitfront._native`, which the Python package wraps. Names and checks for users are in that package.

mod array;
mod error;
mod fit;
mod observed;
mod outside;
mod pool;
mod run;
mod stepper;
mod task;
mod vector_env;

#[pyo3::pymodule]
mod _native {
    use std::ffi::OsString;
    use std::path::PathBuf;

    use pyo3::prelude::*;

    #[pymodule_export]
    use crate::{fit::fit, fit::plan, outside::Terrain, run::Run, stepper::Stepper, task::Task, vector_env::VectorEnv};

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");

    /// The command line. `script` is the file that starts it again.
    #[pyfunction]
    fn main(py: Python, arguments: Vec<OsString>, script: PathBuf) -> u8 {
        py.detach(|| gaitfront::cli::run(arguments, Some(script)))
    }
}
