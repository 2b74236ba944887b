from tests.io.conftest import small_blocks  # noqa: F401
