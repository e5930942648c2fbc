"""An e-mail address and a person's name, as a form or an option gives them."""

from typing import Annotated

from email_validator import validate_email
from pydantic import AfterValidator, Field

from rits.design.fields import Identifier


def parse_address(text: str) -> str:
    """In one spelling, so that an address has one account. Raises ValueError."""
    checked = validate_email(text.strip(), allow_smtputf8=False, test_environment=True)
    return str(checked.ascii_email).lower()


def mailbox(address: str) -> str:
    """Without the `+tag` that most servers ignore."""
    local, _, domain = address.rpartition("@")
    return f"{local.partition('+')[0]}@{domain}"


def _not_an_address(name: str) -> str:
    if "@" in name:
        raise ValueError("expected a name and not an address, because the trail keeps it for good")
    return name


EmailAddress = Annotated[str, Field(max_length=254), AfterValidator(parse_address)]
PersonName = Annotated[Identifier, AfterValidator(_not_an_address)]
