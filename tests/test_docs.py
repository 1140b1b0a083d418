"""The code in the README and the manual runs, and prints what the page shows."""

import pytest

from docs import pages

PAGES = [pages.DOCS.parent / "README.md", *sorted(pages.DOCS.rglob("*.md"))]


# pandas 2.2 sets this attribute of matplotlib's when it plots a series.
@pytest.mark.filterwarnings("ignore:The locs attribute was deprecated")
@pytest.mark.parametrize(
    "page", [p for p in PAGES if pages.blocks(p, "python")], ids=lambda page: page.name
)
def test_page_runs(page):
    if page.name == "many-series.md":
        pytest.importorskip("distributed")
    _, printed = pages.run(page)
    for shown in pages.blocks(page, "text"):
        assert " ".join(shown.split()) in " ".join(printed.split())
