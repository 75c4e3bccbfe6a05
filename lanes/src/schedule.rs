//! How work that was timed on one thread would divide among more.

use std::cell::RefCell;
use std::time::Instant;

thread_local! {
    static LOOPS: RefCell<Option<Vec<Vec<f64>>>> = const { RefCell::new(None) };
}

/// The seconds that some work took, and those of each job in its parallel loops.
#[derive(Clone, Debug)]
pub struct Schedule {
    seconds: f64,
    loops: Vec<Vec<f64>>,
}

impl Schedule {
    /// Does `work`, with the jobs of each [`thread_pool`](crate::thread_pool) loop one after another on this thread.
    pub fn record(work: impl FnOnce()) -> Self {
        LOOPS.set(Some(Vec::new()));
        let began = Instant::now();
        work();
        Self { seconds: began.elapsed().as_secs_f64(), loops: LOOPS.take().unwrap_or_default() }
    }

    /// The speed-up on this many `threads`, if each took the next job as it became free, and nothing else were lost.
    pub fn speed_up(&self, threads: usize) -> f64 {
        let saved = |jobs: &Vec<f64>| {
            let mut busy = vec![0.0_f64; threads];
            for job in jobs {
                busy.sort_by(f64::total_cmp);
                busy[0] += job;
            }
            jobs.iter().sum::<f64>() - busy.into_iter().fold(0.0, f64::max)
        };
        self.seconds / (self.seconds - self.loops.iter().map(saved).sum::<f64>())
    }

    /// The serial share for which Amdahl's law gives that speed-up (Karp and Flatt, 1990). It counts uneven jobs too.
    pub fn serial_share(&self, threads: usize) -> f64 {
        (threads as f64 / self.speed_up(threads) - 1.0) / (threads as f64 - 1.0)
    }
}

/// Does and times jobs `0..count` if a schedule is being recorded, and returns whether it is. A loop within a job is part
/// of that job.
pub(crate) fn record_loop(count: usize, job: impl Fn(usize)) -> bool {
    let Some(mut loops) = LOOPS.take() else { return false };
    let timed = |index: usize| {
        let began = Instant::now();
        job(index);
        began.elapsed().as_secs_f64()
    };
    loops.push((0..count).map(timed).collect());
    LOOPS.set(Some(loops));
    true
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn even_jobs_give_amdahls_law_and_a_long_one_counts_as_serial() {
        let even = Schedule { seconds: 20.0, loops: vec![vec![0.5; 16], vec![0.25; 32]] };
        assert!((even.speed_up(8) - 20.0 / 6.0).abs() < 1e-12 && (even.serial_share(16) - 0.2).abs() < 1e-12);
        let uneven = Schedule { seconds: 10.0, loops: vec![vec![1.0, 1.0, 8.0]] };
        assert_eq!([1, 2, 16].map(|threads| uneven.speed_up(threads)), [1.0, 10.0 / 9.0, 1.25]);
    }

    #[test]
    fn a_recorded_loop_does_every_job_and_holds_those_within_it() {
        let mut rows = [[0; 3]; 4];
        let pool = rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap();
        let fill = |row: &mut [i32; 3]| crate::thread_pool::for_each_mut(row, |entry| *entry += 1);
        let schedule = pool.install(|| Schedule::record(|| crate::thread_pool::for_each_mut(&mut rows, fill)));
        assert_eq!((rows, schedule.loops.len(), schedule.loops[0].len()), ([[1; 3]; 4], 1, 4));
    }
}
