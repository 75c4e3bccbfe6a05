//! What a step of a vector environment gives.

/// Each field has a row for each environment.
#[derive(Clone, Debug, Default)]
pub struct Outcome {
    /// The next observations.
    pub observations: Vec<f32>,
    /// The last observation of each episode that ended in this step. Other rows mean nothing.
    pub final_observations: Vec<f32>,
    /// The task's reward.
    pub rewards: Vec<f32>,
    /// Each objective over the step, turned so that more is better.
    pub objectives: Vec<f32>,
    /// Each of the reported terms over the step.
    pub terms: Vec<f32>,
    /// Whether a fall or a blow-up has ended the episode.
    pub terminated: Vec<bool>,
    /// Whether its time is up.
    pub truncated: Vec<bool>,
    /// Whether the robot has fallen since the episode began, which need not end it.
    pub fallen: Vec<bool>,
    /// Whether the simulation blew up. The observation is then that of the start, and there is no reward.
    pub diverged: Vec<bool>,
    /// Whether it took the step, and did not begin its next episode instead.
    pub stepped: Vec<bool>,
}

impl Outcome {
    /// Adds the rows of `other`.
    pub(super) fn append(&mut self, other: &Self) {
        self.observations.extend_from_slice(&other.observations);
        self.final_observations.extend_from_slice(&other.final_observations);
        self.rewards.extend_from_slice(&other.rewards);
        self.objectives.extend_from_slice(&other.objectives);
        self.terms.extend_from_slice(&other.terms);
        self.terminated.extend_from_slice(&other.terminated);
        self.truncated.extend_from_slice(&other.truncated);
        self.fallen.extend_from_slice(&other.fallen);
        self.diverged.extend_from_slice(&other.diverged);
        self.stepped.extend_from_slice(&other.stepped);
    }
}

/// When an episode that has ended gives way to the next, as Gymnasium names it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Autoreset {
    /// In place of the following step, whose action is ignored.
    NextStep,
    /// At once.
    SameStep,
    /// Only when the caller resets it.
    Disabled,
}
