//! The built-in robots and tasks, embedded. This crate is a part of `gaitfront`, with no interface of its own to keep.

/// A built-in file.
pub struct Entry {
    /// What users call it.
    pub name: &'static str,
    /// Its line in `gaitfront list`.
    pub about: &'static str,
    /// An environment's default settings, or a robot's MJCF.
    pub text: &'static str,
}

macro_rules! entries {
    ($folder:literal, $extension:literal, $($name:literal: $about:literal,)*) => {
        &[$(Entry {
            name: $name,
            about: $about,
            text: include_str!(concat!("../", $folder, "/", $name, $extension)),
        }),*]
    };
}

/// The environments of `train` and `front`.
pub const ENVIRONMENTS: &[Entry] = entries!("tasks", ".toml",
    "robot": "Speed against energy for any robot: what a bare MJCF or URDF file gets, and what the other robots build on",
    "cheetah": "Speed against energy, with the body, observations and resets of Gymnasium's HalfCheetah-v5",
    "hopper": "The same for Hopper-v5, whose episode ends when it falls",
    "walker": "The same for Walker2d-v5",
    "swimmer": "The same for Swimmer-v5",
    "ant": "The same for Ant-v5, in three dimensions",
    "humanoid": "The same for Humanoid-v5",
    "joystick": "Follow commands to walk and turn, under the world's faults: our quadruped, or --robot with `biped` or any file with a free root",
    "pgmorl-cheetah": "The cheetah as PGMORL's benchmark has it: 500 steps from rest, with speed capped at 4 m/s",
    "pgmorl-hopper": "PGMORL's hopper: speed against the height of its jumps",
    "pgmorl-hopper3": "The same against energy too",
    "pgmorl-walker": "PGMORL's walker: speed against energy",
    "pgmorl-swimmer": "PGMORL's swimmer: speed against energy",
    "pgmorl-ant": "PGMORL's ant: speed along x against speed along y",
    "pgmorl-humanoid": "PGMORL's humanoid: speed against energy",
    "ff1": "Two noisy bells in the plane, unconstrained",
    "mop2": "Two noisy bells in a box, with a concave front",
    "mop3": "Two noisy non-convex objectives in a box",
    "logistic": "One classifier's loss on each group of rows: the Wisconsin data, or --data with LIBSVM or CSV",
    "portfolio": "Return against downside risk: a factor model, or --data with a CSV of returns",
    "qm9": "Eleven properties of molecules from one graph network; needs --data",
);

/// The settings that every environment's own are laid over.
pub const COMMON: &str = include_str!("../tasks/common.toml");

/// The defaults of an environment that a program gives to the library.
pub const CUSTOM: &str = include_str!("../tasks/custom.toml");

/// The robots.
pub const ROBOTS: &[Entry] = entries!("robots", ".xml",
    "cheetah": "A two-legged runner: 14 kg, 9 joints, 6 motors",
    "hopper": "One segment: 16 kg, 6 joints, 3 motors",
    "walker": "Two legs: 24 kg, 9 joints, 6 motors",
    "swimmer": "Three links in a dense fluid: 107 kg, 5 joints, 2 motors",
    "ant": "Four legs, in three dimensions: 0.9 kg, a free root, 8 joints and motors",
    "humanoid": "Two legs and two arms: 42 kg, a free root, 17 joints and motors",
    "quadruped": "Four legs with position servos, of our own design: 13 kg, a free root, 12 joints",
    "biped": "Two legs with flat feet and position servos, of our own design: 19 kg, a free root, 14 joints",
    "pgmorl-cheetah": "The cheetah with the inertias of MuJoCo 2.0, as all of PGMORL's robots have",
    "pgmorl-hopper": "The hopper with stronger motors, more damping and no joint limits",
    "pgmorl-walker": "The walker, heavier and with more damping",
    "pgmorl-swimmer": "The swimmer with motors twice as strong",
    "pgmorl-ant": "The ant with weaker motors",
    "pgmorl-humanoid": "The humanoid",
);
