"""Small scenarios, and their controls by label."""

import re

import alm_abm
from alm_abm.dashboard.choices import Choices

CODE_WORD = re.compile(r"\b[a-z]+_[a-z_]+\b|\w=\S|`|\b(?:funds|regulator|market)\.\w")
SMALL = {
    "years": 3,
    "steps_per_year": 4,
    "paths": 64,
    "funds": {
        "main": {
            "funding_ratio": 1.05,
            "members": {"cohorts": [{"age": 66, "wage": 30_000, "rights": 9_000}]},
            "sponsor": {},
        }
    },
    "regulator": {"rules": {"var": {"below_floor": "contribute"}}},
}


def choices_of(scenario, **overrides):
    return Choices.of(alm_abm.load_scenario(scenario, overrides))


def controls(choices, fund=None):
    return {control.label: control for control in choices.controls(fund)}


def edited(choices, texts, fund=None):
    """Type or choose each in turn, as a user would."""
    choices = choices if isinstance(choices, Choices) else choices_of(choices)
    for label, text in texts.items():
        choices = choices.edit(controls(choices, fund)[label].id, text)
    return choices
