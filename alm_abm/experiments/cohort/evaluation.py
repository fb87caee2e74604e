"""The chapter's tests of the likelihood against observed retirements."""

import warnings
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from alm_abm.errors import AlmError

#: The units of the regressors in the chapter's table 6.
HOUSEHOLD_UNITS = {"asset_income": 1e3, "benefit_income": 1e2, "household_wealth": 1e4, "debt": 1e3}
#: The lower ends of the chapter's wealth groups.
WEALTH_GROUPS = (0, 5_000, 10_000, 25_000, 50_000, 100_000, 150_000)
#: The chapter pools the ages from here on.
OLDEST_GROUP = 63


@dataclass(frozen=True)
class Evaluation:
    """How well the likelihood predicts."""

    probits: pd.DataFrame
    """Rows of `model`, `term`, `coefficient`, `se` and `p_value`."""
    groups: pd.DataFrame
    """By age and by wealth: `people`, the `actual` share retired, `option_model` and `probit`."""
    fit: pd.DataFrame
    """For each grouping and prediction, the `correlation` and `rmse` over the groups."""


def evaluate(people: pd.DataFrame) -> tuple[Evaluation, list[str]]:
    """Fit the probits and compare by group. Everyone has a `likelihood` and is `retired` or not."""
    notes: list[str] = []
    tables, predictions = [], {"option_model": people["likelihood"]}
    for model, regressors in _regressors(people).items():
        varying = regressors.loc[:, regressors.nunique() > 1]
        try:
            table, predicted = _probit(people["retired"], varying)
        except AlmError as error:
            notes.append(f"The {model} probit is left out: {error}")
            continue
        notes += [
            f"The {model} probit leaves out {term}, which is the same for everyone."
            for term in regressors.columns.difference(varying.columns)
        ]
        tables.append(table.assign(model=model))
        if model == "comparison":
            predictions["probit"] = predicted
    columns = ["model", "term", "coefficient", "se", "p_value"]
    probits = (
        pd.concat(tables, ignore_index=True)[columns] if tables else pd.DataFrame(columns=columns)
    )
    groups = _groups(people, pd.DataFrame({"actual": people["retired"], **predictions}))
    fit = [
        (grouping, name, *agreement(rows["actual"], rows[name]))
        for grouping, rows in groups.groupby("grouping")
        for name in predictions
    ]
    columns = ["grouping", "prediction", "correlation", "rmse"]
    return Evaluation(probits, groups, pd.DataFrame(fit, columns=columns)), notes


def agreement(actual: ArrayLike, predicted: ArrayLike) -> tuple[float, float]:
    """The correlation (NaN if either is constant) and root mean square error over groups."""
    first, second = np.asarray(actual, dtype=float), np.asarray(predicted, dtype=float)
    varies = np.ptp(first) > 0 and np.ptp(second) > 0
    correlation = np.corrcoef(first, second)[0, 1] if varies else np.nan
    return float(correlation), float(np.sqrt(np.mean((first - second) ** 2)))


def _regressors(people: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """The models of the chapter's tables 6 and 7, as far as the file has their columns."""
    models = {"incentive": people[["likelihood"]]}
    household = {
        f"{name}/{unit:.0f}": people[name] / unit
        for name, unit in HOUSEHOLD_UNITS.items()
        if name in people
    }
    if household:
        models["incentive-household"] = people[["likelihood"]].assign(**household)
    traits = {"age": people["age"]}
    if "sex" in people:
        traits["female"] = people["sex"] == "female"
    if "education" in people:
        traits |= {f"{level}_education": people["education"] == level for level in ("high", "low")}
    traits |= {f"{name}/1000": people[name] / 1000 for name in ("wealth", "wage")}
    return models | {"comparison": pd.DataFrame(traits)}


def _probit(retired: pd.Series, regressors: pd.DataFrame) -> tuple[pd.DataFrame, pd.Series]:
    """The estimates, and each person's fitted chance."""
    try:
        from statsmodels.discrete.discrete_model import Probit
    except ImportError:
        raise AlmError("it needs statsmodels. Run: pip install 'alm-abm[stats]'") from None
    design = pd.concat([pd.Series(1.0, retired.index, name="constant"), regressors], axis=1)
    design = design.astype(float)
    if retired.nunique() < 2:
        raise AlmError("it needs both people who retired and people who did not.")
    if regressors.empty or np.linalg.matrix_rank(design) < design.shape[1]:
        raise AlmError("its regressors are constant or repeat one another.")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # every way of failing shows in the result
        try:
            fitted = Probit(retired, design).fit(disp=False)
            converged = fitted.mle_retvals["converged"] and np.isfinite(fitted.bse).all()
        except (np.linalg.LinAlgError, ValueError):
            converged = False
    if not converged:
        raise AlmError("it has no finite estimate, as when a regressor predicts perfectly.")
    table = pd.DataFrame(
        {"coefficient": fitted.params, "se": fitted.bse, "p_value": fitted.pvalues}
    )
    return table.reset_index(names="term"), fitted.predict(design)


def _groups(people: pd.DataFrame, shares: pd.DataFrame) -> pd.DataFrame:
    level = np.searchsorted(WEALTH_GROUPS, people["wealth"], side="right") - 1
    keys = {"age": people["age"].clip(upper=OLDEST_GROUP), "wealth": np.take(WEALTH_GROUPS, level)}
    tables = {
        grouping: pd.concat(
            [shares.groupby(key).size().rename("people"), shares.groupby(key).mean()], axis=1
        )
        for grouping, key in keys.items()
    }
    return pd.concat(tables, names=["grouping", "from"]).reset_index()
