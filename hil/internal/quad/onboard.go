package quad

import "errors"

func newOnboard(*flight, bool) (companion, error) {
	return nil, errors.New("the flight runtime is not built in yet: use --external")
}
