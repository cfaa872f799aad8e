// statuses URL COUNT: a GET of /keep and a POST to /shed in turn. Prints each outcome.
package main

import (
	"bytes"
	"fmt"
	"io"
	"net/http"
	"os"
	"strconv"
)

func show(reply *http.Response, err error) {
	if err != nil {
		fmt.Println(err)
		return
	}
	io.Copy(io.Discard, reply.Body)
	reply.Body.Close()
	fmt.Println(reply.StatusCode)
}

func main() {
	client := http.Client{Transport: &http.Transport{}}
	count, _ := strconv.Atoi(os.Args[2])
	for i := 0; i < count; i++ {
		size := 100
		if i%10 == 0 {
			size = 300000
		}
		show(client.Get(os.Args[1] + "/keep"))
		show(client.Post(os.Args[1]+"/shed", "text/plain", bytes.NewReader(make([]byte, size))))
	}
}
