//! Trains the cheetah, stops it from an observer, resumes it from its folder, and exports the policy.
//!
//! `cargo run --release --example stop_and_resume`

use std::ops::ControlFlow;

use gaitfront::{Event, Output, Run, Settings};

fn main() -> gaitfront::Result<()> {
    let settings = Settings::new("cheetah").seed(1).iterations(2000);
    let stopped = gaitfront::train(&settings, &mut |event: &Event| match event {
        Event::Iteration { iteration: 500, .. } => ControlFlow::Break(()),
        _ => ControlFlow::Continue(()),
    })?;
    assert!(!stopped.is_finished());
    println!("Stopped {} after {} iterations.", stopped.folder().display(), stopped.summary()?.iterations);

    // Another program could do this, or `gaitfront resume`.
    let run = Run::open(stopped.folder())?.resume(&mut ())?;
    let speed = run.scores()?.metric("speed").unwrap_or_default();
    println!("After {} iterations it runs at {speed:.2} m/s.", run.summary()?.iterations);
    assert!(run.is_finished() && speed > 3.0);

    for file in run.export(Output::default())? {
        println!("Exported {}", file.display());
    }
    Ok(())
}
