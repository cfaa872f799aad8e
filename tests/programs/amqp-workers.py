# amqp-workers.py PORT BUSY_SECONDS IDLE_SECONDS: a healthy work queue. It gets 100 messages a
# second while its workers grow from 2 to 40, and then idles. Prints the messages that were done.
import sys
import threading
import time

import pika

RATE, FIRST_WORKERS, LAST_WORKERS = 100, 2, 40
port, busy_s, idle_s = int(sys.argv[1]), float(sys.argv[2]), float(sys.argv[3])
done = []


def open_channel():
    channel = pika.BlockingConnection(pika.ConnectionParameters("127.0.0.1", port)).channel()
    channel.queue_declare("jobs")
    return channel


def work():
    channel = open_channel()
    channel.basic_qos(prefetch_count=1)
    for method, _, body in channel.consume("jobs"):
        time.sleep(0.005)
        channel.basic_ack(method.delivery_tag)
        done.append(body)


producer, workers, start = open_channel(), 0, time.monotonic()
for sent in range(int(RATE * busy_s)):
    while workers < max(FIRST_WORKERS, LAST_WORKERS * min(2 * sent / RATE / busy_s - 0.5, 1)):
        threading.Thread(target=work, daemon=True).start()
        workers += 1
    time.sleep(max(start + sent / RATE - time.monotonic(), 0))
    producer.basic_publish("", "jobs", b"job")
producer.connection.sleep(idle_s)
print(len(done))
