//! The library: its runs are the command line's, an observer can stop it, and it takes a program's own parts.

use std::ops::ControlFlow;

use candle_core::{DType, Device, Module, Tensor};
use candle_nn::{VarBuilder, layer_norm, layer_norm_no_bias, linear};
use gaitfront::envs::{Environment, Estimate, Evaluation, Metric, Split};
use gaitfront::optim::{Batch, Problem};
use gaitfront::{
    Architecture, Choice, EngineKind, Error, Event, GradientKind, NetworkKind, Observer, Output, Run, Settings, Shot,
    Status,
};

use crate::common::{Folder, QUICK};

fn quick(folder: &Folder, out: &str) -> Settings {
    Settings::new("cheetah").set("task.episode_steps", 30).set("record.figures", false).out(folder.path(out))
}

fn stop_at(wanted: usize) -> impl Observer {
    move |event: &Event| match event {
        Event::Iteration { iteration, .. } if *iteration == wanted => ControlFlow::Break(()),
        _ => ControlFlow::Continue(()),
    }
}

fn refusal<T>(result: gaitfront::Result<T>) -> String {
    match result.map(drop) {
        Err(Error::Input(message)) => message,
        other => panic!("{other:?}"),
    }
}

#[test]
fn a_stopped_run_resumes_to_the_command_lines_weights() {
    let folder = Folder::new();
    for network in [NetworkKind::Fused, NetworkKind::Candle] {
        let name = format!("{network:?}").to_lowercase();
        folder.ok(&format!(
            "{QUICK} --seed 3 --iterations 40 --preference 0.6,0.4 --network {name} --threads 1 --out {name}"
        ));
        let settings =
            quick(&folder, &format!("{name}-library")).seed(3).iterations(40).preference(&[0.6, 0.4]).network(network);
        let stopped = gaitfront::train(&settings.threads(3), &mut stop_at(17)).unwrap();
        let summary = stopped.summary().unwrap();
        assert_eq!((stopped.is_finished(), summary.iterations, summary.stopped_by), (false, 17, Status::Unfinished));

        let run = Run::open(stopped.folder()).unwrap().resume(&mut ()).unwrap();
        assert!(run.is_finished() && run.resume(&mut stop_at(0)).unwrap().is_finished());
        for file in ["weights.safetensors", "config.toml"] {
            assert_eq!(
                folder.read(&format!("{name}-library/{file}")),
                folder.read(&format!("{name}/{file}")),
                "{file}"
            );
        }
        let printed = folder.json(&format!("eval {name}"));
        assert_eq!(run.scores().unwrap().metric("speed"), printed["metrics"]["speed"].as_f64());
        assert_eq!(run.summary().unwrap().residual, printed["residual"].as_f64());
    }
}

#[test]
fn an_observer_hears_of_the_start_and_of_each_iteration() {
    let (folder, mut heard) = (Folder::new(), Vec::new());
    let mut observer = |event: &Event| {
        heard.extend(match event {
            Event::Started { name, iteration, .. } => Some(format!("{name} from {iteration}")),
            Event::Iteration { iteration, progress, .. } => Some(format!("{iteration} at {progress}")),
            Event::Measured { iteration, evaluation, .. } => {
                Some(format!("{iteration}: {}", evaluation.objectives.len()))
            }
            _ => None,
        });
        ControlFlow::Continue(())
    };
    gaitfront::train(&Settings::new("mop2").iterations(2).out(folder.path("run")), &mut observer).unwrap();
    assert_eq!(heard, ["mop2 from 0", "0: 2", "0 at 0", "1: 2", "1 at 0.5", "2: 2"]);
}

#[test]
fn a_front_that_is_stopped_while_its_points_are_judged_again_ends_the_same() {
    let folder = Folder::new();
    let settings = |out| {
        quick(&folder, out).iterations(200).set("front.points", 12).set("front.confirm", 20).set("front.test", 16)
    };
    let mut stop = |event: &Event| match event {
        Event::Evaluating { held_out: false, .. } => ControlFlow::Break(()),
        _ => ControlFlow::Continue(()),
    };
    let stopped = gaitfront::front(&settings("parts"), &mut stop).unwrap();
    assert!(!stopped.is_finished() && stopped.resume(&mut ()).unwrap().is_finished());
    gaitfront::front(&settings("whole"), &mut ()).unwrap();
    assert_eq!(folder.text("parts/front.csv"), folder.text("whole/front.csv"));
}

