"""What the pages plot. Each is a generator for a worker, abandoned when it is out of date.

`measure` takes most of a second to import, so they import it there and not on the GUI thread.
"""
