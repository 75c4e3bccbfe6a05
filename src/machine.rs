//! What the work runs on: threads and an instruction set.

use gaitfront_lanes::Backend;

use crate::failure::{Failure, Result};

const OVERRIDE: &str = "GAITFRONT_SIMD";

/// The fastest lanes that this processor has, unless the environment names others.
pub fn backend() -> Result<Backend> {
    let Some(wanted) = std::env::var_os(OVERRIDE).filter(|name| !name.is_empty()) else {
        return Ok(Backend::fastest());
    };
    Backend::available().into_iter().find(|backend| wanted == backend.name()).ok_or_else(|| {
        let known: Vec<_> = Backend::available().into_iter().map(Backend::name).collect();
        Failure::Input(format!("{OVERRIDE} is {wanted:?}; this processor offers {}", known.join(", ")))
    })
}

/// Runs `work` on one of `threads` threads, which then hands out parallel jobs without waking anyone in between.
pub fn on_threads<T: Send>(threads: Option<u16>, work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
    let cores = || std::thread::available_parallelism().map_or(1, usize::from);
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads.map_or_else(cores, usize::from)).build();
    pool.map_err(|error| Failure::Run(format!("cannot start threads: {error}; try fewer --threads")))?.install(work)
}
