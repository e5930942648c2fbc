"""The fields of stored events, one by one."""

from itertools import chain

from rits.errors import SchemaMismatch
from rits.trial.domain.formats import Malformed, read_body
from tests.support.forgery import honest, released

MOST_ITEMS = 2  # of a long list


def fields(value, path=()):
    """Every path into a document, with the value there."""
    if isinstance(value, list):
        value = dict(enumerate(value[:MOST_ITEMS]))
    for key, inner in value.items() if isinstance(value, dict) else ():
        yield (*path, key), inner
        yield from fields(inner, (*path, key))


def variant_of(body):
    """Events of one variant have the same fields, and go by the same rules."""
    data = body["data"]
    chosen = map(data.get, ("action", "what", "mark", "phase"))
    return body["kind"], body["actor"]["role"] == "admin", *data, *chosen


def one_of_each_variant():
    return {variant_of(b): b for b in chain(released().bodies, honest().bodies)}.values()


def shape_fault(body):
    try:
        read_body(body)
    except (Malformed, SchemaMismatch) as error:
        return str(error)
    return None
