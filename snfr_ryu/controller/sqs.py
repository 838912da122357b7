"""Amazon SQS as an agent's temporary storage (the paper's section 4), with a queue for each agent.

The agent never waits for the network: a worker thread talks to SQS, and runs only while there is
something to do. What SQS will not take stays in memory, so an outage there loses nothing.
"""

from __future__ import annotations

import base64
import binascii
import logging
import threading
import time
from collections import deque
from collections.abc import Callable
from typing import Any

from snfr_ryu.errors import InputError

_BATCH = 10
"""The most messages that SQS takes or gives in one call."""
_LARGEST = 16_000
"""Bytes. Ten such items, in base 64, stay well within a batch's limit; larger ones stay here."""
_ATTRIBUTES = {"VisibilityTimeout": "5", "MessageRetentionPeriod": "3600"}
_NEW_QUEUE = 1.0
"""Seconds that SQS asks for between creating a queue and using it."""
_PAUSE = 0.02
_WANTED_FOR = 0.5
_log = logging.getLogger(__name__)


def connect() -> Any:
    """Region, credentials and endpoint come from boto3's usual variables and files."""
    try:
        import boto3
        from botocore.config import Config
        from botocore.exceptions import BotoCoreError
    except ImportError:
        raise InputError("storage = sqs needs boto3: install this package's sqs extra") from None
    try:
        patience = Config(connect_timeout=2, read_timeout=5, retries={"max_attempts": 1})
        return boto3.client("sqs", config=patience)
    except BotoCoreError as error:
        raise InputError(f"storage = sqs: {error} Set AWS_DEFAULT_REGION.") from None


class SqsStore:
    def __init__(self, client: Any, name: str, spawn: Callable[[Callable[[], None]], Any]) -> None:
        self._client, self._name, self._spawn = client, name, spawn
        self._url = ""
        self._to_send: deque[bytes] = deque()
        self._to_delete: deque[str] = deque()
        self._at_hand: deque[tuple[str, bytes]] = deque()
        self._wanted_until = 0.0
        self._working = self._failing = False
        self._lock = threading.Lock()

    def enqueue(self, item: bytes) -> None:
        if len(item) > _LARGEST:
            self._at_hand.append(("", item))
            return
        self._to_send.append(item)
        self._wake()

    def read(self) -> tuple[str, bytes] | None:
        self._wanted_until = time.monotonic() + _WANTED_FOR
        self._wake()
        return self._at_hand.popleft() if self._at_hand else None

    def dequeue(self, receipt: str) -> None:
        if receipt:
            self._to_delete.append(receipt)
            self._wake()

    def _wake(self) -> None:
        with self._lock:
            idle, self._working = not self._working, True
        if idle:
            self._spawn(self._work)

    def _has_work(self) -> bool:
        """Under the lock, so that the worker never ends just as more arrives."""
        with self._lock:
            waiting = self._to_send or self._to_delete
            self._working = bool(waiting) or time.monotonic() < self._wanted_until
            return self._working

    def _work(self) -> None:
        from botocore.exceptions import BotoCoreError, ClientError

        while self._has_work():
            sending = dict(enumerate(_take(self._to_send)))
            try:
                if not self._exchange(sending):
                    time.sleep(_PAUSE)
            except (BotoCoreError, ClientError) as error:
                if not self._failing:
                    _log.error("SQS queue %s: %s; using memory meanwhile", self._name, error)
                self._failing, self._url = True, ""
                while self._to_send:
                    self._at_hand.append(("", self._to_send.popleft()))
                time.sleep(_PAUSE)
            self._at_hand.extend(("", item) for item in sending.values())

    def _exchange(self, sending: dict[int, bytes]) -> bool:
        """Removes from `sending` what SQS has taken. Returns whether there was anything to do."""
        receipts = _take(self._to_delete)
        wanted = not self._at_hand and time.monotonic() < self._wanted_until
        busy = bool(sending or receipts)
        if not (busy or wanted):
            return False
        client = self._client
        if not self._url:
            queue = client.create_queue(QueueName=self._name, Attributes=_ATTRIBUTES)
            self._url = queue["QueueUrl"]
            time.sleep(_NEW_QUEUE)
        if sending:
            bodies = [
                {"Id": str(index), "MessageBody": base64.b64encode(item).decode()}
                for index, item in sending.items()
            ]
            reply = client.send_message_batch(QueueUrl=self._url, Entries=bodies)
            for entry in reply.get("Successful", ()):
                del sending[int(entry["Id"])]
        if receipts:
            entries = [{"Id": str(i), "ReceiptHandle": r} for i, r in enumerate(receipts)]
            client.delete_message_batch(QueueUrl=self._url, Entries=entries)
        if wanted:
            reply = client.receive_message(QueueUrl=self._url, MaxNumberOfMessages=_BATCH)
            for message in reply.get("Messages", ()):
                busy = True
                try:
                    item = base64.b64decode(message["Body"])
                except (binascii.Error, ValueError):
                    item = b""  # not ours; the agent has it deleted
                self._at_hand.append((message["ReceiptHandle"], item))
        self._failing = False
        return busy


def _take(queue: deque[Any]) -> list[Any]:
    return [queue.popleft() for _ in range(min(_BATCH, len(queue)))]
