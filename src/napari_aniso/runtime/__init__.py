"""What any run is made of: boxes of pixels, threads, progress, and kept work."""
