//! Cancelling long work, as on Ctrl-C. Cancelled work is incomplete, so callers check here before using its result.

use std::cell::RefCell;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

thread_local!(static FLAG: RefCell<Option<Arc<AtomicBool>>> = const { RefCell::new(None) });

/// Has `flag` interrupt the work of every thread of the current pool.
pub fn watch(flag: &Arc<AtomicBool>) {
    rayon::broadcast(|_| FLAG.set(Some(flag.clone())));
}

/// Whether this thread's work is to be abandoned.
pub fn is_raised() -> bool {
    FLAG.with_borrow(|flag| flag.as_ref().is_some_and(|flag| flag.load(Ordering::Relaxed)))
}
