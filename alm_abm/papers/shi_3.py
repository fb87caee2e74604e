"""Shi (2009), chapter 3: the timing of retirement and annuitization.

The chapter's survey is not public, so none of its estimates is reproduced. Its figures are drawn
for synthetic people, and the statistics under its tables are recomputed from the printed rows.
"""

import functools

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from alm_abm.experiments.cohort.evaluation import OLDEST_GROUP, WEALTH_GROUPS, agreement
from alm_abm.experiments.cohort.scoring import GAINS, CohortSettings, score
from alm_abm.experiments.cohort.synthetic import synthetic_people
from alm_abm.market import vasicek
from alm_abm.papers import Comparison, Exhibit
from alm_abm.problems.retirement import Retirement
from alm_abm.report.style import BLUE, GREY, ORANGE, new_figure, percent_axis
from alm_abm.solvers.retirement.chapter import UK_MARKET

CITATION = (
    "Shi, Z. (2009). Three Essays in Pension Finance, chapter 3: Annuitization and Retirement "
    "Timing Decisions. PhD thesis, Tilburg University."
)
ERRATA = {
    "Market estimates": (
        "They are quarterly, which only an appendix says. The defaults here are in years."
    ),
    "Equation 1": "Withdrawals run from retirement, not from year 1.",
    "Equation 6": (
        "The bond's volatility needs a minus sign. As printed, bonds gain when rates rise, and "
        "earn a negative premium."
    ),
    "Equation 7": "A withdrawal is at most the pot, which could otherwise become negative.",
    "Equation 8": (
        "Survival starts at the purchase, not at year 1. Zero-coupon prices replace continuous "
        "yields that are compounded yearly."
    ),
    "Equations 12 and 13": (
        "Each year has its own survival. Weighting past wages by survival to retirement rewards "
        "delay."
    ),
    "Equation 14": (
        "All income counts for life. As printed, utility stops at annuitization, and leaves out K"
        " and other pensions."
    ),
    "K = (F/55)^5": (
        "F is taken as the attained age, not the age at the start. For the literal reading, set "
        "leisure to that number."
    ),
    "Appendix B": "The rate and the withdrawal must be among the regressors.",
    "Text": (
        "Low rates lower annuity income, not raise it. The gain of 1.8% is the sample's mean, not"
        " a maximum."
    ),
}

#: The two specifications, as `leisure` and `leisure_exponent`.
LEISURE = {"K = 1.5": (1.5, 0.0), "K = (age/55)^5": (1.0, 5.0)}
#: Enough synthetic people that each group's mean is steady.
PEOPLE = 5_000
#: The actual share retired in each group, then each prediction with its correlation and RMSE.
Printed = tuple[list[float], dict[str, tuple[list[float], float, float]]]
# fmt: off
TABLE_8: Printed = ([0, 2, 2, 2, 2, 3, 0, 12, 8, 3, 5, 17, 25, 50], {
    "probit": ([0, 1, 1, 2, 2, 3, 4, 6, 7, 10, 12, 17, 22, 33], 0.94, 0.06),
    "K = 1.5": ([0, 2, 4, 4, 4, 6, 10, 8, 12, 11, 10, 23, 16, 31], 0.89, 0.07),
    "K = (age/55)^5": ([0, 0, 0, 2, 2, 4, 1, 4, 9, 10, 14, 24, 19, 56], 0.94, 0.05),
})
TABLE_9: Printed = ([5, 4, 4, 7, 8, 12, 9], {
    "probit": ([6, 5, 5, 5, 5, 10, 11], 0.78, 0.02),
    "K = 1.5": ([2, 0, 4, 3, 9, 42, 74], 0.72, 0.27),
    "K = (age/55)^5": ([1, 1, 5, 2, 5, 28, 55], 0.67, 0.19),
})
# fmt: on
SURVEY = "It rests on the English Longitudinal Study of Ageing, which is not public."
SYNTHETIC = (
    "Drawn with the corrected model for synthetic people, since the survey is not public. It "
    "shows the model's pattern, and does not reproduce the chapter's estimates."
)
FROM_ROWS = (
    "The rows need the survey. The correlations and errors under them are recomputed from the "
    "printed rows, which are rounded to whole percentages."
)


@functools.cache
def _scored(specification: str) -> pd.DataFrame:
    leisure, exponent = LEISURE[specification]
    settings = CohortSettings(
        leisure=leisure, leisure_exponent=exponent, state_pension="uk-2002", paths=256
    )
    people = synthetic_people(PEOPLE).assign(row=range(PEOPLE))
    return people.join(score(people, settings)[0])


def _yield() -> list[Comparison]:
    price = vasicek.nominal_price(UK_MARKET, 10, rate=0.0835)
    return [
        Comparison("ten-year yield at the mean short rate, %", 8.45, -10 * float(np.log(price)))
    ]


def _gains() -> list[Comparison]:
    average = Retirement().solve()["annuitization_gain"]
    rows = []
    for year, (name, printed) in enumerate(zip(GAINS, (1.8, 1.2, 1.0), strict=True), start=1):
        mean = _scored("K = 1.5")[name].mean()
        rows.append(
            Comparison(f"year {year}: mean gain of synthetic people, %", printed, 100 * mean)
        )
        rows.append(
            Comparison(f"year {year}: gain at the sample's means, %", None, 100 * average[year - 1])
        )
    return rows


