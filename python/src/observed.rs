//! A long call: it works on threads of its own, while the calling one waits for events and for Ctrl-C.
//!
//! Python handles signals only on its main thread, and callbacks expect the thread that they were given on.

use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{RecvTimeoutError, Sender, channel};
use std::time::{Duration, Instant};

use gaitfront::envs::interrupt;
use gaitfront::{Event, Observer};
use gaitfront_train::machine::on_threads;
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use serde_json::{Map, Value, json};

use crate::error::raised;

/// The time between two looks for a signal, and between two reports of an iteration.
const PERIOD: Duration = Duration::from_millis(100);

/// Does `work` without the interpreter's lock, and gives `listener` each event as JSON.
///
/// The work is asked to stop if the listener returns `True`. If it or a signal's handler raises an exception, any
/// evaluation or drawing is abandoned too, and the exception is raised once the work has saved and ended.
pub fn observed<T: Send>(
    py: Python,
    threads: Option<usize>,
    listener: Option<&Bound<PyAny>>,
    work: impl FnOnce(&mut dyn Observer) -> gaitfront::Result<T> + Send,
) -> PyResult<T> {
    let ((events, received), stop) = (channel(), AtomicBool::new(false));
    let mut relay = Relay { events, stop: &stop, last: Instant::now() };
    let interrupted = &Arc::new(AtomicBool::new(false));
    let work = move || {
        interrupt::watch(interrupted);
        work(&mut relay)
    };
    std::thread::scope(|scope| {
        // A new pool for each call is also what lets a forked child train.
        let worker = std::thread::Builder::new().spawn_scoped(scope, move || on_threads(threads, work))?;
        let (received, mut exception) = (&mut { received }, None);
        loop {
            let receiver = &mut *received;
            let wish = match (py.detach(move || receiver.recv_timeout(PERIOD)), listener) {
                (Err(RecvTimeoutError::Disconnected), _) => break,
                (Ok(event), Some(listener)) if exception.is_none() => {
                    listener.call1((event.to_string(),)).and_then(|answer| answer.is_truthy())
                }
                _ => Ok(false),
            };
            let wish = py.check_signals().and(wish);
            stop.fetch_or(!matches!(wish, Ok(false)), Ordering::Relaxed);
            interrupted.fetch_or(wish.is_err(), Ordering::Relaxed);
            exception = exception.or(wish.err());
        }
        let result =
            py.detach(|| worker.join()).map_err(|_| PyRuntimeError::new_err("gaitfront has a bug: it panicked"));
        exception.map_or_else(|| result?.map_err(raised), Err)
    })
}

/// The same, for work that has no events.
pub fn detached<T: Send>(py: Python, work: impl FnOnce() -> gaitfront::Result<T> + Send) -> PyResult<T> {
    observed(py, None, None, |_| work())
}

struct Relay<'a> {
    events: Sender<Value>,
    stop: &'a AtomicBool,
    last: Instant,
}

impl Observer for Relay<'_> {
    fn observe(&mut self, event: &Event) -> ControlFlow<()> {
        let told = match *event {
            Event::Started { folder, notes, iteration, .. } => {
                Some(json!({ "folder": folder.to_string_lossy(), "notes": notes, "iteration": iteration }))
            }
            Event::Note(line) => Some(json!({ "notes": [line] })),
            Event::Iteration { iteration, progress, .. } if self.last.elapsed() >= PERIOD => {
                self.last = Instant::now();
                Some(json!({ "iteration": iteration, "fraction": progress }))
            }
            Event::Measured { iteration, evaluation, .. } => {
                let metrics =
                    evaluation.metrics.iter().map(|metric| (metric.name.clone(), json!(metric.estimate.mean)));
                Some(json!({ "iteration": iteration, "metrics": metrics.collect::<Map<_, _>>() }))
            }
            Event::Offered { points, .. } => Some(json!({ "points": points })),
            _ => None,
        };
        // The receiver outlives the work.
        told.into_iter().for_each(|event| _ = self.events.send(event));
        if self.stop.load(Ordering::Relaxed) { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }
}
