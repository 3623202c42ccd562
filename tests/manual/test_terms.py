"""What a newcomer reads first explains each of our terms where it first uses it."""

import html
import re

import pytest

import loadmesh
from testbed.cli import app
from tests.helpers import ROOT
from tests.helpers import loadmesh as run_command
from tests.released.interface import options

# By term, the words that must come before its first use, or in the same sentence.
EXPLANATIONS = {
    r"\bhellos?\b": r"periodic \*?hello|hellos, by which|hello messages",
    r"\bLC\b": r"load centrality \(LC\)",
    r"\bABC\b": r"cardinality \(ABC\)",
    r"\bETX\b": r"expected transmission count",
    r"load centrality": r"traffic between|for the others|that traffic is",
    r"\barms?\b": r"is an arm|it calls arms|set-ups",
    r"path-seconds?": r"one path broken for one second",
    r"\bsketch(es)?\b": r"small counter",
    r"(?<!max-)\bflows?\b(?!-betweenness)": r"pair of source and destination",
    r"\bpop\b": r"(busier|more load centrality) .{0,20}send more",
    r"\brbc\b": r"routing betweenness",
}
FOR_READERS_OF_THE_PAPERS = r"\b(Eq|Alg|Fig)s?\.|the paper|Table III"


def unexplained(text):
    text, found = " ".join(text.split()), re.findall(FOR_READERS_OF_THE_PAPERS, text)
    for term, explanation in EXPLANATIONS.items():
        if use := re.search(term, text):
            sentence_end = text.find(". ", use.end()) % (len(text) + 1)
            if not re.search(explanation, text[:sentence_end], re.IGNORECASE):
                found.append(use[0])
    return found


def test_the_check_notices_a_term_that_is_explained_too_late():
    assert unexplained("LC is high. That is load centrality (LC), traffic between others.") == [
        "LC"
    ]


@pytest.mark.parametrize("page", ["README.md", "docs/tutorial.md"])
def test_the_first_pages(page):
    assert unexplained((ROOT / page).read_text()) == []


@pytest.mark.parametrize("command", ["", *options(app)])
def test_the_help(command):
    text = run_command(*command.split(), "--help").stdout
    assert "...\n" not in text.partition("Commands:")[2]
    # The usage and the title come before any sentence could, so the check starts after them.
    assert unexplained(text.split("\n\n", 2)[2]) == []


def test_the_report(tmp_path):
    scenario = loadmesh.Scenario(
        maps="Abilene", backend="sim", failures="top:8", links={"loss": 0.1}, abc={"seconds": 1}
    )
    assert loadmesh.run(scenario, tmp_path).summary["warnings"]
    page = (tmp_path / "report.html").read_text()
    # The first screen gives the answer, and needs none of the terms but the policies' names.
    first_screen, _, page = page.partition("<main>")[2].partition("</header>")
    page = re.sub(r"<li>Loss reduction against .*?</li>", "", page)  # It repeats that answer.
    assert set(unexplained(re.sub(r"<[^>]*>", "", first_screen))) <= {"pop"}
    text = html.unescape(re.sub(r"<script.*?</script>|<[^>]*>", "", page, flags=re.S))
    assert "Which measure predicted" in text and "How many flows" in text
    assert unexplained(text) == []
