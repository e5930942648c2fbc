"""JSON Schemas for the files that people write, made from the models that read them.

rits reads every YAML scalar as text, and an editor does not: to it `-999` is a number, though
here it may be a name. So the schemas allow each type that an accepted spelling can have. They
check keys and single values, and leave the rules that span several keys to rits.
"""

import json
import re
from typing import Any

from pydantic import BaseModel
from pydantic.json_schema import GenerateJsonSchema

from rits.design import ENDPOINT_TYPES, Design
from rits.exchange.redcap.mapping import Mapping
from rits.simulation import Scenario

Schema = dict[str, Any]

_NUMBER_AS_TEXT = r"^\s*[-+−–]?[0-9.,][0-9.,'’\s]*([eE][-+−]?[0-9]+)?\s*$"
_BOOLEAN_WORDS = ("true", "false", "yes", "no", "on", "off", "t", "f", "y", "n", "1", "0")
_BOUNDS = {"ge": "minimum", "le": "maximum", "gt": "exclusiveMinimum", "lt": "exclusiveMaximum"}


def json_schema(kind: str) -> str:
    schema = {"design": _design, "scenario": _scenario, "mapping": _mapping}[kind]()
    heading = {"$schema": "http://json-schema.org/draft-07/schema#", "title": f"A rits {kind}"}
    return json.dumps(heading | schema | heading, indent=1, ensure_ascii=False) + "\n"


def _design() -> Schema:
    schema = _generate(Design)
    _as_a_design_is_read(schema, schema["definitions"])
    return schema


def _scenario() -> Schema:
    schema = _generate(Scenario)
    definitions, design = schema["definitions"], schema["properties"]["design"]
    _as_a_design_is_read(definitions["Design"], definitions)
    schema["properties"]["design"] = {
        "description": "A design, or the path of its file from this file's folder.",
        "anyOf": [{"type": "string"}, {"$ref": design["$ref"]}],
    }
    schema["required"].remove("name")  # the design's serves
    definitions["Past"]["required"].remove("file")  # --data can give it
    return schema


def _mapping() -> Schema:
    return _generate(Mapping)


def _as_a_design_is_read(design: Schema, definitions: Schema) -> None:
    """What the design's own validators fill in or insist on, which its fields do not show."""
    for key in ("covariates", "missing_codes", "adverse_events", "comparators"):
        design["properties"][key]["type"] = ["array", "null"]
    design["properties"]["arms"] |= {"minItems": 2, "uniqueItems": True}
    definitions["Number"]["required"].append("type")
    definitions["Visit"] |= {"type": ["object", "integer", "string"], "pattern": _NUMBER_AS_TEXT}
    endpoint = definitions["Endpoint"]
    endpoint["required"].remove("range")
    with_own_range = [
        name
        for name, kind in ENDPOINT_TYPES.items()
        if not kind.model_fields["range"].is_required()
    ]
    endpoint["if"] = {"properties": {"type": _any_case(with_own_range)}, "required": ["type"]}
    endpoint["else"] = {"required": ["range"]}
    endpoint["properties"]["margin"]["minimum"] = 0
    endpoint["properties"]["unit"]["anyOf"].append({"const": ""})


def _generate(model: type[BaseModel]) -> Schema:
    references = "#/definitions/{model}"
    schema = model.model_json_schema(schema_generator=_AsWritten, ref_template=references)
    schema["definitions"] = schema.pop("$defs")
    return schema


def _any_case(words: Any) -> Schema:
    def either(letter: str) -> str:
        return f"[{letter}{letter.upper()}]" if letter.isalpha() else re.escape(letter)

    spellings = "|".join("".join(map(either, word)) for word in words)
    return {"type": "string", "pattern": f"^({spellings})$"}


class _AsWritten(GenerateJsonSchema):
    """In draft 7, which every editor reads."""

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False

    def generate_inner(self, schema: Any) -> Schema:
        # Pydantic leaves a bound that follows a validator under its own name, such as `ge`.
        generated = super().generate_inner(schema)
        return {_BOUNDS.get(key, key): value for key, value in generated.items()}

    def str_schema(self, schema: Any) -> Schema:
        return super().str_schema(schema) | {"type": ["string", "number", "boolean"]}

    def float_schema(self, schema: Any) -> Schema:
        as_text = {"type": ["number", "string"], "pattern": _NUMBER_AS_TEXT}
        return super().float_schema(schema) | as_text | {"patternErrorMessage": "Not a number."}

    def int_schema(self, schema: Any) -> Schema:
        return self.float_schema(schema) | {"type": ["integer", "string"]}

    def bool_schema(self, schema: Any) -> Schema:
        zero_or_one = {"type": "integer", "minimum": 0, "maximum": 1}
        return {"anyOf": [{"type": "boolean"}, _any_case(_BOOLEAN_WORDS), zero_or_one]}

    def function_before_schema(self, schema: Any) -> Schema:
        generated = super().function_before_schema(schema)
        if schema["schema"]["type"] != "literal":
            return generated
        # A keyword. The exact spellings come first, for an editor to offer.
        return {"anyOf": [generated, _any_case(schema["schema"]["expected"])]}

    def tuple_schema(self, schema: Any) -> Schema:
        generated = super().tuple_schema(schema)
        return {key.replace("prefixItems", "items"): value for key, value in generated.items()}

    def tagged_union_schema(self, schema: Any) -> Schema:
        return {"anyOf": [self.generate_inner(choice) for choice in schema["choices"].values()]}

    def default_schema(self, schema: Any) -> Schema:
        # An editor inserts a default with its key: useful for 0.05, but not for a whole section.
        generated = super().default_schema(schema)
        if not isinstance(generated.get("default"), str | int | float):
            generated.pop("default", None)
        return generated
