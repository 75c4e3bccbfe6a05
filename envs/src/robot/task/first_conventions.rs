//! What the settings of a run that was stored without `task.conventions` meant, in today's terms.

use gaitfront_model::Description;

use super::servos;
use super::settings::Task;
use super::values::Numbers;

impl Task {
    /// Whether heights on level or uneven ground are the world's z, angles count from the start's orientation, the
    /// policy sees its last action before that is clipped, and a new servo takes any target.
    #[doc(hidden)]
    pub fn has_first_conventions(&self) -> bool {
        self.conventions == 1
    }

    /// Such a run's `frame_skip` counted the steps of the robot that it `stored`, whatever file it is given now.
    #[doc(hidden)]
    pub fn keep_period_of(&mut self, stored: &Description) {
        super::timestep::choose_period(self, stored);
    }

    /// Its `servo_gains` did not reach a file's own servos, so the robot that it `stored` may have others. Says so.
    #[doc(hidden)]
    pub fn keep_gains_of(&mut self, stored: &Description) -> Option<String> {
        let Numbers::Listed(listed) = &self.servo_gains else { return None };
        let gains = <[f64; 2]>::try_from(&listed[..]).ok()?;
        let is_unused = !servos::has_torque_motors(stored) && !servos::all_have(stored, gains);
        is_unused.then(|| {
            self.servo_gains = Numbers::automatic();
            format!(
                "Warning: this run was not trained with the gains {gains:?} that its settings list. Its servos keep those \
                 of its robot.xml, unless you give --set task.servo_gains."
            )
        })
    }
}