#[test]
fn a_front_is_picked_from_evaluated_exported_and_drawn() {
    let folder = Folder::new();
    let settings = quick(&folder, "front")
        .iterations(200)
        .set("front.confirm", 0)
        .set("front.test", 16)
        .set("front.require", "''");
    let run = gaitfront::front(&settings, &mut stop_at(120)).unwrap();
    assert!(!run.front().unwrap().is_measured());
    let run = run.resume(&mut ()).unwrap();
    let front = run.front().unwrap();
    assert_eq!(Some(front.hypervolume().unwrap()), folder.json("eval front")["hypervolume"].as_f64());
    assert!(matches!(run.evaluate_front(None, &mut |_: &Event| ControlFlow::Break(())), Err(Error::Stopped)));

    let (knee, picked) = (front.knee().unwrap(), run.pick(Choice::Knee, folder.path("knee")).unwrap());
    let speed = |run: &Run| run.evaluate(Some(16)).unwrap().metric("speed").unwrap();
    assert!((speed(&picked) - front.scores()[knee].get("speed").unwrap().mean).abs() < 1e-9);
    assert_eq!(speed(&run.select(knee).unwrap()), speed(&picked));
    assert_ne!(speed(&picked.on(EngineKind::Rapier).unwrap()), speed(&picked));

    assert_eq!(run.export(folder.path("onnx")).unwrap().len(), front.scores().len() + 1);
    picked.export(folder.path("one")).unwrap();
    assert_eq!(folder.onnx_graph("one/policy.onnx"), folder.onnx_graph(&format!("onnx/policy-{knee:04}.onnx")));
    assert!(refusal(picked.export(folder.path("one"))).contains("exists already"));
    picked.export(Output::from(folder.path("one")).force(true)).unwrap();

    gaitfront::plot(&[run.folder(), picked.folder()], folder.path("both.svg")).unwrap();
    assert!(folder.svg_text("both.svg").contains(&"speed (m/s)".into()));
    run.render(&Shot::default().seconds(0.2), Output::default()).unwrap();
    run.report(Output::default(), &mut ()).unwrap();
    assert!(folder.read("front/gait.gif").starts_with(b"GIF") && folder.text("front/report.html").contains("clips"));

    assert!(refusal(run.scores()).contains("`select`") && refusal(picked.front()).contains("one solution"));
    assert!(refusal(run.select("sped > 1")).contains("did you mean `speed`"));
    assert!(refusal(picked.evaluate(Some(0))).contains("from 1"));
    assert!(refusal(picked.render(&Shot::default().seconds(f64::NAN), Output::default())).contains("animation lasts"));
}

#[test]
fn bad_settings_are_errors_and_write_nothing() {
    let folder = Folder::new();
    let cases = [
        (quick(&folder, "run").set("training.horizn", 3), "did you mean `training.horizon`"),
        (quick(&folder, "run").seed(u64::MAX), "--seed"),
        (quick(&folder, "run").time(Default::default()), "--time"),
        (quick(&folder, "run").network(NetworkKind::Custom), "only a program"),
        (quick(&folder, "run").engine(EngineKind::Rapier).gradient(GradientKind::Exact), "cannot be differentiated"),
        (Settings::new("mop2").architecture(residual()).out(folder.path("run")), "no setting `training.network`"),
        (Settings::custom("x", |_| Bowls { names: 3 }).out(folder.path("run")), "2 objectives and names 3"),
    ];
    for (settings, phrase) in cases {
        let message = refusal(gaitfront::train(&settings, &mut ()));
        assert!(message.contains(phrase) && !folder.path("run").exists(), "{message}");
    }
}

/// (z ∓ 1)², whose front has the hypervolume 16 − 8/3 from (4, 4).
struct Bowls {
    names: usize,
}

fn bowls(_: u64) -> Bowls {
    Bowls { names: 2 }
}

impl Problem for Bowls {
    fn objectives(&self) -> usize {
        2
    }

