"""Checking a YAML file against a JSON Schema, as an editor does."""

import json
import re

import jsonschema_rs
import yaml


def schema_of(path):
    """The schema that the file's first line names, if it names one."""
    named = re.match(r"# yaml-language-server: \$schema=(\S+)", path.read_text())
    return named and (path.parent / named[1]).resolve()


def complaints(schema, text):
    document = json.loads(json.dumps(yaml.safe_load(text)))  # which makes every key text
    validator = jsonschema_rs.validator_for(json.loads(schema.read_text()))
    return [error.message for error in validator.iter_errors(document)]
