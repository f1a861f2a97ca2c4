import re

import nbformat

from cuffless.companion.builder.chapters import read_chapters
from cuffless.companion.builder.workbooks import START, lay_out
from cuffless.folders import sources_folder


def test_workbooks_are_in_order_linked_and_in_plain_markdown(tmp_path):
    lay_out(sources_folder(), tmp_path)
    start, *files, glossary, primer = sorted(tmp_path.glob("*.ipynb"))
    names = [chapter.name for chapter in read_chapters(sources_folder())]
    assert start.name == START and [file.stem[3:] for file in files] == names
    for file in [start, *files, glossary, primer]:
        notebook = nbformat.read(file, as_version=4)
        assert notebook.metadata.kernelspec.name == "python3"
        for cell in notebook.cells:
            if cell.metadata.get("jupyter", {}).get("source_hidden"):
                assert cell.source.startswith("#"), "a folded cell shows its first line"
        prose = "\n".join(cell.source for cell in notebook.cells if cell.cell_type == "markdown")
        links = re.findall(r"\]\((?!https|#)([^)#]+)", prose)
        assert [link for link in links if not (tmp_path / link).is_file()] == []
        assert not re.search(r"\{[a-z:]+\}`|:::|```\{|that equation", prose), file.name


def test_a_students_work_is_never_replaced(tmp_path):
    count, _ = lay_out(sources_folder(), tmp_path)
    worked, deleted = sorted(tmp_path.glob("*.ipynb"))[1:3]
    worked.write_text("my answers")
    deleted.unlink()
    assert lay_out(sources_folder(), tmp_path) == (1, count - 1)
    assert worked.read_text() == "my answers" and deleted.is_file()


def test_a_workbook_keeps_its_number_when_the_book_gains_a_chapter(tmp_path):
    (tmp_path / "02_project.ipynb").write_text("my answers")
    lay_out(sources_folder(), tmp_path)
    assert [file.name for file in tmp_path.glob("*project*")] == ["02_project.ipynb"]
    assert "(02_project.ipynb)" in (tmp_path / START).read_text(encoding="utf-8")
