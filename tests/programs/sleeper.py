"""A WSGI application of 40 ms."""
import time


def application(_environment, start_response):
    time.sleep(0.04)
    start_response("200 OK", [("Content-Length", "3")])
    return [b"ok\n"]
