"""report.html, as Chromium lays it out."""

import shutil

import numpy as np
import pytest
from playwright.sync_api import sync_playwright
from support import made_up

import evoctl

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
OFFLINE = "gpu", "quic", "background-networking", "component-update", "sync"
CLIPPED = """[...document.querySelectorAll(".wide")]
    .filter(box => box.scrollWidth > box.clientWidth + 1).map(box => box.innerText)"""
OVERFLOW = "document.documentElement.scrollWidth - document.documentElement.clientWidth"


@pytest.mark.skipif(not CHROMIUM, reason="needs Chromium")
@pytest.mark.parametrize("count", [2, 12])
def test_the_page_answers_on_its_first_screen_and_fits_a_laptop_and_a_phone(folder, count):
    names = [f"<i>(1+λ) EA, rule {i}" for i in range(count)]
    algorithms = {
        name: {"controller": {"type": "static", "p": f"{i + 1}/n"}} for i, name in enumerate(names)
    }
    sweep = {"lambda": [1, 4, 16, 64, 256, 1024, 4096]}
    study = evoctl.Study({"onemax": {"type": "onemax", "n": 99}}, algorithms, sweep=sweep, runs=20)
    rng = np.random.default_rng(0)
    results = made_up(
        study, lambda cell: rng.gamma(99, 500 + 300 * names.index(cell.algorithm), 20)
    )
    address = results.write_report().absolute().as_uri()

    with sync_playwright() as driver:
        flags = [f"--disable-{each}" for each in OFFLINE]
        browser = driver.chromium.launch(executable_path=CHROMIUM, args=flags)
        page, requests = browser.new_page(viewport={"width": 1366, "height": 768}), []
        page.on("request", lambda request: requests.append(request.url))
        page.goto(address)
        assert [url for url in requests if not url.startswith("data:")] == [address]
        assert page.inner_text("#conclusion").startswith(f"{names[0]} ranks first of {count}")
        for table in ("#ranking table", "#heat_map table"):
            box = page.locator(table).bounding_box()
            assert box["y"] + box["height"] <= 768
        assert page.evaluate(CLIPPED) == [] and page.evaluate(OVERFLOW) <= 0
        headers = page.locator("#tables ~ .wide th[scope=col]").all_inner_texts()
        assert headers == names
        for link in page.locator("nav a").all():
            assert page.locator(link.get_attribute("href")).count() == 1

        page.set_viewport_size({"width": 390, "height": 800})
        assert page.evaluate(OVERFLOW) <= 0  # a wide table scrolls, but never the page
        interval = page.locator("#ranking td", has_text=" to ").first.bounding_box()
        assert interval["x"] + interval["width"] <= 390
        page.click("nav a[href='#tables']")
        assert 0 <= page.locator("#tables").bounding_box()["y"] + 1 < 800
        browser.close()
