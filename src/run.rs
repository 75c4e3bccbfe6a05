//! The library's front door: the loops of `gaitfront-train`, joined to the drawing of `gaitfront-report`.

use std::fmt::Display;
use std::path::{Path, PathBuf};
use std::time::Instant;

use candle_core::Module;
use gaitfront_envs::robot::EngineKind;
use gaitfront_envs::{Deadline, Environment};
use gaitfront_policies::Architecture;
use gaitfront_report::{Layout, Shot, outputs};
use gaitfront_train::config::{Config, Kind, Setting};
use gaitfront_train::export::ExportTarget;
use gaitfront_train::machine::on_threads;
use gaitfront_train::session::{self, Ended, Results};
use gaitfront_train::{
    Budget, Check, Choice, Crossings, Error, Front, LimitScore, Monitor, Observer, Output, Result, Scores, Settings,
    Summary, export, run as stored,
};

/// Trains one solution, evaluates it on held-out samples and draws its figures.
///
/// If `observer` stops it, the run is saved and returned unfinished, for [`Run::resume`].
pub fn train(settings: &Settings, observer: &mut dyn Observer) -> Result<Run> {
    begin(settings, Kind::Train, observer)
}

/// Trains the whole trade-off, in the same way.
pub fn front(settings: &Settings, observer: &mut dyn Observer) -> Result<Run> {
    begin(settings, Kind::Front, observer)
}

fn begin(settings: &Settings, kind: Kind, observer: &mut dyn Observer) -> Result<Run> {
    let (started, resolved, out) = (Instant::now(), settings.resolve(kind)?, settings.out.as_deref());
    let ended = on_threads(settings.threads, || {
        session::begin(&resolved, out, started, outputs::draw, &mut Monitor::new(observer))
    })?;
    Ok(Run::after(ended, settings.threads))
}

/// Draws the curves of several runs over each other; or, if one is a front, their fronts and those in CSV files.
///
/// `output` is a `.svg`, `.png` or `.pdf` file, or a folder for the first two. Returns the files.
pub fn plot(sources: &[impl AsRef<Path>], output: impl Into<Output>) -> Result<Vec<PathBuf>> {
    plot_with(sources, &Layout::default(), output)
}

/// The same, at a chosen size, under a chosen title, or with some of its panels only.
pub fn plot_with(sources: &[impl AsRef<Path>], layout: &Layout, output: impl Into<Output>) -> Result<Vec<PathBuf>> {
    Ok(outputs::plot(&sources.iter().map(AsRef::as_ref).collect::<Vec<_>>(), layout, &output.into())?.files)
}

/// A folder that [`train`], [`front`] or [`Run::pick`] made, here or on the command line.
#[derive(Clone)]
pub struct Run {
    stored: stored::Run,
    /// The point of a front that [`Self::select`] chose.
    point: Option<usize>,
    /// What the call that made this value measured.
    results: Option<Results>,
    warning: Option<String>,
    threads: Option<usize>,
}

impl std::fmt::Debug for Run {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Run").field("folder", &self.folder()).field("point", &self.point).finish()
    }
}

impl Run {
    /// Opens a run, finished or not.
    pub fn open(folder: impl AsRef<Path>) -> Result<Self> {
        stored::Run::open(folder.as_ref()).map(|stored| Self::of(stored, None, None))
    }

    fn of(stored: stored::Run, results: Option<Results>, threads: Option<usize>) -> Self {
        Self { stored, point: None, results, warning: None, threads }
    }

    fn after(ended: Ended, threads: Option<usize>) -> Self {
        Self::of(ended.run, ended.results, threads)
    }

