//! Scheduling on the thread pool the jobs of an iteration that lasts about a millisecond, where waking a thread is a real cost.

use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::{Duration, Instant};

use rayon::ThreadPool;
use rayon::prelude::*;

use crate::schedule::record_loop;

/// How long a thread stays awake for another's last job. An idle one of rayon's sleeps within microseconds.
const SPIN_TIME: Duration = Duration::from_micros(400);

/// Does `job` for each of `items` on the current pool.
pub fn for_each_mut<T: Send>(items: &mut [T], job: impl Fn(&mut T) + Sync) {
    if let [only] = items {
        return job(only);
    }
    let items: Vec<_> = items.iter_mut().map(Mutex::new).collect();
    for_each_in_order(items.len(), |index| items[index].lock().iter_mut().for_each(|item| job(item)));
}

/// Does two jobs at once on the current pool.
pub fn join(mut first: impl FnMut() + Send, mut second: impl FnMut() + Send) {
    for_each_mut::<&mut (dyn FnMut() + Send)>(&mut [&mut first, &mut second], |job| job());
}

/// Does jobs `0..count` on the current pool. They begin in that order, each as soon as a thread is free.
fn for_each_in_order(count: usize, job: impl Fn(usize) + Sync) {
    if record_loop(count, &job) {
        return;
    }
    let (queue, workers) = (Queue::default(), rayon::current_num_threads().min(count));
    (0..workers).into_par_iter().with_max_len(1).for_each(|_| queue.work(count, &job));
}

/// The same from outside any pool. This thread begins at once, and those of `helpers` join it as they wake.
pub fn for_each_with_helpers(helpers: Option<&ThreadPool>, count: usize, job: impl Fn(usize) + Sync) {
    let Some(pool) = helpers.filter(|_| count > 1) else { return (0..count).for_each(job) };
    let queue = Queue::default();
    pool.in_place_scope(|scope| {
        (0..pool.current_num_threads().min(count - 1)).for_each(|_| scope.spawn(|_| queue.take_jobs(count, &job)));
        queue.work(count, &job);
    });
}

#[derive(Default)]
struct Queue {
    next: AtomicUsize,
    done: AtomicUsize,
}

impl Queue {
    fn take_jobs(&self, count: usize, job: impl Fn(usize)) {
        while let index = self.next.fetch_add(1, Ordering::Relaxed)
            && index < count
        {
            job(index);
            self.done.fetch_add(1, Ordering::Relaxed);
        }
    }

    /// Takes jobs, and then stays awake for the last of them.
    fn work(&self, count: usize, job: impl Fn(usize)) {
        self.take_jobs(count, job);
        let until = Instant::now() + SPIN_TIME;
        while self.done.load(Ordering::Relaxed) < count && Instant::now() < until {
            std::thread::yield_now();
        }
    }
}
