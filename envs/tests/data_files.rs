//! Files as people save them give the clean file's problem, or an error with the line and the cause.

use crate::common::{Built, SMILES, build, gradients, molecules, patients, returns};
use gaitfront_envs::Split;
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

/// Equal only if the same numbers were read into the same splits. A flipped label would change the gradients' sign.
fn fingerprint(built: Built) -> Vec<f64> {
    let mut environment = built.unwrap_or_else(|error| panic!("{error}"));
    let z: Vec<f64> = (0..environment.start().len()).map(|index| 0.1 * (index as f64).cos()).collect();
    let test = environment.evaluate(&z, Split::Test, None).unwrap().objectives.iter().map(|own| own.mean).collect();
    [gradients(&mut *environment, &z).concat(), test].concat()
}

fn each_line(text: &str, change: impl Fn(usize, &str) -> String) -> String {
    text.lines().enumerate().map(|(index, line)| change(index, line) + "\n").collect()
}

fn with_cell(text: &str, line: usize, column: usize, cell: &str) -> String {
    each_line(text, |index, old| {
        let cells = old
            .split(',')
            .enumerate()
            .map(|(place, old)| if (index + 1, place) == (line, column) { cell } else { old });
        cells.collect::<Vec<_>>().join(",")
    })
}

fn refuses(name: &str, changes: &str, data: &[&str], phrases: &[&str]) {
    let message =
        build(name, changes, data).err().unwrap_or_else(|| panic!("accepted, with no {phrases:?}")).to_string();
    assert!(phrases.iter().all(|phrase| message.contains(phrase)), "{message}");
}

#[test]
fn ways_of_saving_a_table_change_nothing() {
    for (name, clean) in [("logistic", patients()), ("portfolio", returns()), ("qm9", molecules())] {
        let commas = ",".repeat(clean.lines().next().unwrap().matches(',').count());
        let european = clean.replace(',', ";").replace('.', ",");
        let variants = [
            format!("\u{feff}{}", clean.replace('\n', "\r\n")),
            clean.replace('\n', "\r"),
            clean.replace(',', "\t"),
            clean.replace(',', " , "),
            clean.replace(',', "   "),
            format!("sep=;\n{european}"),
            format!("Results, spring term\n\nPrinted on 2024-03-01\n{clean}"),
            format!("Results{commas}\n{commas}\n{clean}{commas}\n\n"),
            each_line(&european, |_, line| format!("\"{}\"", line.replace(';', "\",\""))),
            each_line(&clean, |index, line| format!("{line},{}", if index % 7 == 3 { "\n" } else { "" })),
            each_line(&clean, |index, line| {
                format!("{},{line}", if index == 0 { String::new() } else { (index - 1).to_string() })
            }),
            european,
        ];
        let wanted = fingerprint(build(name, "", &[&clean]));
        for variant in variants {
            assert!(fingerprint(build(name, "", &[&variant])) == wanted, "{name}:\n{}", &variant[..200]);
        }
    }
}

#[test]
fn labels_in_any_spelling_and_libsvm_give_the_same_classifier() {
    let clean = patients();
    let wanted = fingerprint(build("logistic", "", &[&clean]));
    for [no, yes] in [["-1", "+1"], ["1", "2"], ["0.0", "1"], ["no", "Yes"], ["FALSE", "TRUE"], ["benign", "malignant"]]
    {
        let text = clean.replace(",0\n", &format!(",{no}\r")).replace(",1\n", &format!(",{yes}\r"));
        assert_eq!(fingerprint(build("logistic", "", &[&text])), wanted, "{yes}");
    }
    let accented = clean.replace("female", "fémale").replacen("fémale", "fe\u{301}male", 3);
    assert_eq!(fingerprint(build("logistic", "", &[&accented])), wanted);
    for typed in ["Female.", "ｆｅｍａｌｅ"] {
        assert_eq!(fingerprint(build("logistic", "", &[&clean.replacen("female", typed, 1)])), wanted, "{typed}");
    }
    let bare = clean.split_once('\n').unwrap().1;
    assert_eq!(fingerprint(build("logistic", "", &[bare])), wanted);
    let libsvm = each_line(bare, |_, line| {
        let cells: Vec<&str> = line.split(',').collect();
        let male = if cells[2] == "male" { " 3:1" } else { "" };
        format!("{} 1:{} 2:{}{male} 4:{} # note", cells[4], cells[0], cells[1], cells[3])
    });
    assert_eq!(fingerprint(build("logistic", "", &[&libsvm])), wanted);
    refuses("logistic", "", &[&format!("{libsvm}1 1:nan\n")], &["my.csv:61", "1:nan"]);
    refuses("logistic", "", &[&format!("{libsvm}\n1 2:1 1:0\n")], &["my.csv:62", "out of order"]);
    refuses("logistic", "", &[&format!("{libsvm}1 99999999999:1\n")], &["my.csv:61", "cells"]);
}

