"""Finding a scenario: by a built-in name, in a file, or as a mapping."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from rits.design.document import read_bytes, read_document
from rits.design.fields import validate
from rits.design.values import suggest
from rits.errors import Invalid
from rits.simulation.built_in import BUILT_IN, built_in
from rits.simulation.scenario import Scenario


def load_scenario(
    source: str | Path | Mapping[str, Any],
    *,
    noise_sd: float | None = None,
    data: str | Path | None = None,
) -> Scenario:
    """`noise_sd` is for built-in scenarios. With `data`, a design file will do as the source."""
    if isinstance(source, str) and source in BUILT_IN:
        document, folder = built_in(source, noise_sd), Path()
    elif noise_sd is not None:
        raise Invalid.at("noise_sd", "only for a built-in scenario; set it in the file", noise_sd)
    elif isinstance(source, Mapping):
        document, folder = dict(source), Path()
    elif Path(source).exists():
        document, folder = read_document(read_bytes(Path(source))), Path(source).parent
    else:
        raise Invalid.at("scenario", f"no such file; {suggest(source, BUILT_IN)}", str(source))

    if isinstance(document, dict):
        if "arms" in document:
            document = {"design": document}
        # Paths in a file are relative to that file.
        if isinstance(design := document.get("design"), str):
            design = document["design"] = read_document(read_bytes(folder / design))
        document.setdefault("name", design.get("name") if isinstance(design, dict) else "scenario")
        if isinstance(past := document.get("past") or {}, dict):
            if data is not None:
                document["past"] = past | {"file": str(data)}
            elif isinstance(past.get("file"), str):
                document["past"] = past | {"file": str(folder / past["file"])}
    return validate(Scenario, document)
