package flight_test

import (
	"context"
	"log"
	"os"
	"os/signal"
	"syscall"

	"flightctl/gains"
	"flightctl/runtime/flight"
)

// Take off, fly a table and land. On Ctrl-C, PX4 holds its position.
func ExampleRun() {
	table, err := gains.Load("field-wind.gains")
	if err != nil {
		log.Fatal(err)
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	result, err := flight.Run(ctx, table, flight.Options{
		Link: "serial:///dev/ttyAMA0:921600", Arm: true, Progress: func(text string) { log.Print(text) },
	})
	if err != nil {
		log.Printf("%v; PX4 is in %s", err, result.FinalMode)
		return
	}
	log.Printf("ended %.2f m from the goal", result.GoalError)
}
