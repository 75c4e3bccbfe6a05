//! A differentiable simulator and multi-objective trainer for legged robots.
//!
//! [`train`] finds one solution and [`front`] the whole trade-off. Each returns a [`Run`], which is the same folder that
//! the command line reads and writes. The library prints nothing: progress goes to an [`Observer`], which can stop the work.
//!
//! ```
//! use gaitfront::Settings;
//!
//! # let folder = tempfile::tempdir()?;
//! # let out = folder.path();
//! let settings = Settings::new("cheetah").seed(1).iterations(100).out(out);
//! let run = gaitfront::train(&settings, &mut ())?;
//! println!("{:?} m/s", run.scores()?.metric("speed"));
//! run.export(out.join("onnx"))?;
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! docs/library.md is the guide. The crates below this one can also be used alone, as `gaitfront-optim`,
//! `gaitfront-sim` and so on, which builds faster.

// The command line uses the library as any other program would. It is in here for the Python package to call.
extern crate self as gaitfront;

#[doc(hidden)]
pub mod cli;
mod fit;
mod run;

pub use candle_core;
pub use candle_nn;
pub use fit::{fit, plan};
pub use gaitfront_envs as envs;
pub use gaitfront_envs::robot::EngineKind;
pub use gaitfront_lanes as lanes;
pub use gaitfront_learn::{GradientKind, NetworkKind};
pub use gaitfront_model as model;
pub use gaitfront_optim as optim;
pub use gaitfront_policies as policies;
pub use gaitfront_policies::Architecture;
pub use gaitfront_report::{Layout, Shot};
pub use gaitfront_sim as sim;
pub use gaitfront_train::export::ExportTarget;
pub use gaitfront_train::{
    Budget, Check, Choice, Crossing, Crossings, Error, Event, Falls, Fit, FitSettings, FittedParameter, Front,
    JointLoad, LimitScore, Margin, Observer, Output, PaperSize, PointScores, Result, Score, Scores, Settings, Status,
    Summary, Usage,
};
pub use run::{Run, front, plot, plot_with, train};
