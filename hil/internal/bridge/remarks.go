package bridge

import (
	"regexp"
	"strings"
	"sync"
)

// remark matches what PX4's console says about the flight, without its colours.
var remark = regexp.MustCompile(`\[(?:commander|failsafe|health_and_arming_checks|navigator)\] (?:\x1b\[\d+m)?([^\x1b]+)`)

// remarks collects those lines of the console. It is written a line at a time.
type remarks struct {
	mutex sync.Mutex
	lines []string
}

func (r *remarks) Write(line []byte) (int, error) {
	if match := remark.FindSubmatch(line); match != nil {
		r.mutex.Lock()
		defer r.mutex.Unlock()
		r.lines = append(r.lines, strings.TrimSpace(string(match[1])))
	}
	return len(line), nil
}

// Remarks implements [wire.Autopilot].
func (p *PX4) Remarks() (lines []string) {
	p.remarks.mutex.Lock()
	defer p.remarks.mutex.Unlock()
	lines, p.remarks.lines = p.remarks.lines, nil
	return lines
}
