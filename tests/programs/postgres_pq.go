// Go's lib/pq, which sends a statement's Parse in a round trip of its own.
//
//	postgres_pq CALLS SQL
//
// Connects as the PG* variables say, and makes the calls, with each one's number for the SQL's one
// parameter. Prints how many failed, and the time that all took together in microseconds.
package main

import (
	"database/sql"
	"fmt"
	"log"
	"os"
	"strconv"
	"time"

	_ "github.com/lib/pq"
)

func main() {
	if len(os.Args) != 3 {
		log.Fatal("usage: postgres_pq CALLS SQL")
	}
	calls, _ := strconv.Atoi(os.Args[1])
	pool, err := sql.Open("postgres", "")
	if err != nil {
		log.Fatal(err)
	}
	defer pool.Close()
	if _, err := pool.Exec(";"); err != nil { // what Ping() sends
		log.Fatal(err)
	}
	failures, start := 0, time.Now()
	for i := 0; i < calls; i++ {
		if _, err := pool.Exec(os.Args[2], i); err != nil {
			failures++
		}
	}
	fmt.Println(failures, time.Since(start).Microseconds())
}
