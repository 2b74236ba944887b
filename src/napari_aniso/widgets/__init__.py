"""Everything that happens inside napari. Nothing else imports napari, magicgui or Qt.

Each folder is one feature, with its controls, its controllers and its work. Imports point down::

    tabs       each page together with its analysis
    forms      the controls above the pages
    compare    what is behind the Compare widget
    export     before and after as a figure or a movie
    apply      results, in memory and on disk
    preview    the live picture and its helper layers
    session    the layer that is worked on, and its settings
    controls   small widgets that several features share
    layers     what is known of a napari layer
    work       worker threads, and calls that are put off or withdrawn

`state` holds what the panel is doing, and says what should be on screen for it. `preferences`
holds what is kept between runs.
"""
