//! Default classes.

use std::collections::BTreeMap;

use super::element::Element;
use crate::error::Result;

pub(super) const MAIN_CLASS: &str = "main";
/// These share one default in each class.
const ACTUATORS: &str =
    "motor position velocity general intvelocity orientation pid damper cylinder muscle adhesion dcmotor";

/// For each class, the elements that it and its ancestors hold, outermost first.
pub(super) struct Defaults<'a>(BTreeMap<&'a str, Vec<Element<'a>>>);

impl<'a> Defaults<'a> {
    pub fn read(root: &Element<'a>) -> Result<Self> {
        let mut defaults = Self(BTreeMap::from([(MAIN_CLASS, Vec::new())]));
        for section in root.children_named("default") {
            if section.text("class").is_some_and(|class| class != MAIN_CLASS) {
                return Err(section.invalid_attribute("class", "renames the top class; nest it in a plain <default>"));
            }
            defaults.add(&section, MAIN_CLASS, defaults.0[MAIN_CLASS].clone())?;
        }
        Ok(defaults)
    }

    fn add(&mut self, section: &Element<'a>, class: &'a str, mut elements: Vec<Element<'a>>) -> Result<()> {
        elements.extend(section.children().filter(|child| child.tag() != "default"));
        self.0.insert(class, elements.clone());
        for nested in section.children_named("default") {
            match nested.text("class") {
                Some(class) if !self.0.contains_key(class) => self.add(&nested, class, elements.clone())?,
                _ => return Err(nested.invalid("needs a class name that no other <default> has")),
            }
        }
        Ok(())
    }

    /// The class that `element` names in `attribute`, or else `enclosing`.
    pub fn class_of(&self, element: &Element<'a>, attribute: &str, enclosing: &'a str) -> Result<&'a str> {
        let class = element.text(attribute).unwrap_or(enclosing);
        if !self.0.contains_key(class) {
            let known = self.0.keys().copied().collect::<Vec<_>>().join(", ");
            return Err(element.invalid_attribute(attribute, &format!("names no default class; the file has: {known}")));
        }
        Ok(class)
    }

    /// `element` with the defaults of its class behind it.
    pub fn apply(&self, element: Element<'a>, enclosing: &'a str) -> Result<Element<'a>> {
        let tag = element.tag();
        self.apply_as(element, tag, enclosing)
    }

    /// The same, for an element whose defaults are written as `<tag>`.
    pub fn apply_as(&self, element: Element<'a>, tag: &str, enclosing: &'a str) -> Result<Element<'a>> {
        let class = self.class_of(&element, "class", enclosing)?;
        let is_actuator = |tag: &str| ACTUATORS.split(' ').any(|known| known == tag);
        let is_alike = |other: &str| other == tag || (is_actuator(tag) && is_actuator(other));
        Ok(element.inheriting(self.0[class].iter().filter(|default| is_alike(default.tag()))))
    }
}
