//! The best solutions met so far: none dominates another, and when there are too many the closest give way.

use bytes::Bytes;
use serde::{Deserialize, Serialize};

use super::scores::PointScores;

/// Nobody gives up more than this many spans of one objective for one span of another. Without such a bound, the ends
/// of a front trail off into points that won by noise.
const STEEPEST_TRADE: f64 = 100.0;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Member {
    /// Its place among all of the run's candidates, which names its file.
    pub serial: usize,
    pub iteration: usize,
    /// The objectives' weights at that iteration, in the objectives' own units; or its position on a dial.
    pub preference: Vec<f64>,
    /// The limits' multipliers then, in units of the weighted objectives.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub prices: Vec<f64>,
    /// On the split that selects: validation if there is one, else training.
    pub selection: PointScores,
    pub held_out: Option<PointScores>,
    /// Empty in `front.json`, where each point has a file.
    #[serde(default, skip_serializing_if = "Bytes::is_empty")]
    pub weights: Bytes,
}

impl Member {
    pub fn place(&self) -> &[f64] {
        &self.selection.objectives
    }
}

#[derive(Serialize, Deserialize)]
pub struct Archive {
    /// In ascending order of the first objective.
    members: Vec<Member>,
    capacity: usize,
    /// Whether the members meet the front's requirement. Those that do not are kept only until one does.
    pub qualified: bool,
    /// Whether they also fall too often. Such members are kept only until a candidate stays up.
    #[serde(default)]
    falls: bool,
}

/// How well a candidate meets the front's requirement and limits. A better one replaces all that are worse.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub enum Standing {
    Falls,
    Misses,
    Meets,
}

impl Archive {
    pub fn new(capacity: usize) -> Self {
        Self { members: Vec::new(), capacity, qualified: false, falls: true }
    }

    pub fn standing(&self) -> Standing {
        match (self.qualified, self.falls) {
            (true, _) => Standing::Meets,
            (false, true) => Standing::Falls,
            (false, false) => Standing::Misses,
        }
    }

    pub fn members(&self) -> &[Member] {
        &self.members
    }

    /// The member with the least weighted sum of its objectives.
    pub fn best_under(&self, weights: &[f64]) -> Option<&Member> {
        let sum = |member: &Member| member.place().iter().zip(weights).map(|(value, weight)| value * weight).sum();
        self.members.iter().min_by(|a, b| f64::total_cmp(&sum(a), &sum(b)))
    }

    /// The distance between each objective's best and worst value.
    pub fn spans(&self) -> Vec<f64> {
        let of = |objective: usize| {
            let values = || self.members.iter().map(move |member| member.place()[objective]);
            values().fold(f64::NEG_INFINITY, f64::max) - values().fold(f64::INFINITY, f64::min)
        };
        (0..self.members.first().map_or(0, |member| member.place().len())).map(of).collect()
    }

    /// Whether `place` is better in some way than each member.
    pub fn would_admit(&self, place: &[f64], standing: Standing) -> bool {
        if standing != self.standing() {
            return standing > self.standing();
        }
        let spans = self.spans();
        !self.members.iter().any(|member| covers(member.place(), place, &spans))
    }

    /// Returns whether `candidate` was admitted.
    pub fn offer(&mut self, candidate: Member, standing: Standing) -> bool {
        if !self.would_admit(candidate.place(), standing) {
            return false;
        }
        let (spans, alike) = (self.spans(), standing == self.standing());
        (self.qualified, self.falls) = (standing == Standing::Meets, standing == Standing::Falls);
        self.members.retain(|member| alike && !covers(candidate.place(), member.place(), &spans));
        let place = self.members.partition_point(|member| member.place() < candidate.place());
        self.members.insert(place, candidate);
        if self.members.len() > self.capacity {
            self.thin();
        }
        true
    }

    /// Of the two closest members, drops the one that the others come nearer to replacing.
    fn thin(&mut self) {
        let spans: Vec<f64> = self.spans().into_iter().map(|span| span.max(f64::MIN_POSITIVE)).collect();
        let lead = |member: usize, other: usize, objective: usize| {
            (self.members[other].place()[objective] - self.members[member].place()[objective]) / spans[objective]
        };
        let (mut closest, mut least) = ([0, 1], f64::INFINITY);
        for first in 0..self.members.len() {
            for second in first + 1..self.members.len() {
                if lead(first, second, 0).powi(2) >= least {
                    break;
                }
                let square = (0..spans.len()).map(|objective| lead(first, second, objective).powi(2)).sum();
                if square < least {
                    (closest, least) = ([first, second], square);
                }
            }
        }
        // With two objectives this is the area that only `member` dominates. The best at an objective is never dropped.
        let worth = |member: usize| {
            let mut sides = vec![f64::INFINITY; spans.len()];
            for other in (0..self.members.len()).filter(|other| *other != member) {
                let leads = (0..spans.len()).map(|objective| (objective, lead(member, other, objective)));
                let (objective, most) = leads.max_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or_default();
                sides[objective] = sides[objective].min(most);
            }
            let is_end = (0..spans.len()).any(|objective| {
                (0..self.members.len()).all(|other| other == member || lead(member, other, objective) > 0.0)
            });
            (is_end, sides.iter().map(|side| side.min(1.0)).product::<f64>())
        };
        self.members.remove(closest[usize::from(worth(closest[1]) < worth(closest[0]))]);
    }
}

/// Whether `a` is as good as `b`, or loses too little to it for what it gains.
fn covers(a: &[f64], b: &[f64], spans: &[f64]) -> bool {
    let losses = || a.iter().zip(b).zip(spans).map(|((a, b), span)| (a - b) / span);
    let allowance = -losses().sum::<f64>() / STEEPEST_TRADE;
    gaitfront_optim::front::covers(a, b) || (allowance.is_finite() && losses().all(|loss| loss <= allowance))
}
