#!/usr/bin/env python3
"""Measures what each library costs to build, and prints a Markdown table.

The applications in apps/ are built in a temporary folder, at the versions in Cargo.lock and with
cargo's default profiles. Each is run, and its output checked, before its figure counts.
"""

import argparse
import json
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

HERE = Path(__file__).resolve().parent
CORE = f"path = {json.dumps(str(HERE.parent / 'settings-core'))}"
DEPENDENCIES = {
    "ours": f'settings-core = {{ {CORE}, default-features = false, features = ["toml"] }}',
    "confique": 'confique = { version = "0.5", features = ["toml"] }',
    "figment": 'figment = { version = "0.10", features = ["env", "toml"] }\n'
    'serde = { version = "1", features = ["derive"] }',
}
MOST_CRATES = 30
WIDE_FIELDS = 500
# The user's own settings could send a build elsewhere, or answer it from a cache.
BUILD_SETTINGS = {
    "CARGO_BUILD_BUILD_DIR": "target",
    "CARGO_TARGET_DIR": "target",
    "RUSTC_WRAPPER": "",
}


class App:
    """A crate of one source file."""

    def __init__(self, folder: Path, dependencies: str, source: str) -> None:
        self.folder = folder
        (folder / "src").mkdir(parents=True)
        (folder / "Cargo.toml").write_text(
            '[workspace]\n[package]\nname = "app"\nedition = "2024"\n'
            f"[profile.release]\nstrip = true\n[dependencies]\n{dependencies}\n"
        )
        (folder / "config.toml").write_text('host = "file"\nport = 8080\ndebug = true\n')
        shutil.copy(HERE / "Cargo.lock", folder)
        self.write(source)
        self.cargo("fetch")

    def write(self, source: str) -> None:
        (self.folder / "src/main.rs").write_text(source)

    def run(self, command: list[str], environment: dict[str, str]) -> str:
        done = subprocess.run(
            command, cwd=self.folder, env=environment, capture_output=True, text=True
        )
        if done.returncode != 0:
            sys.exit(f"{done.stderr}{self.folder.name}: `{' '.join(command)}` failed")
        return done.stdout

    def cargo(self, *arguments: str, **variables: str) -> str:
        return self.run(["cargo", *arguments], {**os.environ, **BUILD_SETTINGS, **variables})

    def checked_program(self, profile: str) -> Path:
        program = self.folder / "target" / profile / "app"
        output = self.run([str(program)], {"APP_HOST": "variable"})
        if output != "variable:8080 true\n":
            sys.exit(f"{self.folder.name} gives a wrong result: {output}")
        return program

    def build_seconds(self) -> float:
        start = time.perf_counter()
        self.cargo("build", "--offline")
        seconds = time.perf_counter() - start
        self.checked_program("debug")
        return seconds

    def clean_build_seconds(self) -> float:
        shutil.rmtree(self.folder / "target", ignore_errors=True)
        return self.build_seconds()

    def stripped_bytes(self) -> int:
        self.cargo("build", "--offline", "--release")
        return self.checked_program("release").stat().st_size

    def crates(self) -> int:
        """What a build compiles for this platform, macros included, without the application."""
        tree = self.cargo("tree", "--edges", "normal,build", "--prefix", "none")
        return len({tuple(line.split()[:2]) for line in tree.splitlines()}) - 1

    def expanded_lines(self) -> int:
        # Printing the expansion is unstable. This lifts the check for the one crate.
        arguments = ["rustc", "--offline", "--", "-Zunpretty=expanded"]
        return len(self.cargo(*arguments, RUSTC_BOOTSTRAP="app").splitlines())


def source_of(name: str) -> str:
    return (HERE / "apps" / f"{name}.rs").read_text()


