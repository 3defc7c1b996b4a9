"""The page in a real browser."""

import shutil

import pytest
from report.made_up import AWKWARD, write_run

from mibci.report import page as report_page
from mibci.report import write_report

# A4 less the page's margins, in CSS pixels.
LAPTOP, PHONE, PAPER = 1280, 360, 680


@pytest.fixture
def visit(browser, awkward_report, tmp_path):
    """Opens a lone copy of the page, and fails the test on any console message, dialog or request."""
    address = shutil.copyfile(awkward_report / "report.html", tmp_path / "report.html").as_uri()
    page, events = browser.new_page(offline=True), []
    for name in ("console", "pageerror", "dialog"):
        page.on(name, lambda event: events.append(str(event)))
    page.on("request", lambda request: request.url.startswith((address, "data:")) or events.append(request.url))

    def open_at(width, media="screen"):
        page.set_viewport_size({"width": width, "height": 800})
        page.emulate_media(media=media)
        page.goto(address)
        return page

    yield open_at
    page.close()
    assert events == []


@pytest.mark.parametrize(("width", "media"), [(LAPTOP, "screen"), (PHONE, "screen"), (PAPER, "print")])
def test_the_page_fits_and_its_figures_are_legible(visit, width, media):
    page = visit(width, media)
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    sizes = page.evaluate("[...document.images].map(image => [image.naturalWidth, image.width])")
    assert len(sizes) == 9
    assert all(shown >= 0.75 * natural > 0 for natural, shown in sizes)


def test_nothing_has_to_scroll_on_paper(visit):
    page = visit(PAPER, "print")
    assert page.evaluate("Math.max(...[...document.querySelectorAll('table')].map(t => t.offsetWidth))") <= PAPER
    assert page.pdf(format="A4").startswith(b"%PDF")


def test_the_first_screen_has_the_warnings_and_the_answer(visit):
    page = visit(LAPTOP)
    for selector, text in (("#simulated", "Simulated data"), ("#alarm", "Failed folds"), (".answer h2", "leads")):
        box = page.locator(selector).bounding_box()
        assert box["y"] + box["height"] < 800
        assert text in page.locator(selector).inner_text()


def test_names_stay_text_and_links_lead_somewhere(visit, awkward_report):
    page = visit(LAPTOP)
    assert page.locator("[onload], script").count() == 0
    assert page.locator("h1").inner_text() == f"Decoder comparison: {AWKWARD}"
    assert page.evaluate("[...document.links].every(link => !link.hash || document.querySelector(link.hash))")
    linked = page.evaluate("[...document.links].filter(link => !link.hash).map(link => link.getAttribute('href'))")
    written = (path.relative_to(awkward_report).as_posix() for path in awkward_report.glob("figures/*"))
    beside = (path.name for path in awkward_report.glob("[!.]*.*") if path.name not in ("report.html", "audit.json"))
    assert sorted(linked) == sorted([*written, *beside])


def test_names_are_not_broken_and_every_subject_is_printed_in_a_large_study(browser, tmp_path, monkeypatch):
    monkeypatch.setattr(report_page, "block_plots", lambda *_: [])
    for model in ("bandpower", "eegconformer"):
        for seed in (0, 1):
            write_run(tmp_path, model, [10 + (n + seed) % 9 for n in range(26)], seed=seed)
    page = browser.new_page(viewport={"width": 1200, "height": 800})
    page.goto(write_report([tmp_path]).as_uri())
    lines = "cell => { const r = new Range(); r.selectNode(cell.firstChild); return r.getClientRects().length }"
    assert set(page.locator("td.name:visible").evaluate_all(f"cells => cells.map({lines})")) == {1}
    assert page.evaluate("[...document.querySelectorAll('.scroll')].every(box => box.scrollWidth <= box.clientWidth)")
    shown = "[...document.querySelectorAll('th')].filter(cell => cell.checkVisibility()).map(cell => cell.textContent)"
    assert "1" not in page.evaluate(shown)
    page.emulate_media(media="print")
    assert {str(n + 1) for n in range(26)} <= set(page.evaluate(shown))
    page.close()
