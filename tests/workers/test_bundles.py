import io
import os
import zipfile

import pytest

from pfail_schemas.bundles import BadBundle, bundle_hash, contents, pack, unpack
from pfail_schemas.errors import StudyError
from pfail_schemas.models import CommandModel, PythonModel

MODEL = PythonModel(python="solver.py:f", files=["data"])
FILES = {
    "solver.py": "import numpy, steel\ndef f():\n from fem.beams import stiffness",
    "steel.py": "E = 210e9",
    "fem/__init__.py": "",
    "fem/beams.py": "from . import shapes",
    "fem/shapes.py": "",
    "data/mesh.txt": "1 2 3",
}


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    return folder


def fingerprint(folder, **changes):
    return MODEL.model_copy(update={"bundle": bundle_hash(pack(MODEL, folder)), **changes}).fingerprint()


def test_imported_modules_and_listed_files_travel_and_nothing_else(tmp_path):
    folder = write(tmp_path / "study", FILES | {"plots.py": "", "data/.swap": ""})
    (folder / "data/mesh.txt").chmod(0o700)
    archive = pack(MODEL, folder)
    assert contents(archive) == sorted(FILES)
    unpack(archive, tmp_path / "worker")
    assert {name: (tmp_path / "worker" / name).read_text() for name in FILES} == FILES
    assert os.access(tmp_path / "worker/data/mesh.txt", os.X_OK)


def test_the_fingerprint_follows_what_can_change_an_output(tmp_path):
    original = fingerprint(write(tmp_path / "a", FILES))
    folder = write(tmp_path / "b", FILES)
    os.utime(folder / "steel.py", (1e9, 1e9))
    assert fingerprint(folder, timeout=5, retries=2, on_error="safe") == original
    assert fingerprint(folder, version="2") != original
    assert fingerprint(write(folder, {"fem/shapes.py": "ORDER = 2"})) != original


@pytest.mark.parametrize(
    ("model", "message"),
    [
        ({"python": "absent.py:f"}, "model.python: there is no file absent.py"),
        ({"python": "good.py:analyze"}, "did you mean analyse"),
        ({"python": "broken.py:f"}, "not valid Python.*line 2"),
        ({"python": "good.py:analyse", "files": ["*.msh"]}, r"model.files\[0\]: nothing in"),
    ],
)
def test_a_missing_part_is_refused_with_its_field(tmp_path, model, message):
    write(tmp_path, {"good.py": "def analyse(): ...", "broken.py": "\ndef f(:"})
    with pytest.raises(StudyError, match=message):
        pack(PythonModel(**model), tmp_path)


@pytest.mark.parametrize("names", [["../escaped"], ["{tmp}/escaped"], ["a", "a/b"]])
def test_an_archive_cannot_write_outside_its_folder(tmp_path, names):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name in names:
            archive.writestr(name.format(tmp=tmp_path), "text")
    with pytest.raises(BadBundle):
        unpack(buffer.getvalue(), tmp_path / "bundle")
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(
    "line", ["python3 {0}/solver.py {0}/calls", "sh -c 'python3 {0}/solver.py >> {0}/calls'"]
)
def test_an_edit_to_code_at_an_absolute_path_counts_and_one_to_its_log_does_not(tmp_path, line):
    files = {"solver.py": "import laws", "laws.py": "k = 1", "calls": ""}
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    (folder := tmp_path / "study").mkdir()
    model = CommandModel(command=line.format(tmp_path))
    archives = [pack(model, folder)]
    for name, text in files.items():
        (tmp_path / name).write_text(f"{text}\n")
        archives.append(pack(model, folder))
    assert archives[0] != archives[1] != archives[2] == archives[3]


def test_a_script_in_a_shell_line_travels_and_its_old_output_does_not(tmp_path):
    for name in ("solver.py", "log"):
        (tmp_path / name).touch()
    model = CommandModel(command=("sh", "-c", "python3 solver.py > log"))
    assert contents(pack(model, tmp_path)) == ["solver.py"]
