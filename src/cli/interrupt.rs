//! Ctrl-C and SIGTERM, which ask a run to save and stop.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, OnceLock};
use std::thread;
use std::time::Duration;

use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag;

/// The number of the signal that came, or zero.
static SIGNAL: OnceLock<Arc<AtomicUsize>> = OnceLock::new();

/// `timeout` signals a process and then its group, so a repeat that comes sooner than this is the same request.
const ECHO: Duration = Duration::from_millis(500);

/// From now on these signals only set [`signal`], unless Ctrl-C is pressed again.
pub fn listen() {
    SIGNAL.get_or_init(|| {
        let (signal, is_late) = (Arc::new(AtomicUsize::new(0)), Arc::new(AtomicBool::new(false)));
        // If a handler is refused, the signal kills the run, and its last checkpoint still stands.
        let _ = flag::register_conditional_default(SIGINT, is_late.clone());
        for number in [SIGINT, SIGTERM] {
            let _ = flag::register_usize(number, signal.clone(), number as usize);
        }
        let _ = thread::Builder::new().spawn(move || {
            while self::signal().is_none() {
                thread::sleep(ECHO / 2);
            }
            thread::sleep(ECHO);
            is_late.store(true, Ordering::Relaxed);
        });
        signal
    });
}

/// The number of the signal that has come, if one has.
pub fn signal() -> Option<u8> {
    SIGNAL.get().map(|signal| signal.load(Ordering::Relaxed) as u8).filter(|signal| *signal > 0)
}