#[test]
fn dates_in_any_form_and_order_give_the_same_portfolio() {
    let clean = returns();
    let wanted = fingerprint(build("portfolio", "", &[&clean]));
    let forms: [fn(&str, &str) -> String; _] = [
        |month, day| format!("{day}.{month}.2024"),
        |month, day| format!("{month}/{day}/24"),
        |month, day| format!("2024{month}{day}"),
        |month, day| format!("{day} {} 2024", if month == "01" { "Jan" } else { "Feb" }),
        |month, day| format!("2024-{month}-{day} 00:00:00"),
    ];
    for form in forms {
        let text =
            each_line(
                &clean,
                |index, line| if index == 0 { line.into() } else { form(&line[5..7], &line[8..10]) + &line[10..] },
            );
        let mut lines: Vec<&str> = text.lines().collect();
        assert_eq!(fingerprint(build("portfolio", "", &[&text])), wanted, "{}", lines[1]);
        lines[1..].reverse();
        assert_eq!(fingerprint(build("portfolio", "", &[&lines.join("\n")])), wanted, "{}", lines[1]);
    }
    let remarked = each_line(&clean, |index, line| format!("{line},{}", ["Remarks", "checked", ""][index.min(2)]));
    assert_eq!(fingerprint(build("portfolio", "", &[&remarked])), wanted);
    let tickers = build("portfolio", "", &[&clean.replace("AAA,BBB,CCC", "7203,6758,9984")]).unwrap();
    assert_eq!(tickers.weights(&[1.0, 0.0, 0.0])[0], ("7203".into(), 1.0));
}

#[test]
fn columns_that_are_not_assets_or_predictors_are_never_used_as_such() {
    let months = |header: &str, date: fn(usize, usize) -> String| {
        let row = |index: usize| {
            format!("{}{}.5,{}.25\n", date(2019 + index / 12, 1 + index % 12), 100 + index % 7, 50 + index % 3)
        };
        format!("{header}\n{}", (0..30).map(row).collect::<String>())
    };
    let of_prices = |text: String| fingerprint(build("portfolio", "portfolio.values = 'prices'", &[&text]));
    let wanted = of_prices(months("A,B", |_, _| String::new()));
    assert_eq!(of_prices(months("7203,6758", |_, _| String::new())), wanted);
    assert_eq!(of_prices(months("Date,A,B", |year, month| format!("{month:02}.{year},"))), wanted);
    assert_eq!(of_prices(months("When,A,B", |year, month| format!("{month:02}.{year},"))), wanted);
    assert_eq!(of_prices(months("Year,Month,A,B", |year, month| format!("{year},{month},"))), wanted);
    refuses(
        "portfolio",
        "",
        &[&months("Open,Close,Volume", |year, _| format!("{year}.5,"))],
        &["my.csv:1", "one asset's"],
    );
    refuses("portfolio", "", &["Asset,2019-01-01,2019-02-01\nA,0.1,0\nB,0,0.1\nC,0,0\n"], &["my.csv:1", "transpose"]);

    let with_empty_start = returns().replacen('\n', "\n2023-12-31,,,\n", 1);
    assert_eq!(
        fingerprint(build("portfolio", "", &[&with_empty_start])),
        fingerprint(build("portfolio", "", &[&returns()]))
    );
    let gross = build("portfolio", "portfolio.values = 'gross'", &["A,B\n1.5,0.5\n1.25,1.0\n"]).unwrap();
    assert_eq!(gross.evaluate(&[1.0, 0.0], Split::Test, None).unwrap().objectives[0].mean, -0.25);

    let wanted = fingerprint(build("logistic", "", &[&patients()]));
    for heading in ["PatientID", "PassengerId", "case number"] {
        let text = each_line(&patients(), |index, line| {
            format!("{},{line}", if index == 0 { heading.into() } else { (7 * index).to_string() })
        });
        assert_eq!(fingerprint(build("logistic", "", &[&text])), wanted, "{heading}");
    }
    let german = patients().replace(",0\n", ",nein\n").replace(",1\n", ",ja\n");
    assert_eq!(fingerprint(build("logistic", "logistic.positive = 'Ja'", &[&german])), wanted);
}

