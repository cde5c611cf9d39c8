"""The report in Chromium, which must be on the PATH or named by the variable CHROMIUM."""

import os
import shutil

import numpy as np
import pytest
from playwright.sync_api import sync_playwright

import simopt_rs as rs

HOSTILE = "<img src=x onerror=alert(1)><script>alert(2)</script>" + "long" * 30


@pytest.fixture(scope="module")
def browser():
    found = (shutil.which(name) for name in ("chromium", "chromium-browser", "google-chrome"))
    path = os.environ.get("CHROMIUM") or next(filter(None, found), None)
    assert path, "Install Chromium, or set CHROMIUM to its path."
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@pytest.mark.parametrize("width", [1280, 360])
@pytest.mark.parametrize("size", [3, 3000])
def test_the_page_is_whole_inert_and_fits(browser, tmp_path, width, size):
    normal = rs.NormalSimulator(np.linspace(0, size / 5, size), correlation=0.5)
    designs = {HOSTILE if k == 0 else f"design {k}": k for k in range(size)}
    rs.select(normal.simulate, designs, delta=0.01, seed=3).report(tmp_path / "r.html")

    page, events = browser.new_page(viewport={"width": width, "height": 800}), []
    page.on("dialog", lambda dialog: events.append(dialog.message) or dialog.dismiss())
    page.on("console", lambda message: events.append(message.text))
    page.on("request", lambda request: events.append(request.url))
    page.goto((tmp_path / "r.html").as_uri())

    assert [e for e in events if not e.startswith("data:")] == [(tmp_path / "r.html").as_uri()]
    assert "<img src=x" in page.inner_text("h1")
    assert "Confidence" in page.inner_text("#confidence")
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    runs = page.locator("#alternatives thead th").last.bounding_box()
    assert runs["x"] + runs["width"] <= width
    images = page.evaluate("[...document.images].map(i => [i.naturalWidth, i.width])")
    assert len(images) == 4
    assert all(natural > 0 and shown >= 300 for natural, shown in images)
