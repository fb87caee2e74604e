"""Each year's entrants, by a profile of ages and pay."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from alm_abm.actuarial.census import Cohort
from alm_abm.actuarial.population import Population
from alm_abm.arrays import Array
from alm_abm.contracts.terms import MemberTerms
from alm_abm.errors import InputError
from alm_abm.readers.entrants import EntrantProfile, read_entrants

#: Starting pay that is this many times above or below the members' has another unit.
_FAR = 10


@dataclass(frozen=True)
class Hiring:
    """A fixed number of entrants a year, or as many as keep the actives' number level."""

    profile: tuple[Cohort, ...]
    """Of one entrant in all."""
    entrants: float | None
    actives: float
    """At the start."""

    @classmethod
    def of(
        cls,
        source: EntrantProfile,
        terms: MemberTerms,
        entrants: float | None,
        opening: Sequence[Cohort],
        wage: float,
        note: Callable[[str], None],
    ) -> "Hiring":
        """`wage`, at career level 1, serves where the profile has none."""
        rows, facts = read_entrants(source)
        if rows["wage"].isna().any():
            rows["wage"] = [wage * terms.wage_level(age) for age in rows["age"]]
            facts["notes"].append(f"It gives no pay, so entrants earn {wage:,.0f}; see `wage`.")
        for text in facts["notes"] if source.file else ():
            note(f"{source.file.name}: {text}")  # type: ignore[union-attr]
        if (oldest := rows["age"].max()) >= (last := terms.retirement_window[1]):
            raise InputError(
                f"people join at {oldest}, but everybody has retired by {last}. Remove that age, "
                "or raise last_retirement_age."
            )
        actives = sum(cohort.count for cohort in opening if cohort.status == "active")
        payroll = sum(c.count * c.wage for c in opening if c.status == "active")
        starting = float(rows["wage"] @ rows["share"])
        if payroll and not 1 / _FAR < starting * actives / payroll < _FAR:
            raise InputError(
                f"entrants earn {starting:,.0f} on average, and today's members "
                f"{payroll / actives:,.0f}. Give both a year's pay in the same unit."
            )
        profile = (Cohort(x.age, x.share, wage=x.wage) for x in rows.itertuples() if x.share)
        return cls(tuple(profile), entrants, actives)

    @property
    def usual(self) -> Cohort:
        """The largest group."""
        return max(self.profile, key=lambda cohort: cohort.count)

    def cohorts(self, people: Population, retiring: Array | None) -> list[Cohort]:
        """Those who join today. Where retirements differ by path, their mean is replaced.

        At the start, only those are replaced who are expected to be `retiring` at once.
        """
        if self.entrants is None:
            working = people.count * (~people.retired if retiring is None else 1 - retiring)
            number = self.actives - float(working[people.active].mean(axis=1).sum())
        else:
            number = self.entrants * (retiring is None)
        is_needed = number > 1e-9 * self.actives
        return [replace(c, count=c.count * number) for c in self.profile if is_needed]
