package gains_test

import (
	"fmt"
	"log"

	"flightctl/gains"
)

func Example() {
	table, err := gains.Load("testdata/version1.gains")
	if err != nil {
		log.Fatal(err)
	}
	policy, err := table.Policy(gains.PolicyOptions{})
	if err != nil {
		log.Fatal(err)
	}
	// On each tick: the time since the table engaged, and the state.
	state, inputs := make([]float64, len(table.States)), make([]float64, len(table.Inputs))
	if err := policy.At(inputs, 0.1, state); err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%s %.2f\n", table.Inputs[0], inputs[0])
	// Output: speed -7.14
}
