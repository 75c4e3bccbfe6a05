//! Changes to a file's text, gathered element by element and then made at once.

use std::ops::Range;

use nalgebra::Isometry3;

use super::element::Element;
use super::orientation::ORIENTATIONS;
use crate::source::Source;
use crate::xml::{escaped, posed};

#[derive(Default)]
pub(super) struct Edits(Vec<(Range<usize>, String)>);

impl Edits {
    pub fn replace(&mut self, range: Range<usize>, text: &str) {
        self.0.push((range, text.into()));
    }

    pub fn remove(&mut self, element: &Element) {
        self.replace(element.node().range(), "");
    }

    /// Makes `text` the first child of an element that has others.
    pub fn prepend(&mut self, element: &Element, text: &str) {
        let starts = element.node().first_child().map(|child| child.range().start);
        self.0.extend(starts.map(|start| (start..start, text.into())));
    }

    /// Removes those of the attributes `names` that the element itself has.
    pub fn unset(&mut self, element: &Element, names: &[&str]) {
        let attributes = element.node().attributes().filter(|attribute| names.contains(&attribute.name()));
        self.0.extend(attributes.map(|attribute| (attribute.range(), String::new())));
    }

    pub fn set(&mut self, element: &Element, name: &str, value: &str) {
        self.unset(element, &[name]);
        self.add(element, &format!(r#"{name}="{}""#, escaped(value)));
    }

    pub fn set_pose(&mut self, element: &Element, pose: &Isometry3<f64>) {
        self.unset(element, &[&["pos"], &ORIENTATIONS[..]].concat());
        self.add(element, &posed(pose));
    }

    fn add(&mut self, element: &Element, attributes: &str) {
        let after_tag = element.node().range().start + 1 + element.tag().len();
        self.replace(after_tag..after_tag, &format!(" {attributes}"));
    }

    /// A change within text that another replaces is left out.
    pub fn apply(mut self, source: &mut Source) {
        self.0.sort_by_key(|(range, _)| (range.start, range.end));
        let mut done = 0;
        self.0.retain(|(range, _)| {
            let is_clear = range.start >= done;
            done = done.max(range.end);
            is_clear
        });
        self.0.into_iter().rev().for_each(|(range, text)| source.replace(range, &text));
    }
}
