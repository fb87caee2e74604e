import pytest
from dashboard.forms import CODE_WORD

import alm_abm
from alm_abm.dashboard.choices import Choices
from alm_abm.dashboard.live import LiveRun
from alm_abm.dashboard.tabs import TABS
from alm_abm.report.page import words_of
from alm_abm.scenario.bundled import bundled_files


@pytest.mark.slow
@pytest.mark.parametrize("name", bundled_files("scenario"))
def test_every_bundled_scenario_ends_from_an_empty_cache_with_progress_and_no_code_word(
    name, tmp_path, monkeypatch
):
    monkeypatch.setenv("ALM_ABM_CACHE", str(tmp_path))
    monkeypatch.setattr("alm_abm.dashboard.live._PAUSE", -1)
    run, shown = LiveRun(Choices.of(alm_abm.load_scenario(name), {"paths": 16})), []
    try:
        run.open(lambda: shown.append((run.activity, run.share))).result()
        assert not run.error
        opening = run.frame
        run.finish().result()
        assert not run.error and run.frame.finished
        shares = [share for activity, share in shown if activity == "Running to the end"]
        assert shown[0][0] == "Solving the policies" and shares == sorted(set(shares)) != []

        first, *others = run.choices.base.funds
        sections = TABS["Fund"](opening, first, 0)
        for fund in (first, *others[-1:]):
            for tab in TABS.values():
                sections += (own := tab(run.frame, fund, 0))
                assert any(section.sentences or section.figure for section in own)
    finally:
        run.close()
    texts = [text for s in sections if not s.title.startswith("Notes") for text in words_of(s)]
    texts += [x for c in run.choices.controls() for x in (c.label, *c.options.values())]
    assert not [text for text in texts if CODE_WORD.search(text)]
