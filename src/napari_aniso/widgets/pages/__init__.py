"""The tabs under the sliders. Only the page in front computes."""
