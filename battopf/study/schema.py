"""The study file's JSON Schema."""

from typing import Any

from battopf.study.records import Study


def study_schema() -> dict[str, Any]:
    """The records' own schema, widened by the forms that the reader converts before it checks them."""
    schema = Study.model_json_schema()
    _loosen(schema)
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **schema, "title": "battopf study"}


def _loosen(node: Any) -> None:
    """Times need no `T` or seconds, and a name may be written as a bare number."""
    if isinstance(node, dict):
        if node.get("format") == "date-time":
            del node["format"]
        if node.get("type") == "string" and node.get("minLength"):
            node["type"] = ["string", "number"]
    for child in node.values() if isinstance(node, dict) else node if isinstance(node, list) else ():
        _loosen(child)
