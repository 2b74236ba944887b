"""``python -m napari_aniso`` is the ``napari-aniso`` command."""

from napari_aniso.cli import main

if __name__ == "__main__":
    main(prog_name="napari-aniso")
