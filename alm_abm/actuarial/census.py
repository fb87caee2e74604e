"""A fund's members, read from files and grouped into cohorts."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from pydantic import Field

from alm_abm.actuarial.life_table import Sex
from alm_abm.errors import InputError
from alm_abm.readers import people
from alm_abm.readers.headings import words
from alm_abm.readers.members import (
    ACTIVE,
    AMOUNTS,
    DEFERRED,
    PENSIONER,
    MemberSource,
    Status,
    read_members,
)
from alm_abm.readers.table import Table
from alm_abm.settings import Settings

__all__ = ["Census", "Cohort", "Status", "group"]

_STATUSES: tuple[Status, ...] = ("active", "deferred", "pensioner")
_PLURALS = ("active", "deferred", "pensioners")
_SEXES: tuple[Sex | None, ...] = ("male", "female", None)
_KEYS = ["age", "service", "sex"]

Part = tuple[Table, pd.DataFrame]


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


class Census(Settings):
    """The files that list a fund's members. A key of a file, given here, applies to them all."""

    shorthand = "files"

    files: tuple[MemberSource, ...] = Field(min_length=1, max_length=50)
    """One or more files: of people, of groups, or of the wages that go with a headcount."""

    @classmethod
    def expand(cls, data: Any) -> Any:
        """Accept a file, a list of files, or one file's settings."""
        data = {"files": data} if isinstance(data, list | tuple) else super().expand(data)
        if not isinstance(data, Mapping):
            return data
        common = {key: data[key] for key in data if key not in {"file", "files"}}
        files = data.get("file", data.get("files"))
        if files is None:
            return {}
        listed = files if isinstance(files, list | tuple) else [files]
        entries = [MemberSource.expand(entry) for entry in listed]
        return {"files": [{**e, **common} if isinstance(e, Mapping) else e for e in entries]}

    def parts(self, start_year: int) -> tuple[list[Part], list[str]]:
        """Each table that lists members, with any amounts that others give for it; and notes."""
        names = [(s.file, s.sheet, s.table, s.where, s.columns.get("count")) for s in self.files]
        for index, name in enumerate(names):
            if name in names[:index]:
                raise InputError(f"census: {name[0].name} is listed twice. Remove one.")
        read = [part for source in self.files for part in read_members(source, start_year)]
        counted = [part for part in read if "count" in part[1]]
        parts = [part for part in read if "count" in part[1] or not _lend(part, counted)]
        for table, frame in parts:
            if "count" not in frame:
                frame["count"] = 1.0
                table.assumed.notes.append("Without counts, each row is taken as one person.")
            if "id" in table and (repeats := table.texts("id").duplicated().sum()):
                table.assumed.notes.append(
                    f"{repeats:,} rows repeat an id; each counts as a member."
                )
            if (frame["status"] < 0).any():
                status = _likely_status(table, frame[frame["status"] < 0])
                frame.loc[frame["status"] < 0, "status"] = status
                table.assumed.notes.append(
                    f"Members without a status are taken to be {_PLURALS[status]}; "
                    "otherwise set `status`."
                )
        parts = [(table, frame[frame["count"] > 0]) for table, frame in parts]
        for table, frame in parts:
            given = frame.reindex(columns=["rights", "service", "wage"]).notna()
            if (~given["rights"] & given["service"] & given["wage"]).any():
                table.assumed.notes.append(
                    "Rights that it lacks are estimated as accrual_rate × service × wage."
                )
        notes = [f"{t.source.file.name}: {note}" for t, _ in read for note in t.notes(unused=True)]
        return parts, list(dict.fromkeys(notes))

    def people(self, *, accrual_rate: float, start_year: int) -> pd.DataFrame:
        """A row for each person or group of the files, with `age` on 1 January of `start_year`.

        Rights that are not given are estimated as `accrual_rate` × service × wage.
        """
        parts, notes = self.parts(start_year)
        frames = [_complete(table, frame, accrual_rate) for table, frame in parts]
        members = pd.concat(frames, ignore_index=True)
        if members.empty:
            raise InputError(f"{self.files[0].file.name}: every count is zero. Check the file.")
        members.attrs["notes"] = notes
        return members

    def cohorts(
        self,
        *,
        accrual_rate: float,
        start_year: int,
        note: Callable[[str], None] | None = None,
        by_service: bool = False,
    ) -> tuple[Cohort, ...]:
        """The members by age, status and sex. See `people` and `group`. `note` hears guesses."""
        members = self.people(accrual_rate=accrual_rate, start_year=start_year)
        for text in members.attrs.pop("notes"):
            if note:
                note(text)
        return group(members, by_service=by_service)