def _likelihoods() -> list[Comparison]:
    return [
        Comparison(
            f"{name}: synthetic people, %", printed, 100 * _scored(name)["likelihood"].mean()
        )
        for name, printed in zip(LEISURE, (7.75, 6.14), strict=True)
    ]


def _fit(table: Printed) -> list[Comparison]:
    actual, predictions = table
    rows = []
    for name, (predicted, *printed) in predictions.items():
        found = agreement(np.array(actual) / 100, np.array(predicted) / 100)
        for label, old, new in zip(("correlation", "RMSE"), printed, found, strict=True):
            rows.append(Comparison(f"{name}: {label}", old, new))
    return rows


def _figure_1() -> Figure:
    figure, axes = new_figure(1, 3, size=(10, 3.4), sharey=True)
    labels = ["0–2", "2–4", "4–6", "6–8", "8–10", "10+"]
    for year, (panel, gain) in enumerate(zip(axes, GAINS, strict=True), start=1):
        for name, shift in zip(LEISURE, (-0.2, 0.2), strict=True):
            bins = np.minimum(_scored(name)[gain].dropna() // 0.02, 5).astype(int)
            shares = np.bincount(bins, minlength=6) / len(bins)
            panel.bar(np.arange(6) + shift, shares, width=0.4, label=name)
        panel.set_xticks(range(6), labels)
        panel.set(title=f"Retiring in year {year}", xlabel="Gain in certainty equivalent, %")
    axes[0].set_ylabel("Share of people")
    percent_axis(axes[0].yaxis)
    figure.legend(
        *axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=2, frameon=False
    )
    figure.suptitle("The gain from annuitization freedom, for synthetic people")
    return figure


def _by_group(table: Printed, groups: pd.Series, labels: list[str], axis: str) -> Figure:
    figure, axes = new_figure(1, 2, size=(10, 3.8), sharey=True)
    actual, predictions = table
    axes[0].plot(np.array(actual) / 100, "o-", color=GREY, label="Actual")
    for name, color in zip(LEISURE, (BLUE, ORANGE), strict=True):
        axes[0].plot(np.array(predictions[name][0]) / 100, "o-", color=color, label=name)
        means = _scored(name)["likelihood"].groupby(groups).mean()
        axes[1].plot(means.to_numpy(), "o-", color=color)
    for panel, title in zip(axes, ("As printed", "This model, on synthetic people"), strict=True):
        panel.set_xticks(range(len(labels)), labels)
        panel.set(title=title, xlabel=axis)
    axes[0].set_ylabel("Retired within two years")
    percent_axis(axes[0].yaxis)
    axes[0].legend(frameon=False)
    return figure


def _figure_2() -> Figure:
    ages = _scored("K = 1.5")["age"].clip(upper=OLDEST_GROUP)
    return _by_group(TABLE_8, ages, [*map(str, range(50, OLDEST_GROUP)), "63+"], "Age")


def _figure_3() -> Figure:
    levels = pd.Series(np.digitize(_scored("K = 1.5")["wealth"], WEALTH_GROUPS))
    labels = [f"{low // 1000}" for low in WEALTH_GROUPS]
    return _by_group(TABLE_9, levels, labels, "DC wealth from, in £1,000")


def exhibits() -> list[Exhibit]:
    """The chapter's tables and figures."""
    probit = f"{SURVEY} `alm-abm cohort` fits this probit to any file of people."
    return [
        Exhibit("Table 1", "Sample selection", "omitted", SURVEY),
        Exhibit(
            "Table 2",
            "The participants",
            "omitted",
            f"{SURVEY} The synthetic people are drawn to resemble it.",
        ),
        Exhibit(
            "Table 3",
            "Interest rates and equity returns, 1984 to 2002",
            "omitted",
            "Its series are proprietary. The sample's ten-year yield checks the estimates, which "
            "are quarterly and are converted to years here.",
            compare=_yield,
        ),
        Exhibit(
            "Table 4",
            "The wage regression",
            "omitted",
            f"{SURVEY} `alm-abm cohort` projects wages with its printed coefficients.",
        ),
        Exhibit(
            "Figure 1",
            "The gain from annuitization freedom",
            "omitted",
            SYNTHETIC,
            _gains,
            _figure_1,
        ),
        Exhibit(
            "Table 5",
            "The predicted share of retirements",
            "omitted",
            f"{SURVEY} The synthetic people's means stand beside it for scale only.",
            compare=_likelihoods,
        ),
        Exhibit("Table 6", "The likelihood as a retirement incentive", "omitted", probit),
        Exhibit("Table 7", "The comparison probit", "omitted", probit),
        Exhibit("Figure 2", "Retirement by age", "omitted", SYNTHETIC, draw=_figure_2),
        Exhibit("Table 8", "Retirement by age", "omitted", FROM_ROWS, lambda: _fit(TABLE_8)),
        Exhibit("Figure 3", "Retirement by wealth", "omitted", SYNTHETIC, draw=_figure_3),
        Exhibit("Table 9", "Retirement by wealth", "omitted", FROM_ROWS, lambda: _fit(TABLE_9)),
        Exhibit("Table 10", "People who live mainly on a DC pot", "omitted", SURVEY),
        Exhibit(
            "Table 11",
            "The autoregression of the short rate",
            "omitted",
            "Its series is proprietary. `alm-abm calibrate` estimates the same model from any.",
        ),
    ]
