// web-server PORT: HTTP/1 and HTTP/2, also by upgrade. A path is /WHAT/MILLISECONDS.
package main

import (
	"encoding/base64"
	"io"
	"log"
	"net/http"
	"os"
	"path"
	"strconv"
	"time"

	"golang.org/x/net/http2"
	"golang.org/x/net/http2/h2c"
)

// The query says what the status is, and where: in a `header`, or else in the last frame.
func serveGrpcWeb(reply http.ResponseWriter, request *http.Request) {
	query := request.URL.Query()
	trailers := "grpc-status: " + query.Get("status") + "\r\n"

	reply.Header().Set("Content-Type", request.Header.Get("Content-Type"))
	if query.Has("header") {
		reply.Header().Set("Grpc-Status", query.Get("status"))
		return
	}
	for _, frame := range [][]byte{
		append([]byte{0, 0, 1, 0, 0}, make([]byte, 1<<16)...),
		append([]byte{0x80, 0, 0, 0, byte(len(trailers))}, trailers...),
	} {
		if request.Header.Get("Content-Type") == "application/grpc-web-text" {
			frame = []byte(base64.StdEncoding.EncodeToString(frame))
		}
		reply.Write(frame)
	}
}

func serve(reply http.ResponseWriter, request *http.Request) {
	what, last := path.Split(request.URL.Path)
	ms, _ := strconv.Atoi(last)

	if what != "/unread/" {
		io.Copy(io.Discard, request.Body)
	}
	time.Sleep(time.Duration(ms) * time.Millisecond)
	io.Copy(io.Discard, request.Body)
	if what == "/cut/" {
		io.WriteString(reply, "the start")
		reply.(http.Flusher).Flush()
		time.Sleep(20 * time.Millisecond) // or HTTP/2 may drop what it has queued
		panic(http.ErrAbortHandler)
	}
	if what == "/grpc-web/" {
		serveGrpcWeb(reply, request)
		return
	}
	if what == "/fail/" {
		reply.WriteHeader(http.StatusServiceUnavailable)
	}
	if what == "/large/" {
		reply.Write(make([]byte, 300000))
	}
	io.WriteString(reply, "the end")
}

func main() {
	handler := h2c.NewHandler(http.HandlerFunc(serve), &http2.Server{})

	log.Fatal(http.ListenAndServe("127.0.0.1:"+os.Args[1], handler))
}
