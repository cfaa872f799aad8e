// See tls-peer.h.
package main

import (
	"crypto/tls"
	"fmt"
	"io"
	"log"
	"net"
	"os"
	"strconv"
	"strings"
	"time"
)

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}

func serve(listener net.Listener) {
	request := make([]byte, 100)
	for {
		connection := must(listener.Accept())
		for {
			if _, err := io.ReadFull(connection, request); err != nil {
				break
			}
			time.Sleep(40 * time.Millisecond)
			length := must(strconv.Atoi(strings.TrimRight(string(request), "\x00")))
			must(connection.Write(make([]byte, length)))
		}
		connection.Close()
	}
}

func visit(config *tls.Config, host string, port int, connections int) {
	requests, resumed, total := 0, 0, time.Duration(0)
	config.MaxVersion = tls.VersionTLS12 + uint16(port/3%2)
	if port%3 == 1 {
		config.ClientSessionCache = tls.NewLRUClientSessionCache(1)
	}
	for i := 0; i < connections; i++ {
		connection := tls.Client(must(net.Dial("tcp", fmt.Sprint(host, ":", port))), config)
		start := time.Now()
		for left := 1 + i%2; left > 0; left-- {
			length := 1 + (port*131+requests*17)%[]int{400, 4000}[i%2]
			request := make([]byte, 100)
			copy(request, strconv.Itoa(length))
			must(connection.Write(request))
			must(io.ReadFull(connection, make([]byte, length)))
			requests++
		}
		total += time.Since(start)
		if connection.ConnectionState().DidResume {
			resumed++
		}
		connection.Close()
	}
	fmt.Println(port, requests, int(total.Microseconds())/requests, resumed)
}

func main() {
	folder, count := os.Args[2], must(strconv.Atoi(os.Args[4]))
	own := []tls.Certificate{must(tls.LoadX509KeyPair(folder+"/certificate.pem", folder+"/key.pem"))}
	if os.Args[1] == "client" {
		for _, port := range os.Args[5:] {
			config := &tls.Config{Certificates: own, InsecureSkipVerify: true}
			visit(config, os.Args[3], must(strconv.Atoi(port)), count)
		}
		return
	}
	for i := 0; i < count; i++ {
		port, config := must(strconv.Atoi(os.Args[3]))+i, &tls.Config{Certificates: own}
		if port%3 == 2 {
			config.ClientAuth = tls.RequireAnyClientCert
		}
		go serve(must(tls.Listen("tcp", fmt.Sprint(":", port), config)))
	}
	fmt.Println("ready")
	select {}
}
