// Package sweep evaluates a table at states about its whole path.
package sweep

import "flightctl/gains"

// Commands lists the inputs at 1,000 times and states.
func Commands(table *gains.Table) (commands []float64, err error) {
	policy, err := table.Policy(gains.PolicyOptions{})
	x, u := make([]float64, len(table.States)), make([]float64, len(table.Inputs))
	for k := 0; k < 1000 && err == nil; k++ {
		seconds := table.Duration() * (float64(k) + 0.5) / 1000
		table.NominalAt(x, seconds)
		for i := range x {
			x[i] += float64((7*k+13*i)%33-16) / 128
		}
		x[table.Angles[0]] += float64(k%3-1) * 6.25 // about a turn
		err = policy.At(u, seconds, x)
		commands = append(commands, u...)
	}
	return commands, err
}
