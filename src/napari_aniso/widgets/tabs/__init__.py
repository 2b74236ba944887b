"""The pages under the sliders, each with its analysis.

`measure` takes most of a second to import, so they import it in a worker.
"""