#[test]
fn damage_is_reported_with_its_line() {
    let (patients, returns, molecules) = (patients(), returns(), molecules());
    for (name, clean, column) in [("logistic", &patients, 1), ("portfolio", &returns, 2), ("qm9", &molecules, 4)] {
        for (line, place) in [(2, "my.csv:2"), (31, "my.csv:31")] {
            let damaged = |cell: &str| with_cell(clean, line, column, cell);
            refuses(name, "", &[&damaged("NaN")], &[place, "`NaN`", "missing"]);
            refuses(name, "", &[&damaged("")], &[place, "empty cell"]);
            refuses(name, "", &[&damaged("inf")], &[place, "not a finite number"]);
            refuses(name, "", &[&damaged("0,5")], &[place, "cells, and this one has"]);
            refuses(name, "", &[&damaged("\"0,5\"")], &[place, "decimal mark"]);
            let short = each_line(clean, |index, old| {
                if index + 1 == line { old.rsplit_once(',').unwrap().0 } else { old }.into()
            });
            refuses(name, "", &[&short], &[place, "cells, and this one has"]);
        }
        refuses(
            name,
            "",
            &[&format!("Title\r\n\r\n{}", with_cell(clean, 9, column, "x").replace('\n', "\r\n\r\n"))],
            &["my.csv:19"],
        );
        refuses(name, "", &[clean.lines().next().unwrap()], &["no rows"]);
        refuses(name, "", &[" \n"], &["empty"]);
    }
    let with_units =
        each_line(&patients, |index, line| if index == 0 { line.into() } else { line.replacen(',', " years,", 1) });
    refuses("logistic", "", &[&with_units], &["my.csv:2", "`age`", "not a number"]);
    refuses("logistic", "", &[&with_cell(&patients, 7, 4, "2")], &["my.csv:7", "one of 3"]);
    refuses("logistic", "logistic.group = 'sex'", &[&with_cell(&patients, 8, 2, "")], &["my.csv:8", "empty cell"]);
    refuses(
        "logistic",
        "logistic.group = 'sex'",
        &[&with_cell(&patients, 8, 2, "mael")],
        &["my.csv:8", "too few rows"],
    );
    refuses("logistic", "logistic.group = 'age>200'", &[&patients], &["my.csv:2", "`age>200` is empty"]);
    refuses("logistic", "logistic.group = 'age'", &[&patients], &["logistic.group", ">median"]);
    refuses("logistic", "logistic.group = 'gender'", &[&patients], &["logistic.group", "`sex`"]);
    refuses("logistic", "", &["a;b;label\n1.200;5;0\n2.350;6;1\n"], &["my.csv:2", "table.decimal"]);
    refuses("portfolio", "", &[&format!("{returns}Soon,0.1,0.2,0.3")], &["my.csv:58", "not a date"]);
    refuses("portfolio", "", &[&with_cell(&returns, 5, 1, "-2.5")], &["my.csv:5", "portfolio.values=percent"]);
    refuses("portfolio", "", &["A,B\n100.5,10\n99.1,11\n101.7,12\n"], &["my.csv:2", "portfolio.values=prices"]);
    refuses("qm9", "", &[&with_cell(&molecules, 40, 1, "C1CC")], &["my.csv:40", "`C1CC`", "ring 1"]);
    refuses("qm9", "", &[&molecules.replace("homo", "top")], &["my.csv:1", "`homo`"]);
}

/// The first four of [`SMILES`] in turn, with their hydrogens.
fn structures(count: usize) -> String {
    let molecules: [(&str, &[[usize; 3]]); 4] = [
        ("CHHHH", &[[1, 2, 1], [1, 3, 1], [1, 4, 1], [1, 5, 1]]),
        ("HCOHHH", &[[2, 3, 1], [1, 2, 1], [2, 4, 1], [2, 5, 1], [3, 6, 1]]),
        ("CNH", &[[1, 2, 3], [1, 3, 1]]),
        ("CCO", &[[1, 2, 1], [2, 3, 2]]),
    ];
    let record = |index: usize| {
        let (atoms, bonds) = molecules[index % 4];
        let atom_lines: String =
            atoms.chars().map(|atom| format!("{0:10.4}{0:10.4}{0:10.4} {atom}   0  0\n", 0.0)).collect();
        let bond_lines: String = bonds.iter().map(|[a, b, order]| format!("{a:3}{b:3}{order:3}  0\n")).collect();
        format!(
            "m{index}\n\n\n{:3}{:3}  0  0  0  0            999 V2000\n{atom_lines}{bond_lines}M  END\n$$$$\n",
            atoms.len(),
            bonds.len()
        )
    };
    (0..count).map(record).collect()
}

