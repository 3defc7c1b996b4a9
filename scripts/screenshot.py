"""Save a picture of a page, for the manual.

Usage: python scripts/screenshot.py PAGE FILE HEIGHT [SELECTOR]

PAGE is a file or an address. The picture is taken once SELECTOR is there, and is scrolled to it if it lies below.
"""

import shutil
import sys
from pathlib import Path

from playwright.sync_api import sync_playwright

WIDTH = 1100


def screenshot(address: str, path: str, height: str, selector: str = "body") -> None:
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": WIDTH, "height": int(height)})
        page.goto(address if "://" in address else Path(address).resolve().as_uri())
        element = page.wait_for_selector(selector)
        element.evaluate("node => node.getBoundingClientRect().top > innerHeight && node.scrollIntoView()")
        page.screenshot(path=path)


if __name__ == "__main__":
    screenshot(*sys.argv[1:])
