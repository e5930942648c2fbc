"""The files that `rits trial init` writes."""

import json
import re
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined

from rits.cli.init.plan import Plan
from rits.cli.json_schemas import json_schema
from rits.cli.output import say
from rits.design import Design
from rits.design.document import read_document
from rits.errors import Invalid
from rits.files import ORDINARY, write_file
from rits.simulation import load_scenario

DESIGN, SCENARIO = "design.yaml", "scenario.yaml"

_PLAIN_WORDS = re.compile(r"[^\W\d_][\w ./()+-]*|[\d.]+ [^\W\d_][\w ./]*")
_YAML_WORDS = ("null", "true", "false", "yes", "no", "on", "off", "y", "n")


def checked_files(plan: Plan) -> tuple[dict[str, str], Design]:
    """The text of each file by its path, and the design as rits reads it back."""
    templates = Environment(
        loader=PackageLoader("rits.cli.init", "."),
        finalize=_as_yaml,
        undefined=StrictUndefined,
        trim_blocks=True,
        keep_trailing_newline=True,
    )
    files = {n: templates.get_template(f"{n}.jinja").render(plan=plan) for n in (DESIGN, SCENARIO)}
    design, scenario = (read_document(text.encode()) for text in files.values())
    files |= {f"schemas/{kind}.json": json_schema(kind) for kind in ("design", "scenario")}
    return files, load_scenario(scenario | {"design": design}).design


def _as_yaml(value: object) -> str:
    """On one line, with quotes around any text that YAML could take for something else."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{_as_yaml(k)}: {_as_yaml(v)}" for k, v in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(_as_yaml, value)) + "]"
    if not isinstance(value, str):
        return f"{value:.12g}"
    is_plain = _PLAIN_WORDS.fullmatch(value) and value.lower() not in _YAML_WORDS
    return value if is_plain else json.dumps(value, ensure_ascii=not value.isprintable())


def write_files(folder: Path, files: dict[str, str]) -> None:
    try:
        for name in reversed(files):  # the design last, so that a failed run can be repeated
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            write_file(folder / name, files[name].encode(), ORDINARY)
    except OSError as error:
        raise Invalid.at(str(error.filename), f"cannot be written: {error.strerror}") from None
    say(f"Wrote {folder / DESIGN} and {folder / SCENARIO}, with their schemas for your editor.")
