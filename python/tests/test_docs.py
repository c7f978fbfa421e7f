import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(f"```{language}\n(.*?)```", page.read_text(), re.DOTALL)


@pytest.mark.parametrize("tutorial", ["behaviour", "coalitions", "market-power"])
def test_a_tutorials_commands_run_from_an_empty_folder(tutorial, tmp_path):
    commands = [
        shlex.split(line)
        for block in blocks(ROOT / f"docs/tutorial-{tutorial}.md", "sh")
        for line in block.splitlines()
    ]
    assert len(commands) > 2
    for command in commands:
        done = subprocess.run([sys.executable, "-m", *command], cwd=tmp_path, capture_output=True, text=True)
        assert (done.returncode, "warning" in done.stderr) == (0, False), (command, done.stderr)


def test_the_python_page_runs():
    names = {}
    exec("\n".join(blocks(ROOT / "docs/python.md", "python")), names)
    assert names["truncated"] == {"Brighton": True, "Solitude": True}


def test_every_link_leads_somewhere():
    for page in PAGES:
        for file, anchor in re.findall(r"\]\(([^)#:]*)#?([^):]*)\)", page.read_text()):
            target = page.parent / file if file else page
            assert target.exists(), (page.name, file)
            if anchor:
                headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
                assert anchor in [
                    re.sub(r"[^\w -]", "", own).lower().replace(" ", "-") for own in headings
                ], (page.name, anchor)
