"""MkDocs hooks."""

import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files


def on_files(files: Files, config: MkDocsConfig) -> Files:
    """The README is the front page."""
    readme = Path(config.docs_dir).with_name("README.md").read_text("utf-8")
    files.append(File.generated(config, "index.md", content=readme.replace("](docs/", "](")))
    return files


def on_page_content(html: str, **_: object) -> str:
    """Tidy the two marks of numpydoc that Markdown does not know: ``::`` and ``.. [1]``."""
    html = re.sub(r"(?<=<p>)\.\. (?=\[\d+\])", "", html.replace("::</p>", ":</p>"))
    return re.sub(r"\n\.\. (?=\[\d+\])", "<br>", html)