def widened(name: str, fields: int, edit: int = 0) -> str:
    """The application with that many fields. Each `edit` gives the first of them another name."""
    kinds = ["String", "u16", "bool", "f64", "Vec<String>"]
    lines = []
    for n in range(fields - 3):
        field = f"field_{n}" if n else f"edited_{edit}"
        if name == "confique":
            lines.append(f'    #[config(env = "APP_{field.upper()}")]\n')
        lines.append(f"    {field}: Option<{kinds[n % len(kinds)]}>,\n")
    return source_of(name).replace("struct App {\n", "struct App {\n" + "".join(lines))


def medians(rounds: int, measure: Callable[[str, int], float]) -> dict[str, float]:
    """Each library's median, over rounds in which they take turns."""
    samples = [{name: measure(name, n) for name in DEPENDENCIES} for n in range(rounds)]
    return {name: statistics.median(sample[name] for sample in samples) for name in DEPENDENCIES}


def print_row(title: str, figures: dict[str, float], form: str, has_target: bool = False) -> None:
    cells = [title, *(form.format(figure) for figure in figures.values())]
    ratio = figures["ours"] / figures["figment"]
    verdict = ["under figment", "yes" if ratio < 1 else "no"] if has_target else ["", ""]
    print(f"| {' | '.join([*cells, f'{ratio:.2f}x', *verdict])} |", flush=True)


def crates(apps: dict[str, App], folder: Path, _rounds: int) -> None:
    print_row("Crates", {name: app.crates() for name, app in apps.items()}, "{}")
    count = App(folder / "default", f"settings-core = {{ {CORE} }}", source_of("ours")).crates()
    met = "yes" if count <= MOST_CRATES else "no"
    print(f"| Crates, default features | {count} | | | | at most {MOST_CRATES} | {met} |")


def clean(apps: dict[str, App], _folder: Path, rounds: int) -> None:
    seconds = medians(rounds, lambda name, _: apps[name].clean_build_seconds())
    print_row("Clean debug build", seconds, "{:.1f} s", has_target=True)


def size(apps: dict[str, App], folder: Path, _rounds: int) -> None:
    empty = App(folder / "empty", "", source_of("empty")).stripped_bytes()
    added = {name: (app.stripped_bytes() - empty) / 1024 for name, app in apps.items()}
    print_row("Stripped release size added", added, "{:.0f} KiB", has_target=True)


def wide(apps: dict[str, App], _folder: Path, rounds: int) -> None:
    def rebuild(name: str, edit: int) -> float:
        apps[name].write(widened(name, WIDE_FIELDS, edit + 1))
        return apps[name].build_seconds()

    def generated_lines(name: str, fields: int) -> int:
        source = widened(name, fields)
        apps[name].write(source)
        return apps[name].expanded_lines() - len(source.splitlines())

    def lines_per_field(name: str) -> float:
        half = WIDE_FIELDS // 2
        return (generated_lines(name, WIDE_FIELDS) - generated_lines(name, half)) / half

    for name in apps:
        rebuild(name, -1)
    title = f"Debug rebuild of {WIDE_FIELDS} fields, one renamed"
    print_row(title, medians(rounds, rebuild), "{:.1f} s")
    print_row("Generated lines per field", {name: lines_per_field(name) for name in apps}, "{:.1f}")


def main() -> None:
    # `wide` is last because it rewrites the applications.
    parts = {part.__name__: part for part in (crates, clean, size, wide)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=parts, default=list(parts))
    parser.add_argument("--rounds", type=int, default=3, help="of each timed build (default 3)")
    options = parser.parse_args()
    if options.rounds < 1:
        parser.error("--rounds must be at least 1")

    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        apps = {
            name: App(folder / name, dependencies, source_of(name))
            for name, dependencies in DEPENDENCIES.items()
        }
        print("| Build | Ours | confique | figment | Ratio to figment | Target | Met |")
        print("|---|---|---|---|---|---|---|")
        for name, part in parts.items():
            if name in options.only:
                part(apps, folder, options.rounds)


if __name__ == "__main__":
    main()
