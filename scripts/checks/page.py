"""Starts a lab with its page, and fetches the page and every file that it names.

sudo python page.py SNFR HOST:PORT [OPTIONS OF SNFR LAB]
"""

import re
import subprocess
import sys
import time
from urllib.error import HTTPError, URLError
from urllib.parse import urljoin
from urllib.request import ProxyHandler, Request, build_opener

REFERENCE = re.compile(r"""(?:src=|href=|from |import )["']([\w./-]+\.(?:js|css|svg))["']""")


def fetch(url):
    # A browser that comes through a forwarded port uses this name, whatever the lab listens on.
    request = Request(url, headers={"Host": "localhost"})
    with build_opener(ProxyHandler({})).open(request, timeout=30) as answer:
        return answer.read().decode()


def wait_for(url, lab):
    deadline = time.monotonic() + 120
    while lab.poll() is None and time.monotonic() < deadline:
        try:
            return fetch(url)
        except HTTPError:
            raise
        except URLError:
            time.sleep(0.2)
    sys.exit(f"no page at {url}")


def main(snfr, address, *options):
    urls = [f"http://{address}/"]
    with subprocess.Popen([snfr, "lab", "ring:4", "--web", *options], stdin=subprocess.PIPE) as lab:
        wait_for(urls[0], lab)
        for url in urls:
            named = {urljoin(url, name) for name in REFERENCE.findall(fetch(url))}
            urls += named.difference(urls)
    assert any(url.endswith(".js") for url in urls), urls
    assert lab.returncode == 0
    print(f"fetched the page and {len(urls) - 1} files that it names")


if __name__ == "__main__":
    main(*sys.argv[1:])
