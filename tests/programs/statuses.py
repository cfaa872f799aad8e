"""statuses.py URL COUNT: a GET of /keep and a POST to /shed in turn. Prints each outcome."""
import http.client
import sys

connection = http.client.HTTPConnection(sys.argv[1].split("/")[2], timeout=20)


def ask(method, path, body=None):
    try:
        connection.request(method, path, body)
        reply = connection.getresponse()
        reply.read()
        return reply.status
    except (OSError, http.client.HTTPException) as error:
        connection.close()
        return type(error).__name__


for i in range(int(sys.argv[2])):
    print(ask("GET", "/keep"))
    print(ask("POST", "/shed", bytes(100 if i % 10 else 300000)))
