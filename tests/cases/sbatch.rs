//! A site's options for Slurm, on a stand-in for `sbatch`. checks/slurm.py uses the real one.

use std::os::unix::fs::PermissionsExt;

use crate::common::{Folder, assert_says, ending};

/// Like the real one, it prints no number if quiet, names the cluster if asked, and fails if it waits for failed tasks.
const SBATCH: &str = r#"#!/bin/sh
[ "$1" = --version ] && exit 0
echo "$*" >> calls
case " $* " in
  *" --quiet "* | *" -Q "*) ;;
  *" --clusters="*) echo "7;b" ;;
  *) echo 7 ;;
esac
case "$*" in *--wait*runs.sh) exit 1 ;; esac
"#;

fn with_sbatch() -> Folder {
    let folder = Folder::new();
    folder.write("my.toml", "seeds = 10\nsettings = { environment = 'ff1', iterations = 1 }");
    folder.write("bin/sbatch", SBATCH);
    std::fs::set_permissions(folder.path("bin/sbatch"), PermissionsExt::from_mode(0o755)).unwrap();
    folder
}

/// The arguments with which the array and the tables' job were submitted.
fn submit(flags: &str) -> [String; 2] {
    let folder = with_sbatch();
    let (code, said) = ending(folder.start_under("PATH=$PWD/bin:$PATH", &format!("run my.toml --slurm {flags}")));
    assert_eq!(code, Some(0), "{flags}: {said}");
    let calls: Vec<String> = folder.text("calls").lines().map(String::from).collect();
    assert_says(&calls[1], &["--dependency=afterany:7", "tables.sh"]);
    calls.try_into().unwrap()
}

#[test]
fn options_that_hide_the_jobs_number_are_dropped() {
    for flags in ["-- --quiet -H", "-- -Q -H", "-- -QH", "-- --qui -H"] {
        assert!(submit(flags).iter().all(|call| call.contains(" -H ") && !call.contains("--qui")), "{flags}");
    }
}

#[test]
fn only_the_tables_job_is_waited_for() {
    for flags in ["-- --wait", "-- -W"] {
        assert_eq!(submit(flags).map(|call| call.contains(" --wait ") || call.contains(" -W ")), [false, true]);
    }
}

#[test]
fn the_tables_job_goes_to_the_arrays_cluster() {
    let [_, tables] = submit("-- --clusters=a,b");
    assert_eq!(tables.split(' ').rfind(|word| word.starts_with("--clusters")), Some("--clusters=b"));
}

#[test]
fn the_array_can_be_throttled() {
    assert_says(&submit("--throttle 2")[0], &["--array=0-9%2 "]);
    with_sbatch().refuses("run my.toml --slurm -- --array=0-9%2", &["--throttle"]);
}
