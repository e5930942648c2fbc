"""Arms that are listed as doses of one drug, and do not look it."""

import re
from collections import defaultdict
from collections.abc import Iterator

from rits.design.protocol import Design
from rits.design.values import normalize_label

_COMPARATOR = re.compile(r"\b(comparator|reference|standard of care|soc|active control)\b")
_DRUG = re.compile(r"[^\W\d_]{6,}")  # units, and most words for a regimen, are shorter
_NO_DRUG = re.compile(
    r"medium|middle|intermediate|(low|high)e(r|st)|m(in|ax)imum|loading|maintenance|titrat\w+"
    r"|\w*(week|month|night)\w*|morning|evening|tablets?|capsules?|m(icro|illi)grams?"
)


def arm_warnings(design: Design) -> Iterator[str]:
    needs = " (with `edition: 2`)" * (design.edition == 1)
    for arms in sharing_a_number(design).values():
        yield (
            f"doses: {' and '.join(arms)} have the same number, so the tests and the curve take "
            "them for one dose; give each its total daily dose, or leave a second regimen out of "
            f"`doses`{needs}"
        )
    if arm := _other_drug([design.arms[index] for index in design.dose_arms]):
        yield (
            f"arms: if {arm} is another drug, list it in `comparators`{needs}; as a dose, its "
            "effect would count as your drug's, and it could be recommended"
        )


def sharing_a_number(design: Design) -> dict[float, list[str]]:
    by_dose = defaultdict(list)
    for arm, dose in (design.doses or {}).items():
        by_dose[dose].append(arm)
    return {dose: arms for dose, arms in by_dose.items() if len(arms) > 1}


def _other_drug(doses: list[str]) -> str | None:
    """A dose that is called a comparator, or the only one whose name has a drug of its own."""
    drugs = {
        arm: {word for word in _DRUG.findall(normalize_label(arm)) if not _NO_DRUG.fullmatch(word)}
        for arm in doses
    }
    called = [arm for arm in doses if _COMPARATOR.search(normalize_label(arm))]
    alone = [arm for arm in doses if drugs[arm].difference(*(drugs[a] for a in doses if a != arm))]
    suspects = called or alone
    return suspects[0] if len(suspects) == 1 < len(doses) else None
