"""How one version of a design differs from another, and which differences are allowed."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from rits.design import defaults
from rits.design.covariates import Category
from rits.design.protocol import Design
from rits.errors import Fault

Path = tuple[str, ...]

# These steer what happens next, and leave the meaning of everything logged as it was.
_AMENDABLE: tuple[Path, ...] = (
    ("planned_size",),
    ("allocation", "floor"),
    ("allocation", "update_every"),
    ("covariates", "*", "limits"),
    ("covariates", "*", "codes"),
    *((name, key) for name in ("efficacy", "safety") for key in ("limits", "expected_delay_days")),
    ("missing_codes",),
    ("adverse_events",),
    ("supply",),
    ("site_entry",),
    ("visits", "*", "window"),
)
_WHY_NOT = {
    "arms": "logged allocations name the arms; to add a dose later, plan it as closed_at_start",
    "covariates": "logged allocations were drawn from the covariates as they were defined",
    "efficacy": "logged results were scored and judged by the endpoint as it was defined",
    "safety": "logged results were scored and judged by the endpoint as it was defined",
    "allocation": "the trial's operating characteristics rest on how it allocates",
    "monitoring": "the intervals are valid only if their rule is fixed before the data are seen",
    "doses": "the trend's coefficients must be fixed before the data are seen",
    "edition": "it sets how the trial allocates and how it is monitored",
    "comparators": "they decide which arms are tested, and how alpha is shared",
    "visits": "results are logged under this visit, and allocation rests on its day",
}


class Difference(NamedTuple):
    path: Path
    before: Any
    after: Any

    @property
    def key(self) -> str:
        return ".".join(self.path)


def differences(old: Design, new: Design) -> list[Difference]:
    found = list(_compare((), _by_name(old), _by_name(new)))
    before, after = ([each.name for each in design.covariates] for design in (old, new))
    if before != after and set(before) == set(after):
        found.append(Difference(("covariates",), before, after))
    return found


def refusals(old: Design, new: Design) -> list[Fault]:
    changes = [each for each in differences(old, new) if not _is_harmless(each.path, old, new)]
    faults = [Fault(each.key, why) for each in changes if (why := _why_not(each))]
    return faults or list(_reread_codes(old, new))


def _is_harmless(path: Path, old: Design, new: Design) -> bool:
    """Changes that are allowed only in some designs."""
    if path == ("monitoring", "first_look"):
        # Edition 2's default follows the size, which is fixed once there can be an interval.
        return all(
            each.has_final_look
            and each.monitoring.traits.bounded
            and each.monitoring.first_look == defaults.first_look(each.planned_size)
            for each in (old, new)
        )
    if path[0] == "visits":
        measured = {visit for each in old.endpoints.values() for visit in each.visits}
        return not measured.intersection(path[1:2] or old.visits)
    return False


def _reread_codes(old: Design, new: Design) -> Iterator[Fault]:
    """A spelling that was read as one level must go on being read as that level."""
    for before, after in zip(old.covariates, new.covariates, strict=True):
        if isinstance(before, Category) and isinstance(after, Category):
            for code in before.codes | after.codes:
                if (level := _level(before, code)) not in (None, _level(after, code)):
                    message = f"already means {level}, and participants may have been entered by it"
                    yield Fault(f"covariates.{before.name}.codes.{code}", message)


def _level(covariate: Category, code: str) -> str | None:
    try:
        return covariate.parse(code)
    except ValueError:
        return None


def _by_name(design: Design) -> dict[str, Any]:
    document = design.document()
    return document | {"covariates": {each["name"]: each for each in document["covariates"]}}


def _compare(path: Path, before: Any, after: Any) -> Iterator[Difference]:
    if isinstance(before, dict) and isinstance(after, dict):
        for key in before | after:
            yield from _compare((*path, key), before.get(key), after.get(key))
    elif before != after:
        yield Difference(path, before, after)


def _why_not(difference: Difference) -> str | None:
    path, before, after = difference
    general = (path[0], "*", *path[2:]) if path[0] in ("covariates", "visits") else path
    if not any(general[: len(allowed)] == allowed for allowed in _AMENDABLE):
        why = _WHY_NOT.get(path[0], "what is logged was entered and read under it")
        return f"cannot be amended: {why}"
    if path == ("adverse_events",) and not set(before or ()) <= set(after or ()):
        return "kinds can be added, but none removed or renamed: its signal would vanish"
    return None
