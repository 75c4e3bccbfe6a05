//! Typed access to an element's attributes, through the defaults it inherits, with errors that point at the text.

use std::sync::Arc;

use roxmltree::{Attribute, Node};

use crate::error::{ModelError, Place, Result};
use crate::origin::{self, Origin};
use crate::source::Source;

/// Products of a few numbers this large still fit `f64`.
const LARGEST: f64 = 1e15;

#[derive(Clone)]
pub(super) struct Element<'a> {
    node: Node<'a, 'a>,
    source: &'a Arc<Source>,
    /// The same kind of element in each enclosing default class, outermost first.
    inherited: Vec<Node<'a, 'a>>,
}

impl<'a> Element<'a> {
    pub fn root(node: Node<'a, 'a>, source: &'a Arc<Source>) -> Self {
        Self { node, source, inherited: Vec::new() }
    }

    pub fn inheriting<'b>(self, defaults: impl Iterator<Item = &'b Self>) -> Self
    where
        'a: 'b,
    {
        Self { inherited: defaults.map(|default| default.node).collect(), ..self }
    }

    pub fn node(&self) -> Node<'a, 'a> {
        self.node
    }

    pub fn tag(&self) -> &'a str {
        self.node.tag_name().name()
    }

    pub fn name(&self) -> &'a str {
        self.node.attribute("name").unwrap_or_default()
    }

    pub fn children(&self) -> impl Iterator<Item = Self> + use<'a> {
        let source = self.source;
        self.node.children().filter(Node::is_element).map(move |node| Self::root(node, source))
    }

    /// Itself and everything within it.
    pub fn descendants(&self) -> impl Iterator<Item = Self> + use<'a> {
        let source = self.source;
        self.node.descendants().filter(Node::is_element).map(move |node| Self::root(node, source))
    }

    pub fn is_sibling_of(&self, other: &Self) -> bool {
        self.node.parent() == other.node.parent()
    }

    pub fn children_named(&self, tag: &'static str) -> impl Iterator<Item = Self> + use<'a> {
        self.children().filter(move |child| child.tag() == tag)
    }

    /// The names of the attributes written on this element itself.
    pub fn own_attributes(&self) -> impl Iterator<Item = &'a str> + use<'a> {
        self.node.attributes().map(|attribute| attribute.name())
    }

    /// The defaults and then the element itself, each on its own.
    pub fn layers(&self) -> impl DoubleEndedIterator<Item = Self> {
        self.inherited.iter().chain([&self.node]).map(|&node| Self::root(node, self.source))
    }

    fn attribute(&self, name: &str) -> Option<Attribute<'a, 'a>> {
        // MuJoCo treats an empty value as missing.
        self.layers()
            .rev()
            .find_map(|layer| layer.node.attribute_node(name).filter(|attribute| !attribute.value().trim().is_empty()))
    }

    pub fn text(&self, name: &str) -> Option<&'a str> {
        self.attribute(name).map(|attribute| attribute.value())
    }

    /// One of `choices`, the first being the default.
    pub fn keyword(&self, name: &str, choices: &[&'static str]) -> Result<&'static str> {
        let Some(text) = self.text(name) else { return Ok(choices[0]) };
        let choice = choices.iter().copied().find(|&choice| choice == text);
        choice.ok_or_else(|| self.invalid_attribute(name, &format!("must be one of: {}", choices.join(", "))))
    }

    pub fn list(&self, name: &str) -> Result<Option<Vec<f64>>> {
        let parse = |word: &str| match word.parse::<f64>() {
            Ok(number) if number.abs() <= LARGEST => Ok(number),
            Ok(number) if number.is_finite() => {
                Err(self.invalid_attribute(name, &format!("must be within ±{LARGEST:e}")))
            }
            _ => Err(self.invalid_attribute(
                name,
                &format!("holds `{word}`, which is not a finite number; write numbers like -0.5, with spaces between"),
            )),
        };
        self.text(name).map(|text| text.split_whitespace().map(parse).collect()).transpose()
    }

    /// Exactly `N` numbers, if the attribute is given.
    pub fn array<const N: usize>(&self, name: &str) -> Result<Option<[f64; N]>> {
        let wrong_count =
            |list: Vec<f64>| self.invalid_attribute(name, &format!("has {} numbers; give {N}", list.len()));
        self.list(name)?.map(|list| list.try_into().map_err(wrong_count)).transpose()
    }

    /// Up to `N` numbers. Those left out keep the value from the enclosing default, and in the end from `values`.
    pub fn leading<const N: usize>(&self, name: &str, mut values: [f64; N]) -> Result<[f64; N]> {
        for layer in self.layers() {
            let list = layer.list(name)?.unwrap_or_default();
            if list.len() > N {
                return Err(layer.invalid_attribute(name, &format!("has {} numbers; give at most {N}", list.len())));
            }
            values[..list.len()].copy_from_slice(&list);
        }
        Ok(values)
    }

    pub fn number(&self, name: &str, default: f64) -> Result<f64> {
        Ok(self.array(name)?.map_or(default, |[number]| number))
    }

    pub fn non_negative(&self, name: &str, default: f64) -> Result<f64> {
        let number = self.number(name, default)?;
        if number < 0.0 { Err(self.invalid_attribute(name, "must not be negative")) } else { Ok(number) }
    }

    pub fn integer(&self, name: &str, default: i32) -> Result<i32> {
        let Some(text) = self.text(name) else { return Ok(default) };
        text.trim().parse().map_err(|_| self.invalid_attribute(name, "must be a whole number"))
    }

    /// The index in `names` of the part that the attribute `name` refers to. `kind` names such parts in errors.
    pub fn reference<'n>(&self, name: &str, kind: &str, names: impl Iterator<Item = &'n str>) -> Result<usize> {
        let named: Vec<(usize, &str)> = names.enumerate().filter(|(_, candidate)| !candidate.is_empty()).collect();
        let found = named.iter().find(|(_, candidate)| self.text(name) == Some(candidate));
        found.map(|(index, _)| *index).ok_or_else(|| {
            let known = named.iter().map(|(_, candidate)| *candidate).collect::<Vec<_>>().join(", ");
            self.invalid_attribute(name, &format!("must name one of the {kind}: {known}"))
        })
    }

    /// The range named `range`, if the attribute named `switch` puts it in force.
    pub fn limit(&self, switch: &str, range: &str, automatic: bool) -> Result<Option<[f64; 2]>> {
        let is_infinite =
            |text: &str| text.split_whitespace().map(str::parse).eq([Ok(f64::NEG_INFINITY), Ok(f64::INFINITY)]);
        if self.text(range).is_some_and(is_infinite) {
            return Ok(None);
        }
        let bounds = self.array(range)?.unwrap_or([0.0; 2]);
        match self.keyword(switch, &["auto", "true", "false"])? {
            "false" => Ok(None),
            "auto" if bounds[0] == bounds[1] => Ok(None),
            "auto" if !automatic => {
                Err(self.invalid_attribute(range, &format!("needs {switch}=\"true\" or \"false\"")))
            }
            _ if bounds[0] < bounds[1] => Ok(Some(bounds)),
            _ => Err(self.invalid_attribute(range, "must be a lower bound and then a greater upper bound")),
        }
    }

    /// The tag, with the name if there is one: `<geom name="foot">`.
    pub fn label(&self) -> String {
        match (self.source.urdf_label(self.node.range().start), self.name()) {
            (Some(label), _) => label.into(),
            (_, "") => format!("<{}>", self.tag()),
            (_, name) => format!("<{} name={name:?}>", self.tag()),
        }
    }

    pub fn origin(&self) -> Origin {
        let attributes = self.layers().flat_map(|layer| layer.node.attributes());
        let attributes = attributes
            .map(|attribute| (attribute.name().into(), attribute.value().into(), attribute.range().start))
            .collect();
        let (source, label, offset) = (self.source.clone(), self.label(), self.node.range().start);
        Origin(Arc::new(origin::Element { source, label, offset, attributes }))
    }

    pub fn place(&self) -> Place {
        self.source.place(self.node.range().start)
    }

    pub fn invalid(&self, problem: &str) -> ModelError {
        self.origin().invalid(problem)
    }

    pub fn invalid_attribute(&self, name: &str, problem: &str) -> ModelError {
        self.origin().invalid_attribute(name, problem)
    }

    pub fn unsupported(&self, feature: String, advice: &str) -> ModelError {
        self.origin().unsupported(feature, advice)
    }

    pub fn unsupported_attribute(&self, name: &str, advice: &str) -> ModelError {
        self.origin().unsupported_attribute(name, advice)
    }
}
