"""What the site's and the supply role's forms about kits share."""

from rits.schemas import kits as schemas


def listed(text: str) -> list[str] | None:
    return [number for number in text.split(",") if number.strip()] or None


def marked(done: schemas.Marked) -> str:
    mark = done.mark.replace("_", " ")
    which = ", ".join(done.kits) if len(done.kits) <= 10 else f"{len(done.kits)} kits"
    return f"Marked {mark}: {which}." if done.kits else f"No kit was left to be marked {mark}."
