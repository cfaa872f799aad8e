# pg-import.py PORT SECONDS: imports rows with psycopg's executemany, which pipelines them.
import sys
import time

import psycopg

end = time.monotonic() + float(sys.argv[2])
with psycopg.connect(
    host="127.0.0.1", port=sys.argv[1], user="postgres", sslmode="disable", autocommit=True
) as connection:
    connection.execute("CREATE TABLE IF NOT EXISTS imported (n int)")
    while time.monotonic() < end:
        connection.cursor().executemany(
            "INSERT INTO imported SELECT %s FROM pg_sleep(0.001)", [(n,) for n in range(200)]
        )
