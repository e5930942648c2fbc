"""This happened: these roles are told this.

Mail is read in many places, so no notice holds an arm or a result. Nor does one hold a reason, a
lot or a kind of adverse event, because people word those themselves.
"""

from rits.schemas.terms import Role
from rits.trial.notices.notice import Notice

SITE = (Role.COORDINATOR, Role.INVESTIGATOR, Role.PHARMACIST)
OVERSIGHT = (Role.MANAGER, Role.STATISTICIAN)

# To the site that it concerns.

RANDOMIZED = Notice(
    to=SITE,
    subject="{participant} was randomized",
    text="{participant} was randomized{at_site}{with_kit}.",
)
DISPENSED = Notice(
    to=SITE,
    subject="A kit was dispensed to {participant}",
    text="{participant}{at_site} was given kit {kit} for {visit}{in_place_of}.",
)
SHIPPED = Notice(
    to=(Role.COORDINATOR, Role.PHARMACIST),
    subject="Shipment {shipment} is on its way",
    text="Shipment {shipment}, of {count} kits, is on its way to site {site}. When it arrives, "
    "check it and confirm it in rits. Its kits cannot be handed out before that.",
)
HELD = Notice(
    to=SITE,
    subject="Dosing is on hold",
    text="Dosing is on hold for everyone in the trial. Hand over no kit and give no treatment "
    "until you are told that the hold has ended. Tell participants to stop taking theirs.",
)
HOLD_ENDED = Notice(
    to=SITE,
    subject="The hold on dosing has ended",
    text="The hold on dosing has ended. Look a participant up in rits before you treat them again.",
)
# It reads the same whatever its cause, and names nobody: a list would group people by arm.
RECALLED = Notice(
    to=SITE,
    subject="Kits are recalled",
    text="Some kits are recalled. Sign in today to see which they are, and what to do.",
)
# A trial without kits has nothing to recall, so these two stand in for that.
DISCONTINUED = Notice(
    to=SITE,
    subject="Treatment is discontinued for some participants",
    text="Treatment is discontinued for some participants. Look each one up in rits before you "
    "treat them again.",
)
SWITCHED = Notice(
    to=(Role.PHARMACIST,),
    subject="Treatment may have changed",
    text="Some participants' treatment may have changed. Look each one up in rits before you "
    "prepare it.",
)

# To those who oversee the trial.

UNBLINDED = Notice(
    to=OVERSIGHT,
    subject="Emergency unblinding of {participant}",
    text="The treatment of {participant}{at_site} was revealed in an emergency.",
)
KIT_UNBLINDED = Notice(
    to=OVERSIGHT,
    subject="Emergency unblinding of a kit",
    text="The contents of a kit{at_site} were revealed in an emergency. Nobody is recorded as "
    "having been given it.",
)
DIED = Notice(
    to=OVERSIGHT,
    subject="Death of {participant}",
    text="{participant}{at_site} is recorded as having died.",
)
# A manager's screens show a participant's disposition, but not their adverse events.
DEATH_REPORTED = Notice(
    to=OVERSIGHT,
    subject="A death was reported",
    text="At least one death was reported as an adverse event. Another mail will name the "
    "participant once their disposition is recorded.",
)
# It names nobody: those who are refused at one shelf are likely to share an arm.
OUT_OF_STOCK = Notice(
    to=(Role.MANAGER,),
    subject="Site {site} was refused for want of stock",
    text="Site {site} could not randomize or dispense, because it is short of usable kits. Ask "
    "supply for a shipment. You are told of this at most once a day for each site.",
)

# These come from no one event. `rits.trial.watch` looks for them.

FLAGGED = Notice(
    to=(Role.STATISTICIAN,),
    subject="There is something new to read",
    text="There is something new for you to read on the trial's monitoring page.",
)
SITE_LOW = Notice(
    to=(Role.SUPPLY,),
    subject="Stock is low at site {site}",
    text="Site {site} needs kits. The stock page suggests a shipment.",
)
MOVE_PLANNED = Notice(
    to=(Role.SUPPLY,),
    subject="A participant is to move to site {site}",
    text="A participant is to move to site {site}. The stock page counts the kits that they need.",
)
DEPOT_LOW = Notice(
    to=(Role.SUPPLY,),
    subject="Stock is low at the depot",
    text="The depot has too few usable kits for the shipments that the sites need.",
)
EXPIRING = Notice(
    to=(Role.SUPPLY,),
    subject="Kits expire on {day}",
    text="Some unused kits expire on {day}, and within {days} days they can no longer be handed "
    "out. The stock page shows where they are.",
)
