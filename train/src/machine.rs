//! What the work runs on: threads and an instruction set.

use gaitfront_lanes::Backend;

use crate::error::{Error, Result};

const OVERRIDE: &str = "GAITFRONT_SIMD";

/// The fastest lanes that this processor has, unless the environment names others.
pub fn backend() -> Result<Backend> {
    let Some(wanted) = std::env::var_os(OVERRIDE).filter(|name| !name.is_empty()) else {
        return Ok(Backend::fastest());
    };
    Backend::available().into_iter().find(|backend| wanted == backend.name()).ok_or_else(|| {
        let known: Vec<_> = Backend::available().into_iter().map(Backend::name).collect();
        Error::Input(format!("{OVERRIDE} is {wanted:?}; this processor offers {}", known.join(", ")))
    })
}

/// Runs `work` on one of `threads` threads, which then hands out parallel jobs without waking anyone in between.
///
/// With no number, it stays on the rayon pool that it is called from, or else takes a thread for each core.
pub fn on_threads<T: Send>(threads: Option<usize>, work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
    if threads.is_none() && rayon::current_thread_index().is_some() {
        return work();
    }
    let cores = || std::thread::available_parallelism().map_or(1, usize::from);
    let pool =
        rayon::ThreadPoolBuilder::new().num_threads(threads.filter(|count| *count > 0).unwrap_or_else(cores)).build();
    pool.map_err(|error| Error::Run(format!("cannot start threads: {error}; try fewer --threads")))?.install(work)
}
