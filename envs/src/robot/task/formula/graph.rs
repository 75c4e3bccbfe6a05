//! Formulas as a graph of operations, evaluated and differentiated on lanes.

use std::collections::HashMap;

use gaitfront_lanes::{Mask, Real};

/// A formula's inputs. A state is read after a control step, and the rest are of that step.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Input {
    /// An entry of `qpos`, and one of `qvel`.
    Position(usize),
    Velocity(usize),
    /// The sum of the normal forces on a geom.
    ContactForce(usize),
    /// The seconds since a control step last ended with such a force.
    AirTime(usize),
    /// 1 while the robot has not fallen, then 0.
    Alive,
    /// The mean rate of an entry of `qpos` over the control step.
    Rate(usize),
    Action(usize),
    PreviousAction(usize),
    /// A motor's force on its joint, under the control that last reached it.
    Force(usize),
    /// The mean of the motors' Σ|force × rate| over the physics steps.
    Power,
    Command(usize),
    /// How many control steps of the episode came before this one.
    Steps,
    /// One of the [`PRIVILEGED`] observations, which only the critic sees.
    Privileged(usize),
}

/// The number of privileged observations, which describe a scenario to the critic.
pub(crate) const PRIVILEGED: usize = 8;

impl Input {
    /// Whether a state alone gives it.
    pub fn is_of_state(self) -> bool {
        matches!(self, Self::Position(_) | Self::Velocity(_) | Self::ContactForce(_))
    }

    /// Whether it is known between two control steps, where an action is the last one.
    pub fn can_be_observed(self) -> bool {
        self.is_of_state()
            || matches!(self, Self::Action(_) | Self::Force(_) | Self::Command(_) | Self::Steps | Self::Privileged(_))
    }
}

/// An operation on the values of earlier nodes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Node {
    Input(Input),
    Number(f64),
    Scale(usize, f64),
    Add(usize, usize),
    Multiply(usize, usize),
    Divide(usize, usize),
    Min(usize, usize),
    Max(usize, usize),
    /// The angle of a point, by its y and its x.
    Atan2(usize, usize),
    Abs(usize),
    Sin(usize),
    Cos(usize),
    Tanh(usize),
    Exp(usize),
    /// Zero for a negative number.
    Sqrt(usize),
    /// 1 for a positive number, else 0.
    Step(usize),
    /// The ground's height beneath a point, by its x, y and z.
    Ground([usize; 3]),
}

impl Node {
    pub(super) fn operands(&mut self) -> Vec<&mut usize> {
        match self {
            Self::Input(_) | Self::Number(_) => Vec::new(),
            Self::Add(a, b)
            | Self::Multiply(a, b)
            | Self::Divide(a, b)
            | Self::Min(a, b)
            | Self::Max(a, b)
            | Self::Atan2(a, b) => vec![a, b],
            Self::Scale(a, _)
            | Self::Abs(a)
            | Self::Sin(a)
            | Self::Cos(a)
            | Self::Tanh(a)
            | Self::Exp(a)
            | Self::Sqrt(a)
            | Self::Step(a) => vec![a],
            Self::Ground(point) => point.iter_mut().collect(),
        }
    }
}

/// Several formulas as one list of operations.
#[derive(Clone, Debug, Default)]
pub(crate) struct Formulas {
    pub(super) nodes: Vec<Node>,
    /// The nodes by their last operand, if they have one, so that finding one is quick on a large robot.
    users: HashMap<Option<usize>, Vec<usize>>,
    /// The node of each formula.
    pub outputs: Vec<usize>,
}

impl Formulas {
    /// Adds `node` unless it is there already, and returns its place.
    pub fn push(&mut self, node: Node) -> usize {
        let users = self.users.entry({ node }.operands().into_iter().map(|operand| *operand).max()).or_default();
        users.iter().copied().find(|user| self.nodes[*user] == node).unwrap_or_else(|| {
            users.push(self.nodes.len());
            self.nodes.push(node);
            self.nodes.len() - 1
        })
    }

