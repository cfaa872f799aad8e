// web-server PORT: HTTP/1 and HTTP/2, also by upgrade. A path is /WHAT/MILLISECONDS.
package main

import (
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

func serve(reply http.ResponseWriter, request *http.Request) {
	what, last := path.Split(request.URL.Path)
	ms, _ := strconv.Atoi(last)

	io.Copy(io.Discard, request.Body)
	time.Sleep(time.Duration(ms) * time.Millisecond)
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
