import io
import re
import tracemalloc
import zipfile
import zlib
from pathlib import Path

import numpy as np
import pytest

from pfail_engine.limit_state import LimitState
from pfail_schemas import bundles, limits
from pfail_schemas.errors import StudyError
from pfail_schemas.models import CommandModel
from pfail_schemas.reading import StudySource, bounded

X = {"dist": "normal", "mean": 0, "std": 1}


def study(**changes):
    return StudySource.from_data({"variables": {"x": X}, "limit_state": "3 - x"} | changes).parse()


def chain(length, step):
    return {"d0": "x"} | {f"d{i + 1}": step.format(f"d{i}") for i in range(length - 1)}


def aliased(first, link, links):
    return f"a0: &a0 {first}\n" + "".join(
        f"a{i + 1}: &a{i + 1} {link.replace('@', f'*a{i}')}\n" for i in range(links)
    )


TEXTS = {
    "size": ("#" * (limits.MAX_STUDY_BYTES + 1), "limit of 2 MB"),
    "lists of aliases": (
        aliased("[]", "[@, @, @, @, @, @, @, @, @]", 12),
        "limit of 100,000 with its aliases",
    ),
    "merges": (aliased("{a: 1}", "{<<: [@, @, @, @, @, @, @, @, @]}", 8), "limit of 100,000"),
    "long text by aliases": (aliased("x" * 1000, "[@, @, @, @, @, @, @, @, @]", 4), "limit of 2 MB with"),
    "nesting by aliases": (aliased("1", "[@]", 30), "limit of 20"),
    "nesting": ("- " * 100_000, "limit of 20"),
    "an alias in itself": ("a: &a [*a]", "inside what it stands for"),
    "half a character": (r'{"variables": {"\ud98d": 1}}', "half of a character"),
    "a key": ("k" * 101 + ": 1", "limit of 100 characters"),
}


@pytest.mark.parametrize(("text", "named"), TEXTS.values(), ids=TEXTS)
def test_text_past_a_limit_is_refused_by_name(text, named):
    with pytest.raises(StudyError, match=named):
        StudySource.from_text(text)


def test_aliases_work_up_to_their_limit(monkeypatch):
    monkeypatch.setattr(bounded, "MAX_ALIASES", 2)
    text = "variables:\n  a: &x {dist: normal, mean: 0, std: 1}\n  b: *x\n  c: {<<: *x, std: 2}\n"
    assert StudySource.from_text(text).data["variables"] == {"a": X, "b": X, "c": X | {"std": 2}}
    with pytest.raises(StudyError, match=r"line 5: .* more aliases than the limit of 2"):
        StudySource.from_text(text + "  d: *x\n")


STUDIES = {
    "variables": ({"variables": {f"x{i or ''}": X for i in range(5001)}}, "5,001 variables"),
    "dimension": ({"variables": {"x": X, "y": X | {"size": 100_000}}}, "100,001 values"),
    "copulas": ({"copulas": [{"family": "frank", "variables": ["x"] * 1001, "tau": 0.5}]}, "1,001 names"),
    "definitions": ({"define": chain(2001, "{} + 1")}, "2,001 definitions"),
    "a formula": ({"limit_state": "x+" * 100_000 + "x"}, "200,001 characters"),
    "all formulas": ({"define": dict.fromkeys("abc", "x+" * 90_000 + "x")}, "limit is 500,000"),
    "powers": ({"limit_state": "x^" * 51 + "x"}, "limit of 50"),
    "conditions": ({"limit_state": "where(" + "(" * 1200 + "x" + "<1)" * 1200 + ",1,2)"}, "limit of 50"),
    "modes": (
        {"define": chain(99, "min({0}, {0})"), "limit_state": "d98"},
        "modes than the limit of 100,000",
    ),
}


@pytest.mark.parametrize(("changes", "named"), STUDIES.values(), ids=STUDIES)
def test_a_study_past_a_limit_is_refused_by_name(changes, named):
    with pytest.raises(StudyError, match=named):
        study(**changes)


def test_the_longest_chain_of_definitions_is_evaluated():
    define = chain(limits.MAX_DEFINES, "min({}, 1)")
    state = LimitState(study(define=define, limit_state=list(define)[-1]))
    g, modes = state.evaluate({"x": np.array([-2.0, 5.0])})
    assert (g.tolist(), modes.shape) == ([-2, 1], (2, limits.MAX_DEFINES))


def test_checking_stops_after_enough_faults():
    with pytest.raises(StudyError) as refusal:
        study(limit_state="+".join(f"y{i}" for i in range(500)))
    assert len(refusal.value.faults) == limits.MAX_FAULTS


@pytest.mark.parametrize(
    ("later", "repeats"),
    [("v[1] v[0]", True), ("v v", True), ("x v[2]", True), ("v[0] v[2]", False), ("x x2", False)],
)
def test_a_pair_is_correlated_once(later, repeats):
    entries = [["v[0]", "v[1]", 0.1], ["v", "x", 0.1], [*later.split(), 0.1]]
    try:
        study(variables={"x": X, "x2": X, "v": X | {"size": 3}}, correlation=entries)
    except StudyError as error:
        assert repeats and "correlation[2]: An earlier entry" in str(error)
    else:
        assert not repeats


def zipped(names, method=zipfile.ZIP_DEFLATED, content=b"", **stated):
    """`stated` replaces what the index says of each file."""
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", method) as archive:
        for name in names:
            archive.writestr(name, content)
            for key, value in stated.items():
                setattr(archive.getinfo(name), key, value)
    return buffer.getvalue()


@pytest.mark.filterwarnings("ignore:Duplicate name")
@pytest.mark.parametrize(
    ("names", "options", "named"),
    [
        ("ab", {"file_size": 129 * limits.MB}, "limit of 256 MB"),
        (map(str, range(10_001)), {"method": zipfile.ZIP_STORED}, "limit of 10,000"),
        (map(str, range(80)), {"comment": b"." * 60_000}, "limit of 10,000"),
        (["a/" * 150 + "b"], {}, "limit of 300"),
        ("aa", {}, "2 times"),
        ("a", {"method": zipfile.ZIP_BZIP2}, "stored or deflated"),
    ],
)
def test_a_bundle_past_a_limit_is_refused_by_name(names, options, named):
    with pytest.raises(bundles.BadBundle, match=named):
        bundles.contents(zipped(names, **options))


def test_a_file_unpacks_to_no_more_than_it_states(tmp_path):
    archive = zipped("a", content=bytes(20 * limits.MB), file_size=1, CRC=zlib.crc32(b"\0"))
    tracemalloc.start()
    try:
        bundles.unpack(archive, tmp_path)
        assert tracemalloc.get_traced_memory()[1] < 5 * limits.MB
    finally:
        tracemalloc.stop()


def test_files_past_the_limit_are_not_packed(tmp_path):
    with (tmp_path / "mesh").open("wb") as file:
        file.truncate(limits.MAX_BUNDLE_BYTES + 1)
    with pytest.raises(StudyError, match=r"model\.files: .* limit of 256 MB"):
        bundles.pack(CommandModel(command="solve", files=["mesh"]), tmp_path)


def test_the_manual_states_the_limits_that_hold():
    manual = (Path(__file__).parents[2] / "docs/limits.md").read_text()
    stated = [
        int(n.replace(",", "")) * (limits.MB if mb else 1)
        for n, mb in re.findall(r"\| ([\d,]+)( MB)? \|\n", manual)
    ]
    held = [
        value for name, value in vars(limits).items() if name.isupper() and name not in ("MB", "MAX_FAULTS")
    ]
    assert sorted(stated) == sorted(held)
