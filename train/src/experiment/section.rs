//! Taking an experiment file apart, so that whatever is left over can be reported with its line.

use serde::de::DeserializeOwned;

use crate::config::Setting;
use crate::error::{Error, Result};
use crate::text::{self, file_name};

/// Settings that have not been claimed yet.
#[derive(Clone, Default)]
pub struct Section(pub Vec<Setting>);

impl Section {
    pub fn take<T: DeserializeOwned>(&mut self, key: &str, wanted: &str) -> Result<Option<T>> {
        let Some(setting) = self.0.extract_if(.., |setting| setting.key == key).last() else { return Ok(None) };
        setting.value.clone().try_into().map(Some).map_err(|_| setting.invalid(format!("`{key}` must be {wanted}")))
    }

    /// A value that is written as text.
    pub fn take_parsed<T: std::str::FromStr<Err = String>>(&mut self, key: &str) -> Result<Option<T>> {
        let Some(setting) = self.0.extract_if(.., |setting| setting.key == key).last() else { return Ok(None) };
        let text = setting.value.as_str().map_or_else(|| setting.value.to_string(), String::from);
        text.parse().map(Some).map_err(|problem| setting.invalid(problem))
    }

    pub fn take_names(&mut self, key: &str) -> Result<Names> {
        let origin = self.0.iter().find(|setting| setting.key == key).map(|setting| setting.origin.clone());
        Ok(Names {
            names: self.take(key, "a list of names in quotes")?.unwrap_or_default(),
            origin: origin.unwrap_or_default(),
        })
    }

    pub fn take_section(&mut self, name: &str) -> Self {
        let prefix = format!("{name}.");
        let inside = self.0.extract_if(.., |setting| setting.key.starts_with(&prefix));
        Self(inside.map(|setting| Setting { key: setting.key[prefix.len()..].into(), ..setting }).collect())
    }

    /// The tables of `[[name]]`.
    pub fn take_list(&mut self, name: &str) -> Result<Vec<Self>> {
        let (mut all, mut list) = (self.take_section(name), Vec::new());
        while let Some(first) = all.0.first() {
            let index = first.key.split('.').next().and_then(|index| index.parse::<usize>().ok());
            let index = index.filter(|_| first.key.contains('.'));
            let index = index.ok_or_else(|| first.invalid(format!("write [[{name}]], with two brackets")))?;
            list.push(all.take_section(&index.to_string()));
        }
        Ok(list)
    }

    /// The tables of `[[name]]` with their names, which have to differ even as names of files.
    pub fn take_named(&mut self, kind: &str) -> Result<Vec<(String, Self)>> {
        let mut named: Vec<(String, Self)> = Vec::new();
        for mut section in self.take_list(kind)? {
            let first = section.0[0].clone();
            let name: String = section
                .take("name", "text in quotes")?
                .ok_or_else(|| first.invalid(format!("this {kind} needs a `name`")))?;
            if let Some((other, _)) = named.iter().find(|(other, _)| file_name(other) == file_name(&name)) {
                return Err(
                    first.invalid(format!("the name of this {kind} is too like `{other}`; change a letter or digit"))
                );
            }
            named.push((name, section));
        }
        Ok(named)
    }

    pub fn finish(self, known: &[&str]) -> Result<()> {
        let Some(unknown) = self.0.first() else { return Ok(()) };
        let hint = text::suggestion(unknown.key.split('.').next().unwrap_or_default(), known.iter().copied());
        Err(unknown.invalid(format!(
            "`{}` is not known here, where the keys are {}{hint}",
            unknown.key,
            known.join(", ")
        )))
    }
}

/// Names of figures, and where they were given.
#[derive(Default)]
pub struct Names {
    pub names: Vec<String>,
    origin: String,
}

impl Names {
    pub fn check(&self, known: &[String]) -> Result<()> {
        let Some(unknown) = self.names.iter().find(|name| !known.contains(name)) else { return Ok(()) };
        let first = |(index, name): (usize, &String)| (!known[..index].contains(name)).then(|| name.clone());
        let choices = known.iter().enumerate().filter_map(first).collect::<Vec<_>>().join(", ");
        let hint = text::suggestion(unknown, known.iter().map(String::as_str));
        Err(Error::Input(format!("{}: no run has a figure `{unknown}`; choose from {choices}{hint}", self.origin)))
    }
}
