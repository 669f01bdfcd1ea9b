import http.client
import json
import re
import shutil
import socket
import subprocess
import time

import pytest

from tests.support import refusal, running

SCENARIO = """
format = 1
speed_kmh = [[0, 0], [1, 0], [12, 70], [60, 70]]
fault = [{ kind = "drop", input = "soc", at_s = 5, for_s = 50 }]
expect = [{ holds = "sometime", faults = "battery" }]
"""
BROWSER = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)


def bench(folder, port=0):
    (folder / "lost.toml").write_text(SCENARIO)
    return running("hil", "--scenario", folder / "lost.toml", "--watch", port, stderr=subprocess.PIPE)


def port_of(process):
    return next(int(found[1]) for line in process.stderr if (found := re.search(r"127.0.0.1:(\d+)/", str(line))))


def asked(port, path="/state.json", method="GET", **headers):
    connection = http.client.HTTPConnection("127.0.0.1", port, timeout=10)
    connection.request(method, path, headers=headers)
    answer = connection.getresponse()
    return answer.status, answer.read()


def test_the_page_is_read_only_and_a_stalled_viewer_holds_up_no_other(tmp_path):
    with bench(tmp_path) as process:
        port = port_of(process)
        with socket.create_connection(("127.0.0.1", port)) as stalled:
            stalled.sendall(b"GET /sta")
            while (state := json.loads(asked(port)[1])).get("mode") != "ACTIVE":
                time.sleep(0.1)
        assert "soc" in [each[0] for each in state["inputs"]]
        assert not re.search(rb"(src|href)=.(https?:)?//|innerHTML", asked(port, "/")[1])
        assert asked(port, method="POST")[0] == 501
        assert asked(port, "/other")[0] == 404
        assert asked(port, Host="elsewhere.example")[0] == 403
        assert "cannot be served" in refusal("hil", "--duration", 1, "--watch", port)


@pytest.mark.skipif(BROWSER is None, reason="needs Chromium or Chrome")
@pytest.mark.slow
def test_a_browser_sees_values_move_a_fault_appear_and_the_data_stop_and_return(tmp_path):
    api, errors = pytest.importorskip("playwright.sync_api"), []
    with api.sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=BROWSER).new_page()
        page.on("pageerror", errors.append)
        page.on("console", lambda message: errors.append(message.text))
        api.expect.set_options(timeout=30_000)
        with bench(tmp_path) as process:
            page.goto(f"http://127.0.0.1:{(port := port_of(process))}/")
            api.expect(page.locator("#speed")).to_have_text(re.compile(r"^[1-9]\d\.\d km/h"))
            api.expect(page.locator("#speed")).not_to_have_text(page.inner_text("#speed"))
            api.expect(page.locator("#mode")).to_have_text("LIMP")
            api.expect(page.locator("#events")).to_contain_text("Fault battery")
            api.expect(page.locator("#stopped")).to_be_hidden()
            assert errors == []
        api.expect(page.locator("#stopped")).to_contain_text("No data")
        api.expect(page.locator("#stopped")).to_be_visible()
        with bench(tmp_path, port):
            api.expect(page.locator("#stopped")).to_be_hidden()