    pub fn input(&mut self, input: Input) -> usize {
        self.push(Node::Input(input))
    }

    /// Adds a node of `other`, with those that it needs.
    pub fn import(&mut self, other: &Self, node: usize) -> usize {
        let mut is_needed = vec![false; node + 1];
        is_needed[node] = true;
        for index in (0..=node).rev() {
            if is_needed[index] {
                other.nodes[index].clone().operands().into_iter().for_each(|operand| is_needed[*operand] = true);
            }
        }
        let mut places = vec![0; node + 1];
        for index in (0..=node).filter(|index| is_needed[*index]) {
            let mut copy = other.nodes[index];
            copy.operands().into_iter().for_each(|operand| *operand = places[*operand]);
            places[index] = self.push(copy);
        }
        places[node]
    }

    pub fn subtract(&mut self, from: usize, taken: usize) -> usize {
        let negated = self.push(Node::Scale(taken, -1.0));
        self.push(Node::Add(from, negated))
    }

    pub fn scaled(&mut self, node: usize, factor: f64) -> usize {
        if factor == 1.0 { node } else { self.push(Node::Scale(node, factor)) }
    }

    /// How far a joint is from the position `zero`.
    pub fn travel(&mut self, joint: usize, zero: f64) -> usize {
        let position = self.input(Input::Position(joint));
        let back = self.push(Node::Number(-zero));
        self.push(Node::Add(position, back))
    }

    pub fn sum(&mut self, terms: Vec<usize>) -> usize {
        let total = terms.into_iter().reduce(|sum, term| self.push(Node::Add(sum, term)));
        total.unwrap_or_else(|| self.push(Node::Number(0.0)))
    }

    /// An infinite bound adds nothing.
    pub fn clamp(&mut self, mut node: usize, [least, most]: [f64; 2]) -> usize {
        for (bound, apply) in [(least, Node::Max as fn(_, _) -> _), (most, Node::Min)] {
            if bound.is_finite() {
                let bound = self.push(Node::Number(bound));
                node = self.push(apply(node, bound));
            }
        }
        node
    }

    pub fn inputs(&self) -> impl Iterator<Item = Input> {
        self.nodes.iter().filter_map(|node| if let Node::Input(input) = node { Some(*input) } else { None })
    }

    /// Room for a value or an adjoint of every node.
    pub fn scratch<R: Real>(&self) -> Vec<R> {
        vec![R::zero(); self.nodes.len()]
    }

    /// `ground` gives the ground's height beneath a point, and its slopes along x and y.
    #[inline(always)]
    pub fn evaluate<R: Real>(&self, values: &mut [R], ground: impl Fn([R; 3]) -> [R; 3], read: impl Fn(Input) -> R) {
        for (index, node) in self.nodes.iter().enumerate() {
            values[index] = match *node {
                Node::Input(input) => read(input),
                Node::Number(number) => R::of(number),
                Node::Scale(a, factor) => values[a] * R::of(factor),
                Node::Add(a, b) => values[a] + values[b],
                Node::Multiply(a, b) => values[a] * values[b],
                Node::Divide(a, b) => values[a] / values[b],
                Node::Min(a, b) => values[a].min(values[b]),
                Node::Max(a, b) => values[a].max(values[b]),
                Node::Atan2(y, x) => values[y].atan2(values[x]),
                Node::Abs(a) => values[a].abs(),
                Node::Sin(a) => values[a].sin_cos().0,
                Node::Cos(a) => values[a].sin_cos().1,
                Node::Tanh(a) => values[a].tanh(),
                Node::Exp(a) => exp(values[a]),
                Node::Sqrt(a) => values[a].max(R::zero()).sqrt(),
                Node::Step(a) => R::of(1.0).only(R::zero().lt(values[a])),
                Node::Ground([x, y, z]) => ground([values[x], values[y], values[z]])[0],
            };
        }
    }

