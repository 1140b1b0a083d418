import re
import shutil
import subprocess

import pytest

needs_latex = pytest.mark.skipif(shutil.which("pdflatex") is None, reason="needs LaTeX")


def typeset(body, folder):
    """The number of pages in a default article, of which nothing may run off."""
    source = r"\documentclass{article}\usepackage{booktabs}\begin{document}"
    (folder / "paper.tex").write_text(source + body + r"\end{document}", "utf-8")
    done = subprocess.run(
        ["pdflatex", "-halt-on-error", "paper"],
        cwd=folder,
        capture_output=True,
        stdin=subprocess.DEVNULL,
    )
    log = done.stdout.decode(errors="replace")
    assert done.returncode == 0, log[-600:]
    assert not re.findall("Overfull.*|Float too large.*", log)
    return int(re.search(r"\((\d+) pages?", log)[1])
