"""The editors' syntax files keep up with the language."""

import json
import re

import pytest


@pytest.fixture
def keywords(root):
    source = (root / "compiler" / "syntax" / "statements.cpp").read_text()
    found = re.findall(r'\{"(\w+)", P::', source)
    assert {"param", "for"} <= set(found)
    return found


def scope_at_start(root, text):
    rules = json.loads((root / "scripts" / "packaging" / "editors" / "odec.tmLanguage.json").read_text())["patterns"]
    hits = [(rule, match) for rule in rules if (match := re.match(rule["match"], text))]
    return next(((rule.get("name") or rule["captures"]["1"]["name"], match[0]) for rule, match in hits), None)


def test_both_know_every_keyword(root, keywords):
    vim = (root / "scripts" / "packaging" / "editors" / "odec.vim").read_text()
    rules = " ".join(line for line in vim.splitlines() if line.startswith("syntax"))
    for word in keywords:
        assert scope_at_start(root, f"{word} x")[1] == word
        assert re.search(rf"\b{word}\b", rules)


def test_the_textmate_grammar_tells_names_from_keywords_and_ranges_from_numbers(root):
    assert scope_at_start(root, "time = 3") is None
    assert scope_at_start(root, "time' = 3") == ("variable.other.derivative.odec", "time")
    assert [scope_at_start(root, text)[1] for text in ("1..N", "1.5e-3*x", ".5")] == ["1", "1.5e-3", ".5"]
