"""Everything that happens inside napari. Nothing else imports napari, magicgui or Qt.

Imports point one way::

    denoise_widget, compare_widget   the two docks
    pages, views                     controls and plots
    control                          what follows from each action, and the worker threads
    canvas                           the helper layers, and pointer and keys on the image
    analysis, model                  plain data and generators, free of Qt
"""
