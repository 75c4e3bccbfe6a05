//! The spheres by which each shape touches a surface. Where MuJoCo has a closed form, they are its contacts.

use gaitfront_lanes::{Mask, Real, Scalar};

use super::contact::{Contact, Contacts, Slide};
use super::ground::Uneven;
use super::surfaces::{self, Nearest};
use crate::algebra::{Linear, Mat3, Spatial, Vec3, clamp, sign};
use crate::spatial::kinematics::Frame;
use crate::spatial::model::{Convex, Pair, Probe, Surface};

/// MuJoCo takes two capsules for parallel if the squared cross product of their half-axes is below this.
const PARALLEL: f64 = 1e-15;
/// Two axes cross if they are within this many rounding errors of a metre.
const CROSSING: f64 = 10.0;

/// One pair, about the origin of its probe's tree.
pub(super) struct Collider<'a, R> {
    pub index: usize,
    pub pair: &'a Pair,
    /// The surface's pose.
    pub position: Vec3<R>,
    pub rotation: &'a Mat3<R>,
    pub probe: &'a Frame<R>,
    /// If the surface is a floor whose terrain each of the probe's spheres meets by itself.
    pub uneven: Option<&'a Uneven<'a, R>>,
    pub found: &'a mut Contacts<R>,
}

impl<R: Real> Collider<'_, R> {
    /// How near a sphere's centre has to come to the surface.
    #[inline(always)]
    pub fn within(&self) -> f64 {
        self.pair.radius.exact + self.pair.margin.exact
    }

    /// Adds a contact if the sphere at `centre` touches in any of `lanes`. Returns the lanes where it does.
    #[inline(always)]
    pub fn add(&mut self, number: usize, lanes: Mask, centre: Vec3<R>, nearest: Nearest<R>) -> Mask {
        let (distance, found) = (nearest.distance - self.pair.radius.get(), &mut *self.found);
        let touching = lanes & distance.lt(self.pair.margin.get());
        if touching.any() {
            let mut curvature = None;
            if let (Some(hessian), true) = (nearest.curvature, found.for_gradients) {
                curvature = Some(found.curvatures.len());
                found.curvatures.push(hessian);
            }
            let contact = Contact::new([self.index, number], touching, centre, nearest.normal, distance.only(touching));
            found.list.push(Contact { curvature, slides: found.slides.len()..found.slides.len(), ..contact });
        }
        touching
    }

    /// Says how the centre of the contact that was last added moves within the probe.
    #[inline(always)]
    fn add_slide(&mut self, direction: Vec3<R>, rate: Spatial<R>) {
        if let (Some(contact), true) = (self.found.list.last_mut(), self.found.for_gradients) {
            contact.slides.end += 1;
            self.found.slides.push(Slide { direction, rate });
        }
    }

    #[inline(always)]
    fn add_on_plane(&mut self, number: usize, lanes: Mask, centre: Vec3<R>) -> Mask {
        match self.uneven {
            None => self.add(number, lanes, centre, surfaces::on_plane(self.rotation.z, centre - self.position)),
            Some(uneven) => self.add_on_terrain(uneven, number, lanes, centre),
        }
    }

    #[inline(always)]
    pub fn sphere_on_plane(&mut self) {
        self.add_on_plane(0, R::ALL, self.probe.position);
    }

    #[inline(always)]
    pub fn capsule_on_plane(&mut self, half_length: R) {
        let axis = self.probe.rotation.z;
        for (number, along) in [half_length, -half_length].into_iter().enumerate() {
            let touching = self.add_on_plane(number, R::ALL, self.probe.position.plus(axis, along));
            if let (Some(contact), true) = (self.found.list.last_mut(), touching.any()) {
                contact.axis = Some(axis);
            }
        }
    }

    /// Whether a sphere this far from a capsule's axis touches it in any lane.
    #[inline(always)]
    fn reaches(&self, offset: Vec3<R>, radius: R) -> bool {
        let span = radius + self.pair.radius.get() + self.pair.margin.get();
        offset.dot(offset).lt(span * span).any()
    }

    #[inline(always)]
    pub fn sphere_on_capsule(&mut self, [radius, half_length]: [R; 2]) {
        let (axis, between) = (self.rotation.z, self.probe.position - self.position);
        let (along, at_end) = clamp(axis.dot(between), -half_length, half_length);
        let offset = between.plus(axis, -along);
        if self.reaches(offset, radius) {
            self.add(
                0,
                R::ALL,
                self.probe.position,
                surfaces::around_axis(axis, R::ALL.without(at_end), radius, offset),
            );
        }
    }

    #[inline(always)]
    pub fn capsule_on_capsule(&mut self, probe_length: R, [radius, half_length]: [R; 2]) {
        let (axis, probe_axis, between) = (self.rotation.z, self.probe.rotation.z, self.probe.position - self.position);
        let ahead = axis.dot(between);
        let apart = between.plus(axis, -ahead.max(-half_length).min(half_length));
        // The direction from the surface's axis to the probe's centre mostly separates the two. Both lengths are scaled by it.
        let (square, span) = (apart.dot(apart), radius + self.pair.radius.get() + self.pair.margin.get());
        let gap = probe_axis.dot(apart).abs().neg_mul_add(probe_length, square).max(R::zero());
        if (span * span * square).lt(gap * gap) == R::ALL {
            return;
        }
        let (cosine, across) = (axis.dot(probe_axis), probe_axis.cross(axis));
        let square_sine = across.dot(across);
        let lengths = probe_length * half_length;
        let parallel = (square_sine * lengths * lengths).lt(R::of(PARALLEL))
            | square_sine.lt(R::of(100.0 * R::Scalar::EPSILON.powi(2)));

        // The nearest points of the two lines, and then of the two segments.
        let probe_ahead = -probe_axis.dot(between);
        let of_lines = (axis.cross(between).dot(across) / square_sine).only(R::ALL.without(parallel));
        let (along_probe, _) = clamp(of_lines, -probe_length, probe_length);
        let (along, at_end) = clamp(along_probe.mul_add(cosine, ahead), -half_length, half_length);
        let (along_probe, at_probe_end) =
            clamp(R::select(at_end, along.mul_add(cosine, probe_ahead), of_lines), -probe_length, probe_length);
        let offset = between.plus(probe_axis, along_probe).plus(axis, -along);
        if !self.reaches(offset, radius) {
            return;
        }
        let (centre, follows) = (self.probe.position.plus(probe_axis, along_probe), R::ALL.without(at_end));

        // Axes that cross, as those of a planar robot can, leave only rounding of the offset. MuJoCo pushes across both.
        let within = follows.without(at_probe_end | parallel);
        let square_gap = between.dot(across) * between.dot(across);
        let crossing = within & square_gap.lt(square_sine * R::of((CROSSING * R::Scalar::EPSILON).powi(2)));
        let mut nearest = surfaces::around_axis(axis, follows, radius, Vec3::select(crossing, Vec3::zero(), offset));
        if crossing.any() {
            nearest.normal = Vec3::select(crossing, across * (R::of(-1.0) / square_sine.sqrt()), nearest.normal);
        }
        if self.add(0, R::ALL.without(parallel), centre, nearest).any() {
            // The centre slides along the probe's axis, so that the offset stays perpendicular to it.
            let square = probe_axis.plus(axis, -cosine.only(follows));
            let mut rate = Spatial::pushing(square, centre);
            rate.angular += probe_axis.cross(offset);
            let factor = R::of(-1.0) / R::select(follows, square_sine, R::of(1.0));
            self.add_slide(probe_axis, rate.scaled(factor.only(R::ALL.without(at_probe_end | parallel))));
        }
        if parallel.any() {
            self.parallel_capsules(parallel, probe_length, [radius, half_length]);
        }
    }

    /// The first two ends, of either capsule, that touch the other.
    #[inline(never)]
    fn parallel_capsules(&mut self, lanes: Mask, probe_length: R, [radius, half_length]: [R; 2]) {
        R::compiled(
            #[inline(always)]
            || {
                let (axis, probe_axis, between) =
                    (self.rotation.z, self.probe.rotation.z, self.probe.position - self.position);
                let (mut once, mut twice) = (Mask::NONE, Mask::NONE);
                for end in 0..4 {
                    let side = R::of(if end % 2 == 0 { 1.0 } else { -1.0 });
                    let (mut along, mut along_probe) = (side * half_length, side * probe_length);
                    match end / 2 {
                        0 => along_probe = clamp(probe_axis.dot(axis * along - between), -probe_length, probe_length).0,
                        _ => {
                            along = clamp(axis.dot(between.plus(probe_axis, along_probe)), -half_length, half_length).0
                        }
                    }
                    let nearest = surfaces::around_axis(
                        axis,
                        Mask::NONE,
                        radius,
                        between.plus(probe_axis, along_probe).plus(axis, -along),
                    );
                    let touching = self.add(
                        end % 2,
                        lanes.without(twice),
                        self.probe.position.plus(probe_axis, along_probe),
                        nearest,
                    );
                    (once, twice) = (once | touching, twice | (once & touching));
                }
            },
        );
    }

    /// The rarer pairs, whose code stays out of line.
    #[inline(never)]
    pub fn others(&mut self) {
        R::compiled(
            #[inline(always)]
            || {
                let (centre, offset) = (self.probe.position, self.probe.position - self.position);
                let nearest = match (&self.pair.probe, &self.pair.surface) {
                    (Probe::Box(sides), _) => return self.box_on_plane(sides.get()),
                    (Probe::Cylinder { radius, half_length }, _) => {
                        return self.cylinder_on_plane(radius.get(), half_length.get());
                    }
                    (Probe::Ellipsoid(radii), _) => return self.ellipsoid_on_plane(radii.get()),
                    (Probe::Solid(mesh), _) => return self.mesh_on_plane(mesh),
                    (_, Surface::Box(sides)) => surfaces::on_box(self.rotation, sides.get(), offset),
                    (_, Surface::Cylinder { radius, half_length }) => {
                        surfaces::on_cylinder(self.rotation, [radius.get(), half_length.get()], offset)
                    }
                    _ => unreachable!("every other pair has code of its own"),
                };
                self.add(0, R::ALL, centre, nearest);
            },
        );
    }

    /// The lower of each two opposite corners.
    #[inline(always)]
    fn box_on_plane(&mut self, sides: Vec3<R>) {
        for (number, [x, y]) in [[1.0, 1.0], [1.0, -1.0], [-1.0, 1.0], [-1.0, -1.0]].into_iter().enumerate() {
            let corner = self.probe.rotation.apply(sides.times(Vec3::of(x, y, 1.0)));
            self.add_on_plane(number, R::ALL, self.probe.position.plus(corner, -sign(corner.dot(self.rotation.z))));
        }
    }

    /// The lowest point of each rim, and two more that make a triangle with the lower.
    #[inline(always)]
    fn cylinder_on_plane(&mut self, radius: R, half_length: R) {
        let normal = self.rotation.z;
        let axis = self.probe.rotation.z * -sign(self.probe.rotation.z.dot(normal));
        // Subtracting the part along the axis would leave mostly rounding, for a cylinder that stands on its end.
        let Mat3 { x, y, .. } = self.probe.rotation;
        let (down, _, inverse) = (x * -x.dot(normal)).plus(y, -y.dot(normal)).normalised(x);
        let (aside, mut lanes) = (axis.cross(down), R::ALL);
        let third = 0.75_f64.sqrt();
        for (number, [end, cos, sin]) in
            [[1.0, 1.0, 0.0], [-1.0, 1.0, 0.0], [1.0, -0.5, third], [1.0, -0.5, -third]].into_iter().enumerate()
        {
            let spoke = (down * R::of(cos)).plus(aside, R::of(sin)) * radius;
            let touching =
                self.add_on_plane(number, lanes, (self.probe.position + spoke).plus(axis, half_length * R::of(end)));
            if touching.any() {
                // The points turn about the axis, so that the first stays the lowest.
                self.add_slide(axis.cross(spoke), Spatial::new(normal.cross(aside) * inverse, Vec3::zero()));
            }
            lanes = if number == 0 { touching } else { lanes };
        }
    }

    #[inline(always)]
    fn ellipsoid_on_plane(&mut self, radii: Vec3<R>) {
        let (normal, axes, squares) = (self.rotation.z, &self.probe.rotation, radii.times(radii));
        let stretched = axes.apply(squares.times(axes.undo(normal)));
        let inverse = R::of(1.0) / stretched.dot(normal).sqrt();
        let highest = stretched * inverse;
        if self.add_on_plane(0, R::ALL, self.probe.position - highest).any() {
            // The lowest point rolls over the surface as the ellipsoid turns about each axis.
            for axis in [axes.x, axes.y, axes.z] {
                let tilt = axis.cross(normal);
                let direction = axes.apply(squares.times(axes.undo(tilt))).plus(highest, -highest.dot(tilt)) * inverse;
                self.add_slide(direction, Spatial::new(axis, Vec3::zero()));
            }
        }
    }

    /// The lowest vertex, and three more of the face there that lies flattest.
    #[inline(always)]
    fn mesh_on_plane(&mut self, mesh: &Convex) {
        let down = -self.probe.rotation.undo(self.rotation.z);
        let room = self.rotation.z.dot(self.probe.position - self.position) - self.pair.margin.get();
        if !room.lt(mesh.extent(down)).any() {
            return;
        }
        let (mut lowest, mut depth, mut index) = (R::zero(), room, R::zero());
        for vertex in &mesh.vertices {
            let below = vertex.get().dot(down);
            (lowest, depth, index) = (R::select(depth.lt(below), index, lowest), depth.max(below), index + R::of(1.0));
        }
        let (mut corners, mut lanes) = ([Vec3::zero(); 4], [Mask::NONE; 4]);
        for lane in room.lt(depth).iter() {
            let (vertex, down, solid) = (lowest.get(lane) as usize, down.lane(lane), &mesh.solid);
            let flatness = solid.polygons_at[vertex].iter().map(|polygon| solid.polygons[*polygon].normal.dot(&down));
            let flattest = flatness.zip(&mesh.bearings[vertex]).max_by(|a, b| a.0.total_cmp(&b.0));
            for (number, vertex) in flattest.map_or(&[vertex][..], |(_, bearing)| bearing).iter().enumerate() {
                corners[number].set_lane(lane, solid.vertices[*vertex]);
                lanes[number] |= Mask::lane(lane);
            }
        }
        for (number, corner) in corners.into_iter().enumerate().filter(|(number, _)| lanes[*number].any()) {
            self.add_on_plane(number, lanes[number], self.probe.point(corner));
        }
    }
}
