// tls-go-web FOLDER PORT: HTTP/1 and HTTP/2 over TLS, where a path is /MILLISECONDS/STATUS. On the
// next port it answers every read as HTTP, with its buffer on a stack that keeps growing and
// shrinking. The garbage collector runs a tenth of the time, since it shrinks stacks.
package main

import (
	"crypto/tls"
	"fmt"
	"log"
	"net/http"
	"os"
	"runtime"
	"strconv"
	"time"
)

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}

func handle(reply http.ResponseWriter, request *http.Request) {
	var ms, status int

	must(fmt.Sscanf(request.URL.Path, "/%d/%d", &ms, &status))
	time.Sleep(time.Duration(ms) * time.Millisecond)
	reply.WriteHeader(status)
	fmt.Fprint(reply, "the end")
}

// Runs on a new goroutine, whose stack is too small for Read and so is moved during it.
func answer(connection *tls.Conn, done chan bool) {
	var request [512]byte

	_, err := connection.Read(request[:])
	if err == nil {
		_, err = connection.Write([]byte("HTTP/1.1 200 OK\r\nContent-Length: 2\r\n\r\nok"))
	}
	done <- err == nil
}

func serveOnMovingStacks(connection *tls.Conn) {
	done := make(chan bool)

	for open := true; open; open = <-done {
		go answer(connection, done)
	}
	connection.Close()
}

func main() {
	identity := must(tls.LoadX509KeyPair(os.Args[1]+"/certificate.pem", os.Args[1]+"/key.pem"))
	port := must(strconv.Atoi(os.Args[2]))
	offering := func(protocols ...string) *tls.Config {
		return &tls.Config{Certificates: []tls.Certificate{identity}, NextProtos: protocols}
	}
	web := must(tls.Listen("tcp", fmt.Sprint("127.0.0.1:", port), offering("h2", "http/1.1")))
	raw := must(tls.Listen("tcp", fmt.Sprint("127.0.0.1:", port+1), offering("http/1.1")))

	go func() { log.Fatal(http.Serve(web, http.HandlerFunc(handle))) }()
	go func() {
		for {
			start := time.Now()
			runtime.GC()
			time.Sleep(10 * time.Since(start))
		}
	}()
	for {
		go serveOnMovingStacks(must(raw.Accept()).(*tls.Conn))
	}
}
