"""What the panel calls the parameters and their choices, where a paper's term says too little."""

import re

from napari_aniso.filters import FILTERS, Filter, Parameter

ALWAYS_SHOWN = ("k", "rate", "iterations", "window")

_LABELS = {
    "K": "K: edge threshold",
    "λ": "λ: step size",
    "Window": "Window: width",
    "Diffusivity": "Edge response",
    "Frame gate": "Mix frames below",
    "Save work": "Skip needless steps",
    "Active shapes": "Smooth active cells",
    "Time scale": "Pixels per frame",
}
_IN_DEPTH = {"Time scales": "Depth scales", "Frame gate": "Mix slices below"}
_PURPOSES = {
    "adaptive_diffusion": "single images: the usual choice",
    "temporal_diffusion": "movies and z-stacks: the usual choice",
    "perona_malik": "sharp edges, and the fastest",
    "median_diffusion": "very noisy images, spikes, hot pixels",
    "tensor_diffusion": "filaments and fibres",
    "fourth_order": "smooth slopes, without steps",
    "adaptive_gradient": "cells on a noisy background",
    "edge_enhancing": "clean outlines",
    "bilateral": "mild noise, in one pass",
    "chen_wang": "like bilateral, for more noise",
    "gaussian": "a plain blur",
    "binomial": "a small fixed blur",
    "median": "removes specks",
    "relaxed_median": "a gentler median",
    "wiener": "blurs flat parts most",
    "wavelet": "drops faint fine detail",
    "dct": "keeps textures",
    "homomorphic": "noise that grows with the signal",
}
_UNUSED = {
    "k": ("K: not used", "{} has no edge threshold."),
    "rate": ("λ: not used", "{} does not diffuse, so it has no step size."),
    "iterations": ("Iterations: one", "{} runs once."),
    "window": ("Window: not used", "{} has no window. {}"),
}
_CHOICES = {
    "linear": "Ignores edges",
    "lorentzian": "Gradual stop",
    "exponential": "Sharp stop",
    "gaussian": "Fairly sharp stop",
    "charbonnier": "Gentle stop",
    "tukey": "Full stop at K",
    "weickert2": "Steep stop",
    "weickert3": "Steeper stop",
    "weickert4": "Steepest stop",
    "tv": "Flattens regions",
    "bfb": "Sharpens edges",
    "uttenweiler": "Adjustable stop",
}


def purpose(method: str) -> str:
    return _PURPOSES.get(method, FILTERS[method].summary)


def for_planes(text: str, in_depth: bool) -> str:
    """Words about frames, for a filter that runs through the slices of a stack."""
    if not in_depth:
        return text
    text = text.replace("frames or slices", "slices")
    return re.sub(r"\b([Ff])rame(?=s?\b)", lambda f: "Slice" if f[1] == "F" else "slice", text)


def label(parameter: Parameter, in_depth: bool) -> str:
    if in_depth and parameter.label in _IN_DEPTH:
        return _IN_DEPTH[parameter.label]
    return _LABELS.get(parameter.label, parameter.label)


def window_stand_in(kind: type[Filter]) -> Parameter | None:
    """For a filter without a window, the length among its main settings that plays that part."""
    if any(parameter.name == "window" for parameter in kind.parameters()):
        return None
    lengths = [parameter for parameter in kind.parameters() if parameter.unit == "px"]
    return next((p for p in lengths if p.name == "cutoff" or not p.advanced), None)


def choice(parameter: Parameter, value: str) -> str:
    is_explained = parameter.name == "diffusivity" and value in _CHOICES
    return f"{_CHOICES[value]} ({value})" if is_explained else value


def unused(kind: type[Filter], name: str) -> tuple[str, str]:
    """The label and the reason of a slider that this filter has no use for."""
    text, reason = _UNUSED[name]
    names = {parameter.name for parameter in kind.parameters()}
    reach = "It reaches further with more iterations." if "iterations" in names else ""
    return text, reason.format(kind.label, reach).strip()
