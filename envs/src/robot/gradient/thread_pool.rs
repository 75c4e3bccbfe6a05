//! Scheduling on the thread pool the jobs of an iteration that lasts about a millisecond, where waking a thread is a real cost.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::{Duration, Instant};

use rayon::prelude::*;

/// How long a thread stays awake for another's last job. An idle one of rayon's sleeps within microseconds.
const SPIN_TIME: Duration = Duration::from_micros(400);

/// Does jobs `0..count` on the current pool. They begin in that order, each as soon as a thread is free.
pub(crate) fn for_each_in_order(count: usize, job: impl Fn(usize) + Sync) {
    let workers = rayon::current_num_threads().min(count);
    let (next, done) = (AtomicUsize::new(0), AtomicUsize::new(0));
    (0..workers).into_par_iter().with_max_len(1).for_each(|_| {
        while let index = next.fetch_add(1, Ordering::Relaxed)
            && index < count
        {
            job(index);
            done.fetch_add(1, Ordering::Relaxed);
        }
        let until = Instant::now() + SPIN_TIME;
        while done.load(Ordering::Relaxed) < count && Instant::now() < until {
            std::thread::yield_now();
        }
    });
}
