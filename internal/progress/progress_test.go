package progress

import (
	"strings"
	"testing"
	"time"
)

// run counts to 100 at ten steps a second.
func run(columns func() int) string {
	var out strings.Builder
	var now time.Time
	bar := start(&Bar{w: &out, columns: columns, now: func() time.Time { return now }, label: "solving", total: 100})
	for i := 1; i <= 100; i++ {
		now = now.Add(100 * time.Millisecond)
		bar.Set(i, "cost 7")
	}
	bar.Done()
	bar.Done()
	return out.String()
}

func TestALogGetsOccasionalPlainLines(t *testing.T) {
	const want = "solving\nsolving  50/100  5s  cost 7\nsolving  100/100  10s  cost 7\n"
	if got := run(nil); got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestATerminalGetsOneLineThatFitsAndIsErased(t *testing.T) {
	got := run(func() int { return 44 })
	if strings.Contains(got, "\n") || !strings.HasSuffix(got, eraseLine) {
		t.Errorf("the bar stays on the screen: %q", got)
	}
	if !strings.Contains(got, "[============            ]  50/100") {
		t.Errorf("no half-full bar in %q", got)
	}
	for line := range strings.SplitSeq(got, eraseLine) {
		if len(line) >= 44 {
			t.Fatalf("%q would wrap", line)
		}
	}
}

func TestOnlyATerminalGetsControlCodes(t *testing.T) {
	var out strings.Builder
	bar := New(&out, "flying", 0)
	bar.Add(1)
	bar.Println("seed 3 aborted")
	bar.Done()
	if want := "flying\nseed 3 aborted\n"; out.String() != want {
		t.Errorf("got %q, want %q", out.String(), want)
	}
}
