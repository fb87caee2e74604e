"""A valuation report's tables: what is understood, what is said, and what is refused."""

import pytest

import alm_abm

GRID = "Age,0-4,5-9,10+\n20-29,{},0.06,\n30-59,0.12,{},{}\n"
KEYS = {
    "termination": "members.decrements.turnover.rates",
    "salary-scale": "members.salary_scale",
    "retirement": "members.retirement.rates",
    "entrants": "members.entrant_profile",
}


@pytest.fixture
def saved(tmp_path):
    def save(text):
        (file := tmp_path / "table.csv").write_text(text, encoding="utf-8")
        return file

    return save


@pytest.mark.parametrize(
    ("kind", "text", "said"),
    [
        ("termination", "Service,Rate\n0,0.14\n1,0.11\n3,0.07", "row 4.*service 2.*Add one"),
        ("termination", "Service,Rate\n1,0.14\n2,0.11", "row 2.*service 0.*Add one"),
        ("termination", "Age,Rate\n25,0.1\n30,0.08", "row 3.*age 26.*interpolate"),
        ("termination", "Age,Rate\n25,0.1\n,0.08", "row 3.*Fill it in"),
        ("termination", GRID.format("", 0.05, 0.02), "row 2.*service 0.*Add one"),
        ("termination", GRID.format(0.15, "", 0.02), "row 3.*service 5.*Add one"),
        ("termination", "Service,Rate\n0,0.14\n1,11\n2,0.07\n3,0.05", "row 3.*'11'.*`unit`"),
        ("termination", "Service,Rate\n0,143\n1,110", "row 2.*'143'.*`unit`"),
        ("termination", "Service,Rate (%)\n0,0.14\n1,0.11", "row 2.*0.140%.*`unit`"),
        ("retirement", "Age,Rate\n60,0.1\n61,10\n62,0.2\n63,1", "row 3.*'10'.*`unit`"),
        ("salary-scale", "Service,Rise\n0,1.07\n1,1.05", "row 2.*factor on pay.*yearly rise"),
        ("salary-scale", "Service,Scale\n0,1\n1,1.2\n2,1.5", "row 2.*factor on pay.*yearly rise"),
        ("salary-scale", "Service,Merit\n0,4%\n1,2%", "'Merit'.*wage growth. Add"),
        ("salary-scale", "Service,Real increase\n0,4%\n1,2%", "'Real increase'.*wage growth"),
        ("salary-scale", "Service,Rise above inflation\n0,4%\n1,2%", "wage growth. Add"),
        ("salary-scale", "Rises, excluding wage inflation\nAge,Increase\n20+,4%", "wage growth"),
        ("salary-scale", "Merit and seniority\nService,Increase\n0,4%\n1,2%", "wage growth. Add"),
        ("termination", "Service,Retention\n0,85%\n1,90%", "row 2.*not the one that stays"),
        ("termination", "Years served,Rate\n0,0.1\n1,0.05", "something else, set `columns.service"),
        ("entrants", "Age,Share\n25,0.5\n25,0.5", "row 3"),
    ],
)
def test_a_run_names_the_file_the_row_and_the_remedy(run, saved, kind, text, said):
    with pytest.raises(alm_abm.InputError, match=f"table.csv.*{said}"):
        run("member", {KEYS[kind]: str(saved(text))})


@pytest.mark.parametrize(
    ("kind", "text", "said"),
    [
        ("retirement", "Age,Rate\n60,0.1\n62,0.2", "row 3.*age 61.*Add one"),
        ("reduction", "Age,Factor\n55,0.3\n56,0.24", "row 3.*share of the pension that is kept"),
        ("flows", "Year,Payroll,Benefits\n2026,12,3\n2028,13,4", "row 3.*gap.*Add one"),
        ("flows", "Year,Payroll ($m),Benefits\n2026,12,3", "row 2.*payroll's unit"),
    ],
)
def test_inspect_names_them_too(cli, saved, kind, text, said):
    with pytest.raises(alm_abm.InputError, match=f"table.csv.*{said}"):
        alm_abm.inspect(kind, saved(text))
    assert cli("inspect", kind, saved(text)).code == 2


