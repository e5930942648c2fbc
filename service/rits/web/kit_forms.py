"""What the site's and the supply role's forms about kits share."""

from rits.schemas import kits as schemas


def listed(text: str) -> list[str] | None:
    return [number for number in text.split(",") if number.strip()] or None


def marked(done: schemas.Marked) -> str:
    if not done.kits:
        return f"Nothing changed: no kit was left to be marked {done.mark}."
    which = ", ".join(done.kits) if len(done.kits) <= 10 else f"{len(done.kits)} kits"
    return f"Marked {done.mark}: {which}."
