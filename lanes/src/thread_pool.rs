//! Scheduling on the thread pool the jobs of an iteration that lasts about a millisecond, where waking a thread is a real cost.

use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::time::{Duration, Instant};

use rayon::prelude::*;
use rayon::{ThreadPool, Yield};

use crate::schedule::record_loop;

/// How long a thread stays awake for another's last job. An idle one of rayon's sleeps within microseconds.
const SPIN_TIME: Duration = Duration::from_micros(400);

/// Does `job` for each of `items` on the current pool.
pub fn for_each_mut<T: Send>(items: &mut [T], job: impl Fn(&mut T) + Sync) {
    if let [only] = items {
        return job(only);
    }
    let items: Vec<_> = items.iter_mut().map(Mutex::new).collect();
    for_each_index(items.len(), |index| items[index].lock().iter_mut().for_each(|item| job(item)));
}

/// Does two jobs at once on the current pool.
pub fn join(mut first: impl FnMut() + Send, mut second: impl FnMut() + Send) {
    for_each_mut::<&mut (dyn FnMut() + Send)>(&mut [&mut first, &mut second], |job| job());
}

/// Does `work`, which has many short loops, and keeps the pool's other threads awake between them.
pub fn while_awake<T>(work: impl FnOnce() -> T) -> T {
    let (caller, is_done) = (rayon::current_thread_index(), AtomicBool::new(false));
    rayon::in_place_scope(|scope| {
        scope.spawn_broadcast(|_, thread| {
            let mut until = Instant::now() + SPIN_TIME;
            while Some(thread.index()) != caller && !is_done.load(Ordering::Relaxed) && Instant::now() < until {
                match rayon::yield_now() {
                    Some(Yield::Executed) => until = Instant::now() + SPIN_TIME,
                    _ => std::thread::yield_now(),
                }
            }
        });
        let result = work();
        is_done.store(true, Ordering::Relaxed);
        result
    })
}

/// Does jobs `0..count` on the current pool, in about that order.
fn for_each_index(count: usize, job: impl Fn(usize) + Sync) {
    if record_loop(count, &job) {
        return;
    }
    let (queue, workers) = (Queue::new(count), rayon::current_num_threads().min(count));
    (0..workers).into_par_iter().with_max_len(1).for_each(|_| {
        queue.take_own_jobs(workers, &job);
        queue.work(count, &job);
    });
}

/// The same from outside any pool. This thread begins at once, and those of `helpers` join it as they wake.
pub fn for_each_with_helpers(helpers: Option<&ThreadPool>, count: usize, job: impl Fn(usize) + Sync) {
    let Some(pool) = helpers.filter(|_| count > 1) else { return (0..count).for_each(job) };
    let queue = Queue::new(count);
    pool.in_place_scope(|scope| {
        (0..pool.current_num_threads().min(count - 1)).for_each(|_| scope.spawn(|_| queue.take(0..count, &job)));
        queue.work(count, &job);
    });
}

struct Queue {
    is_taken: Vec<AtomicBool>,
    done: AtomicUsize,
}

impl Queue {
    fn new(count: usize) -> Self {
        Self { is_taken: (0..count).map(|_| AtomicBool::new(false)).collect(), done: AtomicUsize::new(0) }
    }

    fn take(&self, indices: impl Iterator<Item = usize>, job: impl Fn(usize)) {
        for index in indices {
            let is_taken = &self.is_taken[index];
            if !is_taken.load(Ordering::Relaxed) && !is_taken.swap(true, Ordering::Relaxed) {
                job(index);
                self.done.fetch_add(1, Ordering::Relaxed);
            }
        }
    }

    /// A thread begins with the same jobs each time, whose data is then still in its core's cache.
    fn take_own_jobs(&self, workers: usize, job: impl Fn(usize)) {
        let first = rayon::current_thread_index().unwrap_or(0) % workers;
        self.take((first..self.is_taken.len()).step_by(workers), job);
    }

    /// Takes jobs, and then stays awake for the last of them.
    fn work(&self, count: usize, job: impl Fn(usize)) {
        self.take(0..count, job);
        let until = Instant::now() + SPIN_TIME;
        while self.done.load(Ordering::Relaxed) < count && Instant::now() < until {
            std::thread::yield_now();
        }
    }
}
