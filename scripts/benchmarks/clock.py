"""Time past imports, for programs that import late."""

import importlib._bootstrap as bootstrap
import json
import time
from typing import Any


class Clock:
    """Counts from its creation, less all the time that this process spends in import statements."""

    def __init__(self) -> None:
        self._began, self._importing, self._depth = time.perf_counter(), 0.0, 0
        load = bootstrap._find_and_load

        def timed(*arguments: Any) -> Any:
            began = time.perf_counter()
            self._depth += 1
            try:
                return load(*arguments)
            finally:
                self._depth -= 1
                self._importing += (time.perf_counter() - began) * (not self._depth)

        bootstrap._find_and_load = timed

    def report(self, **more: float) -> None:
        print(json.dumps({"past_imports": time.perf_counter() - self._began - self._importing, **more}), flush=True)
