#!/usr/bin/python3
"""grpc-peer.go again, on gRPC's C++ core. It has no `pause`."""
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import grpc


class Cart(grpc.GenericRpcHandler):
    def service(self, details):
        def serve(ms, context):
            if details.method.endswith("/Watch"):
                context.send_initial_metadata(())
            time.sleep(int(ms) / 1000)
            if details.method.endswith("/Fail"):
                context.abort(grpc.StatusCode.NOT_FOUND, "no such cart")
            return ms

        return grpc.unary_unary_rpc_method_handler(serve)


def call_all(address, method, ms, callers, calls):
    def call(_):
        start = time.monotonic()
        try:
            stub(ms.encode())
        except grpc.RpcError as error:
            if error.code() != grpc.StatusCode.NOT_FOUND:
                raise
        return time.monotonic() - start

    with grpc.insecure_channel(address, [("grpc.enable_http_proxy", 0)]) as channel:
        grpc.channel_ready_future(channel).result()
        stub = channel.unary_unary("/shop.v1.Cart/" + method)
        times = list(ThreadPoolExecutor(int(callers)).map(call, range(int(callers) * int(calls))))
    print(round(sum(times) / len(times) * 1e6))


def main(port, *arguments):
    address = "127.0.0.1:" + port
    if arguments:
        call_all(address, *arguments)
        return
    server = grpc.server(ThreadPoolExecutor(32), [Cart()])
    server.add_insecure_port(address)
    server.start()
    server.wait_for_termination()


main(*sys.argv[1:])