    fn gradients(&mut self, z: &[f64], _: &Batch, gradients: &mut [Vec<f64>]) {
        (gradients[0][0], gradients[1][0]) = (2.0 * (z[0] - 1.0), 2.0 * (z[0] + 1.0));
    }
}

impl Environment for Bowls {
    fn objective_names(&self) -> Vec<String> {
        ["right", "left", "spare"][..self.names].iter().map(|name| name.to_string()).collect()
    }

    fn start(&self) -> Vec<f64> {
        vec![4.0]
    }

    fn evaluate(&self, z: &[f64], split: Split, _: Option<usize>) -> Option<Evaluation> {
        let objectives = [1.0, -1.0].map(|centre: f64| Estimate::point((z[0] - centre).powi(2)));
        let metrics = vec![Metric::headline("place", "m", Estimate::point(z[0]))];
        (split != Split::Validation).then(|| Evaluation::new(1, objectives.into(), metrics))
    }
}

#[test]
fn a_programs_own_environment_gets_the_loops_the_folder_and_the_figures() {
    let (folder, settings) = (Folder::new(), Settings::custom("Two bowls", bowls));
    let run = gaitfront::train(&settings.clone().out(folder.path("one")), &mut stop_at(3)).unwrap();
    assert!(refusal(Run::open(run.folder()).unwrap().resume(&mut ())).contains("with_environment"));
    let run = Run::open(run.folder()).unwrap().with_environment(bowls).resume(&mut ()).unwrap();
    assert!(
        run.scores().unwrap().metric("place").unwrap().abs() <= 1.0 && run.summary().unwrap().residual.unwrap() < 1e-6
    );
    assert!(folder.svg_text("one/curves.svg").contains(&"F1: right".into()) && folder.path("one/report.html").exists());
    folder.ok("plot one --out again.png");
    folder.refuses("eval one", &["two-bowls", "a program's own"]);

    let settings = settings.iterations(4000).set("front.reference", "[4, 4]").out(folder.path("all"));
    let run = gaitfront::front(&settings, &mut ()).unwrap();
    let front = run.front().unwrap();
    assert!((front.hypervolume().unwrap() / (16.0 - 8.0 / 3.0) - 1.0).abs() < 0.005, "{:?}", front.hypervolume());
    let place = run.pick("right <= 0.25", folder.path("picked")).unwrap().scores().unwrap().metric("place").unwrap();
    assert!((0.5..0.52).contains(&place) && folder.path("all/front.png").exists(), "{place}");
}

fn residual() -> Architecture {
    Architecture::new(|variables: VarBuilder, inputs, outputs| {
        let (first, norm) =
            (linear(inputs, 12, variables.pp("first"))?, layer_norm_no_bias(12, 1e-5, variables.pp("norm"))?);
        let last = linear(12, outputs, variables.pp("last"))?;
        Ok(move |rows: &Tensor| {
            let hidden = first.forward(rows)?;
            last.forward(&(norm.forward(&hidden)?.relu()? + hidden)?)
        })
    })
}

