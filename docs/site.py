"""MkDocs hooks that make the site from the same text as GitHub shows.

The site mirrors the repository, with the README as its first page, so relative links work in both.
"""

import re
from pathlib import Path

from mkdocs.structure.files import File, Files

import vffcli

ROOT = Path(__file__).parents[1]
API_PAGE = "docs/api.md"
# The classes that the public functions return, with the members that callers may rely on.
RETURNED = {
    "vffcli.workflow.interface.trained.Trained": "[circuit, gate, save]",
    "vffcli.stages.reports.Result": "false",
}


def on_config(config):
    """Take the navigation from the README's table of pages, whose bold rows are headings."""
    groups = {}
    rows = re.findall(r"^\| (?:\*\*(.+?)\*\*|\[(.+?)\]\((docs/.+?)\))", _readme(), re.MULTILINE)
    for heading, title, page in rows:
        if heading:
            pages = groups[heading] = []
        else:
            pages.append({title: page})
    groups["Reference"].append({"Python API": API_PAGE})
    sections = [{heading: pages} for heading, pages in groups.items()]
    config.nav = [{"Home": "README.md"}, *sections, {"Contributing": "CONTRIBUTING.md"}]


def on_files(files, config):
    manual = [f"docs/{file.src_uri}" for file in files if _is_manual(file, config)]
    paths = ["README.md", "CONTRIBUTING.md", "CITATION.cff", *manual]
    return Files(
        [
            *(file for file in files if file.src_dir != config.docs_dir),
            *(File(path, str(ROOT), config.site_dir, config.use_directory_urls) for path in paths),
            File.generated(config, API_PAGE, content=_api_page()),
        ]
    )


def _readme():
    return (ROOT / "README.md").read_text("utf-8")


def _is_manual(file, config):
    return file.src_dir == config.docs_dir and file.inclusion.is_included()


def _api_page():
    names = sorted(vffcli.__all__, key=lambda name: name[0].isupper())
    members = {f"vffcli.{name}": "false" for name in names} | RETURNED
    return "\n\n".join(
        [
            "# Python API",
            "[Python and Qiskit](python.md) shows these names at work. All others are private.",
            *(f"::: {name}\n    options:\n      members: {own}" for name, own in members.items()),
        ]
    )
