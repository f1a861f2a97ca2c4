import subprocess
import sys
import zipfile

from hatchling.builders.wheel import WheelBuilder

from cuffless.folders import sources_folder


def test_the_wheel_carries_the_book_and_finds_it(tmp_path):
    root = sources_folder()
    (wheel,) = WheelBuilder(str(root)).build(directory=str(tmp_path), versions=["standard"])
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(tmp_path / "installed")
    code = "from cuffless.folders import sources_folder; print(sources_folder())"
    found = subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path / "installed")
    shipped = (tmp_path / "installed/cuffless/_sources").resolve()
    assert found.decode().strip() == str(shipped)
    patterns = ["explore.md", "README.md", "_*.yml", "notebooks/*.py", "book/**/*.*"]
    for file in (file for pattern in patterns for file in root.glob(pattern)):
        relative = file.relative_to(root)
        if not any(part.startswith(".") for part in relative.parts):
            assert (shipped / relative).exists()
