"""Finding a scenario: by a built-in name, in a file, or as a mapping."""

import json
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from rits.design.document import read_bytes, read_document
from rits.design.fields import validate
from rits.design.values import suggest
from rits.errors import Invalid
from rits.simulation.scenario.built_in import BUILT_IN, built_in
from rits.simulation.scenario.document import Scenario

# Ordinary trials under edition 2. examples/scenarios shows the same files.
FILES = {path.stem: path for path in sorted(Path(__file__).with_name("files").glob("*.yaml"))}


def load_scenario(
    source: str | Path | Mapping[str, Any],
    *,
    noise_sd: float | None = None,
    data: str | Path | None = None,
    table: Mapping[str, Any] | None = None,
    encoding: str | None = None,
    look_every: int | None = None,
    primary: str | None = None,
) -> Scenario:
    """`noise_sd` is for the paper's scenarios. With `data`, a design file will do as the source.

    `table` holds keys of `past`, such as `where`, that take the place of the scenario's own.
    `encoding` is for the table, and for a scenario or design that is not Unicode.
    """
    if isinstance(source, str) and source in BUILT_IN:
        document, folder = built_in(source, noise_sd), Path()
    elif noise_sd is not None:
        raise Invalid.at("noise_sd", "only for the paper's scenarios; set it in a file", noise_sd)
    elif isinstance(source, Mapping):
        document, folder = dict(source), Path()
    elif source in FILES and not Path(source).is_file():
        document, folder = _read(FILES[str(source)], None), Path()
    elif os.path.exists(source):  # noqa: PTH110 (Path.exists raises on a name that is too long)
        document, folder = _read(Path(source), encoding), Path(source).parent
    else:
        message = f"no such file; {suggest(source, [*FILES, *BUILT_IN])}"
        raise Invalid.at("scenario", message, str(source))

    if isinstance(document, dict):
        if "arms" in document:
            document = {"design": document}
        # Paths in a file are relative to that file.
        if isinstance(design := document.get("design"), str):
            design = document["design"] = _read(folder / design, encoding)
        document.setdefault("name", design.get("name") if isinstance(design, dict) else "scenario")
        if isinstance(past := document.get("past") or {}, dict):
            document["past"] = _past(past, folder, data, table or {}, encoding)
    scenario = validate(Scenario, document)
    if primary is not None:
        design = scenario.design.as_written()
        design.setdefault("monitoring", {})["primary"] = primary
        scenario = scenario.with_design(design)
    return scenario if look_every is None else scenario.looking_every(look_every)


def nulls_for(scenarios: Sequence[Scenario]) -> list[Scenario]:
    """One for each design that has none yet, made from the first scenario with that design."""
    by_design: dict[str, Scenario] = {}
    for scenario in sorted(scenarios, key=lambda each: not each.no_effect):
        by_design.setdefault(json.dumps(scenario.design.document() | {"name": ""}), scenario)
    return [scenario.null() for scenario in by_design.values() if not scenario.no_effect]


def _read(path: Path, encoding: str | None) -> Any:
    content = read_bytes(path)
    return read_document(content, None if _is_utf8(content) else encoding, nameable=True)


def _is_utf8(content: bytes) -> bool:
    return content.decode(errors="replace").encode() == content


def _past(
    past: dict[str, Any],
    folder: Path,
    data: str | Path | None,
    table: Mapping[str, Any],
    encoding: str | None,
) -> dict[str, Any] | None:
    if data is not None:
        past = past | {"file": str(data)}
    elif isinstance(past.get("file"), str):
        past = past | {"file": str(folder / past["file"])}
    if table and not past:
        raise Invalid.at(next(iter(table)), "only for a table to resample; give --data too")
    return past | dict(table) | ({"encoding": encoding} if encoding else {}) if past else None
