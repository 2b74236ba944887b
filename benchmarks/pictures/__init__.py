"""Every picture in the manual, from the bundled samples."""
