"""A script that drives a released panel finds the controls that it was written for."""

import pytest
from released import pin

WINDOWLESS = True
PANELS = [(one, title) for one in pin.RELEASES for title in pin.expected(one).get("panels", ())]


@pytest.mark.parametrize(("release", "title"), PANELS, ids=lambda x: getattr(x, "name", x))
def test_a_panel_keeps_its_operators_and_their_controls(release, title, dock):
    panel = dock(pin.panel_class(title))
    for operator, names in pin.expected(release)["panels"][title].items():
        assert not set(names) - set(pin.controls_of(panel, operator)), operator
