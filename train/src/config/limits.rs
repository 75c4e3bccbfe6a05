//! Limits add up from layer to layer, so that giving one does not drop another.

use toml::{Table, Value};

use super::comparison::{chains, figure_in};
use super::setting::Setting;

pub const LIMITS: &str = "limits";

/// Merges `given` into `table`: the limits already there on other figures, and then its own. The task loses its
/// limits on the same figures. Also returns the replaced limits. An empty list clears those of the run.
pub fn merged(table: &mut Table, given: &Setting) -> (Setting, Vec<String>) {
    let texts = |value: &Value| value.clone().try_into::<Vec<String>>().unwrap_or_default();
    let (new, mut replaced) = (texts(&given.value), Vec::new());
    if given.key != LIMITS || new.is_empty() {
        return (given.clone(), replaced);
    }
    let named: Vec<String> = new.iter().flat_map(|text| chains(text)).map(figure_in).collect();
    let mut others = |earlier: &Value| {
        let mut staying = Vec::new();
        for text in texts(earlier) {
            let (gone, kept): (Vec<_>, Vec<_>) = chains(&text).partition(|chain| named.contains(&figure_in(chain)));
            staying.extend((!kept.is_empty()).then(|| kept.join(" and ")));
            replaced.extend(gone.into_iter().map(|chain| chain.trim().to_owned()));
        }
        staying
    };
    if let Some(of_task) = table.get_mut("task").and_then(|task| task.get_mut(LIMITS)) {
        *of_task = others(of_task).into();
    }
    let all = [table.get(LIMITS).map(others).unwrap_or_default(), new].concat();
    (Setting { value: all.into(), ..given.clone() }, replaced)
}
