"""A WSGI application. /MILLISECONDS waits that long, and only then reads the request's body."""
import time


def application(environment, start_response):
    time.sleep(int(environment["PATH_INFO"][1:]) / 1000)
    while environment["wsgi.input"].read(1 << 20):
        pass
    start_response("200 OK", [("Content-Length", "3")])
    return [b"ok\n"]
