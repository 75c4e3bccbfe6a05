//! A thread pool that notices a fork, which leaves a child with none of its threads.

use std::sync::Arc;

use pyo3::PyResult;
use pyo3::exceptions::PyRuntimeError;
use rayon::{ThreadPool, ThreadPoolBuilder};

pub struct Pool {
    threads: usize,
    /// With the process that started it.
    started: Option<(u32, Arc<ThreadPool>)>,
}

pub fn cores() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}

impl Pool {
    /// Its threads start when they are first needed.
    pub fn new(threads: usize) -> Self {
        Self { threads, started: None }
    }

    /// There is none if it has no threads.
    pub fn get(&mut self) -> PyResult<Option<Arc<ThreadPool>>> {
        self.abandon_if_inherited();
        if self.started.is_none() && self.threads > 0 {
            let pool = ThreadPoolBuilder::new().num_threads(self.threads).build();
            let pool =
                pool.map_err(|error| PyRuntimeError::new_err(format!("cannot start threads: {error}; try fewer")))?;
            self.started = Some((std::process::id(), pool.into()));
        }
        Ok(self.started.as_ref().map(|(_, pool)| pool.clone()))
    }

    /// Dropping it would take locks that the parent's threads may have held.
    fn abandon_if_inherited(&mut self) {
        std::mem::forget(self.started.take_if(|(process, _)| *process != std::process::id()));
    }
}

impl Drop for Pool {
    fn drop(&mut self) {
        self.abandon_if_inherited();
    }
}
