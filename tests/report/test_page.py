import os
import re
import shutil
from dataclasses import replace
from html import unescape

import pytest

from archibayes.report.content import CheckResult
from archibayes.report.page import render_page

FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
BROKEN_WORDS = """() => {
    const texts = document.createTreeWalker(document.body, NodeFilter.SHOW_TEXT), broken = [];
    while (texts.nextNode()) for (const word of texts.currentNode.data.matchAll(/\\w{2,}/g)) {
        const range = document.createRange();
        range.setStart(texts.currentNode, word.index);
        range.setEnd(texts.currentNode, word.index + word[0].length);
        const tops = new Set([...range.getClientRects()].map(box => box.top));
        if (tops.size > 1) broken.push(word[0]);
    }
    return broken;
}"""


def text_of(html):
    return " ".join(unescape(re.sub(r"<[^>]*>", " ", html.split("<body>")[1])).split())


def sections(html):
    return dict(re.findall(r'<section id="(\w+)">(.*?)</section>', html, flags=re.DOTALL))


def bare(content):
    return replace(content, selection=None, contrasts=None, findings=(), checks=(), warnings=())


@pytest.fixture(scope="module")
def page(demo):
    return render_page(demo)


@pytest.fixture(scope="module")
def awkward_page(awkward):
    said = list(awkward.summary.index)
    return render_page(replace(awkward, warnings=said, findings=said, settings={said[0]: said}))


def test_the_answer_and_warnings_come_first(page):
    parts = sections(page)
    assert " ".join(parts) == "answer tau differences curves selection data diagnostics model"
    assert "2 rows with missing values" in parts["answer"]
    assert "Few pairs have both events" in parts["answer"]
    assert "margins follow" not in parts["answer"]


@pytest.mark.parametrize(
    "row",
    [
        "age > 20 0.31 0.17 to 0.44 197 38",
        "age > 20 63.3 and 61.8 49% 0.37 0.23 to 0.50",
        "age > 20 minus age <= 20 0.12 -0.09 to 0.32 90%",
        "all Frank 14% 52% 23% 11% 0.23",
        "Largest R-hat 1.004 Smallest effective sample size 1,534 Divergences 0",
        "seed 1234567 versions numpy 2.2, pymc 6.5",
        "untreated 0.00042",
    ],
)
def test_tables_hold_the_results(page, row):
    assert row in text_of(page)


def test_the_page_is_self_contained_and_describes_its_figures(page):
    addresses = re.findall(r'(?:src|href)="([^"]*)"', page)
    assert all(address.startswith(("data:", "#")) for address in addresses)
    assert len(re.findall(r'<img src="[^"]+" alt="[^"]{20,}">', page)) == page.count("<img") == 17


def test_users_text_stays_text(awkward, awkward_page):
    assert "<script" not in awkward_page
    assert all(name in text_of(awkward_page) for name in awkward.summary.index)


def test_point_estimates_leave_no_gaps_and_the_page_is_repeatable(make_content):
    content = bare(make_content({"all": 0.3}, intervals=False))
    html = render_page(content)
    assert " ".join(sections(html)) == "answer tau curves data diagnostics model"
    assert not re.search(r"\bnan\b|None|95%", text_of(html))
    assert render_page(content) == html


def test_the_aftermath_is_told_by_its_sentence_alone(demo):
    check = CheckResult("aftermath", "pass", "As expected.", demo.data.assign(score=1.0))
    text = text_of(render_page(replace(bare(demo), checks=[check])))
    assert ("As expected." in text, "score" in text) == (True, False)


def test_a_tau_curve_replaces_the_forest(make_content):
    ages = [10, 20, 30, 40, 50]
    content = bare(make_content({f"age = {age}": age / 100 for age in ages}))
    html = render_page(replace(content, tau_curve=(ages, "age"), orientation="survival"))
    assert "tau against age" in unescape(sections(html)["tau"])
    assert "Over the 5 values of age" in text_of(html)
    assert "survival functions , so small \N{GREEK SMALL LETTER NU} stands for long" in text_of(
        html
    )


@pytest.mark.slow
@pytest.mark.parametrize("width", [1280, 360])
def test_in_a_browser(awkward, awkward_page, tmp_path, width):
    from playwright.sync_api import sync_playwright

    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    assert chromium, "This test needs Chromium on the PATH."
    path = tmp_path / "report.html"
    path.write_text(awkward_page, encoding="utf-8")
    problems, requests = [], []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=chromium, args=FLAGS, chromium_sandbox=os.geteuid() != 0
        )
        tab = browser.new_page(viewport={"width": width, "height": 800})
        tab.on("console", lambda message: problems.append(message.text))
        tab.on("pageerror", lambda error: problems.append(error))
        tab.on("request", lambda request: requests.append(request.url))
        tab.goto(path.as_uri())
        assert tab.evaluate("document.documentElement.scrollWidth") <= width
        tab.locator("summary").click()
        tables = "[...document.querySelectorAll('.table')]"
        scrolling = f"{tables}.filter(t => t.scrollWidth > t.clientWidth + 1)"
        assert tab.evaluate(f"{scrolling}.map(t => t.innerText.slice(0, 60))") == []
        assert tab.evaluate(BROKEN_WORDS) == []
        assert tab.evaluate("document.scripts.length") == 0
        assert tab.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
        levels = tab.locator("#tau .beside tbody th").all_inner_texts()
        browser.close()
    assert levels == list(awkward.summary.index)
    assert problems == []
    assert [url for url in requests if not url.startswith("data:")] == [path.as_uri()]
