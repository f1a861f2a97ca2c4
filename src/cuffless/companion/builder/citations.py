"""One way to name a source: in the text, in the bibliography and in a workbook."""

from collections.abc import Iterable, Iterator

from pybtex.database import Entry
from pybtex.style.formatting.plain import Style
from pybtex.style.labels import BaseLabelStyle


def authors_of(entry: Entry) -> str:
    names = [" ".join(one.prelast_names + one.last_names) for one in entry.persons["author"]]
    return f"{names[0]} et al." if len(names) > 2 else " and ".join(names)


class _Labels(BaseLabelStyle):
    def format_labels(self, entries: Iterable[Entry]) -> Iterator[str]:
        return (f"{authors_of(entry)}, {entry.fields['year']}" for entry in entries)


class AuthorYear(Style):
    """The plain style, with each entry under the name by which it is cited."""

    default_label_style = _Labels
