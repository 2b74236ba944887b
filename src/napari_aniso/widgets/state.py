"""What the panel is doing, as one plain object, and what should be on screen for it.

Controllers change the state through the `Store`. Views ask `shown`, and apply the difference.
"""

from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import Any

from psygnal import Signal

from napari_aniso.kernels.status import EXPLANATION
from napari_aniso.widgets.layers.view import Frame, View

SELECT_AN_IMAGE = "Select an Image layer to denoise."
_AS_IT_IS = "It is shown as it is. Tick Preview to denoise it a second time."


@dataclass(frozen=True)
class State:
    # The layer
    has_source: bool = False
    has_targets: bool = False
    is_denoised: bool = False  # it is a result, and nobody has asked to denoise it again
    problem: str = ""  # why it cannot be denoised

    # What the user has asked to see
    enabled: bool = True
    dismissed: bool = False  # the preview layer was deleted, perhaps along with all others
    resting: bool = False  # a result is to be seen instead of the preview
    held: bool = False  # the key or button for the original is down
    split: bool = False
    divide_at: float = 0.5  # as a share of the previewed width
    overlay: str | None = None
    line_wanted: bool = True
    line_width: int = 1
    match_noise: bool = True  # whether K is scaled to the noise of the other selected layers

    # The preview
    view: View | None = None  # what is wanted; None while paused
    frame: Frame | None = None  # the newest that there is
    overdue: bool = False  # the frame of another plane has stood in for long enough
    activity: str = ""
    compiled: float | None = None  # the share of the filters, while work waits for one

    # The last long job
    outcome: str = ""


class Presence(Enum):
    """Of a helper layer. napari takes long to add or remove one, so hiding is preferred."""

    REMOVED = auto()
    PUT_AWAY = auto()  # not wanted for now
    HIDDEN = auto()  # wanted again in a moment
    VISIBLE = auto()


@dataclass(frozen=True)
class Shown:
    preview: Presence
    overlay: Presence
    divider: Presence
    line: Presence
    original: float  # the share of the preview, from the left, that shows the pixels before
    status: str


def shown(state: State) -> Shown:
    original = 1 if state.held else state.divide_at if state.split else 0
    return Shown(*_layers(state), original, _status(state))


def _layers(state: State) -> tuple[Presence, Presence, Presence, Presence]:
    """The preview, the overlay, the divider and the line."""
    frame, view = state.frame, state.view
    if not state.has_source or state.dismissed or state.is_denoised:
        return (Presence.REMOVED,) * 4
    if not state.enabled:
        return (Presence.PUT_AWAY,) * 4
    if frame is None or view is None:
        return (Presence.HIDDEN,) * 4
    # For a moment the last picture stands in on a new plane, or playing would flicker
    # between noisy and denoised.
    fits = frame.view.on_plane_of(view) == frame.view or not state.overdue
    awake = state.held or not state.resting
    line = Presence.VISIBLE if state.line_wanted else Presence.REMOVED
    if frame.partners and not awake:  # a hidden preview for each channel would crowd the list
        return Presence.REMOVED, Presence.PUT_AWAY, Presence.PUT_AWAY, line
    if view.depth is not None:
        volume = Presence.VISIBLE if fits and awake else Presence.HIDDEN
        return volume, Presence.PUT_AWAY, Presence.PUT_AWAY, Presence.PUT_AWAY
    extra = Presence.HIDDEN if state.held or state.resting else Presence.VISIBLE
    return (
        Presence.VISIBLE if fits and awake else Presence.HIDDEN,
        extra if state.overlay else Presence.PUT_AWAY,
        extra if state.split else Presence.PUT_AWAY,
        line,
    )


def _status(state: State) -> str:
    """The most pressing of the messages."""
    if state.compiled is not None and not state.problem:
        is_provisional = state.frame is not None and not state.frame.final
        return f"{'Provisional picture. ' * is_provisional}{EXPLANATION} {state.compiled:.0%}"
    hint = "" if state.has_targets else SELECT_AN_IMAGE
    no_picture = state.activity if state.frame is None and not state.resting else ""
    averaging = state.frame.averaging if state.frame and not state.resting else ""
    news = f"{state.outcome or state.activity} {averaging}".strip()
    as_it_is = _AS_IT_IS if state.is_denoised else ""
    return state.problem or hint or no_picture or news or as_it_is


class Store:
    """Holds the state. `changed` carries the names of the fields that have new values."""

    changed = Signal(frozenset)

    def __init__(self) -> None:
        self.state = State()

    def update(self, **values: Any) -> None:
        new = {name: value for name, value in values.items() if value != getattr(self.state, name)}
        if new:
            self.state = replace(self.state, **new)
            self.changed.emit(frozenset(new))
