"""`trialwatch demo --serve`, in a real browser."""

import os
import re
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support.site import wait_for
from tests.support.trials import CGD

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
pytestmark = pytest.mark.skipif(not (CHROMIUM or os.environ.get("CI")), reason="needs Chromium")


@pytest.fixture
def signed_in(desk):
    server, printed = desk.spawn("demo", "--serve", "--port", "0"), ""
    try:
        while "Ctrl-C" not in printed:
            line = server.stdout.readline()
            assert line, server.stderr.read()
            printed += line
        passwords = dict(re.findall(r"^(\w+) +([0-9a-f-]{27})$", printed, re.MULTILINE))
        with sync_playwright() as playwright:
            browser = playwright.chromium.launch(executable_path=CHROMIUM)

            def sign_in(role):
                page = browser.new_context().new_page()
                page.goto(re.search(r"http://\S+", printed)[0])
                page.get_by_label("Name").fill(role)
                page.get_by_label("Password").fill(passwords[role])
                page.get_by_role("button", name="Sign in").click()
                return page

            yield sign_in
    finally:
        server.terminate()
        server.communicate(timeout=60)
    assert server.returncode == 0


def follow(page, *links):
    for link in links:
        page.get_by_role("link", name=link).first.click()
    return page


def uploads_of_cgd(page):
    page.locator('a[href*="/cgd/"]', has_text="Upload a file").click()
    return page


def shows(page, words):
    page.reload()
    return words in page.inner_text("main")


@pytest.mark.long
def test_each_role_does_its_part(signed_in, desk):
    feed = uploads_of_cgd(signed_in("feed"))
    desk.write("bad.csv", "subject_id,randomized_on,event_on\nS1,1989-03-02,1989-02-04\n")
    feed.get_by_label("Extract").set_input_files(desk.folder / "bad.csv")
    feed.get_by_role("button", name="Upload the extract").click()
    expect(feed.get_by_role("alert")).to_contain_text("bad.csv, row 2, event_on: 1989-02-04 is")
    blinded = signed_in("blinded")
    expect(blinded.locator(".caution").first).to_contain_text("An extract was refused")

    feed.get_by_label("Extract").set_input_files(CGD.feed)
    feed.get_by_label("Taken on").fill("1990-01-31")
    feed.get_by_role("button", name="Upload the extract").click()
    expect(feed.get_by_role("status")).to_contain_text("128 subjects")
    wait_for(lambda: shows(blinded, "Every look is done"))
    expect(follow(blinded, "Gamma interferon").get_by_role("link", name="Results")).to_have_count(0)

    system = uploads_of_cgd(signed_in("randomization"))
    system.get_by_label("Codes").set_input_files(CGD.codes)
    system.get_by_role("button", name="Upload the codes").click()
    expect(system.get_by_role("status")).to_contain_text("128 unchanged")

    member = follow(signed_in("committee"), "Gamma interferon", "Results")
    expect(member.locator(".marking")).to_contain_text("CLOSED")
    expect(member.locator(".answer")).to_contain_text("z = 3.398, against a bound of 2.020")
    follow(member, "All alerts").get_by_role("button", name="Acknowledge").first.click()
    expect(member.locator("main")).to_contain_text("Acknowledged by user:committee")
    follow(member, "Decisions").get_by_label("Stop").check()
    member.get_by_role("button", name="Record").click()
    assert not shows(blinded, "stop")
    member.get_by_role("button", name="Release").click()
    wait_for(lambda: shows(blinded, "the committee's decision is to stop the trial"))

    statistician = follow(signed_in("statistician"), "Gamma interferon", "Closed audit trail")
    expect(statistician.locator("main")).to_contain_text("release.recorded")

    admin = follow(signed_in("admin"), "Users")
    admin.get_by_label("Name").fill("newcomer")
    admin.get_by_role("button", name="Add").click()
    expect(admin.locator(".secret")).to_have_text(re.compile("[0-9a-f-]{27}"))
