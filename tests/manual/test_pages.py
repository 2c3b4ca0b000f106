"""The manual's links, and the places in it that the benchmark writes."""

import re
import runpy


def prose(page):
    return re.sub(r"(?ms)^```.*?^```", "", page.read_text())


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.*)", prose(page))
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_every_link_leads_somewhere(root):
    links = [
        (page, *link.partition("#")[::2])
        for page in [*root.glob("*.md"), *root.glob("docs/*.md")]
        for link in re.findall(r"\]\(([^):]+)\)", re.sub(r"`[^`\n]*`", "", prose(page)))
    ]
    assert len(links) > 50
    broken = []
    for page, path, anchor in links:
        target = page.parent / path if path else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(f"{page.name}: {path}#{anchor}")
    assert broken == []


def test_the_readme_lists_every_page(root):
    listed = set(re.findall(r"\]\(docs/([\w-]+\.md)", (root / "README.md").read_text()))
    assert listed == {page.name for page in root.glob("docs/*.md")}


def test_the_benchmark_rewrites_each_section_and_nothing_else(root):
    results = runpy.run_path(str(root / "bench" / "harness" / "results.py"))
    # Importing the list of sections would need the peers.
    names = re.findall(r'"([\w-]+)": Section\(', (root / "bench" / "harness" / "__main__.py").read_text())
    assert len(names) > 20
    page = (root / "docs" / "speed.md").read_text()
    for name in names:
        new = results["rewritten"](page, name, results["Result"]("NEW", True, [["NEW"], ["NEW"]]))
        assert "NEW" in new, name
        lost = set(page.splitlines()) - set(new.splitlines())
        assert all(line.startswith("|") for line in lost), name
        assert [other for other in names if f"`{other}`" not in new] == [], name
