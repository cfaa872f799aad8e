#!/usr/bin/python3
"""psycopg-pool.py ROUNDS SQL...: JdbcPool.java again, on psycopg 3 with autocommit."""
import sys

import psycopg


def run(connection: psycopg.Connection, statements: tuple[str, ...], rounds: int) -> None:
    for number in range(rounds):
        for statement in statements:
            connection.execute(statement, [number])


def main(rounds: str, *statements: str) -> None:
    with psycopg.connect(autocommit=True) as connection:
        run(connection, statements, 10)
        print("ready", flush=True)
        sys.stdin.readline()
        run(connection, statements, int(rounds))
        print("done", flush=True)


main(*sys.argv[1:])
