//! Each limit of docs/size-limits.md, passed by a file that would otherwise take far more than it is given here.

use std::io::Write;

use crate::common::{Folder, ending};

/// Half a gigabyte of data, and ten seconds of the processor, which a busy machine does not use up.
pub const CAPS: &str = "ulimit -d 500000 -t 10";

fn refused(folder: &Folder, line: &str, phrase: &str) {
    let (code, said) = ending(folder.start_under(CAPS, line));
    assert!(code == Some(2) && said.contains(phrase), "{line}: {code:?}, {said:.500}");
}

fn numbered(count: usize, text: &str) -> String {
    (0..count).map(|index| text.replace('#', &index.to_string())).collect()
}

fn world(inside: &str) -> String {
    format!("<mujoco><worldbody>{inside}</worldbody></mujoco>")
}

#[test]
fn a_file_that_is_too_large_is_not_read() {
    let folder = Folder::new();
    let mut gzip = flate2::write::GzEncoder::new(Vec::new(), Default::default());
    gzip.write_all(&vec![b' '; 1 << 24]).unwrap();
    let bomb = gzip.finish().unwrap().repeat(65);
    for (name, command, phrase) in [
        ("a.toml", "train", "1 MB"),
        ("a.toml", "run", "1 MB"),
        ("a.xml", "inspect", "16 MB"),
        ("a.csv", "train logistic --data", "1 GB"),
    ] {
        std::fs::File::create(folder.path(name)).unwrap().set_len(1 << 31).unwrap();
        refused(&folder, &format!("{command} {name}"), phrase);
        folder.write(name, &bomb);
        refused(&folder, &format!("{command} {name}"), phrase);
    }
    refused(&folder, "inspect /dev/zero", "16 MB");
    refused(&folder, "simulate cheetah < /dev/zero", "1 MB");
}

#[test]
fn a_robot_beyond_the_limits_is_refused() {
    let folder = Folder::new();
    (0..30).for_each(|own| folder.write(&format!("{own}.xml"), format!("<a><include file='{}.xml'/></a>", own + 1)));
    (0..201).for_each(|own| folder.write(&format!("empty-{own}.xml"), "<a/>"));
    folder.write("back.xml", "<a><include file='robot.xml'/></a>");
    let (limb, laughs) =
        ("<joint axis='0 1 0'/><geom size='0.1'/>", "<!DOCTYPE a [<!ENTITY b 'c'><!ENTITY d '&b;&b;'>]>");
    let motors = format!("</worldbody><actuator>{}</actuator><worldbody>", "<motor joint='a'/>".repeat(257));
    let cases = [
        (world(&("<body>".repeat(100_000) + &"</body>".repeat(100_000))), "200"),
        (world("<include file='0.xml'/>"), "20"),
        (world("<include file='back.xml'/>"), "robot.xml"),
        (world(&numbered(201, "<include file='empty-#.xml'/>")), "200"),
        (format!("{laughs}{}", world("&d;")), "DOCTYPE"),
        (world(&numbered(50_000, &format!("<body pos='# 0 1'>{limb}</body>"))), "128"),
        (world(&format!("<body>{limb}{}</body>", "<geom size='0.1'/>".repeat(200_000))), "2000"),
        (world(&format!("<body>{limb}{}</body>", "<geom size='0.1'/>".repeat(900)).repeat(2)), "20000"),
        (world(&format!("<body><joint name='a' axis='0 1 0'/><geom size='0.1'/></body>{motors}")), "256"),
    ];
    for (text, phrase) in cases {
        folder.write("robot.xml", text);
        refused(&folder, "train robot.xml", phrase);
    }
}

#[test]
fn settings_beyond_the_limits_are_refused() {
    let folder = Folder::new();
    let objective = |formula: String| format!("task.objectives = ['minimise energy', 'maximise a = {formula}']");
    let tasks = [
        (format!("task.objectives = [{}]", numbered(17, "'maximise a# = speed',")), "16"),
        (objective("speed + ".repeat(1000) + "1"), "2000"),
        (objective("(".repeat(900) + "speed" + &")".repeat(900)), "64"),
        (format!("task.observations = [{}]", "'height',".repeat(50_000)), "256"),
        ("training.scenarios = 1000001".into(), "1000000"),
        ("training.parallel_environments = 65537".into(), "65536"),
        ("training.horizon = 1000000".into(), "training.horizon"),
        ("training.hidden = [1025]".into(), "1024"),
        (numbered(50_000, "key# = 1\n"), "2000 keys"),
        (format!("seed = {}{}", "[".repeat(100_000), "]".repeat(100_000)), "not valid TOML"),
    ];
    for (text, phrase) in tasks {
        folder.write("task.toml", format!("environment = 'cheetah'\n{text}"));
        refused(&folder, "train task.toml", phrase);
    }
    let named = |kind: &str, count| format!("{kind} = [{}]\n", numbered(count, "{ name = 'a#' },"));
    let experiments = [
        ("seeds = 10001".to_owned(), "10000"),
        (format!("seeds = [{}]", numbered(100_000, "#,")), "10000"),
        (named("case", 900) + &named("method", 900), "2000 pairs"),
        (named("case", 11) + "seeds = 10000", "100000 runs"),
    ];
    for (text, phrase) in experiments {
        folder.write("many.toml", format!("settings.environment = 'ff1'\n{text}"));
        refused(&folder, "run many.toml", phrase);
    }
    folder.ok("train ff1 --iterations 1 --set record.figures=false --out run");
    refused(&folder, "eval run --scenarios 1000001", "1000000");
}

#[test]
fn data_beyond_the_limits_is_refused() {
    let folder = Folder::new();
    let cases = [
        ("1,0\n".repeat(5_000_001), "5000000 rows"),
        ("1 1:1\n".repeat(5_000_001), "5000000 rows"),
        (format!("{}0\n", "1,".repeat(10_000)).repeat(3), "10000 columns"),
        ("1,".repeat(20_000_000), "1 MB"),
        ("1 99999999999:1\n0 1:1\n".into(), "data.csv"),
    ];
    for (text, phrase) in cases {
        folder.write("data.csv", text);
        refused(&folder, "train logistic --data data.csv", phrase);
    }
}
