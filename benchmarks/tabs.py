"""Edits, reloads, duplicated tabs and restarts in random order, on more seeds than the tests."""

from functools import partial

from playwright.sync_api import Browser, Page, expect

from tests.browser.harness import chromium, settle
from tests.browser.test_kept_work import Server, play

from .common import print_row

_SEEDS, _ACTIONS = range(10, 13), 33


def _visit(browser: Browser, url: str) -> Page:
    page = browser.new_context().new_page()
    page.goto(url)
    settle(page)
    return page


def main() -> None:
    expect.set_options(timeout=30_000)
    print_row(["seed", "actions", "diverging edits, all reopened"], header=True)
    with chromium() as browser, (server := Server()).running:
        for seed in _SEEDS:
            latest = play(server, partial(_visit, browser), seed, _ACTIONS)
            print_row([seed, _ACTIONS, len(latest)])
            for context in browser.contexts:
                context.close()


if __name__ == "__main__":
    main()
