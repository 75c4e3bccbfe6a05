//! Which column of a table holds what.

use gaitfront_envs::quoted;
use gaitfront_envs::robot::label;
use gaitfront_envs::table::Table;

use super::rows::Quantity;
use crate::error::{Error, Result};
use crate::setup::Setup;

/// The user's headings for some of the usual ones. A `*` in both stands for the same text.
pub struct Mapping(Vec<(String, String)>);

impl Mapping {
    /// Each entry is `NAME=HEADING`.
    pub fn new(entries: &[String]) -> Result<Self> {
        let parse = |entry: &String| {
            let (name, heading) =
                entry.split_once('=').filter(|(name, heading)| name.contains('*') == heading.contains('*'))?;
            Some((name.trim().to_owned(), heading.trim().to_owned()))
        };
        let advice = "give NAME=HEADING, as in time=stamp or 'position(*)=q_*', with a * on both sides or on neither";
        let parsed = |entry| parse(entry).ok_or_else(|| Error::Input(format!("--columns {}: {advice}", quoted(entry))));
        entries.iter().map(parsed).collect::<Result<_>>().map(Self)
    }

    /// The entry that gives `name` another heading, and that heading. One with no `*` comes first.
    fn heading(&self, name: &str) -> Option<(usize, String)> {
        let filled = |(entry, (pattern, heading)): (usize, &(String, String))| {
            let (before, after) = pattern.split_once('*')?;
            Some((entry, heading.replacen('*', name.strip_prefix(before)?.strip_suffix(after)?, 1)))
        };
        let exact = self.0.iter().position(|(pattern, _)| pattern == name);
        exact.map(|entry| (entry, self.0[entry].1.clone())).or_else(|| self.0.iter().enumerate().find_map(filled))
    }
}

pub struct Columns {
    pub time: usize,
    /// For each actuator.
    pub targets: Vec<usize>,
    /// Each with its quantity and its index. Every actuator's position comes first.
    pub measured: Vec<(Quantity, usize, usize)>,
}

struct Search<'a> {
    table: &'a Table<'a>,
    mapping: &'a Mapping,
    /// The entries of the mapping that have been of use, and the columns that have been found.
    used: Vec<usize>,
    found: Vec<usize>,
}

/// A heading without its spaces and underscores, its case, and a unit in brackets at its end.
fn plain(heading: &str) -> String {
    let heading = heading.to_lowercase().replace(|letter: char| letter.is_whitespace() || letter == '_', "");
    let is_unit = |unit: &str| {
        ["s", "ms", "us", "µs", "ns", "rad", "deg", "°", "m"].contains(&unit)
            || unit.contains(['/', '·'])
            || unit == "nm"
    };
    let unit = heading.strip_suffix([')', ']']).and_then(|rest| rest.rsplit_once(['(', '[']));
    unit.filter(|(name, unit)| is_unit(unit) && (name.ends_with(')') || name.contains("time")))
        .map_or(heading.clone(), |(name, _)| name.into())
}

impl Search<'_> {
    /// The column that has the first of these `names` that any has, or that the user has mapped to one of them.
    fn find(&mut self, names: &[String]) -> Result<Option<usize>> {
        let table = self.table;
        let mapped = names
            .iter()
            .find_map(|name| self.mapping.heading(name))
            .and_then(|(entry, heading)| Some((entry, table.find(&heading)?)));
        self.used.extend(mapped.map(|(entry, _)| entry));
        let named = |name: &String| {
            table.find(name).or_else(|| (0..table.width()).find(|column| plain(&table.name(*column)) == plain(name)))
        };
        let column = mapped.map(|(_, column)| column).or_else(|| names.iter().find_map(named));
        if let Some(column) = column.filter(|column| self.found.contains(column)) {
            let problem =
                format!("--columns gives {} two meanings; give each its own column", quoted(&table.name(column)));
            return Err(table.error_in_header(problem).into());
        }
        self.found.extend(column);
        Ok(column)
    }

    fn require(&mut self, names: &[String], meaning: &str) -> Result<usize> {
        let (table, name) = (self.table, &names[0]);
        let heading = quoted(&self.mapping.heading(name).map_or(name.clone(), |(_, heading)| heading));
        let problem = format!(
            "no column {heading} has {meaning}; the columns are {}. Record it, or name its column with --columns '{name}=HEADING'",
            table.listing()
        );
        self.find(names)?.ok_or_else(|| table.error_in_header(problem).into())
    }
}

