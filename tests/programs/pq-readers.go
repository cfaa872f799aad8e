// pq-readers PORT TABLE...: for each table, four connections of lib/pq read it until killed.
// The driver prepares each query in a round trip of its own, which is where a lock makes it wait.
package main

import (
	"database/sql"
	"log"
	"os"
	"time"

	_ "github.com/lib/pq"
)

func read(table string) {
	db, err := sql.Open("postgres", "host=127.0.0.1 user=postgres sslmode=disable port="+os.Args[1])
	for count := 0; err == nil; time.Sleep(40 * time.Millisecond) {
		err = db.QueryRow("SELECT count(*) FROM "+table+" WHERE n = $1", 1).Scan(&count)
	}
	log.Fatal(err)
}

func main() {
	for _, table := range os.Args[2:] {
		for i := 0; i < 4; i++ {
			go read(table)
		}
	}
	select {}
}
