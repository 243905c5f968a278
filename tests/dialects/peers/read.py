"""Reads each file of a folder with another library, and prints the results as a JSON list."""

import configparser
import json
import sys
from pathlib import Path
from typing import Any, Callable

import dotenv
import json5


def ini(path: Path) -> Any:
    parser = configparser.ConfigParser(interpolation=None, allow_no_value=True)
    parser.optionxform = str  # type: ignore[assignment, method-assign]
    parser.read(path, encoding="utf-8")
    return {name: dict(parser[name]) for name in parser.sections()}


def env(path: Path) -> Any:
    return dotenv.dotenv_values(path, encoding="utf-8")


def set_key(path: Path) -> Any:
    """Replaces a JSON object with the dotenv file that `set_key` makes of it."""
    values: dict[str, str] = json.loads(path.read_text(encoding="utf-8"))
    path.write_text("")
    for name, value in values.items():
        dotenv.set_key(path, name, value, encoding="utf-8")
    return values


def read_json5(path: Path) -> Any:
    return json5.loads(path.read_text(encoding="utf-8"))


def main() -> None:
    readers: dict[str, Callable[[Path], Any]] = {
        "ini": ini,
        "env": env,
        "set_key": set_key,
        "json5": read_json5,
    }
    paths = sorted(Path(sys.argv[2]).iterdir())
    json.dump([readers[sys.argv[1]](path) for path in paths], sys.stdout)


if __name__ == "__main__":
    main()
