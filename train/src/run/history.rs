//! `metrics.csv`: one row for each iterate that was measured.

use std::path::Path;

use gaitfront_envs::Evaluation;
use gaitfront_optim::Step;

use crate::error::{Error, Result};
use crate::files;
use crate::format::TERRAIN_LEVEL;

pub(super) const FILE: &str = "metrics.csv";
const LAMBDA: &str = "lambda_";

/// What is known about one iterate.
pub struct Row<'a> {
    pub iteration: usize,
    pub seconds: f64,
    pub residual: Option<f64>,
    /// The step that led here.
    pub step: Option<&'a Step>,
    /// By the name of each split that the environment has.
    pub evaluations: &'a [(&'static str, Evaluation)],
    /// In a front: whether no earlier point was at least as good.
    pub admitted: Option<bool>,
    /// On a terrain: the mean level of the training episodes.
    pub terrain_level: Option<f64>,
}

impl Row<'_> {
    /// Every name starts with a word of ours, so none can be read as a formula.
    pub fn cells(&self, objectives: &[String]) -> Vec<(String, Option<f64>)> {
        let mut cells = vec![
            ("iteration".into(), Some(self.iteration as f64)),
            ("seconds".into(), Some((self.seconds * 1e4).round() / 1e4)),
            ("residual".into(), self.residual),
            ("direction_norm".into(), self.step.map(|step| step.direction_norm)),
            ("sigma".into(), self.step.and_then(|step| step.sigma)),
        ];
        for (index, name) in objectives.iter().enumerate() {
            cells.push((format!("{LAMBDA}{name}"), self.step.map(|step| step.lambda[index])));
        }
        cells.extend(self.admitted.map(|admitted| ("admitted".into(), Some(f64::from(u8::from(admitted))))));
        cells.extend(self.terrain_level.map(|level| (TERRAIN_LEVEL.into(), Some(level))));
        for (split, evaluation) in self.evaluations {
            for (name, objective) in objectives.iter().zip(&evaluation.objectives) {
                cells.push((format!("{split}_objective_{name}"), Some(objective.mean)));
            }
            for metric in evaluation.metrics.iter().filter(|metric| metric.headline) {
                cells.push((format!("{split}_{}", metric.name), Some(metric.estimate.mean)));
            }
        }
        cells
    }
}

/// The file, read back.
pub struct History {
    pub(super) names: Vec<String>,
    rows: Vec<Vec<Option<f64>>>,
}

impl History {
    pub fn read(folder: &Path) -> Result<Self> {
        let path = folder.join(FILE);
        let invalid = |line: usize, problem: &str| {
            Error::Input(format!("{}:{line}: {problem}; restore the file as `train` wrote it", path.display()))
        };
        let text = files::read_text(&path, files::Limit::ANY)?;
        // A run that is going, or was killed, may end in half a line.
        let whole = &text[..text.rfind('\n').map_or(0, |end| end + 1)];
        let mut records = csv::ReaderBuilder::new().has_headers(false).from_reader(whole.as_bytes()).into_records();
        let header = records.next().and_then(|record| record.ok());
        let header = header.filter(|header| header.get(0) == Some("iteration"));
        let names = header.ok_or_else(|| invalid(1, "the header is missing"))?.iter().map(Into::into).collect();
        let mut rows = Vec::new();
        for (index, record) in records.enumerate() {
            let record = record.map_err(|_| invalid(index + 2, "this row does not match the header"))?;
            let cell = |cell: &str| match cell {
                "" => Ok(None),
                _ => cell.parse().map(Some).map_err(|_| invalid(index + 2, &format!("`{cell}` is not a number"))),
            };
            rows.push(record.iter().map(cell).collect::<Result<_>>()?);
        }
        Ok(Self { names, rows })
    }

    /// Each column, by its name. An empty cell is NaN.
    pub fn columns(&self) -> Vec<(String, Vec<f64>)> {
        let cells = |column: usize| self.rows.iter().map(|row| row[column].unwrap_or(f64::NAN)).collect();
        self.names.iter().enumerate().map(|(column, name)| (name.clone(), cells(column))).collect()
    }

    pub fn objectives(&self) -> Vec<&str> {
        self.names.iter().filter_map(|name| name.strip_prefix(LAMBDA)).collect()
    }

    /// The names of the figures in human units.
    pub fn metrics(&self) -> Vec<&str> {
        let of_train = self.names.iter().filter_map(|name| name.strip_prefix("train_"));
        of_train.filter(|name| !name.starts_with("objective_")).collect()
    }

    /// In a front: when each point was admitted, in seconds, and its objectives on the split that selects.
    pub fn admitted(&self) -> Vec<(f64, Vec<f64>)> {
        let column = |wanted: &str| self.names.iter().position(|name| name == wanted);
        let of_objective =
            |name: &str| ["validation", "train"].iter().find_map(|split| column(&format!("{split}_objective_{name}")));
        let objectives: Vec<_> = self.objectives().into_iter().map(of_objective).collect();
        let read = |row: &Vec<Option<f64>>| {
            row[column("admitted")?].filter(|admitted| *admitted > 0.0)?;
            Some((row[column("seconds")?]?, objectives.iter().map(|index| row[(*index)?]).collect::<Option<_>>()?))
        };
        self.rows.iter().filter_map(read).collect()
    }

    /// A column's values against the iteration. A column that is not there has none.
    pub fn curve(&self, name: &str) -> Vec<[f64; 2]> {
        self.against("iteration", name)
    }

    pub fn against(&self, across: &str, name: &str) -> Vec<[f64; 2]> {
        let [Some(across), Some(column)] = [across, name].map(|name| self.names.iter().position(|other| other == name))
        else {
            return Vec::new();
        };
        self.rows.iter().filter_map(|row| Some([row[across]?, row[column]?])).collect()
    }
}
