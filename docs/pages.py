"""Run the code in a page of the manual.

``python -m docs.pages`` redraws ``docs/images``: a page's ``x_figure`` is ``x.png``.
"""

import contextlib
import io
import re
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt

DOCS = Path(__file__).resolve().parent


def blocks(page, language):
    return re.findall(
        rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.M | re.S
    )


def run(page):
    """Run the page's Python blocks in order; return their names and what they print."""
    names, printed = {"__name__": "__main__"}, io.StringIO()
    with (
        tempfile.TemporaryDirectory() as folder,
        contextlib.chdir(folder),
        contextlib.redirect_stdout(printed),
    ):
        for block in blocks(page, "python"):
            exec(compile(block, str(page), "exec"), names)
    plt.close("all")  # or the next page would draw on this one's last figure
    return names, printed.getvalue()


if __name__ == "__main__":
    for page in sorted(DOCS.rglob("*.md")):
        for name, value in run(page)[0].items():
            if name.endswith("_figure"):
                image = DOCS / "images" / f"{name.removesuffix('_figure')}.png"
                value.savefig(image, dpi=100)
