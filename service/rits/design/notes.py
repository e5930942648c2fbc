"""What `rits trial check` explains about a design, where nothing is wrong."""

from collections.abc import Iterator

from rits.design.protocol import Design


def design_notes(design: Design) -> Iterator[str]:
    if blocks := design.allocation.blocks:
        total = sum(
            share
            for arm, share in zip(design.arms, design.ratio, strict=True)
            if arm not in design.allocation.closed_at_start
        )
        sizes = " or ".join(str(size * total) for size in sorted(set(blocks.sizes)))
        yield (
            f"Blocks hold {sizes} participants: `sizes` are multiples of the ratio's sum, which is "
            f"{total} for the arms that start open."
        )
    if design.edition == 1:
        yield f"This design is in edition 1. With `edition: 2` it would gain {_gains(design)}."


def _gains(design: Design) -> str:
    gains = ["a final look that keeps nine tenths of alpha, so narrower final intervals"]
    if len(design.arms) > 2:
        needs = "" if design.doses else ", once it has `doses`"
        gains.append(f"MCP-Mod's test of a dose response, valid at every look{needs}")
    if design.covariates and design.allocation.method != "equal":
        gains.append("a steadier allocation, from slopes that the arms share")
    gains.append("early visits, a `target` and `comparators`")
    return "; ".join(gains[:-1]) + f"; and {gains[-1]}"
