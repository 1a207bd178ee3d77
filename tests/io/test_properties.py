import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gtopt
from gtopt.io.files import parse, render
from gtopt.io.hints import FORMATS, Hints
from tests.io.test_reading import SAME, UNLABELLED

AWKWARD = [
    "0",
    "1",
    "2",
    "x",
    "NA",
    "Total",
    "node",
    "segment",
    "held",
    "id",
    "#1",
    "=1+1",
    "'=a",
    "-",
    "a: b",
    "B",
]
LABELS = st.one_of(
    st.sampled_from(AWKWARD),
    st.text("ab1 ,;:\"'#|.é", min_size=1, max_size=5).map(str.strip).filter(bool),
)


@st.composite
def labelled(draw, labels=LABELS):
    segments = draw(st.lists(labels, min_size=1, max_size=5, unique=True))
    nodes = draw(st.dictionaries(labels, st.sets(st.sampled_from(segments)), min_size=1, max_size=6))
    return gtopt.Instance(nodes, segments)


def read_back(instance, format, name="data"):
    (back,) = parse(render([instance], name, format).encode(), name, Hints())
    return back


@settings(max_examples=600)
@given(labelled())
def test_writing_and_reading_back_keeps_the_instance(instance):
    for format in FORMATS:
        assert read_back(instance, format) == read_back(instance, format, "data.tsv") == instance, format


@pytest.mark.parametrize("format", FORMATS)
@given(labelled(st.text(max_size=4) | st.integers(-2, 3)))
def test_any_label_comes_back_as_text_or_is_refused(format, instance):
    try:
        render([instance], "data", format)
    except gtopt.InputError:
        assert format not in ("json", "jsonl", "mtx")
        return
    back = read_back(instance, format)
    for got, wanted in ((back.sets, instance.sets), ({0: back.segments}, {0: instance.segments})):
        assert [(str(node), sorted(map(str, held))) for node, held in got.items()] == [
            (str(node), sorted(map(str, held))) for node, held in wanted.items()
        ]


def test_files_keep_names_and_recorded_values(tmp_path):
    instances = [gtopt.Instance([{1}, {2}], name="a", best=4, bound=4), gtopt.generate("nested", 3, 4)]
    gtopt.write(instances, tmp_path / "two.JSONL.gz")
    back = gtopt.read_all(tmp_path / "two.JSONL.gz")
    assert back == instances
    assert [(each.name, each.best, each.bound) for each in back] == [
        ("a", 4, 4),
        ("nested-3x4-0", None, None),
    ]


def test_no_written_cell_is_a_formula():
    instance = gtopt.Instance({"=cmd()": {"+1", "@x"}, "-2": {"+1"}})
    for format in ("matrix", "pairs"):
        cells = render([instance], "data", format).replace("\n", ",").split(",")
        assert not any(cell.strip('"').startswith(tuple("=+-@")) for cell in cells)


SEEDS = [
    d if isinstance(d, bytes) else d.encode() for d in [*SAME.values(), *(u[0] for u in UNLABELLED.values())]
]
PIECES = st.sampled_from(
    [b"", b",", b"\n", b'"', b"#", b" ", b"\t", b":", b"0", b"9" * 30, b"[", b"Total", b"-"]
)


@st.composite
def mangled(draw):
    data = draw(st.sampled_from(SEEDS))
    for _ in range(draw(st.integers(1, 5))):
        start = draw(st.integers(0, len(data)))
        data = data[:start] + draw(PIECES | st.binary(max_size=3)) + data[start + draw(st.integers(0, 40)) :]
    return data


@settings(max_examples=1500)
@given(mangled(), st.sampled_from([None, None, None, *FORMATS]), st.sampled_from([None, True, False]))
def test_mangled_bytes_give_an_instance_or_our_own_error(data, format, header):
    try:
        found = list(parse(data, "data", Hints(format=format, header=header)))
    except gtopt.InputError as error:
        found = [error]
    for item in found:
        assert "; " in str(item) if isinstance(item, gtopt.InputError) else item.nodes
