//! MuJoCo's soft constraints: a row's stiffness and reference acceleration at a given depth.

use gaitfront_lanes::{Real, Scalar};

/// MuJoCo keeps an impedance this far inside (0, 1).
const IMPEDANCE_RANGE: [f64; 2] = [1e-4, 0.9999];

pub(crate) struct Softness<R: Real> {
    /// The inertia that the row acts on, roughly.
    pub weight: R,
    /// The reference acceleration is `spring * impedance * depth - damping * velocity`.
    pub damping: R,
    spring: R,
    /// The impedance goes from `initial` to `initial + rise` along two power curves that meet at `midpoint`.
    initial: R::Scalar,
    rise: R::Scalar,
    inverse_width: R::Scalar,
    midpoint: R::Scalar,
    inverse_halves: [R::Scalar; 2],
    power: f64,
}

/// A row's response at some depth, or the rate at which that changes with depth.
#[derive(Clone, Copy)]
pub(crate) struct Response<R> {
    /// Force per unit of residual: MuJoCo's `efc_D`.
    pub efc_d: R,
    /// The reference acceleration at zero velocity.
    pub spring: R,
}

impl<R: Real> Softness<R> {
    pub fn new(settings: &gaitfront_model::Softness, inverse_weight: f64, timestep: f64) -> Self {
        let [initial, last, width, midpoint, power] = settings.solimp;
        let [initial, last, midpoint] =
            [initial, last, midpoint].map(|x| x.clamp(IMPEDANCE_RANGE[0], IMPEDANCE_RANGE[1]));
        let (spring, damping) = match settings.solref {
            [time_constant, ratio] if time_constant > 0.0 => {
                let time = last * time_constant.max(2.0 * timestep);
                ((time * ratio).powi(-2), 2.0 / time)
            }
            [stiffness, damping] => (-stiffness / (last * last), -damping / last),
        };
        let (initial, rise, inverse_width) =
            if width > 1e-15 { (initial, last - initial, 1.0 / width) } else { ((initial + last) / 2.0, 0.0, 0.0) };
        let round = R::Scalar::from_f64;
        Self {
            weight: R::of(1.0 / inverse_weight),
            damping: R::of(damping),
            spring: R::of(spring),
            initial: round(initial),
            rise: round(rise),
            inverse_width: round(inverse_width),
            midpoint: round(midpoint),
            inverse_halves: [round(1.0 / midpoint), round(1.0 / (1.0 - midpoint))],
            power: power.max(1.0),
        }
    }

    /// Copies into one lane all that a variation can change.
    pub fn take_lane(&mut self, lane: usize, other: &Softness<f64>) {
        self.weight.set(lane, other.weight);
        self.damping.set(lane, other.damping);
        self.spring.set(lane, other.spring);
    }

    /// The impedance at `depth`, and its derivative.
    #[inline(always)]
    fn impedance(&self, depth: R) -> (R, R) {
        let one = R::of(1.0);
        let progress = depth.abs() * R::splat(self.inverse_width);
        let midpoint = R::splat(self.midpoint);
        let from_end = progress.if_less(midpoint, progress, (one - progress).max(R::zero()));
        let share =
            from_end * progress.if_less(midpoint, R::splat(self.inverse_halves[0]), R::splat(self.inverse_halves[1]));
        let bend = if self.power == 2.0 { share } else { raise(share, self.power - 1.0) };
        let curve = progress.if_less(midpoint, from_end * bend, from_end.neg_mul_add(bend, one));
        let derivative = bend * R::of(self.power * self.rise.to_f64() * self.inverse_width.to_f64());
        (curve.mul_add(R::splat(self.rise), R::splat(self.initial)), derivative.only(progress.lt(one)))
    }

    #[inline(always)]
    pub fn response(&self, depth: R) -> Response<R> {
        let (impedance, _) = self.impedance(depth);
        Response { efc_d: self.weight * impedance / (R::of(1.0) - impedance), spring: self.spring * depth * impedance }
    }

    /// The same at no depth.
    #[inline(always)]
    pub fn at_surface(&self) -> Response<R> {
        let impedance = self.initial.to_f64();
        Response { efc_d: self.weight * R::of(impedance / (1.0 - impedance)), spring: R::zero() }
    }

    /// The derivatives by depth of `spring` and of the logarithm of `efc_d`.
    #[inline(always)]
    pub fn derivative(&self, depth: R) -> Response<R> {
        let (impedance, derivative) = self.impedance(depth);
        Response {
            efc_d: derivative / impedance.neg_mul_add(impedance, impedance),
            spring: self.spring * derivative.mul_add(depth, impedance),
        }
    }
}

#[cold]
fn raise<R: Real>(mut base: R, exponent: f64) -> R {
    base.lanes_mut().iter_mut().for_each(|lane| *lane = Scalar::from_f64(lane.to_f64().powf(exponent)));
    base
}