    /// Gives an opened run the environment that [`Settings::custom`] gave it.
    pub fn with_environment<E: Environment + 'static>(
        mut self,
        build: impl Fn(u64) -> E + Send + Sync + 'static,
    ) -> Self {
        self.stored.settings.custom.set_environment(build);
        self
    }

    /// Gives an opened run the network that [`Settings::architecture`] gave it.
    pub fn with_architecture(mut self, architecture: Architecture) -> Self {
        self.stored.settings.custom.architecture = Some(architecture);
        self
    }

    /// The same run, whose work takes this many threads.
    pub fn with_threads(self, threads: usize) -> Self {
        Self { threads: Some(threads), ..self }
    }

    /// The same run, with its policy evaluated and animated on `engine`.
    pub fn on(&self, engine: EngineKind) -> Result<Self> {
        Ok(Self { stored: self.stored.on(engine)?, results: None, ..self.clone() })
    }

    /// The same run, with its policy evaluated and animated under another setting of its task, as in
    /// `under("task.mass_scale", 1.2)`. Nothing is written.
    pub fn under(&self, key: &str, value: impl Display) -> Result<Self> {
        self.under_all([(key, value)])
    }

    /// The same under several, which may need each other, as `task.push_period` needs `task.push_speed`.
    pub fn under_all(&self, settings: impl IntoIterator<Item = (impl AsRef<str>, impl Display)>) -> Result<Self> {
        let read = settings.into_iter().map(|(key, value)| Setting::from_text(key.as_ref(), &value.to_string()));
        match &read.collect::<Vec<_>>()[..] {
            [] => Ok(self.clone()),
            changes => Ok(Self { stored: self.stored.under(changes)?, results: None, ..self.clone() }),
        }
    }

    /// One point of a front, to evaluate, export or animate. Nothing is written.
    pub fn select(&self, choice: impl Into<Choice>) -> Result<Self> {
        let front = self.front()?;
        let (point, warning) = choice.into().among(&front)?;
        Ok(Self {
            stored: front.run_of(&self.stored, point),
            point: Some(point),
            results: None,
            warning,
            ..self.clone()
        })
    }

    /// Where the run is.
    pub fn folder(&self) -> &Path {
        &self.stored.folder
    }

    /// Whether it is a whole front, and not one solution.
    pub fn is_front(&self) -> bool {
        self.stored.is_front() && self.point.is_none()
    }

    /// The number of the point that was selected or picked.
    pub fn point(&self) -> Option<usize> {
        self.point
    }

    /// A warning about that point, if it meets its condition only on the samples that chose it.
    pub fn warning(&self) -> Option<&str> {
        self.warning.as_deref()
    }

    /// Whether training has ended and every result has been written.
    pub fn is_finished(&self) -> bool {
        stored::Run::has_finished(self.folder()).unwrap_or(false)
    }

    /// What training has done so far.
    pub fn summary(&self) -> Result<Summary> {
        Summary::read(self.folder())
    }

    /// Goes on training to the end of the budget, exactly as if it had not stopped. A finished run is returned as it is.
    pub fn resume(&self, observer: &mut dyn Observer) -> Result<Self> {
        let ended =
            on_threads(self.threads, || session::resume(&self.stored, outputs::draw, &mut Monitor::new(observer)))?;
        Ok(Self::after(ended, self.threads))
    }

    /// Goes on training under a new budget, whether the run had finished or not. It trains with its stored settings.
    pub fn extend(&self, budget: &Budget, observer: &mut dyn Observer) -> Result<Self> {
        let run = self.stored.reopened()?;
        let ended =
            on_threads(self.threads, || session::extend(&run, budget, outputs::draw, &mut Monitor::new(observer)))?;
        Ok(Self::after(ended, self.threads))
    }

    /// The solution's figures on the usual number of held-out samples.
    pub fn scores(&self) -> Result<Scores> {
        match &self.results {
            Some(Results::Solution(scores)) => Ok(*scores.clone()),
            _ => self.evaluate(None),
        }
    }

    /// Evaluates the solution on this many held-out samples, or on the usual number.
    pub fn evaluate(&self, samples: Option<usize>) -> Result<Scores> {
        self.require_solution()?;
        on_threads(self.threads, || {
            let (problem, point) = self.stored.solution()?;
            let scores = Scores::measure(&problem, &point, checked(samples)?, Deadline::NONE)?;
            Ok(scores.priced(&Summary::read_or_default(&self.stored.folder)?))
        })
    }

    /// Whether the robot's policy is within its motors' and joints' limits, and how much it bears before it falls.
    pub fn check(&self) -> Result<Check> {
        let config = &self.stored.settings.config;
        if config.task.is_none() {
            let problem = format!("this is a run of {}, which has no robot to check", config.environment);
            return Err(Error::in_file(self.folder(), problem));
        }
        self.require_solution()?;
        on_threads(self.threads, || {
            let mut check = Check::without_margins(&self.stored, Deadline::NONE)?;
            check.find_margins(&self.stored, Deadline::NONE).map(|()| check)
        })
    }

    /// The front's points as they are stored. Those of an unfinished run have no held-out figures.
    pub fn front(&self) -> Result<Front> {
        if !self.is_front() {
            return Err(Error::in_file(self.folder(), "this run has one solution; give a folder that `front` made"));
        }
        Front::read(&self.stored)
    }

    /// Evaluates every point on this many held-out samples, or on as many as the run's settings say.
    pub fn evaluate_front(&self, samples: Option<usize>, observer: &mut dyn Observer) -> Result<Front> {
        let mut front = self.front()?;
        on_threads(self.threads, || front.measure(&self.stored, checked(samples)?, &mut Monitor::new(observer)))
            .map(|()| front)
    }

    /// Makes one point of a front a run of its own, in a new or empty folder.
    pub fn pick(&self, choice: impl Into<Choice>, output: impl Into<Output>) -> Result<Self> {
        let (front, out) = (self.front()?, output.into().path);
        let (point, warning) = choice.into().among(&front)?;
        let picked =
            on_threads(self.threads, || session::pick(&self.stored, &front, point, out.as_deref(), outputs::draw))?;
        Ok(Self { point: Some(point), warning, ..Self::after(picked, self.threads) })
    }

    /// The robot's policy as a Candle module, from observations `[batch, n]` in `f32` to actions.
    pub fn policy(&self) -> Result<Box<dyn Module + Send + Sync>> {
        self.require_solution().and_then(|()| self.stored.module())
    }

    /// Writes each policy as ONNX, or plain weights as CSV, in a folder. Returns the files.
    pub fn export(&self, output: impl Into<Output>) -> Result<Vec<PathBuf>> {
        let selected = self.point.filter(|_| self.stored.is_front());
        let point =
            selected.map(|point| Front::read(&self.stored).map(|mut front| front.points.swap_remove(point).held_out));
        export::write(&self.stored, self.whole_front()?.as_ref(), point.transpose()?.flatten().as_ref(), &output.into())
    }

    /// Writes a robot's whole front as one ONNX policy, whose last input is the place on it, and a table of what that
    /// input does. Returns the files, and a warning if the robot falls or misses a limit at some place.
    pub fn export_dial(&self, output: impl Into<Output>) -> Result<(Vec<PathBuf>, Option<String>)> {
        if !self.is_front() {
            return Err(Error::in_file(
                self.folder(),
                "a dial is a whole front's; give a run of `front`, and choose no point",
            ));
        }
        let output = output.into();
        on_threads(self.threads, || export::write_dial(&self.stored, &output))
    }

    /// Writes the policy for a robot's controller, in a folder. Returns the files.
    ///
    /// `motor_order` names the motors' joints in the robot's order. If it is empty, that is the order of the file's actuators.
    pub fn export_for(
        &self,
        target: ExportTarget,
        motor_order: &[&str],
        output: impl Into<Output>,
    ) -> Result<Vec<PathBuf>> {
        self.require_solution().and_then(|()| export::write_for(&self.stored, target, motor_order, &output.into()))
    }

    /// What whoever takes an export should know: the limits that are missed or unchecked, and a failed [`Self::check`].
    #[doc(hidden)]
    pub fn export_warnings(&self) -> Result<Vec<String>> {
        let failed = if self.is_front() { None } else { on_threads(self.threads, || Check::warning(&self.stored))? };
        Ok(self.limit_warnings()?.into_iter().chain(failed).collect())
    }

    fn limit_warnings(&self) -> Result<Vec<String>> {
        let Config { task, limits, .. } = &self.stored.settings.config;
        let has_limits = !limits.is_empty() || task.as_ref().is_some_and(|task| !task.limits.is_empty());
        Ok(match self.point {
            _ if !has_limits => Vec::new(),
            _ if !self.is_finished() => vec!["Warning: this run has not finished, so its limits are unchecked.".into()],
            _ if !self.stored.is_front() => LimitScore::warnings(&LimitScore::all_in(&self.stored.stored_results()?)),
            Some(point) => LimitScore::warnings(&Front::read(&self.stored)?.scores()[point].limits),
            None => self.front()?.warnings(),
        })
    }

    /// Writes a held-out episode as a CSV file, with a row for each control step.
    pub fn export_trajectory(&self, scenario: usize, output: impl Into<Output>) -> Result<PathBuf> {
        self.require_solution().and_then(|()| export::trajectory(&self.stored, scenario, &output.into()))
    }

    /// Writes `scene.xml` for MuJoCo, with its meshes: the robot on the terrain of a held-out scenario. Returns the files.
    pub fn export_scene(&self, scenario: usize, output: impl Into<Output>) -> Result<Vec<PathBuf>> {
        export::scene(&self.stored, scenario, &output.into())
    }

    /// How often the policy crosses each kind of its task's terrain, at each level.
    pub fn crossings(&self) -> Result<Crossings> {
        self.require_solution()?;
        on_threads(self.threads, || Crossings::measure(&self.stored, Deadline::NONE))
    }

    /// Draws the run's curves or its front, as [`plot`] does. Returns the files.
    pub fn plot(&self, output: impl Into<Output>) -> Result<Vec<PathBuf>> {
        plot(&[self.folder()], output)
    }

    /// Animates the gait, or three of a front's, as a `.gif` file, or as `.mp4` if ffmpeg is installed.
    pub fn render(&self, shot: &Shot, output: impl Into<Output>) -> Result<PathBuf> {
        let (front, output) = (self.whole_front()?, output.into());
        on_threads(self.threads, || outputs::render(&self.stored, front.as_ref(), shot, &output))
    }

    /// Writes the whole run as one `.html` page. An unfinished front's points are evaluated first.
    pub fn report(&self, output: impl Into<Output>, observer: &mut dyn Observer) -> Result<PathBuf> {
        let (whole, output) = (Self { point: None, ..self.clone() }, output.into());
        let results = || match whole.whole_front()? {
            Some(front) if front.is_measured() => Ok(Results::Front(front)),
            Some(_) => whole.evaluate_front(None, observer).map(Results::Front),
            None => whole.scores().map(|scores| Results::Solution(scores.into())),
        };
        on_threads(self.threads, || outputs::report(&whole.stored, results, &output))
    }

    #[doc(hidden)]
    pub fn stored(&self) -> &stored::Run {
        &self.stored
    }

    fn whole_front(&self) -> Result<Option<Front>> {
        self.is_front().then(|| self.front()).transpose()
    }

    fn require_solution(&self) -> Result<()> {
        match self.is_front() {
            true => Err(Error::in_file(self.folder(), "this run is a front; `select` one of its points")),
            false => Ok(()),
        }
    }
}

fn checked(samples: Option<usize>) -> Result<Option<usize>> {
    match samples {
        Some(0 | 1_000_001..) => Err(Error::Input("--scenarios must be from 1 to 1000000".into())),
        _ => Ok(samples),
    }
}
