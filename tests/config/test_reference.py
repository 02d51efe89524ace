"""The schema and docs/config.md keep up with the settings."""

import json
import re
from functools import reduce
from pathlib import Path

import jsonschema
import pytest
import yaml

from supercohort.config.loading import load_settings
from supercohort.config.messages import all_keys
from supercohort.config.schema import config_schema
from supercohort.config.settings import Settings

ROOT = Path(__file__).parents[2]
SCHEMA = json.loads((ROOT / "workflow/schemas/config.schema.json").read_text())
PAGE = re.sub(r"(?s)<!-- table.*?end -->", "", (ROOT / "docs/config.md").read_text())
DEFAULTS = dict(re.findall(r"^\| `([\w.]+)` \|(.*?)\|", PAGE, flags=re.MULTILINE))


def test_the_schema_is_current():
    remedy = "python -m supercohort.config.schema > workflow/schemas/config.schema.json"
    assert json.loads(config_schema()) == SCHEMA, remedy


def test_the_schema_accepts_the_examples_and_refuses_an_unknown_key():
    for path in [ROOT / "config.yaml", *ROOT.glob("resources/examples/*/*.yaml")]:
        config = yaml.safe_load(path.read_text())
        jsonschema.validate(config, SCHEMA)
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(config | {"chains": 5}, SCHEMA)


def test_the_page_lists_every_key_and_no_other():
    keys = {".".join(key) for key in all_keys(Settings)}
    sections = {key.partition(".")[0] for key in keys if "." in key}
    assert set(DEFAULTS) == keys - sections


def test_the_pages_defaults_are_what_its_first_config_gets():
    first = yaml.safe_load(re.search(r"```yaml\n(.*?)```", PAGE, flags=re.DOTALL)[1])
    load_settings(first)
    resolved = Settings(**first, variables={"NAME": {}}).model_dump(mode="json")
    stated = {
        key: text.strip(" `") for key, text in DEFAULTS.items() if re.fullmatch(r" `\w+` ", text)
    }
    assert len(stated) > 10
    for key, text in stated.items():
        assert reduce(dict.get, key.split("."), resolved) == yaml.safe_load(text), key
