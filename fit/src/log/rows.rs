//! A log in memory.

/// What a column measures.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Quantity {
    Position,
    Velocity,
    Torque,
    Gyro,
    RootPosition,
    RootOrientation,
    RootVelocity,
}

impl Quantity {
    pub const COUNT: usize = 7;

    pub fn in_words(self) -> &'static str {
        match self {
            Self::Position => "the joints' positions",
            Self::Velocity => "their velocities",
            Self::Torque => "their torques",
            Self::Gyro => "the gyro",
            Self::RootPosition => "the root's position",
            Self::RootOrientation => "the root's orientation",
            Self::RootVelocity => "the root's velocity",
        }
    }

    pub fn is_of_root(self) -> bool {
        !matches!(self, Self::Position | Self::Velocity | Self::Torque)
    }
}

#[derive(Clone)]
pub struct Channel {
    pub quantity: Quantity,
    /// The actuator whose joint it belongs to, or the root's axis.
    pub index: usize,
    pub values: Vec<f64>,
}

/// A stretch of a recording with no long gap.
pub struct Log {
    /// For each row, the seconds since the recording began.
    pub times: Vec<f64>,
    /// Each actuator's position comes first, in their order.
    pub channels: Vec<Channel>,
    /// Each actuator's control from each of these times on. Rows that were dropped are filled in here.
    pub controls: Vec<(f64, Vec<f64>)>,
}

impl Log {
    pub fn channels_of(&self, quantity: Quantity) -> impl Iterator<Item = &Channel> {
        self.channels.iter().filter(move |channel| channel.quantity == quantity)
    }

    /// The first row at `time` or after it.
    pub fn row_from(&self, time: f64) -> usize {
        self.times.partition_point(|own| *own < time - 1e-6)
    }

    /// The controls that were last sent at `time`. Before the first row, they are that row's.
    pub fn controls_at(&self, time: f64) -> &[f64] {
        &self.controls[self.controls.partition_point(|(from, _)| *from <= time + 1e-6).saturating_sub(1)].1
    }
}
