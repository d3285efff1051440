import socket
import threading

import uvicorn
from known import wait_for
from served import begin_upload, status_on

from posepipe import InputError
from posepipe.service.app import make_app
from posepipe.service.request_queue import RequestQueue

BODY = b"x\r\n--edge--\r\n"
# Of the form that `begin_upload` starts.
LENGTH = len('--edge\r\nContent-Disposition: form-data; name="depth"; filename="big.yaml"\r\n\r\n') + len(BODY)


class Counting:
    """Stands in for the detector."""

    asked = 0

    def answer(self, form):
        self.asked += 1
        raise InputError("counted")


def test_a_request_whose_client_has_gone_is_not_searched():
    detector, queue, busy = Counting(), RequestQueue(), threading.Event()
    queue.ready = True
    queue.worker.submit(busy.wait, 60)
    server = uvicorn.Server(uvicorn.Config(make_app(detector, queue, None), log_config=None, ws="none"))
    with socket.create_server(("127.0.0.1", 0)) as listener:
        (thread := threading.Thread(target=server.run, args=([listener],))).start()
        try:
            address = f"http://127.0.0.1:{listener.getsockname()[1]}"
            leaving, staying = (begin_upload(address, length=LENGTH) for _ in range(2))
            for connection in (leaving, staying):
                connection.sendall(BODY)
            wait_for(lambda: queue.worker._work_queue.qsize() == 2)
            leaving.close()
            wait_for(lambda: queue.taken == 1)
            busy.set()
            with staying:
                assert status_on(staying) == 400 and detector.asked == 1
        finally:
            busy.set()
            server.should_exit = True
            thread.join()
