//! The parts of a run that only a program can give. A run's folder records that they were used, not what they are.

use std::sync::Arc;

use gaitfront_envs::Environment;
use gaitfront_policies::Architecture;

type Build = dyn Fn(u64) -> Box<dyn Environment> + Send + Sync;

#[derive(Clone, Default)]
pub struct Custom {
    /// Builds the environment from the run's seed.
    pub environment: Option<Arc<Build>>,
    /// The policy's network.
    pub architecture: Option<Architecture>,
}

impl Custom {
    pub fn set_environment<E: Environment + 'static>(&mut self, build: impl Fn(u64) -> E + Send + Sync + 'static) {
        self.environment = Some(Arc::new(move |seed| Box::new(build(seed))));
    }
}
