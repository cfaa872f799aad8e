// grpc-peer PORT: serves /shop.v1.Cart/*. A message is the milliseconds to work before the reply. Fail
// ends with an error, and Watch sends its headers before the work.
//
// grpc-peer PORT METHOD MILLISECONDS CALLERS CALLS [pause]: calls on one channel, and prints the
// mean in microseconds. With `pause` it makes one call first, and waits for SIGUSR1.
package main

import (
	"context"
	"fmt"
	"log"
	"net"
	"os"
	"os/signal"
	"path"
	"strconv"
	"syscall"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/encoding"
	"google.golang.org/grpc/status"
)

// Takes the place of the default codec, so that no schema is needed.
type text struct{}

func (text) Name() string                          { return "proto" }
func (text) Marshal(v interface{}) ([]byte, error) { return []byte(*v.(*string)), nil }
func (text) Unmarshal(data []byte, v interface{}) error {
	*v.(*string) = string(data)
	return nil
}

func number(digits string) int {
	n, err := strconv.Atoi(digits)
	if err != nil {
		log.Fatal(err)
	}
	return n
}

func serve(_ interface{}, stream grpc.ServerStream) error {
	var ms string

	method, _ := grpc.MethodFromServerStream(stream)
	if err := stream.RecvMsg(&ms); err != nil {
		return err
	}
	if path.Base(method) == "Watch" {
		stream.SendHeader(nil)
	}
	time.Sleep(time.Duration(number(ms)) * time.Millisecond)
	if path.Base(method) == "Fail" {
		return status.Error(codes.NotFound, "no such cart")
	}
	return stream.SendMsg(&ms)
}

func call(channel *grpc.ClientConn, method, ms string) time.Duration {
	var reply string

	start := time.Now()
	err := channel.Invoke(context.Background(), "/shop.v1.Cart/"+method, &ms, &reply)
	if err != nil && status.Code(err) != codes.NotFound {
		log.Fatal(err)
	}
	return time.Since(start)
}

func main() {
	address := "127.0.0.1:" + os.Args[1]

	encoding.RegisterCodec(text{})
	if len(os.Args) == 2 {
		listener, err := net.Listen("tcp", address)
		if err != nil {
			log.Fatal(err)
		}
		log.Fatal(grpc.NewServer(grpc.UnknownServiceHandler(serve)).Serve(listener))
	}
	channel, err := grpc.Dial(address, grpc.WithInsecure(), grpc.WithBlock())
	if err != nil {
		log.Fatal(err)
	}
	method, ms, callers, calls := os.Args[2], os.Args[3], number(os.Args[4]), number(os.Args[5])
	if len(os.Args) > 6 {
		resume := make(chan os.Signal, 1)
		signal.Notify(resume, syscall.SIGUSR1)
		call(channel, method, "0")
		fmt.Println("paused")
		<-resume
	}
	times := make(chan time.Duration, callers*calls)
	for i := 0; i < callers; i++ {
		go func() {
			for j := 0; j < calls; j++ {
				times <- call(channel, method, ms)
			}
		}()
	}
	var sum time.Duration
	for i := 0; i < cap(times); i++ {
		sum += <-times
	}
	channel.Close()
	fmt.Println(sum.Microseconds() / int64(cap(times)))
}