def group(members: pd.DataFrame, *, by_service: bool = False) -> tuple[Cohort, ...]:
    """One cohort for each status, sex and age at the nearest birthday.

    Headcount, payroll, rights and pots keep their totals. Service is weighted by wage, so that
    a final-salary pension keeps its total too. `by_service` also parts actives by their
    nearest whole years of service.
    """
    count = members["count"]
    totals = members[[*AMOUNTS, "service"]].mul(count, axis=0)
    totals = totals.assign(count=count, wage_years=totals["wage"] * members["service"])
    age = np.minimum(np.floor(members["age"] + 0.5), people.LAST_AGE).astype(int)
    served = np.floor(members["service"] + 0.5) * (members["status"] == ACTIVE) * by_service
    sums = totals.groupby([members["status"], age, members["sex"], served]).sum()
    return tuple(
        Cohort(
            age=int(age),
            count=row["count"],
            status=_STATUSES[int(status)],
            sex=_SEXES[int(sex)],
            service=row["wage_years"] / row["wage"]
            if row["wage"]
            else row["service"] / row["count"],
            **{amount: row[amount] / row["count"] for amount in AMOUNTS},
        )
        for (status, age, sex, _), row in sums.to_dict("index").items()
    )


def _lend(part: Part, counted: list[Part]) -> bool:
    """Give a table's amounts to the headcount that lacks them; False if it lists people itself."""
    table, frame = part
    amounts = [amount for amount in AMOUNTS if amount in frame]
    for other, heads in counted:
        stated = [
            set(each["status"]) - {-1} or {_likely_status(t, each)}
            for t, each in (part, (other, heads))
        ]
        is_other_sex = not set(frame["sex"]) & set(heads["sex"])
        if any(amount in heads for amount in amounts) or stated[0] != stated[1] or is_other_sex:
            continue
        keys = [*_KEYS, "status"] if len(stated[0]) > 1 else _KEYS
        repeated = np.isin(np.arange(len(table)), frame["index"][frame.duplicated(keys)])
        reason = f"repeats a group, so it cannot be matched with {other.origin}. Remove one."
        table.refuse(_age_column(table), repeated, reason)
        matched = heads[keys].merge(frame[[*keys, *amounts]], on=keys, how="left")
        heads[amounts] = matched[amounts].to_numpy()
        lacking = heads[amounts].isna().all(axis=1) & (heads["count"] > 0)
        _refuse(other, heads, lacking, "", f"has no match in {table.origin}. Add its group there.")
        table.assumed.notes.append(f"Its amounts are matched to the counts of {other.origin}.")
        return True
    return False


def _likely_status(table: Table, frame: pd.DataFrame) -> int:
    """Whoever has a wage works; otherwise the file's name or the pension's heading decides."""
    if "wage" in frame:
        return ACTIVE
    named = people.status_in(table.source.file.stem)
    if named is not None:
        return named
    if "rights" not in frame:
        return ACTIVE
    heading = table.label("rights") if "rights" in table else ""
    if status := people.status_in(heading):
        return status
    is_accrued = {"accrued", "opgebouwd", "aanspraak", "aanspraken", "rights"} & set(words(heading))
    if not is_accrued and np.average(frame["age"]) >= 65:
        return PENSIONER
    raise InputError(
        f"{table.origin} gives pensions but no wages, and no status. Add a column `status`, or "
        'set `status` to "deferred" or "pensioner".'
    )


def _complete(table: Table, frame: pd.DataFrame, accrual_rate: float) -> pd.DataFrame:
    frame = frame.reindex(columns=["index", "status", *_KEYS, "count", *AMOUNTS])
    check_given(table, frame, whole=True)
    estimate = accrual_rate * frame["service"] * frame["wage"]
    frame["rights"] = frame["rights"].fillna(estimate)
    frame.loc[frame["status"] != ACTIVE, "wage"] = 0.0
    return frame.drop(columns="index").fillna(0.0)


def check_given(table: Table, frame: pd.DataFrame, *, whole: bool) -> None:
    """Refuse members who lack what their status needs.

    Unless `whole`, a column that the table lacks is let pass, since another file may give it.
    """
    absent = pd.Series(True, index=frame.index)
    lacks = {n: frame[n].isna() if n in frame else absent for n in (*AMOUNTS, "service")}
    status = frame["status"]
    no_pension = lacks["rights"] & lacks["pot"]
    no_estimate = lacks["service"] | lacks["wage"]
    gap = "rights" if "rights" in table or "service" not in table else "service"
    needs = [
        ("wage", (status == ACTIVE) & lacks["wage"], "an active member needs a wage"),
        ("rights", (status == PENSIONER) & no_pension, "a pensioner needs a pension"),
        (
            gap,
            status.isin([ACTIVE, DEFERRED]) & no_pension & no_estimate & (whole or "wage" in frame),
            "a member needs an accrued pension, a pot, or both service and a wage",
        ),
    ]
    for role, bad, need in needs:
        if role in table:
            _refuse(
                table, frame, bad, role, f"is not enough: {need}. Fill it in, or set the status."
            )
        elif whole:
            remedy = f"Add a column or a file that gives it, or set `columns.{role}`."
            _refuse(table, frame, bad, "", f"is in a row that is not enough: {need}. {remedy}")


def _age_column(table: Table) -> str:
    return "age" if "age" in table else "birth"


def _refuse(table: Table, frame: pd.DataFrame, bad: pd.Series, role: str, reason: str) -> None:
    if bad.any():
        raise table.error(role or _age_column(table), int(frame["index"][bad].iloc[0]), reason)