#[test]
fn an_sdf_file_gives_the_same_problem_as_its_smiles() {
    let table = (4..8).rev().fold(molecules(), |text, index| {
        text.replace(&format!(",{},", SMILES[index]), &format!(",{},", SMILES[index - 4]))
    });
    let sdf = structures(100);
    assert!(fingerprint(build("qm9", "", &[&table, &sdf])) == fingerprint(build("qm9", "", &[&table])));
    refuses("qm9", "", &[&table, &structures(101)], &["`m100` has no row"]);
    refuses("qm9", "", &[&table, &sdf.replacen(" O  ", " Xe ", 1)], &["my.sdf:22", "`Xe`"]);
    refuses("qm9", "", &[&table, &sdf.replacen("  1  5  1", "  1  9  1", 1)], &["my.sdf:13", "no atom 9"]);
}

#[test]
fn mutated_files_are_read_or_refused_without_a_panic() {
    let pieces = [
        ",",
        ";",
        "\"",
        "\n",
        "\n\n",
        " ",
        "\t",
        "é",
        "-",
        "1e308",
        "0",
        "4294967295",
        ":",
        "%",
        "$$$$",
        "M  CHG  1  1  9\n",
        "",
    ];
    let first = |text: String, lines: usize| text.lines().take(lines).collect::<Vec<_>>().join("\n");
    let libsvm: String = (0..20).map(|row| format!("{} 1:{row} 3:0.5\n", row % 2)).collect();
    let table = first(molecules(), 7);
    let cases = [
        ("logistic", first(patients(), 21)),
        ("logistic", libsvm),
        ("portfolio", first(returns(), 6)),
        ("qm9", table.clone()),
        ("qm9", structures(6)),
    ];
    let mut random = ChaCha8Rng::seed_from_u64(0);
    for (index, (name, clean)) in cases.into_iter().enumerate() {
        let mut accepted = 0;
        for _ in 0..1500 {
            let mut letters: Vec<char> = clean.chars().collect();
            for _ in 0..random.random_range(1..4) {
                let start = random.random_range(0..=letters.len());
                let end = letters.len().min(start + [0, 1, 3, 40, 5000].choose(&mut random).unwrap());
                letters.splice(start..end, pieces.choose(&mut random).unwrap().chars());
            }
            let text: String = letters.into_iter().collect();
            let data: &[&str] = if index == 4 { &[&table, &text] } else { &[&text] };
            match build(name, "", data) {
                Ok(environment) => {
                    accepted += usize::from(environment.evaluate(&environment.start(), Split::Test, None).is_some())
                }
                Err(error) => assert!(error.to_string().starts_with("my."), "{error}"),
            }
        }
        assert!((15..1400).contains(&accepted), "{name}: {accepted}");
    }
}

#[test]
fn rows_of_headings_units_and_totals_change_nothing() {
    for (name, clean) in [("logistic", patients()), ("portfolio", returns())] {
        let (header, data) = clean.split_once('\n').unwrap();
        let (data, width) = (data.trim_end(), header.split(',').count());
        let row = |first: &str, rest: &str| format!("{first}{}", format!(",{rest}").repeat(width - 1));
        let variants = [
            format!("{header}\n{}\n{data}", row("[-]", "(kg)")),
            format!("{header}\n{}\n{data}", row("", "%")),
            format!("{}\n{header}\n{data}", row("", "Measured")),
            format!("{}\n{header}\n{}\n{data}", row("", "Measured"), row("", "m/s")),
            format!("{header}\n{data}\n{}", row("Total", "12")),
            format!("{header}\n{data}\n{}", row("Grand total", "12")),
            format!("{header}\n{data}\n\n{}\n{}", row("Mean", "0.5"), row("Std. dev.", "0.1")),
        ];
        let wanted = fingerprint(build(name, "", &[&clean]));
        for variant in variants {
            assert_eq!(fingerprint(build(name, "", &[&variant])), wanted, "{variant}");
        }
    }
}
