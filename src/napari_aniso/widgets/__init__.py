"""Everything that happens inside napari. Nothing else imports napari, magicgui or Qt.

Each folder is one feature, with its controls, its controllers and its work::

    session    the source layer, its axes and its settings
    preview    the live picture and its helper layers
    apply      results, in memory and on disk
    tabs       each page together with its analysis
    compare    what is behind the Compare widget
    controls   small widgets that several features share
    work       worker threads, and calls that are put off or withdrawn

`state` holds what the panel is doing, and says what should be on screen for it.
"""
