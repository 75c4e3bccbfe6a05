"""Checks that imports point one way, between the crates and within each.

Two rules keep a crate's modules out of circles, at every depth:

1. A module imports nothing from one that contains it. It names the module that defines the item.
2. Among the modules of one folder, each counted with all that it contains, no chain of imports leads back.
"""

import re
import sys
import tempfile
from collections.abc import Iterator
from graphlib import CycleError, TopologicalSorter
from itertools import takewhile
from pathlib import Path

import tomllib

Module = tuple[str, ...]

# A crate may depend only on those of earlier layers.
LAYERS = [
    ["assets", "lanes", "model"],
    ["optim"],
    ["policies", "sim"],
    ["envs"],
    ["fit", "learn"],
    ["train"],
    ["report"],
    ["."],
    ["python"],
]
# What only the command line may use.
TERMINAL_CRATES = {"clap", "clap_complete", "indicatif", "signal-hook"}
TERMINAL_CODE = re.compile(r"\be?print(ln)?!|\bio::std(in|out|err)\b|\bprocess::exit\b")

NOT_CODE = re.compile(r"""//[^\n]*|r(#*)".*?"\1|"(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])'""", re.DOTALL)
USE = re.compile(r"\buse\s+([\w{][^;]*);")
PATH = re.compile(r"(?<![\w:$])\w+(?:::\w+)+")


def code_of(file: Path) -> str:
    """The file without comments, literals, visibilities and its tests."""
    code = NOT_CODE.sub(" ", file.read_text()).split("#[cfg(test)]\nmod tests {")[0]
    return re.sub(r"\bpub\([^)]*\)", "pub", code)


def expand(tree: str) -> Iterator[list[str]]:
    """Each path in the tree of a `use`."""
    stack: list[list[str]] = [[]]
    path: list[str] = []
    for token in re.findall(r"\w+|[{},*]", re.sub(r"\bas\s+\w+", "", tree)) + [","]:
        if token == "{":
            stack.append(stack[-1] + path)
        elif token in ",}":
            if path:
                yield stack[-1] + path
            if token == "}":
                stack.pop()
        path = [] if token in "{}," else [*path, token]


def imported(module: Module, code: str, modules: set[Module]) -> Iterator[Module]:
    """The module that each path in `code` takes an item from, if it is of the same crate."""
    used = [path for tree in USE.findall(code) for path in expand(tree)]
    for path in used + [path.split("::") for path in PATH.findall(USE.sub("", code))]:
        if path[0] not in ("crate", "super", "self") and (*module, path[0]) not in modules:
            continue
        target = module
        for name in path:
            if name in ("crate", "super", "self"):
                target = {"crate": (), "super": target[:-1], "self": target}[name]
            elif (*target, name) in modules:
                target = (*target, name)
            else:
                break
        if target != module:
            yield target


def circles(source: Path) -> list[str]:
    """What breaks the two rules in a crate's `src` folder."""
    files: dict[Path, Module] = {}
    for file in sorted(source.rglob("*.rs")):
        parts = file.relative_to(source).with_suffix("").parts
        files[file] = parts[:-1] if parts[-1] in ("mod", "lib", "main") else parts
    modules, violations = set(files.values()), []
    siblings: dict[Module, set[Module]] = {}
    for file, module in files.items():
        for target in sorted(set(imported(module, code_of(file), modules))):
            shared = len(list(takewhile(lambda pair: pair[0] == pair[1], zip(module, target, strict=False))))
            if shared == len(target):
                violations.append(f"{file} imports from {'::'.join(('crate', *target))}, which contains it")
            elif shared < len(module):
                siblings.setdefault(module[: shared + 1], set()).add(target[: shared + 1])
    try:
        TopologicalSorter(siblings).prepare()
    except CycleError as error:
        violations.append(f"{source} has a circle: {' -> '.join('::'.join(step) for step in reversed(error.args[1]))}")
    return violations


def crate_violations(root: Path) -> Iterator[str]:
    members = {".", *tomllib.loads((root / "Cargo.toml").read_text())["workspace"]["members"]}
    for member in members.difference(*LAYERS):
        yield f"{member} has no layer; add it to LAYERS"
    earlier: set[str] = set()
    for layer in LAYERS:
        for folder in sorted(members.intersection(layer)):
            yield from circles(root / folder / "src")
            for name in tomllib.loads((root / folder / "Cargo.toml").read_text()).get("dependencies", {}):
                points_up = name.startswith("gaitfront-") and name.removeprefix("gaitfront-") not in earlier
                if points_up or (name in TERMINAL_CRATES and folder != "."):
                    yield f"{folder} may not depend on {name}"
            for file in (root / folder / "src").rglob("*.rs"):
                is_command_line = folder == "." and ("cli" in file.relative_to(root).parts or file.name == "main.rs")
                if not is_command_line and TERMINAL_CODE.search(code_of(file)):
                    yield f"{file} uses the terminal, which only the command line may"
        earlier.update(layer)


def check_the_check() -> None:
    sound = {"lib.rs": "pub use a::A;", "a.rs": "use crate::b::{c::C, d}; // crate::X", "b/mod.rs": "", "b/c.rs": ""}
    changes = [
        ({}, 0),
        ({"b/d.rs": "use super::c::C;"}, 0),
        ({"b/d.rs": "fn f() { crate::a::g() }"}, 1),
        ({"b/d.rs": "use crate::{A as Other};"}, 1),
        ({"b/d.rs": "use super::*;"}, 1),
        ({"b/d.rs": "use super::c::C;", "b/c.rs": "use super::d::{self, D};"}, 1),
    ]
    for change, expected in changes:
        with tempfile.TemporaryDirectory() as folder:
            (Path(folder) / "b").mkdir()
            for name, text in (sound | change).items():
                (Path(folder) / name).write_text(text)
            assert len(circles(Path(folder))) == expected, change


if __name__ == "__main__":
    check_the_check()
    found = list(crate_violations(Path(__file__).parent.parent))
    print("\n".join(found) or "Imports point one way.")
    sys.exit(bool(found))
