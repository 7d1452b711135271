package sitl

import (
	"bufio"
	"io"
	"strings"
	"sync"
)

const (
	bootedLine = "Startup script returned successfully"
	keptLines  = 6
)

// console follows what PX4 prints.
type console struct {
	sink          io.Writer
	booted, ended chan struct{}

	mutex sync.Mutex
	last  []string
}

func newConsole(sink io.Writer) *console {
	if sink == nil {
		sink = io.Discard
	}
	return &console{sink: sink, booted: make(chan struct{}), ended: make(chan struct{})}
}

func (c *console) read(output io.Reader) {
	defer close(c.ended)
	markBooted := sync.OnceFunc(func() { close(c.booted) })
	for reader := bufio.NewReader(output); ; {
		line, err := reader.ReadString('\n')
		_, _ = io.WriteString(c.sink, line)
		if strings.Contains(line, bootedLine) {
			markBooted()
		}
		if line = strings.TrimSpace(line); line != "" {
			c.mutex.Lock()
			c.last = append(c.last[max(0, len(c.last)+1-keptLines):], line)
			c.mutex.Unlock()
		}
		if err != nil {
			return
		}
	}
}

func (c *console) tail() string {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	return strings.Join(c.last, "\n")
}
