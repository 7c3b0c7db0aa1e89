// Rests, and prints for how long.
package main

import (
	"fmt"
	"time"
)

func main() {
	began := time.Now()
	time.Sleep(time.Second)
	fmt.Println(time.Since(began).Nanoseconds())
}
