package drive_test

import (
	"context"
	"fmt"
	"log"
	"time"

	"flightctl/gains"
	"flightctl/runtime/drive"
)

// toyWheel stands for a motor controller of your own, such as one on a serial
// port that also counts its encoder. This one turns at once at its duty's speed.
type toyWheel struct {
	duty, counts float64
	since        time.Time
}

func (w *toyWheel) Set(duty float64) error {
	const countsPerSecond = 5000 // at full duty
	now := time.Now()
	w.counts += w.duty * countsPerSecond * now.Sub(w.since).Seconds()
	w.duty, w.since = duty, now
	return nil
}

func (w *toyWheel) Halt() error { return w.Set(0) }

func (w *toyWheel) Read() (counts, missed int64, err error) {
	err = w.Set(w.duty)
	return int64(w.counts), 0, err
}

// Drive a table with motors and encoders of your own.
func ExampleRun() {
	table, err := gains.Load("testdata/half-metre.gains")
	if err != nil {
		log.Fatal(err)
	}
	left, right := &toyWheel{}, &toyWheel{}
	result, err := drive.Run(context.Background(), table, drive.Options{
		RobotFile: "testdata/custom.yaml",
		Left:      drive.Wheel{Motor: left, Encoder: left},
		Right:     drive.Wheel{Motor: right, Encoder: right},
	})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("drove for %g s; near the goal: %t; duties %g and %g\n", result.Seconds, result.GoalError < 0.25, left.duty, right.duty)
	// Output: drove for 1.25 s; near the goal: true; duties 0 and 0
}
