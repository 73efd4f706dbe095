//! The signals that ask a run to save its state and stop.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, LazyLock};

use signal_hook::consts::{SIGINT, SIGTERM, SIGUSR1, SIGUSR2, SIGXFSZ};
use signal_hook::flag;

/// The last signal to arrive, or 0.
static RECEIVED: LazyLock<Arc<AtomicUsize>> = LazyLock::new(|| {
    let received = Arc::default();
    let pressed = Arc::new(AtomicBool::new(false));
    // A second Ctrl-C stops at once. A limit on file size becomes an ordinary error of writing.
    let others = [
        flag::register_conditional_default(SIGINT, pressed.clone()),
        flag::register(SIGINT, pressed),
        flag::register(SIGXFSZ, Arc::default()),
    ];
    let stops = [SIGTERM, SIGINT, SIGUSR1, SIGUSR2]
        .map(|signal| flag::register_usize(signal, Arc::clone(&received), signal as usize));
    if others.iter().chain(&stops).any(Result::is_err) {
        log::warn!("signals cannot be caught here, so only the checkpoints at intervals will be written");
    }
    received
});

/// From now on these signals are noted, and do not end the process.
pub fn catch() {
    LazyLock::force(&RECEIVED);
}

pub fn asked_to_stop() -> bool {
    RECEIVED.load(Ordering::Relaxed) != 0
}

/// The signal was a scheduler's warning of the time limit, and not a cancellation.
pub fn warned_of_time_limit() -> bool {
    [SIGUSR1, SIGUSR2].contains(&(RECEIVED.load(Ordering::Relaxed) as i32))
}
