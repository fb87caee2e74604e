"""Made-up people who resemble the chapter's sample, which is not public.

Ages, sexes, education and amounts follow its summary tables, and wages scatter around its
regression. Retirements are drawn from its comparison probit, not from the option model.
"""

import numpy as np
import pandas as pd
from scipy.special import ndtr

from alm_abm.actuarial import uk_2002
from alm_abm.arrays import Array
from alm_abm.errors import InputError
from alm_abm.readers.survey import MAX_PEOPLE
from alm_abm.streams import Streams

#: Every synthetic person's id starts with this.
LABEL = "synthetic-"
#: The chapter's table 7, from which retirements are drawn.
RETIREMENT_PROBIT = {
    "constant": -11.0969,
    "age": 0.1642,
    "female": 0.5301,
    "high_education": -0.5086,
    "low_education": 0.0728,
    "wealth/1000": 0.0027,
    "wage/1000": -0.0025,
}
#: The mean and standard deviation of each amount in its table 2.
AMOUNTS = {
    "wealth": (33_122, 49_371),
    "asset_income": (1_635, 7_927),
    "benefit_income": (366, 1_188),
    "household_wealth": (88_611, 200_977),
    "debt": (3_278, 7_640),
}
#: The people of each age from 50 in its table 8. The 18 of 63 and over are spread by assumption.
AGE_COUNTS = (29, 50, 53, 56, 59, 58, 50, 25, 36, 33, 21, 18, 12, 8, 5, 3, 2)
#: Its shares of people by education, with assumed years of schooling.
EDUCATION = {"low": (0.305, 10), "medium": (0.512, 11), "high": (0.183, 16)}


def synthetic_people(count: int = 518, seed: int = 0) -> pd.DataFrame:
    """Draw people for trying out `cohort`. They are evidence of nothing.

    Ages, sexes, education and lognormal amounts match the summary tables of Shi (2009),
    chapter 3. Wages scatter around its table 4, and retirements within two years follow its
    probit of table 7, not the option model. All else, such as the link between wage and wealth,
    is assumed.
    """
    if not 1 <= count <= MAX_PEOPLE:
        raise InputError(f"synthetic: got {count:,}, but it must be from 1 to {MAX_PEOPLE:,}.")
    random = Streams(seed).named("synthetic people")
    age = 50 + random.choice(len(AGE_COUNTS), count, p=np.array(AGE_COUNTS) / sum(AGE_COUNTS))
    female = random.random(count) < 144 / 518
    shares, years = np.array(list(EDUCATION.values())).T
    level = random.choice(len(EDUCATION), count, p=shares)
    education, start_age = np.array([*EDUCATION])[level], (5 + years[level]).astype(int)
    luck = random.standard_normal(count)
    wage = uk_2002.predicted_wage(age - start_age, female, education, years[level])
    wage = wage * np.exp(0.45 * luck)

    def amounts(mean: float, deviation: float) -> Array:
        variance = np.log1p((deviation / mean) ** 2)
        shock = 0.4 * luck + np.sqrt(1 - 0.4**2) * random.standard_normal(count)
        drawn: Array = mean * np.exp(np.sqrt(variance) * shock - variance / 2)
        return drawn

    money = {"wage": wage} | {name: amounts(*moments) for name, moments in AMOUNTS.items()}
    money["db_pension"] = wage * random.uniform(0, 0.25, count) * (random.random(count) < 0.3127)
    traits = [
        np.ones(count),
        age,
        female,
        level == 2,
        level == 0,
        money["wealth"] / 1000,
        wage / 1000,
    ]
    index = np.array(list(RETIREMENT_PROBIT.values())) @ np.array(traits)
    return pd.DataFrame({
        "id": [f"{LABEL}{number}" for number in range(1, count + 1)],
        "age": age,
        "sex": np.where(female, "female", "male"),
        "education": education,
        "start_age": start_age,
        "contracted_out": (random.random(count) < 0.695).astype(int),
        **{name: values.round().astype(int) for name, values in money.items()},
        "retired": (random.random(count) < ndtr(index)).astype(int),
    })  # fmt: skip
