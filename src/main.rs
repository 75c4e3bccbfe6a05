//! The `gaitfront` command: arguments and printing, over the library.

use std::process::ExitCode;

fn main() -> ExitCode {
    // Unless this is set, Candle reads /proc/cpuinfo at every matrix product, which doubles the time of a small
    // network. Its products should stay on one thread in any case, as ours are busy with other chunks.
    // SAFETY: no other thread exists yet.
    #[allow(unsafe_code)]
    unsafe {
        std::env::set_var("RAYON_NUM_THREADS", "1");
    }
    gaitfront::cli::run(std::env::args_os().collect(), None).into()
}
