//! A robot as it is drawn: from the side if it moves in a plane, and otherwise in perspective.

use gaitfront_envs::robot::CompiledTask;
use gaitfront_model::Terrain;
use gaitfront_model::plane::is_planar;

use crate::side_view::SideView;
use crate::space::SpaceView;

pub enum View<'a> {
    Side(SideView<'a>),
    Space(SpaceView<'a>),
}

impl<'a> View<'a> {
    /// The side view has only capsules, so it is for robots that touch with nothing else.
    pub fn new(task: &'a CompiledTask, terrain: Option<Terrain>) -> Self {
        let robot = task.description();
        let is_round = |geom: &usize| matches!(robot.geoms[*geom].shape.name(), "plane" | "sphere" | "capsule");
        let is_flat =
            is_planar(robot) && (task.is_planar() || robot.pairs.iter().flat_map(|pair| &pair.geoms).all(is_round));
        if is_flat {
            Self::Side(SideView::new(task))
        } else {
            Self::Space(SpaceView { terrain, ..SpaceView::new(task) })
        }
    }
}
