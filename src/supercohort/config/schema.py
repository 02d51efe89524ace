"""The config's JSON schema, for editors. `python -m supercohort.config.schema` prints it."""

import json
from typing import Any

from supercohort.config.settings import Settings


def config_schema() -> str:
    schema = Settings.model_json_schema()
    for section in (schema, *schema["$defs"].values()):
        for key in section.get("properties", {}).values():
            _allow_lone_value(key)
    # `models` and `outcomes` take their place.
    schema["required"].remove("model")
    for section in ("CohortSettings", "ModelSettings"):
        del schema["$defs"][section]["required"]
    header = {"$schema": "https://json-schema.org/draft/2020-12/schema"}
    return json.dumps(header | schema | {"title": "supercohort config"}, indent=2)


def _allow_lone_value(key: dict[str, Any]) -> None:
    if key.get("type") == "array" and "items" in key:
        as_list = {name: key.pop(name) for name in ("type", "items", "minItems") if name in key}
        key["anyOf"] = [as_list, as_list["items"]]


if __name__ == "__main__":
    print(config_schema())