    /// Carries the derivatives in `adjoints` back to the inputs, hands each to `add`, and leaves `adjoints` zero.
    #[inline(always)]
    pub fn pull_back<R: Real>(
        &self,
        values: &[R],
        adjoints: &mut [R],
        ground: impl Fn([R; 3]) -> [R; 3],
        mut add: impl FnMut(Input, R),
    ) {
        for (index, node) in self.nodes.iter().enumerate().rev() {
            let adjoint = std::mem::replace(&mut adjoints[index], R::zero());
            match *node {
                Node::Input(input) => add(input, adjoint),
                Node::Number(_) | Node::Step(_) => {}
                Node::Scale(a, factor) => adjoints[a] += adjoint * R::of(factor),
                Node::Add(a, b) => {
                    adjoints[a] += adjoint;
                    adjoints[b] += adjoint;
                }
                Node::Multiply(a, b) => {
                    adjoints[a] += adjoint * values[b];
                    adjoints[b] += adjoint * values[a];
                }
                Node::Divide(a, b) => {
                    adjoints[a] += adjoint / values[b];
                    adjoints[b] -= adjoint * values[index] / values[b];
                }
                Node::Min(a, b) => share(adjoints, adjoint, [a, b], values[a].lt(values[b])),
                Node::Max(a, b) => share(adjoints, adjoint, [a, b], values[b].lt(values[a])),
                Node::Atan2(y, x) => {
                    let square = values[x].mul_add(values[x], values[y] * values[y]);
                    let share = (adjoint / square).only(R::zero().lt(square));
                    adjoints[y] += share * values[x];
                    adjoints[x] -= share * values[y];
                }
                Node::Abs(a) => adjoints[a] += R::select(values[a].lt(R::zero()), -adjoint, adjoint),
                Node::Sin(a) => adjoints[a] += adjoint * values[a].sin_cos().1,
                Node::Cos(a) => adjoints[a] -= adjoint * values[a].sin_cos().0,
                Node::Tanh(a) => adjoints[a] += adjoint * values[index].neg_mul_add(values[index], R::of(1.0)),
                Node::Exp(a) => adjoints[a] += adjoint * values[index],
                Node::Ground([x, y, z]) => {
                    let [_, along_x, along_y] = ground([values[x], values[y], values[z]]);
                    adjoints[x] += adjoint * along_x;
                    adjoints[y] += adjoint * along_y;
                }
                Node::Sqrt(a) => adjoints[a] += (adjoint * R::of(0.5) / values[index]).only(R::zero().lt(values[a])),
            }
        }
    }
}

#[inline(always)]
fn exp<R: Real>(mut value: R) -> R {
    (0..R::LANES).for_each(|lane| value.set(lane, value.get(lane).exp()));
    value
}

/// Gives `adjoint` to the first node in the lanes of `first`, and to the second in the others.
#[inline(always)]
fn share<R: Real>(adjoints: &mut [R], adjoint: R, [a, b]: [usize; 2], first: Mask) {
    adjoints[a] += adjoint.only(first);
    adjoints[b] += adjoint.only(R::ALL.without(first));
}

/// The node of a formula, and how much its value typically varies.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Value {
    pub node: usize,
    /// Multiplying a formula by a number multiplies this too, so training can be blind to units. A constant has 0.
    pub unit: f64,
    /// Its value, if it is a constant.
    pub constant: Option<f64>,
}

impl Value {
    pub fn constant(formulas: &mut Formulas, number: f64) -> Self {
        Self { node: formulas.push(Node::Number(number)), unit: 0.0, constant: Some(number) }
    }

    pub fn varying(node: usize, unit: f64) -> Self {
        Self { node, unit, constant: None }
    }

    pub fn size(self) -> f64 {
        self.constant.map_or(self.unit, f64::abs)
    }
}
