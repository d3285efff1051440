"""Starting and stopping the service."""

import gc
import logging
import socket
from concurrent.futures import Future
from contextlib import suppress
from threading import Thread

import uvicorn

from posepipe.errors import InputError
from posepipe.io.jobs import Job
from posepipe.runs.warmup import warm_up
from posepipe.service.access import check_exposure
from posepipe.service.app import make_app
from posepipe.service.loaded_detector import LoadedDetector
from posepipe.service.request_queue import RequestQueue

# Seconds for which requests may finish after the order to stop.
GRACE = 5
# New objects between two garbage collections.
SWEEP_AFTER = 2000

log = logging.getLogger(__name__)


def serve(job: Job, host: str, port: int, token: str | None) -> None:
    """Until it is interrupted. It listens at once, so that /health can say that it is starting."""
    check_exposure(host, token)
    detector, queue, listener = LoadedDetector(job), RequestQueue(), _listen(host, port)
    settings = uvicorn.Config(
        make_app(detector, queue, token), log_level="error", ws="none", timeout_graceful_shutdown=GRACE
    )
    # The multipart parser logs each damaged form, of which the client is told.
    logging.getLogger("python_multipart").setLevel(logging.CRITICAL)
    server, start = uvicorn.Server(settings), Future[None]()
    address = f"http://{f'[{host}]' if ':' in host else host}:{listener.getsockname()[1]}"

    def get_ready() -> None:
        try:
            detector.prepare()
            warm_up(list(detector.models.values()), job.detection(), detector.gripper)
        except Exception as error:
            start.set_exception(error)
            server.should_exit = True
        else:
            # The command line seldom collects garbage, to start sooner. From here on only that of requests is swept.
            gc.freeze()
            gc.set_threshold(SWEEP_AFTER)
            queue.ready = True
            log.info("Ready at %s. Ctrl-C stops it.", address)

    log.info("Listening at %s, and preparing %s.", address, ", ".join(detector.names) or "to take any mesh")
    # A daemon, so that Ctrl-C does not wait for the compiler.
    Thread(target=get_ready, daemon=True).start()
    with listener, suppress(KeyboardInterrupt):
        server.run([listener])
    if start.done():
        start.result()


def _listen(host: str, port: int) -> socket.socket:
    try:
        listener = socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except OSError as error:
        cause = (error.strerror or str(error)).partition(" (")[0]
        raise InputError(f"Cannot listen on {host}, port {port} ({cause}). Choose another --host or --port.") from None
    # Connections inherit this. Otherwise an answer's body waits 40 ms for its header to be acknowledged.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener
