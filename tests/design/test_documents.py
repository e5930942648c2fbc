"""YAML as people type it: read as meant, or refused with the remedy."""

import pytest

from rits.design import parse_design
from rits.design.document import decode, read_document, write_yaml
from rits.errors import Invalid
from tests.support.designs import design_document


def read(text):
    return read_document(text.encode())


@pytest.mark.parametrize(
    "line",
    [
        "arms: [placebo, 500 mg, 1,000 mg]",
        "arms: [placebo, 0,5 mg]",
        "arms: [placebo, 2,5 mg, 7,5 mg]",
        "arms: [placebo, ABC 1,500 mg]",
        "arms: [placebo, 1,000,000 IU]",
        "arms: [placebo,500 mg,1,000 mg]",
        "arms: [placebo,0,5 mg,1,5 mg]",
        "arms: [0,500,1,000]",
        "arms: [\n  placebo,\n  0,5 mg]",
        "levels: [<1,5, ≥1,5]",
        "missing_codes: [UNK, 9,999]",
        "range: [-1,5, 2]",
        "efficacy: {margin: 0,5, noise_sd: 1,5}",
        "doses: {placebo: 0, 1,000 mg: 1000}",
    ],
)
def test_a_comma_inside_a_number_does_not_split_it_unseen(line):
    with pytest.raises(Invalid, match=r"line \d: YAML splits this in two.*quotes"):
        read(line)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("[0,10,50]", ["0", "10", "50"]),
        ("[0,100,200]", ["0", "100", "200"]),
        ("[0,100]", ["0", "100"]),
        ("[001,002]", ["001", "002"]),
        ("[placebo, 10,20,50]", ["placebo", "10", "20", "50"]),
        ("[0,10 mg,50 mg]", ["0", "10 mg", "50 mg"]),
        ('[placebo, "1,000 mg"]', ["placebo", "1,000 mg"]),
        ("\n  - placebo\n  - 0,5 mg", ["placebo", "0,5 mg"]),
        ("{a: 1,2 mg: 3}", {"a": "1", "2 mg": "3"}),
        ('"Study #12"', "Study #12"),
        ("Study#12", "Study#12"),
        ("200 #1 in the protocol", "200"),
        ("AA-201 #draft", "AA-201"),
        ("AA-201  # 2026 protocol", "AA-201"),
        ("!!str 010", "010"),
    ],
)
def test_what_is_plain_is_read_as_before(text, value):
    assert read(f"key: {text}\n") == {"key": value}


@pytest.mark.parametrize(
    ("text", "remedy"),
    [
        ("name: Study #12", "in quotes"),
        ("name: Study # 12\r\nmode: test", "in quotes"),
        ("name: Protocol #AB-12, phase 2", "in quotes"),
        ("arms:\n- placebo\n- Dose #B", "line 3.*in quotes"),
        ("arms: [placebo, Dose #1]\nmode: test", "needs quotes"),
        ("name: Study: part 2", "needs quotes"),
        ("name: !Kung study", "use quotes"),
        ("arms:\n- placebo\n- 10 mg\n  - 30 mg", "line up their dashes"),
        ('decimal: ","\nefficacy: {range: [0, 2.500]}', "write 2500 or 2.5"),
    ],
)
def test_text_that_yaml_would_cut_or_join_is_refused(text, remedy):
    with pytest.raises(Invalid, match=remedy):
        read(text)


@pytest.mark.parametrize("size", ["1.000", "1,000", "2.500"])
def test_a_count_with_a_separator_is_refused(size):
    with pytest.raises(Invalid, match=r"planned_size: .*no separator, such as \d{4}"):
        parse_design(design_document(planned_size=size))


def test_a_design_that_rits_writes_reads_back_the_same():
    changes = {"name": "Study #12", "arms": ["0", "0,5 mg", "1,000 mg"], "decimal": ","}
    design = parse_design(design_document(seed=None, **changes))
    assert parse_design(read(write_yaml(design.document()))) == design


def test_aliases_cannot_multiply_a_long_value():
    with pytest.raises(Invalid, match="characters"):
        read(f"[&a {'x' * 5000}{', *a' * 1000}]")


def test_open_brackets_are_refused_before_the_rest_is_scanned():
    with pytest.raises(Invalid, match="levels deep"):
        read("a: " + "[" * 20 + "\t")


def test_an_encoding_is_offered_only_where_it_can_be_named():
    with pytest.raises(Invalid, match=r"save the file as UTF-8$"):
        read_document("name: é".encode("cp1252"))
    with pytest.raises(Invalid, match="name its encoding"):
        read_document("name: é".encode("cp1252"), nameable=True)


def test_a_codec_that_is_not_for_files_is_refused():
    with pytest.raises(Invalid, match="encoding: expected a name"):
        decode(b"abc-", "punycode")