#[test]
fn a_programs_own_network_trains_with_every_gradient_and_in_fronts() {
    let folder = Folder::new();
    let own = |out: &str| quick(&folder, out).architecture(residual());
    let speed = |run: &Run| run.scores().unwrap().metric("speed").unwrap();
    let untrained = gaitfront::train(&own("untrained").iterations(0), &mut ()).unwrap();
    let whole =
        gaitfront::train(&own("whole").iterations(150).threads(1).set("record.figures", true), &mut ()).unwrap();
    assert!(speed(&whole) > speed(&untrained) + 0.3, "{} from {}", speed(&whole), speed(&untrained));
    assert!(folder.path("whole/gait.gif").exists());

    gaitfront::train(&own("parts").iterations(150), &mut stop_at(60)).unwrap();
    folder.refuses("resume parts", &["training.network", "only a program"]);
    Run::open(folder.path("parts")).unwrap().with_architecture(residual()).resume(&mut ()).unwrap();
    assert_eq!(folder.read("parts/weights.safetensors"), folder.read("whole/weights.safetensors"));

    // The stored file is enough for Candle alone to give the same actions.
    let tensors = candle_core::safetensors::load(folder.path("whole/weights.safetensors"), &Device::Cpu).unwrap();
    let observations = Tensor::arange(0_f32, 34.0, &Device::Cpu).unwrap().reshape((2, 17)).unwrap().sin().unwrap();
    let by_hand = || {
        let variables = VarBuilder::from_tensors(tensors.clone(), DType::F32, &Device::Cpu);
        let scaled =
            observations.broadcast_sub(&tensors["observation.mean"])?.broadcast_mul(&tensors["observation.scale"])?;
        let hidden = linear(17, 12, variables.pp("first"))?.forward(&scaled)?;
        let hidden = (layer_norm_no_bias(12, 1e-5, variables.pp("norm"))?.forward(&hidden)?.relu()? + hidden)?;
        linear(12, 6, variables.pp("last"))?.forward(&hidden)?.tanh()?.to_vec2::<f32>()
    };
    assert_eq!(whole.policy().unwrap().forward(&observations).unwrap().to_vec2::<f32>().unwrap(), by_hand().unwrap());
    assert!(refusal(whole.export(Output::default())).contains("safetensors"));

    let brief = |out: &str| {
        let settings = own(out).init(whole.folder()).iterations(2).set("record.keep", "last");
        settings.set("training.horizon", 5).set("optimiser.sigma", 3000)
    };
    let others = [
        brief("exact").gradient(GradientKind::Exact),
        brief("smoothed").gradient(GradientKind::Smoothed),
        brief("rapier").engine(EngineKind::Rapier).set("training.pairs", 2),
    ];
    for settings in others {
        let run = gaitfront::train(&settings, &mut ()).unwrap();
        assert_ne!(
            std::fs::read(run.folder().join("weights.safetensors")).unwrap(),
            folder.read("whole/weights.safetensors")
        );
        assert!(speed(&run) > speed(&untrained), "{run:?}");
    }
    let settings =
        own("front").iterations(150).set("front.confirm", 0).set("front.test", 16).set("record.figures", true);
    let front = gaitfront::front(&settings, &mut ()).unwrap();
    assert!(front.front().unwrap().scores().len() >= 3);
    assert!(front.pick(0, folder.path("point")).unwrap().policy().is_ok());
}

#[test]
fn a_network_whose_gradient_candle_would_drop_is_refused() {
    fn after_linear(rest: fn(&Tensor) -> candle_core::Result<Tensor>) -> Architecture {
        Architecture::new(move |variables: VarBuilder, inputs, outputs| {
            let layer = linear(inputs, outputs, variables.pp("layer"))?;
            Ok(move |rows: &Tensor| rest(&layer.forward(rows)?))
        })
    }
    let biased_norm = Architecture::new(|variables: VarBuilder, inputs, outputs| {
        let (norm, layer) =
            (layer_norm(inputs, 1e-5, variables.pp("norm"))?, linear(inputs, outputs, variables.pp("layer"))?);
        Ok(move |rows: &Tensor| layer.forward(&(norm.forward(rows)? + rows)?))
    });
    let cases = [
        (biased_norm.clone(), "no gradient reaches its variable `norm.bias`"),
        (after_linear(|rows| rows + rows.detach()), "finite differences"),
        (after_linear(|rows| rows.broadcast_sub(&rows.mean_keepdim(0)?)), "other rows"),
        (after_linear(|rows| rows.narrow(1, 0, 2)), "not [16, 6]"),
        (after_linear(|rows| rows.log()), "not finite"),
        (Architecture::new(|_, _, outputs| Ok(move |rows: &Tensor| rows.narrow(1, 0, outputs))), "no variables"),
    ];
    let folder = Folder::new();
    for (architecture, phrase) in cases {
        let message = refusal(gaitfront::train(&quick(&folder, "run").architecture(architecture), &mut ()));
        assert!(message.contains(phrase), "{message}");
    }
    // Smoothed gradients need no backward pass.
    let smoothed =
        quick(&folder, "run").architecture(biased_norm).gradient(GradientKind::Smoothed).set("training.horizon", 5);
    assert!(gaitfront::train(&smoothed.iterations(1), &mut ()).unwrap().is_finished());
}
