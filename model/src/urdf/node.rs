//! A URDF element, with errors that point at its text.

use nalgebra::{Isometry3, Quaternion, UnitQuaternion, Vector3};

use crate::error::{ModelError, Place, Result};

/// Products of a few numbers this large still fit `f64`.
const LARGEST: f64 = 1e15;

#[derive(Clone, Copy)]
pub(super) struct Node<'a> {
    pub node: roxmltree::Node<'a, 'a>,
    pub file: &'a str,
}

impl<'a> Node<'a> {
    pub fn children(self, tag: &'static str) -> impl Iterator<Item = Self> {
        self.node.children().filter(move |child| child.has_tag_name(tag)).map(move |node| Self { node, ..self })
    }

    pub fn child(self, tag: &'static str) -> Option<Self> {
        self.children(tag).next()
    }

    pub fn needed_child(self, tag: &'static str) -> Result<Self> {
        self.child(tag).ok_or_else(|| self.invalid(&format!("needs a <{tag}>")))
    }

    pub fn text(self, name: &str) -> Result<&'a str> {
        self.node
            .attribute(name)
            .filter(|value| !value.trim().is_empty())
            .ok_or_else(|| self.invalid(&format!("needs a {name}")))
    }

    pub fn name(self) -> &'a str {
        self.node.attribute("name").unwrap_or_default()
    }

    /// `N` numbers, or `default` if there is one and the attribute is missing.
    pub fn numbers<const N: usize>(self, name: &str, default: Option<[f64; N]>) -> Result<[f64; N]> {
        if let (Some(default), None) = (default, self.node.attribute(name)) {
            return Ok(default);
        }
        let text = self.text(name)?;
        let numbers =
            text.split_whitespace().map(|word| word.parse().ok().filter(|number: &f64| number.abs() <= LARGEST));
        numbers.collect::<Option<Vec<f64>>>().and_then(|list| list.try_into().ok()).ok_or_else(|| {
            let advice = if text.contains('$') {
                "expand the file with xacro first".into()
            } else {
                format!("give {N} finite numbers")
            };
            self.invalid(&format!("has {name}={text:?}; {advice}"))
        })
    }

    /// A limit, if it is given. It may be infinite.
    pub fn bound(self, name: &str) -> Result<Option<f64>> {
        match self.node.attribute(name).map(|text| text.trim().parse::<f64>()) {
            None => Ok(None),
            Some(Ok(number)) if !number.is_nan() => Ok(Some(number)),
            Some(_) => self.numbers(name, None).map(|[number]| Some(number)),
        }
    }

    pub fn non_negative(self, name: &str, default: Option<f64>) -> Result<f64> {
        let [number] = self.numbers(name, default.map(|value| [value]))?;
        if number < 0.0 { Err(self.invalid(&format!("has a negative {name}; correct it"))) } else { Ok(number) }
    }

    /// The pose in its `<origin>`.
    pub fn origin(self) -> Result<Isometry3<f64>> {
        let Some(origin) = self.child("origin") else { return Ok(Isometry3::identity()) };
        let rotation = if origin.node.has_attribute("quat_xyzw") {
            if origin.node.has_attribute("rpy") {
                return Err(origin.invalid("has both rpy and quat_xyzw; keep one"));
            }
            let [x, y, z, w] = origin.numbers("quat_xyzw", None)?;
            UnitQuaternion::try_new(Quaternion::new(w, x, y, z), 1e-10)
                .ok_or_else(|| origin.invalid("has a quat_xyzw of zero; no rotation is \"0 0 0 1\""))?
        } else {
            let [roll, pitch, yaw] = origin.numbers("rpy", Some([0.0; 3]))?;
            UnitQuaternion::from_euler_angles(roll, pitch, yaw)
        };
        Ok(Isometry3::from_parts(Vector3::from(origin.numbers("xyz", Some([0.0; 3]))?).into(), rotation))
    }

    pub fn place(self) -> Place {
        Place { file: self.file.into(), position: self.node.document().text_pos_at(self.node.range().start) }
    }

    pub fn label(self) -> String {
        let name = self.node.attribute("name").map(|name| format!(" name={name:?}")).unwrap_or_default();
        format!("<{}{name}>", self.node.tag_name().name())
    }

    pub fn invalid(self, problem: &str) -> ModelError {
        ModelError::Invalid { place: self.place(), problem: format!("{} {problem}", self.label()) }
    }

    pub fn unsupported(self, what: &str, advice: &str) -> ModelError {
        ModelError::Unsupported {
            place: self.place(),
            feature: format!("{}, {what},", self.label()),
            advice: advice.into(),
        }
    }
}
