package quad

func newOnboard(*flight, bool) (companion, error) { return nil, nil }