pub fn find(table: &Table, mapping: &Mapping, setup: &Setup, notes: &mut Vec<String>) -> Result<Columns> {
    let (mut search, joints) = (Search { table, mapping, used: Vec::new(), found: Vec::new() }, setup.joint_names());
    let times = ["time", "time_s", "time_ms", "time_us", "time_ns", "timestamp", "t"];
    let (time, mut targets, mut measured) =
        (search.require(&times.map(String::from), "the time")?, Vec::new(), Vec::new());
    for (index, joint) in joints.iter().enumerate() {
        let [position, target] = ["position", "target"]
            .map(|kind| search.require(&[format!("{kind}({joint})")], &format!("the {kind} of the joint `{joint}`")));
        measured.push((Quantity::Position, index, position?));
        targets.push(target?);
    }
    for (index, (joint, actuator)) in joints.iter().zip(&setup.file.actuators).enumerate() {
        let torque = [format!("torque({joint})"), format!("force({})", label(index, &actuator.name))];
        measured
            .extend(search.find(&[format!("velocity({joint})")])?.map(|column| (Quantity::Velocity, index, column)));
        measured.extend(search.find(&torque)?.map(|column| (Quantity::Torque, index, column)));
    }
    if let Some(root) = setup.file.free_root().map(|root| setup.file.bodies[root].joints.start) {
        let joint = label(root, &setup.file.joints[root].name);
        let of_root = [
            (Quantity::RootPosition, "root_position", "xyz", "position", 0),
            (Quantity::RootOrientation, "root_orientation", "wxyz", "position", 3),
            (Quantity::RootVelocity, "root_velocity", "xyz", "velocity", 0),
            (Quantity::Gyro, "gyro", "xyz", "velocity", 3),
        ];
        for (quantity, name, axes, of_joint, first) in of_root {
            let names = |(index, axis)| [format!("{name}({axis})"), format!("{of_joint}({joint}[{}])", first + index)];
            let found = axes.chars().enumerate().map(|axis| search.find(&names(axis))).collect::<Result<Vec<_>>>()?;
            if let (Some(missing), true) = (found.iter().position(Option::is_none), found.iter().any(Option::is_some)) {
                let problem = format!(
                    "there is a part of {}, but no `{name}({})`; give all of it or none",
                    quantity.in_words(),
                    &axes[missing..=missing]
                );
                return Err(table.error_in_header(problem).into());
            }
            measured.extend(found.into_iter().flatten().enumerate().map(|(axis, column)| (quantity, axis, column)));
        }
    }
    if let Some((name, heading)) =
        (0..mapping.0.len()).find(|entry| !search.used.contains(entry)).map(|entry| &mapping.0[entry])
    {
        let (entry, example) = (quoted(&format!("{name}={heading}")), format!("position({})", joints[0]));
        let problem =
            format!("--columns {entry} finds nothing; give a name such as `{example}`, and one of {}", table.listing());
        return Err(table.error_in_header(problem).into());
    }
    let unused: Vec<String> = (0..table.width())
        .filter(|column| !search.found.contains(column))
        .map(|column| quoted(&table.name(column)))
        .collect();
    if !unused.is_empty() {
        let more = if unused.len() > 3 { format!(" and {} more", unused.len() - 3) } else { String::new() };
        notes.push(format!("These columns are not used: {}{more}.", unused[..unused.len().min(3)].join(", ")));
    }
    Ok(Columns { time, targets, measured })
}
