"""An HTTPS server that uses OpenSSL as .NET does.

Usage: tls-in-place.py FOLDER PORT LIBRARY
It reads every socket that is ready before it decrypts any, so the last read does not show whose
bytes a call of SSL_read() decrypts. It decrypts one record a call, in place.
"""
import ctypes
import select
import socket
import sys
import time

REPLY = b"HTTP/1.1 200 OK\r\nContent-Length: 2\r\n\r\nok"
PEM = 1
folder, port, path = sys.argv[1:]
library = ctypes.CDLL(path)


def make(name, *arguments):
    function = getattr(library, name)
    function.restype = ctypes.c_void_p
    return ctypes.c_void_p(function(*arguments))


class Session:
    def __init__(self, context):
        self.tls = make("SSL_new", context)
        self.input, self.output = (make("BIO_new", make("BIO_s_mem")) for _ in range(2))
        library.SSL_set_bio(self.tls, self.input, self.output)
        library.SSL_set_accept_state(self.tls)

    def answer(self, data):
        while data:
            size = 5 + int.from_bytes(data[3:5], "big")
            record, data = ctypes.create_string_buffer(data[:size]), data[size:]
            library.BIO_write(self.input, record, size)
            if library.SSL_read(self.tls, record, size) > 0:
                library.SSL_write(self.tls, REPLY, len(REPLY))
        output = ctypes.create_string_buffer(16384)
        size = library.BIO_read(self.output, output, len(output))
        return output.raw[: max(size, 0)]


def main():
    context = make("SSL_CTX_new", make("TLS_server_method"))
    library.SSL_CTX_use_certificate_chain_file(context, f"{folder}/certificate.pem".encode())
    library.SSL_CTX_use_PrivateKey_file(context, f"{folder}/key.pem".encode(), PEM)
    listener = socket.create_server(("127.0.0.1", int(port)))
    sessions = {}
    while True:
        time.sleep(0.02)  # so that several sockets are ready
        ready = select.select([listener, *sessions], [], [])[0]
        if listener in ready:
            ready.remove(listener)
            sessions[listener.accept()[0]] = Session(context)
        for connection, data in [(each, each.recv(16384)) for each in ready]:
            if data:
                connection.sendall(sessions[connection].answer(data))
            else:
                del sessions[connection]
                connection.close()


main()
