//! A contact's point and frame, and how they change when its two geoms move.

use std::ops::Range;

use gaitfront_lanes::{Mask, Real};

use crate::algebra::{Linear, Mat3, Spatial, Sym3, Vec3};

pub(in crate::spatial) struct Contact<R> {
    pub pair: usize,
    /// Which of its pair's contacts it is.
    pub number: usize,
    pub touching: Mask,
    /// The sphere's centre.
    pub centre: Vec3<R>,
    /// Out of the surface.
    pub normal: Vec3<R>,
    pub distance: R,
    /// The probe's axis, if the first tangent follows that.
    pub axis: Option<Vec3<R>>,
    pub(super) curvature: Option<usize>,
    pub(super) slides: Range<usize>,
    /// Derivatives that the collider found itself. If present, they replace the two fields above.
    pub(super) rates: Option<usize>,
}

/// The derivatives of each part of a contact by the probe's twist.
pub(super) struct Rates<R> {
    pub point: [Spatial<R>; 3],
    pub normal: [Spatial<R>; 3],
    pub distance: Spatial<R>,
}

/// A way in which a sphere's centre moves within its probe: along `direction`, at `rate` · the probe's twist.
pub(super) struct Slide<R> {
    pub direction: Vec3<R>,
    pub rate: Spatial<R>,
}

pub(in crate::spatial) struct Contacts<R> {
    pub list: Vec<Contact<R>>,
    /// How each normal turns as its sphere's centre moves.
    pub(super) curvatures: Vec<Sym3<R>>,
    pub(super) slides: Vec<Slide<R>>,
    pub(super) rates: Vec<Rates<R>>,
    pub(super) for_gradients: bool,
}

impl<R: Real> Contact<R> {
    /// A contact whose centre is fixed to the probe, and whose normal is fixed to the surface.
    #[inline(always)]
    pub(super) fn new(
        [pair, number]: [usize; 2],
        touching: Mask,
        centre: Vec3<R>,
        normal: Vec3<R>,
        distance: R,
    ) -> Self {
        Self {
            pair,
            number,
            touching,
            centre,
            normal,
            distance,
            axis: None,
            curvature: None,
            slides: 0..0,
            rates: None,
        }
    }

    /// Midway between the two geoms.
    #[inline(always)]
    pub fn point(&self, radius: R) -> Vec3<R> {
        self.centre.plus(self.normal, -self.distance.mul_add(R::of(0.5), radius))
    }

    /// MuJoCo's contact frame, the normal first. Also the direction that the first tangent follows, and the inverse
    /// length of that across the normal.
    #[inline(always)]
    pub fn frame(&self) -> (Mat3<R>, Vec3<R>, R) {
        let usual = Vec3::select(self.normal.y.within(0.5), Vec3::of(0.0, 1.0, 0.0), Vec3::of(0.0, 0.0, 1.0));
        let followed = self.axis.unwrap_or(usual);
        let (tangent, _, inverse) = followed.across(self.normal).normalised(Vec3::of(1.0, 0.0, 0.0));
        (Mat3 { x: self.normal, y: tangent, z: self.normal.cross(tangent) }, followed, inverse)
    }
}

impl<R: Real> Contacts<R> {
    pub(super) fn new() -> Self {
        Self { list: Vec::new(), curvatures: Vec::new(), slides: Vec::new(), rates: Vec::new(), for_gradients: false }
    }

    pub(super) fn clear(&mut self, for_gradients: bool) {
        self.list.clear();
        self.curvatures.clear();
        self.slides.clear();
        self.rates.clear();
        self.for_gradients = for_gradients;
    }

    /// From derivatives by a twist of a contact's frame and by its distance, to those by twists of the surface and of
    /// the probe.
    #[inline(always)]
    pub fn pull_back(&self, contact: &Contact<R>, radius: R, of_frame: &Spatial<R>, of_distance: R) -> [Spatial<R>; 2] {
        // Through the frame: its turning about the normal follows the normal, and the direction that it follows.
        let ((frame, followed, inverse), point, normal) = (contact.frame(), contact.point(radius), contact.normal);
        let (of_point, of_turning) = (of_frame.linear, of_frame.about(point));
        let of_followed = frame.z * (of_turning.dot(normal) * inverse);
        let of_normal = of_turning.cross(normal).plus(of_followed, -normal.dot(followed));
        let through_axis = if contact.axis.is_some() { followed.cross(of_followed) } else { Vec3::zero() };

        // Moving both geoms carries the point, the normal and the probe's axis.
        let mut of_both = Spatial::pushing(of_point, point);
        of_both.angular += through_axis.plus_cross(normal, of_normal);

        if let Some(index) = contact.rates {
            let Rates { point, normal, distance } = &self.rates[index];
            let mut of_probe = distance.scaled(of_distance);
            for ([x, y, z], of_parts) in [(point, of_point), (normal, of_normal)] {
                of_probe = of_probe.plus(*x, of_parts.x).plus(*y, of_parts.y).plus(*z, of_parts.z);
            }
            return [of_both - of_probe, of_probe];
        }

        // Moving the probe alone moves the sphere's centre over the surface.
        let mut of_centre = of_point.plus(normal, of_point.dot(normal).neg_mul_add(R::of(0.5), of_distance));
        if let Some(index) = contact.curvature {
            of_centre +=
                self.curvatures[index].apply(of_normal.plus(of_point, -contact.distance.mul_add(R::of(0.5), radius)));
        }
        let mut of_probe = Spatial::pushing(of_centre, contact.centre);
        of_probe.angular += through_axis;
        for slide in &self.slides[contact.slides.clone()] {
            of_probe = of_probe.plus(slide.rate, slide.direction.dot(of_centre));
        }
        [of_both - of_probe, of_probe]
    }
}
