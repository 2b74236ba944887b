"""What should be on screen for a state. No window is needed."""

from dataclasses import replace

import pytest

from napari_aniso.widgets.layers.view import Frame, View
from napari_aniso.widgets.state import Presence, State, shown

REMOVED, PUT_AWAY, HIDDEN, VISIBLE = Presence
HERE = View((slice(0, 1), slice(0, 8), slice(0, 8)), (1, 2), 2)
NEXT = HERE.with_part(0, 1, 2)
FRAME = Frame(None, None, HERE, None, None, 1, True, 0)
READY = State(has_source=True, has_targets=True, view=HERE, frame=FRAME, split=True)


@pytest.mark.parametrize(
    ("change", "preview", "divider", "original"),
    [
        ({}, VISIBLE, VISIBLE, 0.5),
        ({"split": False}, VISIBLE, PUT_AWAY, 0),
        ({"resting": True}, HIDDEN, HIDDEN, 0.5),
        ({"resting": True, "held": True}, VISIBLE, HIDDEN, 1),
        ({"view": NEXT}, VISIBLE, VISIBLE, 0.5),
        ({"view": NEXT, "overdue": True}, HIDDEN, VISIBLE, 0.5),
        ({"enabled": False}, PUT_AWAY, PUT_AWAY, 0.5),
        ({"has_source": False}, REMOVED, REMOVED, 0.5),
    ],
)
def test_the_helper_layers_follow_from_the_state(change, preview, divider, original):
    plan = shown(replace(READY, **change))
    assert (plan.preview, plan.divider, plan.original) == (preview, divider, original)


def test_the_most_pressing_message_is_shown():
    state = replace(READY, activity="Working…", outcome="Saved.")
    assert shown(state).status == "Saved."
    assert shown(replace(state, frame=None)).status == "Working…"
    assert shown(replace(state, problem="It is complex.")).status == "It is complex."
