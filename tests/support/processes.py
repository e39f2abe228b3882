"""Servers and workers as real processes, and their logs."""

import contextlib
import json
import re
import subprocess
import threading

from tests.support.site import wait_for


class Process:
    def __init__(self, desk, *words, **options):
        self.popen = desk.spawn(*words, stdout=subprocess.DEVNULL, **options)
        self.lines = []
        self._reader = threading.Thread(target=self.lines.extend, args=[self.popen.stderr])
        self._reader.start()

    @property
    def text(self):
        return "".join(self.lines)

    @property
    def records(self):
        return [json.loads(line) for line in list(self.lines)]

    @property
    def url(self):
        return self.says(r"http://\S+")[0]

    def says(self, pattern):
        wait_for(lambda: re.search(pattern, self.text) or not self._reader.is_alive())
        found = re.search(pattern, self.text)
        assert found, self.text
        return found

    def stop(self):
        self.popen.terminate()
        return self.wait()

    def kill(self):
        self.popen.kill()
        self.wait()

    def wait(self):
        status = self.popen.wait(120)
        self._reader.join()
        self.popen.stderr.close()
        return status


@contextlib.contextmanager
def started(desk, *words, **options):
    process = Process(desk, *words, **options)
    try:
        yield process
    finally:
        process.kill()
