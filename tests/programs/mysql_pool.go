// A pool of MySQL connections, in which each call prepares, executes and closes a statement.
//
//	mysql_pool ADDRESS CONNECTIONS CALLS SQL
//
// Prints "ready" once all have logged in, and waits for SIGUSR1. Then each makes its calls, with
// the call's number for the SQL's one parameter. Prints "done" and the mean of an execution in
// microseconds, and at the next SIGUSR1 closes the connections.
package main

import (
	"context"
	"database/sql"
	"fmt"
	"log"
	"os"
	"os/signal"
	"strconv"
	"syscall"
	"time"

	_ "github.com/go-sql-driver/mysql"
)

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}

func call(connection *sql.Conn, text string, number int) time.Duration {
	statement := must(connection.PrepareContext(context.Background(), text))
	defer statement.Close()
	start := time.Now()
	must(statement.Exec(number))
	return time.Since(start)
}

func main() {
	if len(os.Args) != 5 {
		log.Fatal("usage: mysql_pool ADDRESS CONNECTIONS CALLS SQL")
	}
	told := make(chan os.Signal, 1)
	signal.Notify(told, syscall.SIGUSR1)
	pool := must(sql.Open("mysql", "root@tcp("+os.Args[1]+")/"))
	connections := make([]*sql.Conn, must(strconv.Atoi(os.Args[2])))
	calls := must(strconv.Atoi(os.Args[3]))
	for i := range connections {
		connections[i] = must(pool.Conn(context.Background()))
	}
	fmt.Println("ready")
	<-told

	times := make(chan time.Duration, calls*len(connections))
	for _, connection := range connections {
		go func(connection *sql.Conn) {
			for i := 0; i < calls; i++ {
				times <- call(connection, os.Args[4], i)
			}
		}(connection)
	}
	var sum time.Duration
	for i := 0; i < cap(times); i++ {
		sum += <-times
	}
	fmt.Printf("done\n%d\n", sum.Microseconds()/int64(cap(times)))
	<-told
	for _, connection := range connections {
		connection.Close()
	}
	pool.Close()
}
