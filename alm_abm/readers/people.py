"""The words for age, sex and status that tables of people use."""

import numpy as np
from numpy.typing import NDArray

from alm_abm.readers.headings import mentioned, vocabulary
from alm_abm.readers.table import Table

#: Nobody reaches the birthday after this one.
LAST_AGE = 120

AGE = (
    "leeftijd, attained age, age band, age group, age range, age class, leeftijdsgroep, "
    "leeftijdsklasse, age nearest birthday, age last birthday, age x, lft, ages, exact age"
)
SEX = "gender, geslacht, m/v, m/f, sekse"

#: In the order of the codes that tables are given: 0 for men, 1 for women, 2 for both.
SEXES = vocabulary(male="males, men, man, mannen", female="females, women, woman, vrouw, vrouwen")
BOTH = 2

STATUSES = vocabulary(
    active="actives, actief, actieve, actieven, employee, employees, employed, working",
    deferred="deferreds, slaper, slapers, gewezen, premievrij, vested, inactive, inactives, "
    "preserved",
    pensioner="pensioners, retired, retiree, retirees, annuitant, annuitants, beneficiary, "
    "beneficiaries, survivor, widow, widower, gepensioneerd, gepensioneerde, gepensioneerden, "
    "pensioengerechtigde, pensioengerechtigden, ingegaan, nabestaande, nabestaanden, "
    "dependant, dependants, dependents, survivors, widows",
)
_SEX_CELLS = vocabulary(
    male=", ".join([*SEXES["male"], "m, 1"]),
    female=", ".join([*SEXES["female"], "f, v, w, 2"]),
    unknown=", x, u, o, other, onbekend, n/a, unisex, both, total, totaal, persons, both sexes, "
    "totaal mannen en vrouwen",
)
_STATUS_CELLS = vocabulary(
    active="a, active member, deelnemer, actieve deelnemer",
    deferred="d, deferred member, gewezen deelnemer, terminated vested, vested terminated, "
    "deferred pensioner, deferred vested",
    pensioner="p, r, in payment, dependent, disabled, disabled retiree, disability retiree, "
    "service retiree",
)


def sexes(table: Table) -> NDArray[np.intp]:
    """The code of each row's sex. 1 and 2 are male and female, as in ISO 5218."""
    return table.categories("sex", _SEX_CELLS)


def statuses(table: Table) -> NDArray[np.intp]:
    """The position in `STATUSES` of each row's status."""
    return table.categories("status", {s: STATUSES[s] + _STATUS_CELLS[s] for s in STATUSES})


def sex_in(text: str) -> int:
    """The code of the one sex that a heading or title names, or `BOTH`."""
    found = mentioned(text, SEXES | {"unisex": ["blend", "blended"]})
    return [*SEXES, "unisex"].index(found[0]) if len(found) == 1 else BOTH


def status_in(text: str) -> int | None:
    """The position in `STATUSES` of the one status that a heading or title names."""
    found = mentioned(text, STATUSES)
    return list(STATUSES).index(found[0]) if len(found) == 1 else None
