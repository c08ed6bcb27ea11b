"""Split a file into sums or tables that each have a title or a name, for other readers to read."""

import re
from functools import partial
from itertools import pairwise
from typing import NamedTuple

from vffcli.hamiltonians.readers.file_text import NAME, FileText, is_title
from vffcli.hamiltonians.readers.listing import Choices, Reading, in_sequence

# A title has a letter that no label or number has, which rules out most lines quickly.
_OTHER_LETTER = re.compile(r"[^\W\d_IXYZdej]", re.IGNORECASE)


class _Section(NamedTuple):
    start: int  # The index of its first line.
    titles: list[str]


def recognise(file: FileText) -> bool:
    return len(_sections(file)) > 1


def read(file: FileText) -> Reading:
    sections = _sections(file)
    bounds = pairwise([*(section.start for section in sections), len(file.lines)])
    choices = [partial(_part, file, start, stop) for start, stop in bounds]
    shared = set.intersection(*(set(section.titles) for section in sections))
    names = [next((t for t in titles[::-1] if t not in shared), "") for _, titles in sections]
    line = sections[1].start + 1
    if all(names) and len(set(names)) == len(names):
        reason = f"a second Hamiltonian begins on line {line}"
        return Choices(dict(zip(names, choices, strict=True)), reason, line)
    return in_sequence(choices, line, "start that line with #")


def _sections(file: FileText) -> list[_Section]:
    """Each run of terms, with the titles above it. A table's header may come again within one."""
    sections: list[_Section] = []
    start, titles = 0, list[str]()
    for k, line in enumerate(map(str.strip, file.lines)):
        is_worded = _OTHER_LETTER.search(line)
        if is_worded and is_title(line):
            is_header = line == file.header and re.search(r"\w[,;|\s]+\w", line)
            if titles or not (sections and is_header):
                start = start if titles else k
                titles.append(line.rstrip(":"))
        elif line.strip("-=+,;|: \t"):
            named = NAME.match(line) if is_worded else None
            if titles or named or not sections:
                names = [named[0].strip(" :=")] if named else []
                sections.append(_Section(start if titles else k, titles + names))
                titles = []
    return sections


def _part(file: FileText, start: int, stop: int) -> FileText:
    """One section, which also gets the settings at the top of the file as descriptive metadata.

    Those may hold for every section or for the first alone, so one that could change H is refused.
    """
    own = {datum.name for datum in file.part(start, stop).title_data}
    above = (datum for datum in file.title_data if datum.name not in own)
    return file.part(start, stop, (datum._replace(descriptive=True) for datum in above))
