package bench

import (
	"strings"
	"testing"
)

func TestShortfallNamesWhatWasTooSlow(t *testing.T) {
	for want, latency := range map[string]Spread{
		"":                                    {P99: 1900, Worst: 49000},
		"took over 2.5 ms, and 2.0 is":        {P99: 2500, Worst: 3000},
		"took 55 ms and the bare echo's 30, ": {P99: 200, Worst: 55000},
	} {
		report := Report{Rate: 250, Latency: latency, Echo: Spread{Worst: 30000}}
		if err := report.Shortfall(); (err == nil) != (want == "") || err != nil && !strings.Contains(err.Error(), want) {
			t.Errorf("%+v: got %v, want %q", latency, err, want)
		}
	}
}
