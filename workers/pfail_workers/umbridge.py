"""A client for UM-Bridge 1.0. Only the model's own failure at a point is a failed run."""

import json
import re
import threading
from concurrent.futures import Future, wait
from contextlib import suppress
from typing import Any

import httpx
import numpy as np

from pfail_schemas.models import UMBridgeModel
from pfail_schemas.wording import suggestion
from pfail_workers.cancelling import CancelWatch
from pfail_workers.errors import WorkerTrouble
from pfail_workers.messages import Arrays, Reply

_ANSWER_SECONDS = 30
_POLL_SECONDS = 0.1
_NOT_FINITE = re.compile(r"\b(?:(nan)|inf)\b")


class UMBridgeClient:
    def __init__(self, model: UMBridgeModel) -> None:
        self.model = model
        self._address = model.umbridge
        # A kept-alive connection that the server has just closed would look like an outage.
        self._http = httpx.Client(trust_env=False, headers={"Connection": "close"})
        self._sizes: tuple[list[int], list[int]] | None = None

    @property
    def alive(self) -> bool:
        return not self._http.is_closed

    def close(self) -> None:
        self._http.close()

    def call(self, columns: Arrays, required: object, watch: CancelWatch) -> Reply:
        """The protocol has no cancel, so a cancelled call is left to its thread."""
        reply: Future[Reply] = Future()

        def evaluate() -> None:
            try:
                reply.set_result(self._evaluate(columns))
            except Exception as error:
                reply.set_exception(error)

        threading.Thread(target=evaluate, daemon=True).start()
        while not wait([reply], _POLL_SECONDS).done:
            watch.check()
        return reply.result()

    def _evaluate(self, columns: Arrays) -> Reply:
        numbers = np.concatenate([columns[name].ravel() for name in self.model.inputs])
        self._sizes = inputs, outputs = self._sizes or self._describe()
        if sum(inputs) != len(numbers):
            raise self._trouble(
                f"takes {sum(inputs)} numbers, in vectors of sizes {inputs}, but the study's variables hold "
                f"{len(numbers)}. List those that it takes, in its order, in model.inputs."
            )
        vectors = [vector.tolist() for vector in np.split(numbers, np.cumsum(inputs)[:-1])]
        try:
            response = self._send("Evaluate", self.model.timeout, input=vectors)
        except httpx.ReadTimeout:
            self._ask("Info", "models")  # a server that is silent altogether is down
            return Reply({}, f"the model timed out after {self.model.timeout:g} s")
        if response.status_code == httpx.codes.INTERNAL_SERVER_ERROR:
            return Reply({}, f"the UM-Bridge model failed: {_message(response)}")
        return self._named(self._field(response, "output"), outputs)

    def _describe(self) -> tuple[list[int], list[int]]:
        if self._address.name not in (models := self._ask("Info", "models")):
            raise self._trouble(f"does not exist. {suggestion(self._address.name, models)}")
        if not self._ask("ModelInfo", "support").get("Evaluate"):
            raise self._trouble("does not support Evaluate. Choose one that does.")
        inputs, outputs = self._ask("InputSizes", "inputSizes"), self._ask("OutputSizes", "outputSizes")
        if len(self.model.outputs) not in (len(outputs), sum(outputs)):
            raise self._trouble(
                f"gives vectors of sizes {outputs}, but outputs names {len(self.model.outputs)}. "
                "Name each vector, or each number."
            )
        return inputs, outputs

    def _named(self, vectors: Any, sizes: list[int]) -> Reply:
        with suppress(TypeError, ValueError):
            arrays = [np.array(vector, dtype=float) for vector in vectors]
            if [array.shape for array in arrays] == [(size,) for size in sizes]:
                if len(self.model.outputs) == sum(sizes):
                    arrays = np.split(np.concatenate(arrays), sum(sizes))
                named = zip(self.model.outputs, arrays, strict=True)
                return Reply({name: array if len(array) == 1 else array[np.newaxis] for name, array in named})
        return Reply({}, f"the UM-Bridge model gave {str(vectors)[:200]}, not vectors of sizes {sizes}")

    def _ask(self, route: str, field: str) -> Any:
        try:
            return self._field(self._send(route, _ANSWER_SECONDS), field)
        except httpx.ReadTimeout as error:
            raise self._trouble("does not answer. Restart its server.") from error

    def _send(self, route: str, seconds: float | None, **body: object) -> httpx.Response:
        url, timeout = f"{self._address.url}/{route}", httpx.Timeout(_ANSWER_SECONDS, read=seconds)
        body |= {"name": self._address.name, "config": self._address.config}
        try:
            if route == "Info":
                return self._http.get(url, timeout=timeout)
            return self._http.post(url, json=body, timeout=timeout)
        except httpx.ReadTimeout:
            raise
        except (httpx.HTTPError, httpx.InvalidURL) as error:
            raise self._trouble(f"cannot be reached ({error}). Start its server, or mend the url.") from error

    def _field(self, response: httpx.Response, field: str) -> Any:
        if response.is_success:
            # The Python server prints non-finite outputs as Python does, which is not JSON.
            text = response.text
            if field == "output":
                text = _NOT_FINITE.sub(lambda found: "NaN" if found[1] else "Infinity", text)
            with suppress(ValueError, LookupError, TypeError):
                return json.loads(text)[field]
        raise self._trouble(f"gave no {field}, but status {response.status_code}: {_message(response)}")

    def _trouble(self, what: str) -> WorkerTrouble:
        return WorkerTrouble(f"the UM-Bridge model {self._address.name!r} at {self._address.url} {what}")


def _message(response: httpx.Response) -> str:
    text = response.text
    with suppress(ValueError, LookupError, TypeError):
        text = str(response.json()["error"]["message"])
    return " ".join(text[:1000].replace("\0", "").split())
