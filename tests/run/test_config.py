import re

import pytest

from misty import InputError
from misty._run.config.gather import checked, gather
from misty._run.config.schema import config_schema
from tests.workflow.lab import CHECKOUT


@pytest.fixture
def read(tmp_path):
    def read(text, *assignments, encoding="utf-8"):
        path = tmp_path / "study.yaml"
        path.write_text(text, encoding=encoding)
        return checked(gather([path], ["samples=data", *assignments]), [path])

    return read


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("chanels: [CD3]", "unknown key 'chanels'. Did you mean 'channels'?"),
        ("qc: {dublets: no}", "qc: unknown key 'dublets'. Did you mean 'doublets'?"),
        ("method: autoclus", "Did you mean 'autoklus'?"),
        ("transform: logical", "Did you mean 'logicle'?"),
        ("detail: 1,5", "a decimal point"),
        ("detail: .nan", "a decimal point"),
        ("gates: [{channel: A, min: low}]", "gates[1].min"),
        ("seed: 1\nseed: 2", "line 2: not valid YAML: 'seed' is given twice"),
        ("seed: 1\nSeed: 2", "'seed' is given twice"),
        ("qc:\n\ttime: no", "line 2"),
        ("- a list", "not a config"),
        ("cell_types: {x: {parent: T}}", "'markers' is a required"),
    ],
)
def test_a_mistake_is_named_with_its_file(read, text, message):
    with pytest.raises(InputError, match=f"study.yaml.*{re.escape(message)}"):
        read(text)


def test_levels_stay_the_text_that_was_written(read):
    contrast = read("contrasts: {1: {column: id, test: 007, reference: NO}}")["contrasts"]["1"]
    assert (contrast["test"], contrast["reference"]) == ("007", "NO")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_encoding_letter_case_and_spaces_do_not_matter(read, encoding):
    saved = "\r\nMethod :  AutoKlus \r\n\r\nCell Types: {Tγδ: TCRγδ+}\r\nCompensation:\xa0None\r\n"
    plain = "method: autoklus\ncell_types: {Tγδ: TCRγδ+}\ncompensation: none"
    assert read(saved, encoding=encoding) == read(plain)


def test_assignments_override_single_keys_of_the_file(read):
    config = read("qc: {margins: false}\nseed: 4", "qc.time=false", "channels=[CD3, 7]", "seed=")
    assert config["qc"] == {"margins": False, "doublets": True, "time": False, "cleanup": False}
    assert config["channels"] == ["CD3", "7"]
    assert config["seed"] == 0


def test_a_path_is_found_beside_the_config_file(read, tmp_path):
    (tmp_path / "panel.csv").touch()
    assert read("panel: panel.csv")["panel"] == str(tmp_path / "panel.csv")


def test_the_reference_describes_every_key():
    def keys(schema):
        for key, inner in schema.get("properties", {}).items():
            yield key
            yield from keys(inner)
        for inner in (schema.get("items"), schema.get("additionalProperties")):
            if isinstance(inner, dict):
                yield from keys(inner)

    code = " ".join(re.findall(r"`([^`\n]+)`", (CHECKOUT / "config/README.md").read_text()))
    assert set(keys(config_schema())) - set(re.findall(r"\w+", code)) == set()


def test_a_group_may_be_called_null(read):
    config = read("contrasts: {c: {column: genotype, test: null, reference: WT}}\nbatch: null")
    assert config["contrasts"]["c"]["test"] == "null"
    assert "batch" not in config


def test_aliases_that_multiply_and_a_huge_file_are_refused_at_once(read):
    lines = ["a0: &a0 [x, x, x, x, x, x, x, x, x, x]"]
    lines += [f"a{n}: &a{n} [{', '.join([f'*a{n - 1}'] * 10)}]" for n in range(1, 10)]
    with pytest.raises(InputError, match=r"study\.yaml.*over 100,000 values"):
        read("\n".join(lines))
    with pytest.raises(InputError, match=r"study\.yaml: over 1 MB"):
        read("# a comment\n" * 100_000)
