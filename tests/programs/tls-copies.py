"""An HTTPS server with several copies of OpenSSL, as a Python wheel can bring its own.

Usage: tls-copies.py FOLDER PORT LIBRARY...
Each connection is served by the next library, which is loaded when the one before has closed.
"""
import ctypes
import socket
import sys

REPLY = b"HTTP/1.1 200 OK\r\nContent-Length: 2\r\n\r\nok"
PEM = 1


def serve(library, folder, listener):
    for function in library.TLS_server_method, library.SSL_CTX_new, library.SSL_new:
        function.restype = ctypes.c_void_p
    context = ctypes.c_void_p(library.SSL_CTX_new(ctypes.c_void_p(library.TLS_server_method())))
    library.SSL_CTX_use_certificate_chain_file(context, f"{folder}/certificate.pem".encode())
    library.SSL_CTX_use_PrivateKey_file(context, f"{folder}/key.pem".encode(), PEM)
    tls = ctypes.c_void_p(library.SSL_new(context))
    request = ctypes.create_string_buffer(1000)
    count = ctypes.byref(ctypes.c_size_t())
    with listener.accept()[0] as connection:
        library.SSL_set_fd(tls, connection.fileno())
        library.SSL_accept(tls)
        while library.SSL_read_ex(tls, request, ctypes.c_size_t(len(request)), count):
            library.SSL_write_ex(tls, REPLY, ctypes.c_size_t(len(REPLY)), count)
        library.SSL_free(tls)


def main(folder, port, *paths):
    listener = socket.create_server(("127.0.0.1", int(port)))
    for path in paths:
        library = ctypes.CDLL(path)
        print("loaded", path, flush=True)
        serve(library, folder, listener)
    listener.accept()


main(*sys.argv[1:])
