"""Each arm's observed course over the visits, and who left after what."""

from rits.design import Design, EndpointName
from rits.report.committee.look_tables import arm_labels
from rits.report.exhibits import ABSENT, Table
from rits.report.units import Units
from rits.schemas.looks import Look, ObservedVisit


def repeated(design: Design) -> list[EndpointName]:
    """The endpoints that have a course."""
    return [name for name, endpoint in design.endpoints.items() if len(endpoint.visits) > 1]


def course_of(look: Look, name: EndpointName, arm: str) -> list[ObservedVisit]:
    return [each for each in look.measures()[name].by_visit if each.arm == arm]


def course(design: Design, look: Look, name: EndpointName) -> Table:
    units = Units.of(design, name)

    def cell(visit: ObservedVisit) -> str:
        if not visit.n:
            return ABSENT
        return units.observed(visit) + ("" if units.shows_n else f", n = {visit.n}")

    rows = [
        [label, *map(cell, course_of(look, name, arm))]
        for arm, label in zip(design.arms, arm_labels(look), strict=True)
    ]
    return Table(["Arm", *design.endpoints[name].visits], rows)


def leavers(design: Design, look: Look, name: EndpointName) -> Table:
    """A row for each arm and visit after which someone left."""
    units, rows = Units.of(design, name), []
    for arm, label in zip(look.arms, arm_labels(look), strict=True):
        visits = course_of(look, name, arm.arm)
        counts = arm.safety if name == "safety" and arm.safety else arm
        gone = counts.missing + counts.pending * look.final  # closing gives up what is pending
        if unseen := gone - sum(each.left for each in visits):
            rows.append([label, "no visit", str(unseen), ABSENT, ABSENT])
        rows += [
            [label, v.visit, str(v.left), units.level(v.left_mean), units.level(v.stayed_mean)]
            for v in visits
            if v.left
        ]
    theirs = f"Their {units.mean_name} then"
    return Table(["Arm", "Left after", "Participants", theirs, "That of those who stayed"], rows)
