"""A fund's members, read from files and grouped into cohorts."""

from dataclasses import dataclass
from typing import Literal

from alm_abm.actuarial.mortality import Sex
from alm_abm.readers.table import TableSource, read_table

Status = Literal["active", "deferred", "pensioner"]


@dataclass(frozen=True)
class Cohort:
    """Like people. Amounts are per head; `rights` is the yearly pension accrued or in payment."""

    age: int
    count: float
    status: Status = "active"
    sex: Sex | None = None
    wage: float = 0
    rights: float = 0
    pot: float = 0
    service: float = 0


class Census(TableSource):
    """The files that list a fund's members."""

    def cohorts(self, *, accrual_rate: float, start_year: int) -> tuple[Cohort, ...]:
        """The members in groups. Missing rights are `accrual_rate` × service × wage."""
        roles = ["age", "count", "wage", "service"]
        table = read_table(self, {role: [] for role in roles}, required=roles)
        return tuple(
            Cohort(int(age), count, wage=wage, service=years, rights=accrual_rate * years * wage)
            for age, count, wage, years in zip(*map(table.numbers, roles), strict=True)
        )