@pytest.mark.parametrize(
    ("kind", "text", "said"),
    [
        ("termination", "Service,Rate\n0,14\n1,11", "percent"),
        ("termination", "Service,Rate\n0,14%\n1,11%", "service 2 or more, the last one holds"),
        ("termination", GRID.format(0.15, 0.05, ""), "service 10 or more, the last one holds"),
        ("termination", "Service,Teachers\n0+,14%", "taken from 'Teachers'"),
        ("salary-scale", "Service,Increase\n0+,4%", "include inflation"),
        ("entrants", "Age,Share,Salary\n25,0.5,40000\n35,0.3,50000", "add up to 0.8"),
    ],
)
def test_what_is_assumed_is_said_by_inspect_and_by_a_run(run, saved, kind, text, said):
    assert said in " ".join(alm_abm.inspect(kind, saved(text)).facts["notes"])
    assert said in run("member", {KEYS[kind]: str(saved(text))}).notes


def test_starting_pay_in_thousands_is_refused(run, saved):
    with pytest.raises(alm_abm.InputError, match=r"entrant_profile.*earn 48 .*same unit"):
        run("member", {KEYS["entrants"]: str(saved("Age,Share,Salary\n25,1,48"))})


@pytest.mark.parametrize(
    "text",
    [
        "Age,Rate\n15-58,0.03\n59+,0",
        "Table 4: withdrawal\n\nAge;Rate (%)\n15-58;3,0\n59-70;0,0",
        "Age,0-9,10+\n15-58,3%,3%\n59+,0%,0%",
        "lookup_type,lookup_value,term_rate\nage,15-58,0.03\nage,59+,0",
    ],
    ids=["fractions", "a spreadsheet's", "grid", "keyed"],
)
def test_each_layout_gives_the_reference_members_liability(run, printed, saved, text):
    plan = run("member", {KEYS["termination"]: str(saved(text))})
    assert plan["opening_entry_age_liability"] == printed(139_813.91, 2)


def test_skipped_ages_can_be_interpolated(run, saved):
    rates = {"file": str(saved("Age,Rate\n40,0.1\n50,0.05")), "gaps": "interpolate", "by_age": []}
    rows = run("member", {KEYS["termination"]: rates}).years
    stays = (1 - 0.075) * (1 - 0.01 * 1.1**-20)
    assert rows["payroll"][1] == pytest.approx(60_000 * 1.035 * stays)


def test_flows_may_be_money_or_shares_of_payroll(saved):
    text = "Fiscal year,Payroll ($m),Normal cost,Benefits ($m),Refunds ($m)\n2026,200,13%,58,2"
    table = alm_abm.inspect("flows", saved(text)).table
    assert table.iloc[0].to_dict() == pytest.approx(
        {"year": 2026, "payroll": 200e6, "normal_cost": 26e6, "benefits": 60e6}
    )


@pytest.mark.parametrize(
    ("kind", "text", "first"),
    [
        ("termination", "Terminations per 10,000 members\nService,Rate\n0,95\n1,72", 0.0095),
        ("termination", "Year of service,Per 10000\n0,950\n1,720", 0.095),
        ("salary-scale", "Merit plus inflation\nService,Increase\n0,6%\n1,5%", 0.06),
        ("salary-scale", "Merit rises\nService,Total increase\n0,6%\n1,5%", 0.06),
        ("reduction", "Age,Early retirement reduction\n55,30%\n56,24%", 0.7),
        ("reduction", "Age,Early reduction factor\n55,70%\n56,76%", 0.7),
    ],
)
def test_a_heading_or_title_says_what_the_rates_are(saved, kind, text, first):
    assert alm_abm.inspect(kind, saved(text)).table["rate"][0] == pytest.approx(first)


def test_factors_by_years_early_equal_the_same_reduction_a_year(run, saved):
    rows = "".join(f"{years},{1 - 0.04 * years:.2f}\n" for years in range(11))
    table = {"factors": str(saved(f"Years before normal retirement,Factor\n{rows}"))}
    by_table, by_rule = (
        run("member", {"schemes.members.eligibility": [{"age": 60, "until_age": 63} | terms]})
        for terms in (table, {"reduction": 0.04})
    )
    metric = "opening_entry_age_liability"
    assert by_table[metric] == pytest.approx(by_rule[metric])


def test_payments_to_every_group_of_an_american_plan_add_up(saved):
    text = "Year,Actives,Terminated vested,Retirees and beneficiaries,Disabled\n2026,1,20,300,4000"
    assert alm_abm.inspect("cashflows", saved(text)).facts["total"] == 4321


def test_the_disabled_are_pensioners(saved):
    text = "Status,Age,Count,Annual benefit\nRetired,70,5,9000\nDisabled,58,2,8000"
    assert alm_abm.inspect("census", saved(text)).facts["by_status"] == {"pensioner": 7}
