import os
import shutil

import gridbazaar
import pytest
from playwright.sync_api import sync_playwright

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
SECTIONS = (
    "Prices,The network,Dispatch,Profits,Coalitions,Concentration,Markups,Equilibrium,Forecasts,"
    "Consumers,Reactive power,Capacity"
)
CHARTS = """() => [...document.querySelectorAll('figure > svg')].map(svg => ({
  width: svg.getBoundingClientRect().width,
  marks: svg.querySelectorAll('polyline, polygon, rect, circle').length,
  labels: svg.querySelectorAll('text').length,
}))"""

pytestmark = pytest.mark.skipif(not CHROMIUM and not os.environ.get("CI"), reason="needs Chromium")


def opened(folder):
    """Its headings and its text, once it has been seen whole, wide and narrow, with nothing fetched."""
    url, requests, errors = (folder / "report.html").as_uri(), [], []
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=CHROMIUM).new_page()
        page.on("request", lambda request: requests.append(request.url))
        page.on("console", lambda message: errors.append(message.text))
        page.on("pageerror", lambda error: errors.append(error))
        page.goto(url)
        for width in (1280, 360):
            page.set_viewport_size({"width": width, "height": 800})
            charts = page.evaluate(CHARTS)
            assert len(charts) == page.locator("figure").count() > 0
            assert all(
                chart["width"] > 300 and chart["marks"] > 3 and chart["labels"] > 3 for chart in charts
            )
            assert page.evaluate("document.documentElement.scrollWidth") == width
        assert (requests, errors, page.locator("script, img").count()) == ([url], [], 0)
        return page.locator("h2").all_inner_texts(), page.inner_text("body")


def test_the_flagships_report_draws_every_section_offline(tmp_path):
    gridbazaar.run("rts24", days=3, out=tmp_path)
    assert opened(tmp_path)[0] == SECTIONS.split(",")


def test_a_sweeps_report_draws_its_effects(world, tmp_path):
    settings = {"bidding.strategy": "markup", "name": "<img src=x onerror=alert(1)>"}
    gridbazaar.sweep(
        world, {"bidding.markup": [0, 1]}, set=settings, seeds=2, out=tmp_path / "out", progress=False
    )
    headings, text = opened(tmp_path / "out")
    assert headings[0] == "Mean day-ahead price"
    assert "at 1 in place of 0, it changes by 30." in text
    assert settings["name"] in text
