//! Text for people: numbers, aligned tables, suggestions and commands to copy.

use std::path::Path;

/// `value` to `digits` significant digits, with an exponent only when it is very small or large.
pub fn number(value: f64, digits: usize) -> String {
    match value.abs() {
        0.0 => "0".into(),
        size if (1e-3..1e7).contains(&size) => {
            let decimals = (digits as f64 - 1.0 - size.log10().floor()).max(0.0) as usize;
            format!("{value:.decimals$}")
        }
        _ => format!("{value:.0$e}", digits - 1),
    }
}

/// `count` and `noun`, which takes an s in the plural.
pub fn counted(count: impl TryInto<u64>, noun: &str) -> String {
    let count = count.try_into().unwrap_or(u64::MAX);
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// Rows as indented lines with their columns aligned.
pub fn table(rows: &[Vec<String>]) -> String {
    let width = |column: usize| rows.iter().filter_map(|row| row.get(column)).map(|cell| cell.chars().count()).max();
    let widths: Vec<usize> = (0..).map_while(width).collect();
    let line = |row: &Vec<String>| {
        let cells: String = row.iter().zip(&widths).map(|(cell, width)| format!("  {:width$}", plain(cell))).collect();
        cells.trim_end().to_owned()
    };
    rows.iter().map(line).collect::<Vec<_>>().join("\n")
}

/// `text` without control characters, which a terminal would obey and XML forbids.
pub fn plain(text: &str) -> String {
    text.replace(|c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}'), "\u{fffd}")
}

/// Rows as a CSV file. Text that a spreadsheet would run as a formula gets an apostrophe before it.
pub fn csv(rows: &[Vec<String>]) -> Vec<u8> {
    let inert =
        |cell: &String| match cell.trim_start().starts_with(['=', '+', '-', '@']) && cell.parse::<f64>().is_err() {
            true => format!("'{}", plain(cell)),
            false => plain(cell),
        };
    let mut writer = csv::WriterBuilder::new().flexible(true).from_writer(Vec::new());
    rows.iter().try_for_each(|row| writer.write_record(row.iter().map(inert))).expect("writing to memory cannot fail");
    writer.into_inner().expect("writing to memory cannot fail")
}

/// "; did you mean `x`?" if one of `known` is close to `given`, or nothing.
pub fn suggestion<'a>(given: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    let last = |key: &'a str| key.rsplit('.').next().unwrap_or(key);
    let given_last = given.rsplit('.').next().unwrap_or(given);
    let likeness = |key: &'a str| {
        strsim::normalized_damerau_levenshtein(given_last, last(key))
            + 0.1 * strsim::normalized_damerau_levenshtein(given, key)
    };
    let nearest = known.into_iter().map(|key| (likeness(key), key)).max_by(|a, b| a.0.total_cmp(&b.0));
    nearest.filter(|(score, _)| *score > 0.6).map(|(_, key)| format!("; did you mean `{key}`?")).unwrap_or_default()
}

/// A name reduced to what is safe in any path.
pub fn file_name(name: &str) -> String {
    let kept = name.to_lowercase().replace(|letter: char| !letter.is_alphanumeric() && letter != '.', " ");
    let joined: String = kept.split_whitespace().collect::<Vec<_>>().join("-").chars().take(60).collect();
    let trimmed = joined.trim_matches(['.', '-']);
    if trimmed.is_empty() { "unnamed".into() } else { trimmed.into() }
}

/// A path as one word of a shell command.
pub fn shell_word(path: &Path) -> String {
    let text = path.to_string_lossy();
    let text = if text.starts_with('-') { format!("./{text}") } else { text.into_owned() };
    shlex::try_quote(&text).map_or_else(|_| text.clone(), Into::into)
}

/// An objective as it is displayed: its name, and the conversion from its minimised value.
pub fn own_sense(name: &str) -> (&str, f64) {
    name.strip_prefix("minus_").map_or((name, 1.0), |name| (name, -1.0))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_keep_their_significant_digits() {
        let shown = [0.0, 6.54321, -0.012346, 1234.6, 3.2e-9, 4.5e12].map(|value| number(value, 4));
        assert_eq!(shown, ["0", "6.543", "-0.01235", "1235", "3.200e-9", "4.500e12"]);
    }

    #[test]
    fn paths_stay_one_word_in_a_shell() {
        for path in ["a b", "$(x)", "it's", "é;ls"] {
            assert_eq!(shlex::split(&shell_word(Path::new(path))).unwrap(), [path]);
        }
        assert_eq!(shell_word(Path::new("-x")), "./-x");
    }
}
